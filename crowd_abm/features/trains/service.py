"""The trains of one table, and the people who wait for them."""

from enum import IntEnum
from typing import Any

import numpy as np
import shapely

from agents.journeys.journeys import Journeys
from crowd_abm.features.groups.feature import Groups
from crowd_abm.features.stops.leading import are_held_up, lead
from crowd_abm.features.trains.platform import BEFORE_A_DOOR, inwards
from crowd_abm.features.trains.table import TrainTable
from spaces.crowd.activities import Activity, Reason
from spaces.crowd.people import FREE, GUIDED, NO_GROUP, STANDING
from spaces.kernels.jit import Array
from spaces.routing.network import NONE

AT_THE_DOOR = 8.0  # m from it, someone has come for the train, and looks for a spot
AT_THEIR_SPOT = 0.35  # m
PATIENCE = 3.0  # s for which they try to get there
LAST_ONE_OFF = 1.0  # s for which people wait after that
CROWDING = 2.0  # s of walking that people give to save one of boarding; our estimate
STEPPING_BACK = 0.6  # m/s
WAITING = Reason(Activity.WAITING, STANDING, "train", "Waits beside a door for their train.")
TO_THEIR_SPOT = Reason(Activity.WAITING, FREE, "train", "Looks for a place to wait, beside a door of their train.")
BOARDING = Reason(Activity.WALKING, FREE, "train", "Boards their train.")
TOO_LATE = Reason(Activity.WAITING, GUIDED, "train", "Steps back, since the doors have closed.")


class Stage(IntEnum):
    BOUND = 0
    COME = 1
    SETTLED = 2
    CALLED = 3
    SHUT_OUT = 4


PASSENGER = np.dtype([(n, "i4") for n in ("door", "spot", "stage")] + [(n, "f8") for n in ("came", "held_up")])
STOP = np.dtype([(n, "i8") for n in ("alighted", "boarded", "left_behind")] + [("time", "f8"), ("clear_after", "f8")])


class Service:
    """People board in the order in which they came, once those who alight are off. `spots` are by door."""

    def __init__(
        self, table: TrainTable, journeys: Journeys, groups: Groups, spots: list[Array], alighting: Array
    ) -> None:
        self.table, self._journeys, self._groups = table, journeys, groups
        self._space = space = journeys.space
        self.exit, self._doors = space.target_of[table.name], np.array([space.target_of[n] for n in table.door_names])
        self._floor, self._inwards = space.atlas.floor_names.index(table.floor or ""), inwards(table, space.floor.own)
        self._spots, self._first_spot = np.concatenate(spots), np.cumsum([0, *map(len, spots)])
        self.rows = np.empty(0, np.int64)
        """Those who are bound for it, or wait."""
        self._passengers = space.columns.full(self, np.zeros(1, PASSENGER), PASSENGER)
        self.stops = np.zeros(len(table.times), STOP)
        self.stops["time"], self.stops["clear_after"], self._stop = table.times, np.nan, 0
        self._alighting = alighting  # those who have yet to leave the platform
        self._stop_of = np.searchsorted(table.times, space.columns["due_time"][alighting], "right") - 1
        self.waits: list[float] = []
        """Of those who have boarded."""

    @property
    def waiting(self) -> Array:
        return self.rows[self._passengers["stage"][self.rows] != Stage.BOUND]

    @property
    def has_more_trains(self) -> bool:
        return self._stop < len(self.stops)

    def expect(self, rows: Array) -> None:
        """Send people to the door that is best by the walk and the crowd at it. A group keeps to one."""
        space, passengers, groups = self._space, self._passengers, self._space.columns["group"]
        if not len(rows := np.setdiff1d(rows, self.rows)):
            return
        rows = np.random.default_rng([space.seed, space.step]).permutation(rows)  # rows lie in order of place
        walks = space.ways.lengths(space.people, rows, self._doors) / space.people["desired_speed"][rows, None]
        heads = np.bincount(passengers["door"][self.rows], minlength=len(self._doors))
        chosen = dict(zip(groups[self.rows].tolist(), passengers["door"][self.rows].tolist(), strict=True))
        for row, seconds in zip(rows.tolist(), walks, strict=True):
            if groups[row] == NO_GROUP or groups[row] not in chosen:
                chosen[groups[row]] = (seconds + CROWDING * heads / (self.table.door_flow * self.table.widths)).argmin()
            passengers[row] = chosen[groups[row]], NONE, Stage.BOUND, np.inf, 0.0
            heads[chosen[groups[row]]] += 1
        self.rows = np.concatenate([self.rows, rows])
        space.send(rows, self._doors[passengers["door"][rows]])

    def dismiss(self, rows: Array) -> None:
        if len(rows) and len(self.rows):
            self.rows = self.rows[~np.isin(self.rows, rows)]

    def serve(self, now: float, left: Array) -> None:
        """Count those who have boarded, and work the doors."""
        people = self._space.people
        if len(boarded := left[people["target"][left] == self.exit]):
            self.stops["boarded"][self._stop] += len(boarded)
            self.waits += (people["exit_time"][boarded] - self._passengers["came"][boarded]).tolist()
        self.dismiss(left)
        self._follow_the_alighting(now)
        if (
            self.has_more_trains
            and now + self._space.time_step > self.table.times[self._stop] + self.table.dwell + 1e-9
        ):
            self._close()
        elif self.has_more_trains and now >= self.table.times[self._stop] and self._are_all_off(now):
            self._call()

    def direct(self, now: float) -> None:
        """Have people take up their spots, wait there, or board."""
        if not len(self.rows):
            return
        space, passengers = self._space, self._passengers
        rows = self.rows[~self._journeys.are_delayed(self.rows, now + 1e-9)]
        bound = rows[(passengers["stage"][rows] == Stage.BOUND) & (space.people["surface"][rows] == self._floor)]
        self._welcome(bound[space.people["remaining"][bound] <= AT_THE_DOOR], now)
        self._step_back(rows[passengers["stage"][rows] == Stage.SHUT_OUT])
        come = rows[passengers["stage"][rows] == Stage.COME]
        placed = come[passengers["spot"][come] != NONE]
        metres = lead(space, placed, self._spots[passengers["spot"][placed], None])[1]
        passengers["held_up"][come] += space.time_step * are_held_up(space, come)
        passengers["stage"][placed[metres < AT_THEIR_SPOT]] = Stage.SETTLED
        gives_up = (passengers["held_up"][come] > PATIENCE) | (passengers["spot"][come] == NONE)
        passengers["stage"][come[gives_up]] = Stage.SETTLED
        for stage, reason in {Stage.COME: TO_THEIR_SPOT, Stage.SETTLED: WAITING, Stage.CALLED: BOARDING}.items():
            space.activities.begin(rows[passengers["stage"][rows] == stage], reason)

    def face_the_track(self) -> None:
        rows = self.rows[self._passengers["stage"][self.rows] == Stage.SETTLED]
        self._space.people["heading"][rows] = np.arctan2(*-self._inwards[self._passengers["door"][rows]].T[::-1])

    def bar(self) -> None:
        """Keep everyone off the track but those who have been called."""
        people, present = self._space.people, self._space.present
        bound = present[people["target"][present] == self.exit]
        people["barred"][bound[self._passengers["stage"][bound] != Stage.CALLED]] = True

    def summary(self, now: float) -> list[dict[str, Any]]:
        """Describe the trains that have come. A platform that is not clear yet has no time."""
        stops = [
            dict(zip(STOP.names or (), own, strict=True)) for own in self.stops[self.stops["time"] <= now].tolist()
        ]
        return [own | {"clear_after": None} if np.isnan(own["clear_after"]) else own for own in stops]

    def waits_so_far(self, now: float) -> Array:
        return np.concatenate([self.waits, now - self._passengers["came"][self.waiting]])

    def _welcome(self, rows: Array, now: float) -> None:
        if not len(rows):
            return
        passengers, is_free = self._passengers, np.ones(len(self._spots) + 1, bool)
        is_free[passengers["spot"][self.rows]] = False
        for row in rows[self._space.people["remaining"][rows].argsort(kind="stable")].tolist():
            first, last = self._first_spot[passengers["door"][row] :][:2]
            for spot in first + np.flatnonzero(is_free[first:last])[:1]:
                passengers["spot"][row], is_free[spot] = spot, False
        passengers["stage"][rows], passengers["came"][rows] = Stage.COME, now
        self._groups.suspend(rows)

    def _follow_the_alighting(self, now: float) -> None:
        """Note when the last of each train has left the floor, or has come to wait for another."""
        if not len(self._alighting) or self.table.times[self._stop_of.min()] > now:
            return
        people, rows = self._space.people, self._alighting
        is_off = ~np.isnan(people["entry_time"][rows])
        is_gone = ~np.isnan(people["exit_time"][rows]) | (people["surface"][rows] != self._floor)
        is_gone |= people["last_reason"][rows] == self._space.activities.number_of(WAITING)
        is_gone &= is_off
        self.stops["alighted"] += np.bincount(
            self._stop_of[people["entry_time"][rows] == round(now, 9)], minlength=len(self.stops)
        )
        if is_gone.any():
            cleared = np.setdiff1d(self._stop_of[is_gone], self._stop_of[~is_gone])
            self.stops["clear_after"][cleared] = (now - self.stops["time"][cleared]).round(9)
            self._alighting, self._stop_of = rows[~is_gone], self._stop_of[~is_gone]

    def _are_all_off(self, now: float) -> bool:
        entries = self._space.people["entry_time"][self._alighting[self._stop_of <= self._stop]]
        return bool((entries <= now - LAST_ONE_OFF).all())

    def _call(self) -> None:
        """Let as many board as there is room for. A group is parted only if it is too large for any train."""
        passengers, rows = self._passengers, self.waiting
        is_called = passengers["stage"][rows] == Stage.CALLED
        room = self.table.capacity - self.stops["boarded"][self._stop] - is_called.sum()
        if room <= 0 or is_called.all():
            return
        rows = rows[~is_called]
        rows = rows[passengers["came"][rows].argsort(kind="stable")]
        groups = self._space.columns["group"][rows]
        _, firsts, parties, sizes = np.unique(
            np.where(groups == NO_GROUP, -1 - rows, groups), return_index=True, return_inverse=True, return_counts=True
        )
        order = firsts[parties].argsort(kind="stable")
        called, next_up = order[:room], parties[order[room : room + 1]]
        rows = rows[called[~np.isin(parties[called], next_up[sizes[next_up] <= self.table.capacity])]]
        passengers["stage"][rows], passengers["spot"][rows] = Stage.CALLED, NONE
        self._space.send(rows, self.exit)

    def _close(self) -> None:
        self.stops["left_behind"][self._stop] = len(self.waiting)
        rows = self.rows[self._passengers["stage"][self.rows] == Stage.CALLED]
        doors = shapely.linestrings(self.table.ends)
        self._passengers["door"][rows] = shapely.STRtree(doors).nearest(shapely.points(self._space.positions(rows)))
        self._passengers["stage"][rows], self._passengers["held_up"][rows] = Stage.SHUT_OUT, 0.0
        self._space.send(rows, self._doors[self._passengers["door"][rows]])
        self._stop += 1

    def _step_back(self, rows: Array) -> None:
        """Take people out of the doorways, and then let them find a spot again. They keep their turn."""
        if len(rows):
            doors, came = self._passengers["door"][rows], self._passengers["came"][rows]
            depths = ((self._space.positions(rows) - self.table.ends[doors, 0]) * self._inwards[doors]).sum(axis=1)
            is_clear = depths > BEFORE_A_DOOR / 2
            self._space.activities.begin(rows[~is_clear], TOO_LATE, STEPPING_BACK * self._inwards[doors[~is_clear]])
            self._welcome(rows[is_clear], 0.0)
            self._passengers["came"][rows] = came
