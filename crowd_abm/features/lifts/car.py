"""A lift's car, and the people in it. Where it goes is for its control to say."""

import math
from enum import StrEnum, auto

import numpy as np

from spaces.crowd.activities import Activity, Reason
from spaces.crowd.people import FREE, GUIDED, STANDING
from spaces.crowd.placement import Region
from spaces.kernels.jit import Array
from spaces.space import Space

CALLING = 4.0  # m from its door, people call the lift, and it waits for them
PATIENCE = 8.0  # s after the last person got in, the doors close on whoever has not
IN_THE_CAR = 0.8  # m/s at which people take their places
SPARE_PLACES = 2
TRANSFER = 1.0  # s that people expect each of them to take, to get in and again to get out
CALLING_IT = Reason(Activity.QUEUEING, FREE, "lift", "Waits for a lift, and keeps back from its door.")
IN_THE_LIFT = Reason(Activity.RIDING, GUIDED, "lift", "Rides in a lift, and keeps to their place in its car.")
LETTING_OTHERS_OUT = Reason(
    Activity.RIDING, STANDING, "lift", "Lets those who are nearer the door out of a lift first."
)


class Phase(StrEnum):
    IDLE = auto()
    MOVING = auto()
    OPENING = auto()
    OPEN = auto()
    CLOSING = auto()


class Car:
    """The column "lift_places" says how much of its capacity each person takes."""

    def __init__(self, space: Space, connector: int, capacity: int, rng: np.random.Generator) -> None:
        structure = space.atlas.structure
        self._space, self.shaft = space, structure.shafts[connector - len(structure.stairs)]
        self.heights = {floor: structure.storeys[floor].elevation for floor in self.shaft.floors}
        self._cars = {s.floors[0]: n for n, s in enumerate(structure.surfaces) if s.connector == connector}
        self.doors = {
            gap.joint.surfaces[0]: number
            for number, gap in enumerate(space.building.bottlenecks)
            if gap.joint and gap.joint.connector == connector
        }
        """By floor: the number of the bottleneck that is its door."""
        self._spots = self._places_in_the_car(capacity, rng)
        self.capacity, discharge = len(self._spots), self.shaft.discharge
        self.floor = self._origin = (
            min(self.heights, key=lambda n: abs(self.heights[n])) if discharge is None else discharge
        )
        """Where it is, or is going."""
        self.phase, self._since, self._until = Phase.IDLE, 0.0, 0.0
        self.riders: list[int] = []
        self.count = self.trips = self._calls_in_vain = 0
        for door in self.doors.values():
            space.ways.network.guarded[2 * door : 2 * door + 2] = True

    @property
    def is_under_way(self) -> bool:
        """Tell whether it is moving or working its doors, unless it has twice opened them for nobody."""
        is_of_use = bool(self.riders) or self._calls_in_vain < 2
        return is_of_use and self.phase not in (Phase.IDLE, Phase.OPEN)

    def height(self, now: float) -> float:
        if self.phase is not Phase.MOVING:
            return self.heights[self.floor]
        return float(np.interp(now, (self._since, self._until), (self.heights[self._origin], self.heights[self.floor])))

    @property
    def room(self) -> int:
        return self.capacity - int(self.places_of(self.riders).sum())

    def places_of(self, rows: Array | list[int]) -> Array:
        """Give the places that people take. Whoever fits through its door can ride alone."""
        return np.minimum(self._space.columns["lift_places"][rows], self.capacity)

    def _places_in_the_car(self, capacity: int, rng: np.random.Generator) -> Array:
        """Find as many places as fit, the farthest from the door first. Spare ones let the doorway stay clear."""
        radius = self._space.radius
        room = self.shaft.footprint.buffer(-radius - 0.01)
        count = capacity + SPARE_PLACES
        spots = Region(room, radius).fill(count, np.empty((0, 3)), rng) if room.area else np.empty((0, 2))
        return spots[np.argsort(-np.linalg.norm(spots - self.shaft.door.mean(axis=0), axis=1))[:capacity]]

    def _see_who_is_in(self, now: float) -> None:
        space, people = self._space, self._space.people
        if self.phase is Phase.OPEN:
            inside = space.present[people["surface"][space.present] == self._cars[self.floor]].tolist()
            self._since = now if len(inside) != len(self.riders) else self._since
            self.riders = [row for row in self.riders if row in inside] + [r for r in inside if r not in self.riders]
        else:
            self.riders = [row for row in self.riders if math.isnan(people["exit_time"][row])]

    def _begin(self, phase: Phase, seconds: float) -> None:
        self.phase, self._since, self._until = phase, self._until, self._until + seconds

    def _take_riders_to(self, height: float) -> None:
        """Put the riders at a height, in the car of the nearest floor."""
        people, shifts = self._space.people, self._space.atlas.shifts
        floor = min(self.heights, key=lambda floor: (abs(self.heights[floor] - height), floor != self.floor))
        for field in ("x", "goal_x"):
            people[field][self.riders] += shifts[self._cars[floor]] - shifts[people["surface"][self.riders]]
        people["surface"][self.riders], people["height"][self.riders] = self._cars[floor], height

    def _hold_riders(self, now: float) -> None:
        space, rows = self._space, np.array(self.riders)
        self._take_riders_to(self.height(now))
        places = self.places_of(rows)
        earlier = places.cumsum() - places
        way = self._spots[earlier % self.capacity] - space.plan_positions(rows)
        speed = np.minimum(1 / space.time_step, IN_THE_CAR / np.maximum(np.linalg.norm(way, axis=1), 1e-9))
        space.activities.begin(rows, IN_THE_LIFT, way * speed[:, None] * (self.phase in (Phase.OPEN, Phase.CLOSING)))
        # The first in moves first, and all of them before anyone outside.
        space.people["remaining"][rows] = space.people["beyond"][rows] + 1.0 + 0.01 * np.arange(len(rows))

    def _let_out(self, rows: Array) -> None:
        """Let as many go at once as fit through the door abreast. Large bodies would wedge if they all pressed on."""
        space = self._space
        clearance = space.people["radius"][rows].max(initial=space.clearance)
        abreast = max(1, int(math.dist(*self.shaft.door) / (2 * clearance)))
        nearest_first = (space.people["remaining"][rows] - space.people["beyond"][rows]).argsort(kind="stable")
        space.activities.begin(rows[nearest_first[abreast:]], LETTING_OTHERS_OUT)
        space.people["permit"][rows] = 2 * self.doors[self.floor] + 1
