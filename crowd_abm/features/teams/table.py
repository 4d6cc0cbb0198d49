"""The table [[teams]], what can be wrong with it, and its tool in the editor."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, Self

import shapely
from pydantic import Field

from agents.distributions import Distribution
from crowd_abm.findings import Finding, Kind, warning
from crowd_abm.inputs.messages import unknown_name
from crowd_abm.schema.drafting import Data, Drafting, Points, geometry
from crowd_abm.schema.forms import NONE, Control, choice, control
from crowd_abm.schema.profiles import MIXES, offered_profiles
from crowd_abm.schema.scenario import CoreTables
from crowd_abm.schema.tables import Name, Number, Table, Whole
from crowd_abm.schema.wording import people
from spaces.errors import ScenarioError


class TeamTable(Table):
    """`prepare` is for a chair (Joyce, Lawrence and Galea 2020), and `stair_down` the least that Hunt (2020) found.

    The other two speeds are our estimates.
    """

    name: Name
    crowd: Name
    helps: Name
    size: Whole = Field(default=2, ge=1, le=8)
    prepare: Distribution = Distribution(mean=29.0)
    hand_over: Distribution = Distribution(mean=0.0)
    speed: Number = Field(default=1.0, ge=0.01, le=5)
    stair_down: Number = Field(default=0.6, ge=0.01, le=5)
    stair_up: Number = Field(default=0.3, ge=0.01, le=5)
    to: Name | None = None
    waits: bool | None = None

    def floors_named(self) -> list[tuple[str, str]]:
        return []

    def unfolded(self, names: Mapping[str, list[str]]) -> Self:
        return self

    def is_for(self, crowd: str, profile: str) -> bool:
        return self.helps in (crowd, profile) or profile in MIXES.get(self.helps, ())

    def places_among(self, tables: list[Any]) -> list[str]:
        """Name the exits or refuges that `to` means. On a floor that repeats, those are all its copies."""
        return [own.name for own in tables if self.to and re.fullmatch(rf"{re.escape(self.to)}( \d+)?", own.name)]


def teams_for(setup: CoreTables, crowd: str, profile: str) -> list[bool]:
    """Tell by table whether it fetches some people. Nobody fetches staff."""
    is_staff = any(team.crowd == crowd for team in setup.teams)
    return [team.is_for(crowd, profile) and not is_staff for team in setup.teams]


def check_teams(setup: CoreTables) -> Iterator[Finding]:
    crowds = [crowd.name for crowd in setup.crowds]
    helped = [*crowds, *offered_profiles(), *setup.profiles, *(n for c in setup.crowds for n in setup.profile_names(c))]
    for index, team in enumerate(setup.teams):
        key, count = f"teams.{index}", sum(crowd.count for crowd in setup.crowds if crowd.name == team.crowd)
        if team.crowd not in crowds:
            yield unknown_name(f"{key}.crowd", "there is no crowd", team.crowd, crowds)
        elif count < team.size:
            problem = f"a team needs {team.size}, but {team.crowd!r} has {people(count)}. Add staff, or lower `size`."
            yield Finding(Kind.INVALID, f"{key}.size", problem)
        if team.helps not in helped:
            yield unknown_name(f"{key}.helps", "there is no crowd or profile", team.helps, helped)
        elif any(team.helps == other.crowd for other in setup.teams):
            yield Finding(Kind.INVALID, f"{key}.helps", f"{team.helps!r} are staff. Name those whom they help.")
        if team.to and not team.places_among(places := [*setup.exits, *setup.refuges]):
            yield unknown_name(f"{key}.to", "there is no exit or refuge", team.to, [own.name for own in places])


def check_work(setup: CoreTables, has_work: list[Any]) -> Iterator[Finding]:
    for index, team in enumerate(setup.teams):
        if not has_work[index]:
            problem = f"nobody is {team.helps!r}, so {team.name!r} has nobody to fetch."
            yield warning(Kind.ASSUMED, f"teams.{index}.helps", problem)


def link_on(setup: CoreTables, team: TeamTable, floor: str) -> shapely.Geometry | None:
    """Draw a line from the staff to those whom they help, or a ring round the staff if the others are elsewhere."""
    here = [crowd for crowd in setup.crowds if floor in crowd.floors_of_people or crowd.floor == floor]
    staff = [_middle_of(crowd) for crowd in here if crowd.name == team.crowd]
    helped = [c for c in here if any(team.is_for(c.name, own) for own in ["", *setup.profile_names(c)])]
    if not staff:
        return None
    lines = [shapely.LineString([staff[0], _middle_of(crowd)]) for crowd in helped]
    return shapely.MultiLineString([staff[0].buffer(0.6, 4).exterior, *(line for line in lines if line.length)])


def draw(draft: Drafting, points: Points) -> None:
    crowds = [own for own in draft.items("crowds") if draft.is_here(own) and "area" in own]
    crowds.sort(key=lambda own: geometry(own["area"]).area)
    staff, helped = (
        next((own for own in crowds if geometry(own["area"]).intersects(shapely.Point(point))), None)
        for point in points[:2]
    )
    if not staff or not helped or staff is helped:
        raise ScenarioError("Drag from the crowd of the staff to another crowd, whom they help.")
    team = {"crowd": staff["name"], "helps": helped["name"], "size": max(1, min(2, staff["count"]))}
    draft.items("teams").append({"name": draft.new_name("teams", "team")} | team)


def form(data: Data, kind: str, table: Data) -> Iterator[Control]:
    if kind == "teams":
        crowds, places = (
            [own["name"] for key in keys for own in data.get(key, [])] for keys in (["crowds"], ["exits", "refuges"])
        )
        yield choice("crowd", "staff", table["crowd"], crowds)
        yield choice("helps", "help", table["helps"], [*crowds, *offered_profiles(), *data.get("profiles", {})])
        yield choice("to", "take them to", table.get("to", NONE), [NONE, *places])


def settings(setup: CoreTables) -> Iterator[tuple[str, list[Control]]]:
    for index, team in enumerate(setup.teams):
        key = f"teams.{index}"
        own = [control(f"{key}.size", "people in a team", team.size)]
        own += [control(f"{key}.prepare.mean", "time to prepare", team.prepare.mean, unit="s")] * bool(
            team.prepare.mean
        )
        own += [control(f"{key}.speed", "speed with someone", team.speed, unit="m/s")]
        own += [control(f"{key}.stair_down", "speed down stairs", team.stair_down, unit="m/s")] * bool(setup.stairs)
        yield f"Team: {team.name}", own


def _middle_of(crowd: Any) -> shapely.Point:
    return (shapely.multipoints(crowd.people.points) if crowd.people else crowd.area.geometry).centroid
