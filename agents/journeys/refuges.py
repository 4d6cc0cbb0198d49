"""Places where those who have no way out wait for help."""

from collections.abc import Sequence

import numpy as np

from agents.distributions import Distribution
from agents.journeys.groups import Groups
from agents.journeys.stops import Stop
from spaces.crowd.people import NO_TARGET, STANDING
from spaces.crowd.placement import Region
from spaces.crowd.rows import with_row
from spaces.kernels.jit import Array
from spaces.routing.network import SHUT
from spaces.space import Space

FOR_GOOD = Distribution(mean=Distribution.highest)
FULL = 1 + 1e-9  # the load of a refuge; shares that just fill it may add up to a hair over 1
MOST_COUNTED = 100_000  # places in one refuge


class Refuges:
    """Companions bring someone to a refuge, and then leave. `last_opening` is when nothing shut will open any more."""

    def __init__(
        self, space: Space, names: Sequence[str], groups: Groups | None, last_opening: float, rng: np.random.Generator
    ) -> None:
        self._space, self.names, self._groups, self.last_opening = space, list(names), groups, last_opening
        self._stops = [Stop(space, name, FOR_GOOD, None, rng) for name in names]
        self._targets = np.array([space.target_of[name] for name in names])
        self._is_stranded = np.zeros(len(space.people), bool)
        self.times = np.full(len(space.people), np.nan)
        """By row: when they came to their refuge."""
        self._rooms: dict[tuple[int, float], int] = {}

    @property
    def rows(self) -> Array:
        """Of those who are waiting in one."""
        return self._space.present[~np.isnan(self.times[self._space.present])]

    def add_row(self) -> None:
        self._is_stranded, self.times = with_row(self._is_stranded), with_row(self.times, np.nan)

    def is_bound_for_one(self, row: int) -> bool:
        return self._space.people["target"][row] in self._targets

    def counts(self) -> dict[str, int]:
        targets = self._space.people["target"][self.rows]
        return {name: int((targets == target).sum()) for name, target in zip(self.names, self._targets, strict=True)}

    def overfull(self) -> list[int]:
        """The numbers of those that have no room for all who are in them or bound for them."""
        return np.flatnonzero(self._loads() > FULL).tolist()

    def divert(self, rows: Array, exits: Array, now: float) -> Array:
        """Send those who have no way out to a refuge, with their groups. Returns the rows of the others.

        `exits` has each person's own, which is given up if there is no way to it.
        """
        space, rows = self._space, rows[np.isnan(self.times[rows])]
        metres = space.lengths_to_exits(rows)
        exits[rows[np.isinf(metres[np.arange(len(rows)), exits[rows]])]] = NO_TARGET
        cut_off = rows[metres.min(axis=1) >= self._no_way(now)]
        if not len(cut_off):
            return rows
        self._is_stranded[cut_off] = False
        loads, diverted = self._loads(), set[int]()
        for row in cut_off.tolist():
            if row not in diverted:
                diverted.update(self._send_to_refuge(row, loads, now).tolist())
        return rows[~np.isin(rows, list(diverted))]

    def hold(self, now: float) -> Array:
        """Keep those who have come to a refuge there. Returns the rows of companions who now go on."""
        released = set[int]()
        for stop in self._stops:
            arrivals = stop.arrivals()
            staying, companions = arrivals[self._is_stranded[arrivals]], arrivals[~self._is_stranded[arrivals]]
            self.times[staying] = now
            stop.hold(staying, now)
            self._space.control(companions, STANDING)
            for row in staying.tolist() if self._groups else ():
                released.update(self._leave_group(row).tolist())
            released.update(row for row in companions.tolist() if not self._is_stranded[self._party(row)].any())
        return np.array(sorted(released), np.int64)

    def _loads(self) -> Array:
        """By refuge: that of those who are in it or bound for it."""
        rows = self._space.present[self._is_stranded[self._space.present]]
        targets = self._space.people["target"][rows]
        return np.array([self._load(n, rows[targets == target]) for n, target in enumerate(self._targets)], float)

    def _load(self, refuge: int, rows: Array) -> float:
        """The share of its room that these people take."""
        return sum(1 / self._room_for(refuge, radius) for radius in self._space.people["radius"][rows].tolist())

    def _no_way(self, now: float) -> float:
        return SHUT if now >= self.last_opening else np.inf

    def _party(self, row: int) -> Array:
        """A person's group, as far as it is inside."""
        rows = self._groups.members_with(row) if self._groups else np.array([row])
        return rows[~np.isnan(self._space.people["entry_time"][rows])]

    def _leave_group(self, row: int) -> Array:
        """Returns the others, if none of them needs a refuge."""
        assert self._groups
        others = np.setdiff1d(self._party(row), row)
        self._groups.part(np.array([row]))
        return others[:0] if self._is_stranded[others].any() else others

    def _send_to_refuge(self, row: int, loads: Array, now: float) -> Array:
        """To the nearest that has room, or else to the nearest. Returns the rows of those who go there."""
        space, party = self._space, self._party(row)
        stranded = self._stranded_among(party, now) if len(party) > 1 else party
        metres = space.ways.lengths(space.people, party[:1], self._targets)[0]
        if not len(stranded) or metres.min() >= SHUT:
            if self._groups and len(party) > 1:  # whoever can leave alone does
                self._groups.part(party)
            return party[:0]
        shares = np.array([self._load(refuge, stranded) for refuge in range(len(loads))])
        refuge = np.lexsort((metres, loads + shares > FULL, metres >= SHUT))[0]
        loads[refuge] += shares[refuge]
        self._is_stranded[stranded] = True
        self._stops[refuge].join(party)
        return party

    def _stranded_among(self, party: Array, now: float) -> Array:
        """Those who would have no way out alone either."""
        assert self._groups
        space, alone = self._space, self._space.people[party]
        alone["access"] = [self._groups.own_access(row) for row in party.tolist()]
        metres = space.ways.lengths(alone, np.arange(len(party)), np.arange(len(space.exits)))
        return party[metres.min(axis=1) >= self._no_way(now)]

    def _room_for(self, refuge: int, radius: float) -> int:
        if (refuge, radius) not in self._rooms:
            self._rooms[refuge, radius] = self._count_room(refuge, radius)
        return self._rooms[refuge, radius]

    def _count_room(self, refuge: int, radius: float) -> int:
        """How many bodies fit wholly into it; one at least."""
        radius = max(radius, self._space.radius)
        room = self._space.places[self._targets[refuge]].shape.buffer(-radius)
        if not room.area:
            return 1
        return max(1, len(Region(room, radius).fill(MOST_COUNTED, np.empty((0, 3)), np.random.default_rng(0))))
