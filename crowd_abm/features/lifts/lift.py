"""A lift that fetches people from its floors, and lets them out at its discharge floor."""

from collections.abc import Sequence

import numpy as np

from crowd_abm.features.lifts.car import CALLING, CALLING_IT, PATIENCE, TRANSFER, Car, Phase
from spaces.crowd.people import FREE, NO_WAYPOINT
from spaces.kernels.jit import Array
from spaces.space import Space

STANDING_BACK = 0.4  # m from a door that is not open to them


class Lift(Car):
    """Fetches people from the floors in `order`, the most urgent first. It starts at the discharge floor."""

    def __init__(
        self, space: Space, connector: int, capacity: int, order: Sequence[int], rng: np.random.Generator
    ) -> None:
        super().__init__(space, connector, capacity, rng)
        self._discharge, self._order = self.floor, list(order)
        self.queues = np.array([len(space.exits) + self.doors[floor] for floor in order])
        self._calls: dict[int, int] = {}  # by floor: the places that the first in line takes
        self._floor_of_stretch = np.full(len(space.ways.network.stretches) + 2, -1)  # the last two are for no stretch
        for floor, door in self.doors.items():
            if floor != self._discharge and (stretch := space.ways.network.stretch_of[2 * door]) >= 0:
                self._floor_of_stretch[stretch] = floor

    def serve(self, now: float) -> None:
        """Take the lift through its phases up to now, and its riders with it."""
        self._see_who_is_where(now)
        while now >= self._until - 1e-9 and self._go_on(now):
            pass
        if self.riders and not self._is_unloading:
            self._hold_riders(now)

    def let_through(self) -> None:
        """Open the door to as many as may pass it, the nearest first, and keep the others back from it."""
        people, door = self._space.people, self.doors[self.floor]
        rows, floors = self._find_bound()
        walks = people["remaining"][rows] - people["beyond"][rows]
        order = walks.argsort(kind="stable")
        boarding = order[(floors[order] == self.floor) & (people["hold"][rows[order]] == FREE)]
        boarding = boarding[self.places_of(rows[boarding]).cumsum() <= self.room * (self.phase is Phase.OPEN)]
        people["permit"][rows[boarding]] = 2 * door
        walks[boarding] = np.inf
        self._space.activities.begin(rows[(walks < CALLING) & (people["hold"][rows] == FREE)], CALLING_IT)
        people["stride_limit"][rows] = np.minimum(people["stride_limit"][rows], (walks - STANDING_BACK).clip(0))
        if self._is_unloading:
            self._let_out(np.array(self.riders, int))

    def expected(self, heads: Array, now: float) -> tuple[Array, Array]:
        """Reckon, for so many people at each floor in its order, the seconds until it comes, and those a person."""
        shaft, discharge = self.shaft, self.heights[self._discharge]
        rides = np.array([abs(self.heights[floor] - discharge) for floor in self._order]) / shaft.speed
        headways = (2 * rides + 4 * shaft.door_time) / self.capacity + 2 * TRANSFER
        coming = np.array([floor == self.floor for floor in self._order]) & (self.room > 0)
        back_in = 0.0
        if self.floor != self._discharge or self.riders:
            back_in = (
                abs(self.height(now) - discharge) / shaft.speed + 3 * shaft.door_time + TRANSFER * len(self.riders)
            )
        earlier = (heads * headways).cumsum() - heads * headways
        return earlier + np.where(coming, max(0.0, self._until - now), back_in + rides + shaft.door_time), headways

    def _can_fetch(self, floor: int) -> bool:
        return floor in self._calls and self._calls[floor] <= self.room

    @property
    def _is_unloading(self) -> bool:
        return self.phase is Phase.OPEN and self.floor == self._discharge

    def _find_bound(self) -> tuple[Array, Array]:
        """Find those who are making for one of its doors, and their floors."""
        rows = self._space.present
        floors = self._floor_of_stretch[self._space.people["stretch"][rows]]
        return rows[floors >= 0], floors[floors >= 0]

    def _see_who_is_where(self, now: float) -> None:
        space, people = self._space, self._space.people
        rows, floors = self._find_bound()
        walks = people["remaining"][rows] - people["beyond"][rows]
        calls = np.flatnonzero((walks < CALLING) & ~space.activities.have_stood(rows))
        calls = calls[np.argsort(-walks[calls], kind="stable")]
        self._calls = dict(zip(floors[calls].tolist(), self.places_of(rows[calls]).tolist(), strict=True))
        self._see_who_is_in(now)

    def _go_on(self, now: float) -> bool:
        """Begin the next phase, if the present one is over."""
        match self.phase:
            case Phase.IDLE:
                self._origin, self.floor = self.floor, self._next_stop()
                if self.floor == self._origin and self.floor not in self._calls:
                    self._until = now
                    return False
                self._begin(Phase.MOVING, abs(self.heights[self.floor] - self.heights[self._origin]) / self.shaft.speed)
            case Phase.MOVING:
                self._begin(Phase.OPENING, self.shaft.door_time)
                self._take_riders_to(self.heights[self.floor])
            case Phase.OPENING:
                self._begin(Phase.OPEN, 0.0)
                if self._is_unloading:
                    self._release()
            case Phase.OPEN:
                awaits = self._can_fetch(self.floor) and now < self._since + PATIENCE
                if self.riders if self._is_unloading else awaits:
                    return False
                self._until = now
                self._calls_in_vain = 0 if self.riders or self._is_unloading else self._calls_in_vain + 1
                self._begin(Phase.CLOSING, self.shaft.door_time)
            case Phase.CLOSING:
                self._begin(Phase.IDLE, 0.0)
        return True

    def _next_stop(self) -> int:
        """Pick the floor to go to. With people in it and room for more, it stops for those on its way."""
        calls = [floor for floor in self._order if floor in self._calls]
        if not self.riders:
            return calls[0] if calls else self.floor
        low, high = sorted((self.heights[self.floor], self.heights[self._discharge]))
        on_the_way = [floor for floor in calls if low < self.heights[floor] < high and self._can_fetch(floor)]
        return on_the_way[0] if on_the_way else self._discharge

    def _release(self) -> None:
        self.count, self.trips = self.count + len(self.riders), self.trips + 1
        self._space.people["waypoint"][self.riders] = NO_WAYPOINT
