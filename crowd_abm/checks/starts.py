"""Where each crowd can start, and what is wrong with where it is meant to."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from crowd_abm.document.tables import ScenarioTables
from crowd_abm.features.registry import BY_KEY, KINDS, SHELTERS
from crowd_abm.findings import Finding, Kind, warning
from crowd_abm.inputs.tables.people import PeopleList
from crowd_abm.schema.tables import CrowdTable
from crowd_abm.schema.wording import a_body, somewhere_in, way_out, where
from spaces.building.building import Building
from spaces.building.needs import Needs
from spaces.crowd.given_spots import FARTHEST_SHIFT
from spaces.crowd.placement import Region
from spaces.kernels.jit import Array

NEGLIGIBLE_AREA = 0.05  # m2; slivers in corners that are not worth a warning
DENSEST_CROWD = 7.0  # people/m2 that real queues reach
SHELTER = " or ".join(kind.noun for kind in SHELTERS)


class Demands(NamedTuple):
    """What a crowd needs of its ways."""

    profiles: Mapping[Needs, Sequence[str]]  # who needs each: "" for those without a profile, and none for a group
    needs: Sequence[Needs]
    by_person: Array  # indices into `needs`

    @property
    def drawn(self) -> list[Needs]:
        """Those that someone has with this seed."""
        return [self.needs[number] for number in np.unique(self.by_person).tolist()]

    def who(self, needs: Needs) -> str:
        """Words to put after "a body 0.76 m wide", if only some of the crowd are meant."""
        names = list(filter(None, self.profiles[needs]))
        if not self.profiles[needs]:
            return " (a group, with the needs of all its members)"
        more = f" and {len(names) - 3} more" * (len(names) > 3)
        return f" (profile {', '.join(map(repr, names[:3]))}{more})" if names else ""


class Starts:
    """By the number of its crowd: the usable part of its area for each of its needs, or its listed points."""

    def __init__(self, setup: ScenarioTables, building: Building, demands: Sequence[Demands]) -> None:
        self._setup, self._building, self.demands = setup, building, demands
        self.shelters = [table.name for kind in SHELTERS for table in getattr(setup, kind.key)]
        """The places at which those who have no way out can end their journey."""
        tasks = [(BY_KEY[key], table) for key, kind in KINDS.items() if kind.is_task for table in getattr(setup, key)]
        self._tasks = {table.name: feature.place_names(table) for feature, table in tasks}
        self.areas: dict[int, dict[Needs, shapely.Geometry]] = {}
        self.points: dict[int, Array] = {}
        self.findings: list[Finding] = []
        for index, crowd in enumerate(setup.crowds):
            if crowd.people:
                self.points[index] = crowd.people.points.copy()
            for needs in demands[index].profiles:
                if crowd.people and needs in demands[index].drawn:
                    self.findings += self._listed(index, crowd, crowd.people, needs)
                elif crowd.area and crowd.count and not crowd.seated:
                    self.findings += self._area(index, crowd, crowd.area.geometry, needs)

    def check_room(self) -> Iterator[Finding]:
        """A trial placing, for a scenario whose other errors keep people from being placed for real."""
        for index, areas in self.areas.items():
            area = max(areas.values(), key=shapely.area)
            crowd, region = self._setup.crowds[index], Region(area, self._building.radius)
            if not crowd.arrivals and crowd.count > area.area:
                fit = len(region.fill(crowd.count, np.empty((0, 3)), np.random.default_rng(0)))
                yield from check_count(index, crowd, fit, area)

    def _area(self, index: int, crowd: CrowdTable, area: shapely.Geometry, needs: Needs) -> Iterator[Finding]:
        key, goal, building = (
            f"crowds.{index}.area",
            _first_goal(crowd, crowd.exit),
            self._building.for_body(needs.radius),
        )
        body, (linked, to_shelters) = self._body(index, needs), self._linked(crowd, crowd.exit, needs)
        usable, cut_off = building.standing_room(area, linked | to_shelters)
        if usable.is_empty and cut_off.area:
            problem = f"{body} has no way from the area of {crowd.name!r} to {goal}. {self._cure(needs)}"
            yield Finding(Kind.NO_WAY, key, problem, cut_off)
        elif usable.is_empty:
            problem = f"{body} fits nowhere in the area of {crowd.name!r}. Draw it on the floor."
            yield Finding(Kind.MISPLACED, key, problem, area)
        else:
            self.areas.setdefault(index, {})[needs] = usable
        if usable.area and cut_off.area > NEGLIGIBLE_AREA:
            problem = (
                f"nobody{' of that kind' * (len(self.demands[index].profiles) > 1)} starts in {cut_off.area:.1f} m² of "
                f"it, such as at {somewhere_in(building, cut_off)}, from where {body} has no way to {goal}."
            )
            yield warning(Kind.NO_WAY, key, problem, cut_off)
        if to_shelters.any() and (stranded := building.standing_room(area, to_shelters)[0]).area:
            problem = f"{body} has no way from {somewhere_in(building, stranded)} to {goal}. "
            problem += f"Such people of {crowd.name!r} wait at a {SHELTER}."
            yield warning(Kind.STRANDED, key, problem, stranded)
        if usable.area and not (crowd.arrivals or needs.radius) and crowd.count > 10 + DENSEST_CROWD * usable.area:
            density = crowd.count / (usable.buffer(building.radius)).area
            if DENSEST_CROWD < density < 1 / (math.sqrt(12) * building.radius**2):  # more do not fit at all
                problem = f"{density:.1f} people/m² is denser than real crowds get."
                yield warning(Kind.CROWDED, f"crowds.{index}.count", problem, usable)

    def _listed(self, index: int, crowd: CrowdTable, people: PeopleList, needs: Needs) -> Iterator[Finding]:
        """Someone who is listed too close to a wall is moved clear of it."""
        building, demands, points = self._building.for_body(needs.radius), self.demands[index], self.points[index]
        own, meant = demands.by_person == demands.needs.index(needs), demands.who(needs)
        room = np.full(len(points), -1)
        for number, shape in enumerate(building.rooms.shapes):
            room[shapely.contains_xy(shape, points)] = number
        off_floor = ~shapely.intersects_xy(building.floor.area, points)
        cramped = np.flatnonzero(own & (room < 0) & ~off_floor)
        if len(cramped) and len(building.rooms):
            floor = building.floor.area.buffer(1e-6)
            spots = shapely.points(points[cramped])
            nearest = shapely.STRtree(building.rooms.shapes).nearest(spots)
            steps = shapely.shortest_line(spots, building.rooms.shapes[nearest])
            clear = shapely.covers(floor, steps) & (shapely.length(steps) < 3 * building.clearance)
            room[cramped[clear]] = nearest[clear]
            points[cramped[clear]] = shapely.get_coordinates(shapely.get_point(steps[clear], 1))
            words = "too near a wall", "They start just clear of it."
            yield from _about_people(building, Kind.REPAIRED, index, points, cramped[clear], *words)
        problems = {
            (Kind.MISPLACED, "off the floor", "Check their coordinates and unit."): off_floor,
            (Kind.MISPLACED, f"where {self._body(index, needs)} does not fit", "Move them."): (room < 0) & ~off_floor,
        }
        exits = np.where(people.exits == "", crowd.exit or "", people.exits)
        for name in dict.fromkeys(exits):
            linked, to_shelters = self._linked(crowd, name, needs)
            what = f"with no way to {_first_goal(crowd, name)}{meant}"
            is_lost, is_stranded = (np.append(rooms, False)[room] for rooms in (~(linked | to_shelters), to_shelters))
            problems[Kind.NO_WAY, what, self._cure(needs)] = (exits == name) & is_lost
            problems[Kind.STRANDED, what, f"They wait at a {SHELTER}."] = (exits == name) & is_stranded
        for (kind, what, cure), who in problems.items():
            yield from _about_people(building, kind, index, points, np.flatnonzero(own & who), what, cure)

    def _body(self, index: int, needs: Needs) -> str:
        return a_body(self._building.for_body(needs.radius)) + self.demands[index].who(needs)

    def _linked(self, crowd: CrowdTable, exit_: str | None, needs: Needs) -> tuple[Array, Array]:
        """The rooms from which people can reach the end of their first leg; and the others that lead to a shelter."""
        goal, building = crowd.via[0] if crowd.via else exit_ or crowd.direction, self._building.for_body(needs.radius)
        linked = building.rooms_of(self._tasks.get(goal, [goal]) if goal else building.exit_names, needs)
        if crowd.via or not self.shelters:
            return linked, np.zeros_like(linked)
        to_shelters = building.rooms_of(self.shelters, needs)
        to_other_exits = to_shelters & building.rooms_of(building.exit_names, needs)
        return linked | to_other_exits, to_shelters & ~to_other_exits

    def _cure(self, needs: Needs) -> str:
        if self.shelters and (needs.radius or not needs.stairs):
            return f"It can reach no {SHELTER} either. Add one there or draw it larger, or add a lift or a ramp."
        if not needs.stairs and needs.lifts is False:
            return f"Add a ramp or a {SHELTER}, or give the profile `lifts = true`."
        if not needs.stairs:
            return f"Add a lift, a ramp or a {SHELTER}, or widen the gaps."
        if needs.radius:
            return f"Widen the gaps, or add an exit or a {SHELTER}."
        if needs.lifts is False:
            return "Add a stair, or leave out `lifts = false`."
        if self._building.gate_lines:
            return "List every gate line on the way in `via`."
        if self._building.atlas.has_floors:
            return "Add a stair, a lift or an exit, widen the gaps, or check which way the escalators run."
        return "Widen the gaps, or add an exit."


def check_count(index: int, crowd: CrowdTable, fit: int, area: shapely.Geometry) -> Iterator[Finding]:
    if fit < crowd.count and not crowd.arrivals:
        problem = (
            f"{crowd.count} people do not fit in the area of {crowd.name!r}; {fit} do. "
            "Lower the count, enlarge the area, or let them in over time with `arrivals`."
        )
        yield Finding(Kind.CROWDED, f"crowds.{index}.count", problem, area)


def check_room_for(index: int, crowd: CrowdTable, left_out: int, who: str, area: shapely.Geometry) -> Iterator[Finding]:
    """About some of a crowd who have a way out from only a small part of its area."""
    if not crowd.arrivals:
        problem = (
            f"only {area.area:.1f} m² of the area of {crowd.name!r} has a way out for some of its people{who}, and "
            f"{left_out:,} of them or their companions do not fit there. "
            f"Widen the gaps, or add a lift, a ramp or a {SHELTER}."
        )
        yield Finding(Kind.NO_WAY, f"crowds.{index}.area", problem, area)


def check_spots(building: Building, index: int, points: Array, crowded_out: Array, shifted: Array) -> Iterator[Finding]:
    """About the listed people who found no spot, and those who got another than their own."""
    what = f"on top of others, with no room within {FARTHEST_SHIFT:g} m"
    yield from _about_people(building, Kind.CROWDED, index, points, crowded_out, what, "Spread them, or their times.")
    words = "too near another", "They start at the next free spot."
    yield from _about_people(building, Kind.REPAIRED, index, points, shifted, *words)


def _about_people(
    building: Building, kind: Kind, index: int, points: Array, who: Array, what: str, cure: str
) -> Iterator[Finding]:
    """A finding about some of a crowd's listed people, if there are any. It is an error unless they can start."""
    if len(who):
        people = "1 person is" if len(who) == 1 else f"{len(who):,} people are"
        problem = f"{people} {what}, such as number {who[0] + 1} at {where(building, *points[who[0]])}. {cure}"
        shape = shapely.multipoints(points[who[:10_000]])
        yield Finding(
            kind, f"crowds.{index}.people", problem, shape, is_error=kind not in (Kind.REPAIRED, Kind.STRANDED)
        )


def _first_goal(crowd: CrowdTable, exit_: str | None) -> str:
    return repr(crowd.via[0]) if crowd.via else way_out(exit_)
