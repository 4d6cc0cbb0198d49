"""Lifts that share their calls. People take whichever comes first and goes their way."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import networkx as nx
import numpy as np

from agents.journeys.journeys import Journeys
from crowd_abm.features.lifts.car import CALLING, CALLING_IT, TRANSFER, Phase
from crowd_abm.features.lifts.collective import Call, CollectiveLift
from crowd_abm.features.lifts.rerouting import reroute
from crowd_abm.features.stops.waits import QueueRecord
from spaces.crowd.activities import Activity, Reason
from spaces.crowd.people import FREE, STANDING
from spaces.kernels.jit import Array
from spaces.routing.network import NONE
from spaces.space import Space

NEIGHBOURING = 10.0  # m between two doors of one bank
STANDING_BACK = 1.3  # m from a door that is not open to them
IN_THE_LOBBY = 15.0  # m from its door, someone who is held up counts as waiting
SHUFFLING = 0.3  # m/s
STANDING_BY = Reason(Activity.QUEUEING, STANDING, "lift", "Waits for a lift, and leaves room for those who get out.")
WAITER = np.dtype([(name, "i8") for name in ("row", "lift", "floor", "to", "way")] + [("walk", "f8")])


@dataclass
class Ride:
    row: int
    origin: int
    came: float
    lift: str | None = None
    boarded: float = math.nan
    goal: int = NONE
    alighted: float = math.nan


def banks_among(lifts: list[CollectiveLift], space: Space) -> Iterator[list[CollectiveLift]]:
    """Group the lifts that serve the same floors from the same lobbies, near each other."""
    lobbies = [{floor: space.ways.network.sides[2 * door] for floor, door in lift.doors.items()} for lift in lifts]
    middles, together = [lift.shaft.door.mean(axis=0) for lift in lifts], nx.Graph()
    for one, other in np.ndindex(len(lifts), len(lifts)):
        if lobbies[one] == lobbies[other] and math.dist(middles[one], middles[other]) <= NEIGHBOURING:
            together.add_edge(one, other)
    return ([lifts[number] for number in sorted(bank)] for bank in nx.connected_components(together))


class Bank:
    """Gives each call to the cars that would come soonest, until they have room for all who wait."""

    def __init__(self, lifts: list[CollectiveLift], journeys: Journeys) -> None:
        self.lifts, self.name, self._journeys = lifts, ", ".join(lift.shaft.name for lift in lifts), journeys
        self._space = space = journeys.space
        self._floors, self._heights = list(lifts[0].doors), space.atlas.surfaces["height"]
        self.queues = np.array([len(space.exits) + lift.doors[floor] for lift in lifts for floor in self._floors])
        self._doors = np.full((len(space.ways.network.stretches) + 2, 2), NONE)  # by stretch: the lift and the floor
        for number, lift in enumerate(lifts):
            floors = np.flatnonzero(lift.ways_in >= 0)
            self._doors[lift.ways_in[floors]] = np.c_[np.full(len(floors), number), floors]
        self._goals = np.max([lift.floor_of for lift in lifts], axis=0)
        self._waiters, self._called = np.empty(0, WAITER), dict[int, CollectiveLift]()
        self.rides, self._open, self.record = list[Ride](), dict[int, Ride](), QueueRecord()

    @property
    def waiting(self) -> Array:
        return self._waiters["row"]

    def serve(self, now: float) -> None:
        for lift in self.lifts:
            before = set(lift.riders)
            lift.serve(now)
            for row in set(lift.riders) - before:
                ride = self._open.setdefault(row, Ride(row, lift.floor, now))
                if ride.lift is None:
                    ride.lift, ride.boarded = lift.shaft.name, now
                    self.rides.append(ride)
            for row in before - set(lift.riders):
                is_back_in_line = self._doors[self._space.people["stretch"][row], 0] != NONE
                if not is_back_in_line:
                    ride, lift.count = self._open.pop(row), lift.count + 1
                    ride.goal, ride.alighted = lift.floor, now

    def direct(self, now: float) -> None:
        """See who waits, call them into the open cars, and share out the calls of the others."""
        self._waiters = waiters = self._find_waiters(now)
        self._called = {}
        for lift in self.lifts:
            lift.calls, lift.awaits = set(), lift.is_unloading
            if lift.is_loading:
                waiters = self._load(lift, waiters)
        for floor, way in set(zip(waiters["floor"].tolist(), waiters["way"].tolist(), strict=True)):
            self._dispatch((floor, way), waiters["row"][(waiters["floor"] == floor) & (waiters["way"] == way)], now)
        self._keep_back(waiters)
        self.record.note(len(self._waiters))

    def let_through(self, now: float) -> None:
        for row, lift in self._called.items():
            self._space.people["permit"][row] = 2 * lift.doors[lift.floor]
        for lift in (own for own in self.lifts if own.is_unloading):
            lift.let_out(now)

    def expected(self, heads: Array, now: float) -> tuple[Array, Array]:
        """Reckon by door the seconds by which a car is later than usual, and those that each person ahead adds."""
        coming = [
            min(max(lift.time_to((n, way), now) for way in self._ways_from(n)) for lift in self.lifts)
            for n in self._floors
        ]
        headways = [self._round_trip(lift) / lift.capacity + 2 * TRANSFER for lift in self.lifts]
        beyond_the_usual = (np.tile(coming, len(self.lifts)) - self.usual_wait).clip(0)
        return beyond_the_usual, np.repeat(headways, len(self._floors))

    @property
    def usual_wait(self) -> float:
        """Give the seconds that people allow for a car to come and set off, wherever the cars are now."""
        return self._round_trip(self.lifts[0]) / (2 * len(self.lifts)) + self.lifts[0].shaft.door_time

    def summary(self, now: float) -> dict[str, Any]:
        waits = [ride.boarded - ride.came for ride in self.rides]
        waits += [now - ride.came for ride in self._open.values() if ride.lift is None]
        return {"rides": sum(lift.count for lift in self.lifts)} | self.record.figures(np.array(waits))

    def _round_trip(self, lift: CollectiveLift) -> float:
        stops = min(len(self._floors), lift.capacity + 1)
        return 2 * lift.flight_time(np.ptp(self._heights[self._floors])) + 2 * lift.shaft.door_time * stops

    def _ways_from(self, floor: int) -> set[int]:
        return {1 if self._heights[other] > self._heights[floor] else -1 for other in self._floors if other != floor}

    def _find_waiters(self, now: float) -> Array:
        """List those who have come to one of its doors, the nearest first."""
        space, people = self._space, self._space.people
        rows = space.present[self._doors[people["stretch"][space.present], 0] != NONE]
        rows = rows[(self._goals[people["next_stretch"][rows]] != NONE) & (people["hold"][rows] == FREE)]
        walks = people["remaining"][rows] - people["beyond"][rows]
        is_held_up = (np.hypot(people["vx"][rows], people["vy"][rows]) < SHUFFLING) & (walks < IN_THE_LOBBY)
        has_come = (walks < CALLING) | is_held_up | np.isin(rows, self.waiting)
        waiters = np.empty(has_come.sum(), WAITER)
        waiters["row"], waiters["walk"] = (rows := rows[has_come]), walks[has_come]
        waiters["lift"], waiters["floor"] = self._doors[people["stretch"][rows]].T
        waiters["to"] = self._goals[people["next_stretch"][rows]]
        waiters["way"] = np.sign(self._heights[waiters["to"]] - self._heights[waiters["floor"]])
        staying = {*rows.tolist(), *(row for lift in self.lifts for row in lift.riders)}
        self._open = {row: ride for row, ride in self._open.items() if row in staying}
        for row, floor in waiters[["row", "floor"]].tolist():
            self._open.setdefault(row, Ride(row, floor, now))
        return waiters[waiters["walk"].argsort(kind="stable")]

    def _can_take(self, lift: CollectiveLift, row: int) -> bool:
        """Tell whether someone fits through a lift's doors, and may use it."""
        person, ways = self._space.people[row], self._space.ways
        gaps = self._space.building.for_body(ways.accesses.kinds[person["access"]].needs.radius).bottlenecks
        floors = [self._doors[person["stretch"], 1], self._goals[person["next_stretch"]]]
        tolls = ways.network.tolls[person["access"], [lift.ways_in[floors[0]], person["stretch"]]]
        return tolls[0] <= tolls[1] and all(len(gaps[lift.doors[floor]].openings) for floor in floors)

    def _load(self, lift: CollectiveLift, waiters: Array) -> Array:
        """Call as many into an open car as fit, the nearest first. Return the others."""
        here = waiters[waiters["floor"] == lift.floor]
        lift.direction = lift.direction or int(here["way"][0] if len(here) else 0)
        here = here[here["way"] == lift.direction]
        metres = np.linalg.norm(self._space.plan_positions(here["row"]) - lift.shaft.door.mean(axis=0), axis=1)
        here = here[metres.argsort(kind="stable")][: 2 * lift.capacity]
        here = here[np.array([self._can_take(lift, row) for row in here["row"].tolist()], bool)]
        here = here[lift.places_of(here["row"]).cumsum() <= lift.room]
        for row, number, goal in here[["row", "lift", "to"]].tolist():
            self._called[row], lift.awaits = lift, True
            if self.lifts[number] is not lift:
                reroute(self._space, row, (lift.ways_in[lift.floor], lift.ways_out[goal]))
        return waiters[~np.isin(waiters["row"], here["row"])]

    def _dispatch(self, call: Call, rows: Array, now: float) -> None:
        for lift in sorted(self.lifts, key=lambda own: own.time_to(call, now)):
            # A full car will have room once it has turned round.
            turns_first = lift.direction * (self._heights[call[0]] - lift.height(now)) < 0 or lift.direction == -call[1]
            is_leaving_full = lift.floor == call[0] and lift.phase in (Phase.OPEN, Phase.CLOSING) and lift.riders
            room = lift.capacity if turns_first and not is_leaving_full else lift.room
            if len(rows) and lift.places_of(rows[:1])[0] <= room and self._can_take(lift, rows[0]):
                lift.calls.add(call)
                rows = rows[lift.places_of(rows).cumsum() > room * (not is_leaving_full)]

    def _keep_back(self, waiters: Array) -> None:
        space, rows = self._space, waiters["row"]
        busy = [lift.floor for lift in self.lifts if lift.phase in (Phase.OPENING, Phase.OPEN)]
        stands = (waiters["walk"] < STANDING_BACK + 0.1) | (
            np.isin(waiters["floor"], busy) & (waiters["walk"] < CALLING)
        )
        space.activities.begin(rows[stands], STANDING_BY)
        space.activities.begin(rows[~stands], CALLING_IT)
        limits = np.minimum(space.people["stride_limit"][rows], waiters["walk"] - STANDING_BACK)
        space.people["stride_limit"][rows[~stands]] = limits[~stands]
