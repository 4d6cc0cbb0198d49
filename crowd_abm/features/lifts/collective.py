"""A lift in ordinary service. It sweeps up and down, and stops for its riders and for those who go its way."""

import math

import numpy as np

from crowd_abm.features.lifts.car import LETTING_OTHERS_OUT, PATIENCE, TRANSFER, Car, Phase
from crowd_abm.features.lifts.rerouting import reroute
from spaces.crowd.people import NO_WAYPOINT
from spaces.kernels.jit import Array
from spaces.routing.network import NONE
from spaces.space import Space
from spaces.surfaces.connectors import leftwards

ACCELERATION = 1.0  # m/s2, which is usual for passenger lifts
LEAST_DWELL = 1.0  # s for which the doors stay open
BLOCKED = 2.5  # s in which nobody has got out; then whoever is in the way steps out too
Call = tuple[int, int]
"""A floor, and 1 for up or -1 for down."""


class CollectiveLift(Car):
    """Its bank gives it its `calls`, and says whether it `awaits` anyone at its open doors."""

    def __init__(self, space: Space, connector: int, capacity: int, rng: np.random.Generator) -> None:
        super().__init__(space, connector, capacity, rng)
        self.direction, self.calls, self.awaits = 0, set[Call](), False
        self.openings: list[tuple[float, int]] = []
        """The time and the floor of each."""
        network = space.ways.network
        self.ways_in, self.ways_out = (np.full(len(space.atlas.floor_names), NONE) for _ in range(2))
        """By floor: the stretch that ends at its door."""
        self.floor_of = np.full(len(network.stretches) + 2, NONE)  # the last two are for no stretch
        """By a stretch that leads out of it."""
        for floor, door in self.doors.items():
            self.ways_in[floor], self.ways_out[floor] = network.stretch_of[2 * door : 2 * door + 2]
        self.floor_of[self.ways_out[self.ways_out >= 0]] = np.flatnonzero(self.ways_out >= 0)

    @property
    def is_unloading(self) -> bool:
        return self.phase is Phase.OPEN and self.floor in self._goals()

    @property
    def is_loading(self) -> bool:
        return self.phase is Phase.OPEN and not self.is_unloading

    def height(self, now: float) -> float:
        if self.phase is not Phase.MOVING:
            return self.heights[self.floor]
        start, whole = self.heights[self._origin], self._until - self._since
        ramp, time = min(self.shaft.speed / ACCELERATION, whole / 2), min(max(now - self._since, 0.0), whole)
        cruising = max(0.0, time - ramp) ** 2 + max(0.0, time - whole + ramp) ** 2
        return start + math.copysign(ACCELERATION / 2 * (time**2 - cruising), self.heights[self.floor] - start)

    def flight_time(self, metres: float) -> float:
        speed = self.shaft.speed
        is_long = metres >= speed**2 / ACCELERATION
        return metres / speed + speed / ACCELERATION if is_long else 2 * math.sqrt(metres / ACCELERATION)

    def time_to(self, call: Call, now: float) -> float:
        """Reckon the seconds until its doors are open for a call, after the stops that its riders want."""
        here, there, stop = self.height(now), self.heights[call[0]], 2 * self.shaft.door_time + 2 * TRANSFER
        goals, way = [self.heights[floor] for floor in set(self._goals().tolist())], self.direction
        if call[0] == self.floor and self.phase in (Phase.OPENING, Phase.OPEN) and way in (0, call[1]):
            return 0.0
        is_on_the_way = not way or (way == call[1] and (there - here) * way > 0)
        turn = here if is_on_the_way else way * max(way * own for own in [self.heights[self.floor], *goals])
        stops = sum(not is_on_the_way or (there - goal) * way > 0 for goal in goals)
        leaving = self.shaft.door_time * (self.phase is not Phase.IDLE)
        return leaving + self.flight_time(abs(turn - here) + abs(there - turn)) + stops * stop + self.shaft.door_time

    def serve(self, now: float) -> None:
        """Take the lift through its phases up to now, and its riders with it."""
        self._see_who_is_in(now)
        self._stop_on_the_way(now)
        while now >= self._until - 1e-9 and self._go_on(now):
            pass
        if self.riders and not self.is_unloading:
            # Those who ride farthest go to the back.
            self.riders = [self.riders[n] for n in np.argsort(-self._rides(), kind="stable").tolist()]
            self._hold_riders(now)

    def let_out(self, now: float) -> None:
        """Let those out whose floor it is. If they cannot get by, the nearest to the door steps out with them."""
        space, rows = self._space, np.array(self.riders, int)
        staying = rows[self._goals() != self.floor]
        if len(staying) and now > self._since + BLOCKED:
            first = staying[
                np.linalg.norm(space.plan_positions(staying) - self.shaft.door.mean(axis=0), axis=1).argmin()
            ]
            ways = self.ways_out[self.floor], self.ways_in[self.floor], space.people["stretch"][first]
            if min(ways) >= 0:
                reroute(space, first, ways)
                self._since, staying = now, staying[staying != first]
        space.activities.begin(staying, LETTING_OTHERS_OUT)
        self._lead_to_the_door(leaving := np.setdiff1d(rows, staying))
        self._let_out(leaving)

    def _lead_to_the_door(self, rows: Array) -> None:
        """Lead those who stand beside the door to a point before it. Routes know the corners at one floor only."""
        people, (first, last) = self._space.people, self.shaft.door
        way = (
            (first + last) / 2
            + self._space.clearance * 2 * leftwards(self.shaft.door)
            - self._space.plan_positions(rows)
        )
        aside = abs(way @ (last - first)) / math.dist(first, last)
        is_beside = (aside > (math.dist(first, last) / 2 - people["radius"][rows]).clip(0.05)) | (
            people["waypoint"][rows] < 0
        )
        to_the_door = np.linalg.norm((first + last) / 2 - self._space.plan_positions(rows), axis=1)
        people["remaining"][rows] = people["beyond"][rows] + to_the_door  # by one measure, so that the nearest go first
        rows, way = rows[is_beside], way[is_beside]
        people["goal_x"][rows], people["goal_y"][rows] = (self._space.positions(rows) + way).T
        people["stride_limit"][rows] = np.linalg.norm(way, axis=1)

    def _goals(self) -> Array:
        """Give each rider's floor. Whoever has no way gets out at the next."""
        floors = self.floor_of[self._space.people["stretch"][self.riders]]
        return np.where(floors == NONE, self.floor, floors)

    def _rides(self) -> Array:
        return np.array([abs(self.heights[goal] - self.heights[self._origin]) for goal in self._goals().tolist()])

    def _go_on(self, now: float) -> bool:
        """Begin the next phase, if the present one is over."""
        match self.phase:
            case Phase.IDLE:
                if (stop := self._next_stop()) is None:
                    self.direction, self._until = 0, now
                    return False
                self._origin, self.floor = self.floor, stop
                self._begin(Phase.MOVING, self.flight_time(abs(self.heights[stop] - self.heights[self._origin])))
            case Phase.MOVING:
                self._begin(Phase.OPENING, self.shaft.door_time)
                self._take_riders_to(self.heights[self.floor])
                self._origin, self.direction = self.floor, self._onward_direction()
            case Phase.OPENING:
                self._begin(Phase.OPEN, LEAST_DWELL)
                self.openings.append((self._since, self.floor))
                self._space.people["waypoint"][self.riders] = NO_WAYPOINT
                self._calls_in_vain = 0 if self.riders else self._calls_in_vain + 1
            case Phase.OPEN:
                if self.is_unloading or (self.awaits and now < self._since + PATIENCE):
                    return False
                self._until, self._calls_in_vain = now, self._calls_in_vain * (not self.riders)
                self._begin(Phase.CLOSING, self.shaft.door_time)
            case Phase.CLOSING:
                self._begin(Phase.IDLE, 0.0)
        return True

    def _wanted(self, way: int, beyond: float) -> tuple[list[int], list[int]]:
        """List the floors beyond a height at which it should stop going one way, and those that call the other way."""

        def in_order(floors: set[int]) -> list[int]:
            return sorted(
                (n for n in floors if (self.heights[n] - beyond) * way > 0), key=lambda n: way * self.heights[n]
            )

        along, against = ({floor for floor, own in self.calls if own == sign * way} for sign in (1, -1))
        return in_order(along | set(self._goals().tolist())), in_order(against)

    def _next_stop(self) -> int | None:
        here = self.heights[self.floor]
        if (
            not self.riders
            and {(self.floor, way) for way in ((self.direction,) if self.direction else (1, -1))} & self.calls
        ):
            return self.floor
        nearest = min((self.heights[floor] - here for floor, _ in self.calls), key=abs, default=1.0)
        first = self.direction or int(math.copysign(1, nearest))
        for way in (first, -first):
            along, against = self._wanted(way, here)
            if along or against:
                self.direction = way
                return along[0] if along else against[-1]
        return self.floor if self.riders or any(floor == self.floor for floor, _ in self.calls) else None

    def _onward_direction(self) -> int:
        for way in (self.direction or 1, -(self.direction or 1)):
            if (self.floor, way) in self.calls or any(self._wanted(way, self.heights[self.floor])):
                return way
        return 0

    def _stop_on_the_way(self, now: float) -> None:
        """Answer a new call from a floor for which it can still brake."""
        if self.phase is Phase.MOVING and self.floor != self._origin:
            start = self.heights[self._origin]
            for floor in self._wanted(self.direction, start)[0]:
                seconds = self.flight_time(abs(self.heights[floor] - start))
                braking = self._since + seconds - min(self.shaft.speed / ACCELERATION, seconds / 2)
                if now <= braking and self._since + seconds < self._until - 1e-9:
                    self.floor, self._until = floor, self._since + seconds
