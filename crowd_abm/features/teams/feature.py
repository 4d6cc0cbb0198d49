"""Keep those who need help waiting, and send teams of staff to fetch them, one after another."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import shapely

from agents.journeys.journeys import DELAYED, NEVER
from agents.journeys.parts import NOBODY
from crowd_abm.features.feature import Feature, Run
from crowd_abm.features.groups.feature import Groups
from crowd_abm.features.kinds import Part, TableKind, Tool
from crowd_abm.features.orders.feature import Orders
from crowd_abm.features.refuges.feature import Refuges
from crowd_abm.features.response.feature import Response
from crowd_abm.features.teams import table as tables
from crowd_abm.features.teams.dispatch import Dispatch
from crowd_abm.features.teams.table import TeamTable, check_work, link_on, teams_for
from crowd_abm.findings import Finding
from crowd_abm.schema.scenario import CoreTables
from crowd_abm.schema.tables import CrowdTable, StoreyTable
from crowd_abm.schema.wording import described, people
from spaces.building.needs import Needs
from spaces.kernels.jit import Array

WAITING_FOR_HELP = DELAYED._replace(source="team", words="Cannot leave alone, and waits to be fetched.")


class Teams(Feature):
    """Those who need help wait where they are. Someone who can get to a refuge, and no farther, goes there first."""

    name = "teams"
    kind = TableKind(
        "teams",
        "team",
        TeamTable,
        Tool("team", "Team", "line", "Drag from the crowd of the staff to the crowd that they help."),
        shapes=(),
        most=50,
        version=3,
        is_mark=True,
        refers_to={"crowds": ("crowd", "helps"), "exits": ("to",), "refuges": ("to",)},
        floor_keys=(),
        form={
            "size": ("people in a team", ""),
            "prepare.mean": ("time to prepare", "s"),
            "speed": ("speed with someone", "m/s"),
            "stair_down": ("speed down stairs", "m/s"),
        },
    )
    result_names = ("fetch_time", "fetched", "never_fetched")
    words = {
        "teams.size": ("Size of a team", ""),
        "teams.to": ("Destination", ""),
        "teams.prepare": ("Time to prepare someone", "s"),
        "fetched": ("People who were fetched", ""),
        "never_fetched": ("People who were never fetched", ""),
    }
    check_tables = staticmethod(tables.check_teams)
    draw = staticmethod(tables.draw)
    form = staticmethod(tables.form)
    settings = staticmethod(tables.settings)

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        if not self.is_in_use:
            return
        self._setup, self._needs, self._profiles = run.setup, run.needs, run.profiles
        self._conditions, self._groups = run.conditions, run.features[Groups.name]
        self._response, self._refuges = run.features[Response.name], run.features[Refuges.name]
        rows, columns = np.arange(run.space.columns.count), run.space.columns
        self._teams = columns.declare(self, self._teams_for(rows, run.rng), self._teams_for)
        self._is_seen_to = columns.full(self, False, bool)
        run.features[Orders.name].is_in_use = True
        self._dispatch = Dispatch(run, self._teams)

    def inform(self, step: int, starting: Array, ways_changed: bool) -> tuple[Array, Array]:
        self.orient(starting)
        return NOBODY, NOBODY

    def orient(self, rows: Array) -> None:
        """Settle which of the newcomers who need help wait for it, and which go as far as they can alone."""
        for row in rows[self._teams[rows].any(axis=1) & ~self._is_seen_to[rows]].tolist():
            own, team = np.array([row]), self._setup.teams[self._teams[row].argmax()]
            self._is_seen_to[row] = True
            if len(self._groups.members_with(row)) > 1:
                self._groups.part(own)
            self._dispatch.leave_unaided(row, self._unaided(row))
            exits, refuges = (self._has_a_way(row, places) for places in (self._setup.exits, self._setup.refuges))
            refuges = refuges and not team.places_among(self._setup.refuges)
            if (exits or refuges) if team.waits is False else team.waits is None and refuges and not exits:
                self._refuges.is_awaited[row] = True
            else:
                self._keep(own)

    def divert(self, rows: Array, now: float) -> Array:
        """Keep those waiting who were on their own way, and have been cut off."""
        if len(alone := rows[self._refuges.is_awaited[rows]]):
            self._keep(alone[self.space.lengths_to_exits(alone).min(axis=1) >= self._conditions.no_way(now)])
        return rows

    def direct(self, now: float) -> None:
        rows = self._dispatch.unfetched()
        self.space.activities.begin(rows[self._response.is_kept[rows]], WAITING_FOR_HELP)
        stays = self._response.is_kept[rows] | self._refuges.has_come[rows] | (self.journeys.waits[rows] >= NEVER)
        self._dispatch.direct(now, rows[stays], rows[~stays])

    def speed_factors(self, rows: Array) -> dict[str, Array]:
        return {"keeping with the team": self._dispatch.paces()[rows]} if self._dispatch.trips else {}

    def note_removal(self, row: int) -> None:
        self._dispatch.do_without(row)

    def note_collapse(self, row: int) -> None:
        self._dispatch.write_off(row)

    @property
    def served(self) -> int:
        return self._dispatch.delivered

    @property
    def is_on_a_clock(self) -> bool:
        return any(trip.until < np.inf for trip in self._dispatch.trips)

    @classmethod
    def carries(cls, setup: CoreTables, crowd: CrowdTable, profile: str) -> bool:
        return any(teams_for(setup, crowd.name, profile))

    def check_parts(self) -> Iterator[Finding]:
        return check_work(self._setup, list(map(np.any, self._teams.T))) if self.is_in_use else iter(())

    def summary(self) -> dict[str, Any]:
        if not self.is_in_use:
            return {}
        fetched = int(np.isfinite(self._dispatch.fetch_times).sum())
        return {"fetched": fetched, "never_fetched": len(self._dispatch.unfetched())}

    def cautions(self) -> Iterator[str]:
        if self.is_in_use and (count := len(self._dispatch.unfetched())):
            yield f"{people(count)} needed help, and had not been fetched when the run ended."

    def people_columns(self) -> dict[str, dict[str, Any]]:
        return {"": {"fetch_time": self._dispatch.fetch_times}} if self.is_in_use else {}

    @classmethod
    def figures(cls, summary: Mapping[str, Any]) -> dict[str, Any]:
        return {key: summary[key] for key in ("fetched", "never_fetched") if key in summary}

    @classmethod
    def parts(cls, setup: CoreTables) -> Iterator[Part]:
        for team in setup.teams:
            notes = (
                f"{team.size} of {team.crowd!r} take each of {team.helps!r} {f'to {team.to!r}' if team.to else 'out'}",
                f"preparing takes {described(team.prepare, 's')}, and handing over {described(team.hand_over, 's')}",
                f"{team.speed:g} m/s on the level",
                f"{team.stair_down:g} down stairs and {team.stair_up:g} up" if setup.stairs else None,
            )
            yield Part(team.name, "team", None, None, notes)

    @classmethod
    def doubts(cls, setup: CoreTables) -> Iterator[str]:
        if setup.teams:
            yield "All the staff are there, know whom to fetch, and do not tire."

    @classmethod
    def shape_on(cls, setup: CoreTables, table: Any, floor: StoreyTable) -> shapely.Geometry | None:
        return link_on(setup, table, floor.name)

    def _teams_for(self, rows: Array, _rng: np.random.Generator) -> Array:
        """Tell, by person and table, who is for which teams to fetch."""
        by_kind = [[teams_for(self._setup, c.name, p) for p in (*self._profiles, "")] for c in self._setup.crowds]
        return np.array(by_kind)[self.space.people["crowd"][rows], self.space.columns["profile"][rows]]

    def _unaided(self, row: int) -> Needs:
        number, aided = self.space.columns["profile"][row], self._needs[self.space.columns["own_needs"][row]]
        profile = self._setup.profile(self._profiles[number] if number >= 0 else "")
        stairs = profile.stairs is not False
        return aided._replace(stairs=stairs, escalators=stairs if profile.escalators is None else profile.escalators)

    def _has_a_way(self, row: int, places: list[Any]) -> bool:
        targets = np.array([self.space.target_of[place.name] for place in places], int)
        return bool(places and np.isfinite(self.space.ways.lengths(self.space.people, np.array([row]), targets)).any())

    def _keep(self, rows: Array) -> None:
        self._response.keep(rows)
        for row in rows.tolist():
            self._dispatch.aid(row)
