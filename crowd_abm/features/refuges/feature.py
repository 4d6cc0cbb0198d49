"""Send those who have no way out to a refuge, and keep them there."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from agents.distributions import Distribution
from agents.journeys.parts import NOBODY
from crowd_abm.features.feature import Feature, Run
from crowd_abm.features.groups.feature import Groups
from crowd_abm.features.kinds import Part, Shelter, TableKind, Tool
from crowd_abm.features.refuges.room import Room
from crowd_abm.features.stops.stop import Stop
from crowd_abm.findings import Finding, Kind, warning
from crowd_abm.schema.scenario import CoreTables
from crowd_abm.schema.shapes import Area
from crowd_abm.schema.tables import PlacedTable
from crowd_abm.schema.wording import people
from spaces.crowd.activities import Activity, Reason
from spaces.crowd.people import NO_TARGET, STANDING
from spaces.kernels.jit import Array
from spaces.routing.network import LAST_RESORT, SHUT

FOR_GOOD = Distribution(mean=Distribution.highest)
FULL = 1 + 1e-9  # the load of a refuge; shares that just fill it may add up to a hair over 1
SHELTERING = Reason(Activity.SHELTERING, STANDING, "refuge", "Has no way out, and waits at this refuge.")
ACCOMPANYING = Reason(Activity.WAITING, STANDING, "refuge", "Waits at this refuge for the one whom they bring here.")


class RefugeTable(PlacedTable):
    shape: Area


class Refuges(Feature):
    """Companions bring someone to a refuge, and then leave."""

    name = "refuges"
    kind = TableKind(
        "refuges", "refuge", RefugeTable, Tool("refuge", "Refuge", "area"), colour="#1a7f37", version=2, is_place=True
    )
    shelter = Shelter(headcount="at_refuges", time="refuge_time")
    result_names = ("refuge", "refuge_time", "at_refuges")
    model_attributes = ("at_refuges",)
    words = {"at_refuges": ("People at refuges", "")}
    report_after = "times"

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        space, self._conditions = run.space, run.conditions
        self._groups: Groups = run.features[Groups.name]
        self._stops = [Stop(space, t.name, FOR_GOOD, None, run.rng, SHELTERING) for t in self.tables_in(run.setup)]
        self._targets = np.array([stop.targets[0] for stop in self._stops], int)
        self._rooms = [Room(space.places[target].shape, space.radius) for target in self._targets]
        self._groups.parts_when_cut_off = not self.is_in_use
        self._is_stranded = space.columns.full(self, False, bool)
        self._times = space.columns.full(self, np.nan, float)
        self.has_come, self.is_awaited = (space.columns.full(self, False, bool) for _ in range(2))
        """By row: who is at a refuge, and who is to be fetched from there, and so has not ended their journey."""
        self.taken_to = space.columns.full(self, NO_TARGET, np.int32)
        """By row: the target of the refuge that someone is to be taken to, even if they have a way out."""

    @property
    def at_refuges(self) -> int:
        """Count the people who had no way out, and are waiting at a refuge. They count as `inside`."""
        return len(self.sheltering())

    def serve(self, now: float, left: Array) -> Array:
        """Keep those who have come to a refuge there, and return the rows of the companions who now go on."""
        released = set[int]()
        for stop in self._stops:
            arrivals = stop.arrivals()
            staying, companions = arrivals[self._is_stranded[arrivals]], arrivals[~self._is_stranded[arrivals]]
            self.has_come[staying], self._times[staying[~self.is_awaited[staying]]] = True, now
            stop.hold(staying, now)
            self.space.activities.begin(companions, ACCOMPANYING)
            for row in staying.tolist() if self._groups.is_in_use else ():
                released.update(self._leave_group(row).tolist())
            released.update(row for row in companions.tolist() if not self._is_stranded[self._party(row)].any())
        return np.array(sorted(released), np.int64)

    def divert(self, rows: Array, now: float) -> Array:
        """Send those who have no way out to a refuge, with their groups. An exit that is out of reach is given up."""
        rows, exits = self._send_those_who_are_taken(rows[~self.has_come[rows]], now), self.journeys.exits
        metres = self.space.lengths_to_exits(rows)
        exits[rows[np.isinf(metres[np.arange(len(rows)), exits[rows]])]] = NO_TARGET
        self._is_stranded[rows] = False
        if not len(cut_off := rows[metres.min(axis=1) >= self._conditions.no_way(now)]):
            return rows
        loads, diverted = self._loads(), set[int]()
        for row in cut_off.tolist():
            if row not in diverted:
                diverted.update(self._send_to_refuge(row, loads, now).tolist())
        return rows[~np.isin(rows, list(diverted))]

    def interrupt(self, rows: Array) -> None:
        self._is_stranded[rows] = self.has_come[rows] = False
        for stop in self._stops:
            stop.dismiss(rows)

    def note_removal(self, row: int) -> None:
        """Release those who were bringing this person to a refuge."""
        self._is_stranded[row] = False
        bound = self.space.present[np.isin(self.space.people["target"][self.space.present], self._targets)]
        self.journeys.think_again(bound[~self._is_stranded[bound]])

    def note_collapse(self, row: int) -> None:
        self._times[row] = np.nan
        self.note_removal(row)

    def objection(self, row: int) -> str | None:
        return "is at a refuge, or on the way to one" if self.space.people["target"][row] in self._targets else None

    def sheltering(self) -> Array:
        return self.space.present[~np.isnan(self._times[self.space.present])] if self.is_in_use else NOBODY

    def shelter_times(self) -> Array:
        return self._times

    def check_start(self) -> Iterator[Finding]:
        for index in np.flatnonzero(self._loads() > FULL).tolist():
            problem = (
                f"{self._stops[index].name!r} is too small for all who make for it. Draw it larger, or add another."
            )
            yield warning(Kind.CROWDED, f"refuges.{index}.shape", problem)

    def series(self) -> dict[str, Callable[[], Any]]:
        return {"at_refuges": partial(getattr, self, "at_refuges")} if self.is_in_use else {}

    def summary(self) -> dict[str, Any]:
        targets = self.space.people["target"][self.sheltering()]
        counts = {stop.name: int((targets == stop.targets[0]).sum()) for stop in self._stops}
        return {"at_refuges": len(targets), "refuges": counts}

    def cautions(self) -> Iterator[str]:
        if self.at_refuges:
            why = "were taken no farther" if (self.taken_to[self.sheltering()] >= 0).any() else "had no way out"
            yield (
                f"{people(self.at_refuges)} {why}, and waited at a refuge. The evacuation time ends when "
                "they got there, and does not count their rescue."
            )
            for stop, load in zip(self._stops, self._loads().tolist(), strict=True):
                if load > FULL or stop.most_waiting > stop.ground.places:
                    yield f"More people came to {stop.name!r} than it has room for. The others waited around it."

    def people_columns(self) -> dict[str, dict[str, Any]]:
        names = np.array([place.name for place in self.space.places], object)[self.space.people["target"]]
        return {
            "shoulder_width": {"refuge": np.where(np.isnan(self._times), np.nan, names), "refuge_time": self._times}
        }

    @classmethod
    def figures(cls, summary: Mapping[str, Any]) -> dict[str, Any]:
        return {"at_refuges": summary["at_refuges"]} if summary["refuges"] else {}

    @classmethod
    def text_columns(cls, summary: Mapping[str, Any]) -> list[str]:
        return ["refuge"]

    @classmethod
    def parts(cls, setup: CoreTables) -> Iterator[Part]:
        for refuge in cls.tables_in(setup):
            yield Part(refuge.name, "refuge", refuge.floor, None, (f"{refuge.shape.geometry.area:.3g} m²",))

    def _send_those_who_are_taken(self, rows: Array, now: float) -> Array:
        """Return the others, and those whose way there is shut."""
        for stop in self._stops:
            if len(own := rows[self.taken_to[rows] == stop.targets[0]]):
                own = own[self.space.ways.lengths(self.space.people, own, stop.targets)[:, 0] < SHUT]
                self._is_stranded[own], rows = True, np.setdiff1d(rows, own)
                stop.begin(own, NOBODY, now)
        return rows

    def _loads(self) -> Array:
        """Give by refuge the share of its room that is taken by those who are in it or bound for it."""
        stranded = self.space.people[self.space.present[self._is_stranded[self.space.present]]]
        bound = (stranded["radius"][stranded["target"] == target] for target in self._targets)
        return np.array([room.share_of(radii) for room, radii in zip(self._rooms, bound, strict=True)], float)

    def _party(self, row: int) -> Array:
        """Give a person's group, as far as it is inside."""
        rows = self._groups.members_with(row)
        return rows[~np.isnan(self.space.people["entry_time"][rows])]

    def _leave_group(self, row: int) -> Array:
        """Part someone from their group, and return the others if none of them needs a refuge."""
        others = np.setdiff1d(self._party(row), row)
        self._groups.part(np.array([row]))
        return others[:0] if self._is_stranded[others].any() else others

    def _send_to_refuge(self, row: int, loads: Array, now: float) -> Array:
        """Send someone who is cut off to the nearest refuge that has room, or else to the nearest.

        Those of their group go along who are free to, and can get there. Returns all who go.
        """
        space, groups, party = self.space, self._groups, self._party(row)
        is_stranded = ~groups.would_get_out_alone(party, now)
        metres = groups.lengths_alone(party, self._targets)
        is_free = self.journeys.are_on_their_last_leg(party) & [n == row or self.journeys.can_turn(n) for n in party]
        needy = np.flatnonzero(is_stranded & is_free & (metres.min(axis=1) < SHUT))
        going = np.zeros(len(party), bool)
        if len(needy):
            shares = np.array([room.share_of(space.people["radius"][party[needy]]) for room in self._rooms])
            nearest = metres[needy[0]]
            refuge = np.lexsort((nearest, loads + shares > FULL, nearest >= SHUT))[0]
            together = space.ways.lengths(space.people, party, self._targets[[refuge]])[:, 0] < LAST_RESORT
            going = is_free & np.where(
                is_stranded, metres[:, refuge] < SHUT, together & self._is_beside(party, needy[0])
            )
            loads[refuge] += self._rooms[refuge].share_of(space.people["radius"][party[going & is_stranded]])
            self._is_stranded[party[going & is_stranded]] = True
            if (going & ~together).any():  # the needs of all would keep one of them from it
                going &= is_stranded
                groups.part(party)
            self._stops[refuge].begin(party[going], NOBODY, now)
        if groups.is_in_use and space.company["is_member"][row] and not going.all():
            groups.part(party[~going])
            self.journeys.think_again(party[~going])
        return party[going]

    def _is_beside(self, party: Array, charge: int) -> Array:
        """Tell who is on the same floor or flight as one of them. Nobody goes back to another to bring them."""
        surfaces = self.space.people["surface"][party]
        return surfaces == surfaces[charge]
