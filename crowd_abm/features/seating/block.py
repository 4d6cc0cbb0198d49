"""A block of seats, as a task: people find their seat, or start in it, and leave it again."""

import math

import numpy as np
import shapely

from agents.journeys.journeys import Journeys
from agents.journeys.tasks import Task
from crowd_abm.features.groups.feature import Groups
from crowd_abm.features.seating.layout import Layout, seat_points
from crowd_abm.features.seating.rows import AWAY, COMING, IN_A_PLACE, SEATED
from crowd_abm.features.seating.table import SeatingTable
from spaces.building.building import Building
from spaces.crowd.people import NO_GROUP, NO_STRETCH
from spaces.kernels.jit import Array
from spaces.routing.network import NONE

ALONG_A_ROW = 2.0  # m on open floor that people would rather walk than one between seats


def aisle_names(table: SeatingTable) -> list[str]:
    return [f"{table.name}, aisle {number + 1}" for number in range(len(table.aisles))]


def wheelchair_name(table: SeatingTable) -> str:
    return f"{table.name}, wheelchair places"


class Block(Task):
    """Its people leave at its time `until`, or else once all of them have sat down.

    `first` is the number of its first seatway among those of all blocks. A wheelchair place has none.
    """

    def __init__(
        self, number: int, table: SeatingTable, layout: Layout, first: int, journeys: Journeys, groups: Groups
    ) -> None:
        self.name, self.number, self.table, self.layout, self._first = table.name, number, table, layout, first
        self._space, self._journeys, self._groups = journeys.space, journeys, groups
        self.shift = np.array([self._space.atlas.shifts[self._space.atlas.floor_names.index(table.floor or "")], 0.0])
        self.targets = np.array([self._space.target_of[name] for name in aisle_names(table)])
        self.places = layout.wheelchair_places + self.shift
        self._aisles = np.array([own.aisles for own in layout.seatways])
        self._landings = np.array([own.landings for own in layout.seatways]) + self.shift
        self.rows = np.empty(0, np.int64)
        self._is_awaited = np.empty(0, bool)
        self.seated_at = self.rows_clear_at = self.clear_at = math.nan

    @property
    def words(self) -> str:
        return f"sit in {self.name!r}, and leave the row"

    @property
    def to_come(self) -> int:
        return int(self._is_awaited.sum())

    def allot(self, rows: Array, rng: np.random.Generator) -> Array:
        """Give people their seats at random, and a group's side by side. Returns the points of those."""
        people, seatways, groups = self._space.people, self.layout.seatways, self._space.columns["group"][rows]
        is_wide = people["radius"][rows] > self._space.radius
        parties = np.unique(np.where(groups == NO_GROUP, -1 - rows, groups)[~is_wide], return_inverse=True)[1]
        count = parties.max(initial=-1) + 1
        parties = rng.permutation(count)[parties]
        # The empty seats fall between the parties.
        empty_before = np.sort(rng.choice(count + self.layout.seats - len(parties), count, replace=False)) - np.arange(
            count
        )
        seats = parties.argsort(kind="stable").argsort() + empty_before[parties]
        self.rows, self._seatways, self._seats = rows, np.full(len(rows), NONE), is_wide.cumsum() - 1.0
        self._seatways[~is_wide] = np.repeat(np.arange(len(seatways)), [len(own.seats) for own in seatways])[seats]
        self._seats[~is_wide] = np.concatenate([own.seats for own in seatways])[seats]
        points = np.empty((len(rows), 2))
        points[is_wide] = self.places[: is_wide.sum()]
        points[~is_wide] = (
            self.shift
            + np.concatenate([seat_points(own.line, own.seats, self.table.row_depth / 2) for own in seatways])[seats]
        )
        self._spots, self._is_awaited = points, np.ones(len(rows), bool)
        return points

    def begin(self, rows: Array, next_targets: Array, now: float) -> None:
        """Seat those who are at their seat already, and send the others to the better of its two aisles."""
        space, sitters = self._space, self._space.columns["sitter"]
        rows = rows[sitters["stage"][rows] == AWAY]
        ticketless, rows = rows[~np.isin(rows, self.rows)], rows[np.isin(rows, self.rows)]
        sitters["stage"][ticketless], sitters["block"][ticketless] = IN_A_PLACE, self.number
        tickets = self.rows.searchsorted(rows)
        seatways, is_there = self._seatways[tickets], (space.positions(rows) == self._spots[tickets]).all(axis=1)
        sitters[rows], self._is_awaited[tickets] = np.zeros(1, sitters.dtype), True
        sitters["block"][rows], sitters["seatway"][rows] = (
            self.number,
            np.where(seatways == NONE, NONE, seatways + self._first),
        )
        sitters["seat"][rows] = sitters["along"][rows] = self._seats[tickets]
        sitters["stage"][rows] = np.where(is_there, np.where(seatways == NONE, IN_A_PLACE, SEATED), COMING)
        self.reckon_onward(rows[seatways != NONE], next_targets)
        self.take_in(np.concatenate([ticketless, rows[is_there]]))
        self.note_seated(rows[is_there], now)
        self._send(rows[~is_there], seatways[~is_there])

    def take_in(self, rows: Array) -> None:
        """Take people off their ways, as they come among the seats or to their place."""
        space = self._space
        space.halt(rows)
        space.people["stream"][rows] = NO_STRETCH
        space.is_among_seats[rows] = space.columns["sitter"]["stage"][rows] != IN_A_PLACE
        self._groups.suspend(rows)

    def note_seated(self, rows: Array, now: float) -> None:
        if len(rows):
            self.stop_awaiting(rows)
            self.seated_at = now

    def stop_awaiting(self, rows: Array | int) -> None:
        self._is_awaited &= ~np.isin(self.rows, rows)

    def reckon_onward(self, rows: Array, targets: Array) -> None:
        """Work out the seconds from both ends of each one's row to the nearest of some targets that they know of."""
        space, sitters = self._space, self._space.columns["sitter"]
        for access in np.unique(space.people["access"][rows]).tolist():
            own = rows[space.people["access"][rows] == access]
            seatways, which = np.unique(sitters["seatway"][own] - self._first, return_inverse=True)
            is_open, metres = self._aisles[seatways] != NONE, np.full((len(seatways), 2, len(targets)), np.inf)
            metres[is_open] = space.lengths_from(self._landings[seatways][is_open], targets, access).clip(max=1e12)
            seconds = metres[which] / space.people["desired_speed"][own, None, None]
            if len(space.aversions) and len(targets) == len(space.exits) > targets.max():
                seconds += space.aversions[own, None].clip(max=1e4)
            sitters["onward"][own] = seconds.min(axis=2)

    def dismiss(self, rows: Array) -> None:
        """Stop expecting those who are on their way. Whoever is among the seats must still get out."""
        sitters = self._space.columns["sitter"]
        rows = rows[(sitters["block"][rows] == self.number) & np.isin(sitters["stage"][rows], (COMING, IN_A_PLACE))]
        self.stop_awaiting(rows)
        sitters["stage"][rows] = AWAY

    def far_side(self, building: Building) -> Array:
        if building.radius > self._space.radius and len(self.places):
            return self.places
        firsts = np.unique(self._aisles.ravel(), return_index=True)[1]
        return self._landings.reshape(-1, 2)[firsts[self._aisles.ravel()[firsts] != NONE]]

    def may_leave(self, now: float) -> bool:
        return self.to_come <= 0 if self.table.until is None else now >= self.table.until - 1e-9

    def _send(self, rows: Array, seatways: Array) -> None:
        space, sitters = self._space, self._space.columns["sitter"]
        if (seatways == NONE).any():
            space.send(rows[seatways == NONE], space.target_of[wheelchair_name(self.table)])
        if len(rows := rows[seatways != NONE]):
            seatways = seatways[seatways != NONE]
            aisles, lengths = (
                self._aisles[seatways],
                shapely.length([self.layout.seatways[n].line for n in seatways.tolist()]),
            )
            metres = np.take_along_axis(space.ways.lengths(space.people, rows, self.targets), aisles, axis=1).clip(
                max=1e12
            )
            metres += ALONG_A_ROW * np.c_[sitters["seat"][rows], lengths - sitters["seat"][rows]]
            sitters["end"][rows] = ends = np.where(aisles == NONE, np.inf, metres).argmin(axis=1)
            space.send(rows, self.targets[aisles[np.arange(len(rows)), ends]])
