"""A building with people in it: the one object through which the upper layers use this package."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, Protocol

import numpy as np
import shapely

from spaces.building.building import Building
from spaces.building.places import as_targets
from spaces.building.smoke import no_smoke
from spaces.building.walls import NO_DOOR
from spaces.crowd.activities import Activities
from spaces.crowd.columns import Columns
from spaces.crowd.neighbours import index_neighbours
from spaces.crowd.people import COMPANY, NO_STRETCH, NO_TARGET, NO_WAYPOINT
from spaces.crowd.placement import Spots
from spaces.crowd.rows import points_of
from spaces.crowd.snapshot import Snapshot
from spaces.kernels.geometry import norm
from spaces.kernels.jit import Array, kernel
from spaces.kernels.memory import Memory
from spaces.routing.stretches import THROUGH
from spaces.routing.traffic import Traffic
from spaces.routing.ways import Ways, without_tolls
from spaces.surfaces.slopes import measure_heights


class LocalRoute(Protocol):
    """The walk within one compartment to a point, or through an approach, that the network has no stretch for."""

    def metres_from(self, people: Array, rows: Array) -> Array:
        """Measure it for some people, or probes, in that compartment."""

    def lead(self, rows: Array) -> None:
        """Set these people's goal and remaining distance."""

    def path(self, probe: Array) -> list[tuple[float, float]]:
        """List its points, from the only one of some people or probes."""

    def close(self) -> None:
        """Give up what it holds in the space."""


class Space(ABC):
    """Keeps track of who is where. Each kind of space has its own routes and its own way to move bodies.

    Points are in the building's atlas, unless a name says "plan".
    """

    description: ClassVar[str]
    takes_gates: ClassVar[bool] = True
    takes_furniture: ClassVar[bool] = True
    takes_floors: ClassVar[bool] = True
    takes_groups: ClassVar[bool] = True
    takes_sizes: ClassVar[bool] = True
    has_giving_way: ClassVar[bool] = True
    """Whether those who must stand step aside for others."""
    within_reach = 0.3
    """So near to a waypoint, in metres, a person has come to it."""

    def __init__(self, building: Building, people: Array, *, time_step: float, seed: int, threads: int) -> None:
        self.building, self.atlas = building, building.atlas
        self.floor, self.walls, self.places = building.floor, building.walls, building.places
        self.gate_lines, self.exits = building.gate_lines, self.places[: len(building.exit_names)]
        self.radius, self.clearance = building.radius, building.clearance
        self.columns, self.time_step = Columns(len(people)), time_step
        self.people = self.columns.declare(self, people, name="person")
        self.activities = Activities(self.columns)
        self.seed, self.threads = seed, threads
        self.targets = as_targets(self.places, len(self.exits), building.walks_outside(), self.atlas)
        self._doors = np.append(self.targets.doors, NO_DOOR)  # the last is that of NO_TARGET
        self.ways = Ways(building, self.columns, self.targets.walk_on, self.measure_reach, threads)
        self.traffic = Traffic(self.ways.network, self.columns, self.atlas.shifts, time_step)
        self.target_of = {place.name: target for target, place in enumerate(self.places)}
        self.present = np.empty(0, np.int64)
        """The rows of those on the floor, in order of entry."""
        self.outside = np.empty(0, np.int64)
        """The rows of those who have left, and still hold back those behind them."""
        self.is_among_seats = self.columns.full(self, False, bool)
        """By row: whether someone is in a seat or between two rows of them, where no route leads."""
        self.company = np.zeros(0, COMPANY)
        """By row, if there are groups."""
        self.aversions = np.zeros((0, len(self.exits)), np.float32)
        """By row and exit, if people differ in this: the seconds that it must save them; infinity if it is unknown."""
        self.smoke = no_smoke()
        self.step = 0
        self._snapshot: Snapshot | None = None
        self._memory = Memory()

    @abstractmethod
    def region(self, area: shapely.Geometry, radius: float, targets: list[int]) -> Spots:
        """The places in some standing room for people who are bound for one of `targets`."""

    @abstractmethod
    def measure_reach(self, people: Array, rows: Array, reach: Array, rough: bool) -> None:
        """Fill in the WANTED walks from these people, or probes, to the ends of the stretches around them."""

    @abstractmethod
    def probes(self, points: Array, radius: float = 0.0) -> Array:
        """Rows like people's for an ordinary body, or a wider one, at each of some points, to measure from."""

    @abstractmethod
    def route(self, row: int) -> list[tuple[float, float]]:
        """The points that a person means to walk through, from where they stand to their exit."""

    @abstractmethod
    def local_route(self, compartment: int, end: Array | int, radius: float) -> LocalRoute:
        """Lay the walk within a compartment to a point, or through an approach, for a body of some radius."""

    @abstractmethod
    def find_goals(self, rows: Array) -> None:
        """Set these people's goal and remaining distance."""

    @abstractmethod
    def _move_bodies(self) -> bool:
        """Carry out the wishes, and give an exit time to those who leave. Returns whether anyone did."""

    @property
    def walking(self) -> Array:
        """The rows of all who have a body."""
        return np.concatenate([self.present, self.outside]) if len(self.outside) else self.present

    def walking_distances(self, rows: Array, targets: Array) -> Array:
        """Metres from each of these people to each of these targets; infinity where there is no way.

        A way through a slit, or through anything shut, counts only for someone who has no other.
        """
        return without_tolls(self.ways.lengths(self.people, rows, targets))

    def distances_to_exits(self, rows: Array) -> Array:
        """`walking_distances` to all exits, good enough to choose between them, with people's aversions added."""
        metres = self.lengths_to_exits(rows)
        if len(self.aversions):
            metres += self.aversions[rows] * np.maximum(self.people["desired_speed"][rows, None], 0.01)
        return without_tolls(metres)

    def lengths_to_exits(self, rows: Array) -> Array:
        """By person and exit: about the shortest way's metres, with its tolls."""
        return self.ways.lengths(self.people, rows, np.arange(len(self.exits)), rough=True)

    def distances_from(self, points: Array, targets: Array, access: int = 0) -> Array:
        """As `walking_distances`, for a body at each of some points."""
        return without_tolls(self.lengths_from(points, targets, access))

    def lengths_from(self, points: Array, targets: Array, access: int) -> Array:
        """By point and target: the shortest way's metres, with its tolls."""
        probes = self.probes(points, self.ways.accesses.kinds[access].needs.radius)
        probes["access"] = access
        return self.ways.lengths(probes, np.arange(len(points)), targets)

    def distance_left(self, row: int) -> float:
        person = self.people[row]
        if person["stretch"] >= 0 and (person["next_stretch"] >= 0 or len(self.building.slow_ground.edges)):
            return float(np.linalg.norm(np.diff(self.atlas.in_plan(self.route(row)), axis=0), axis=1).sum())
        return max(0.0, float(person["remaining"] - person["beyond"]))

    def have_arrived(self, rows: Array, target: int) -> Array:
        """Which of these people have come to a waypoint, or gone through one that lies across a doorway."""
        people = self.people
        if self.ways.is_through_a_doorway(target):
            return people["stretch"][rows] == THROUGH
        reach = np.maximum(self.within_reach, people["desired_speed"][rows] * self.time_step)
        return people["remaining"][rows] <= reach * self.building.slow_ground.slowness(self.positions(rows))

    def place_in_group(self, row: int) -> dict[str, Any] | None:
        """A person's COMPANY; None if they have nobody to keep with."""
        if not len(self.company) or self.company["pace"][row] == np.inf:
            return None
        return dict(zip(COMPANY.names or (), self.company[row].item(), strict=True))

    def last_positions(self) -> Array:
        """By row: where in the plan people are, or where they left."""
        points = self.positions(np.arange(len(self.people)))
        points[self.outside] = np.c_[self.people["exit_x"][self.outside], self.people["exit_y"][self.outside]]
        return self.atlas.in_plan(points)

    def plan_positions(self, rows: Array) -> Array:
        points = self.positions(rows)
        points[:, 0] -= self.atlas.shifts[self.people["surface"][rows]]
        return points

    def floors_of(self, rows: Array) -> Array:
        """On a stair or in a lift, the nearest that it serves."""
        return self.atlas.floors_at(self.people["surface"][rows], self.people["height"][rows])

    def connectors_of(self, rows: Array) -> Array:
        """The stair or lift that each is on, or NO_CONNECTOR."""
        return self.atlas.surfaces["connector"][self.people["surface"][rows]]

    def heat_map(self) -> dict[str, Array] | None:
        """Columns x, y and heat, in a space that has cells to count passes by."""
        return None

    def snap(self, points: Array) -> Array:
        """The nearest points at which this kind of space can hold someone."""
        return points

    def taken(self) -> Array:
        """The x, y and radius of every body."""
        rows = self.walking
        return np.column_stack([self.people[field][rows] for field in ("x", "y", "radius")])

    def add_person(self, values: Mapping[str, Any], rng: np.random.Generator) -> int:
        """Make a row for someone who is added to the run, from their values by column, and return its number."""
        self._snapshot = None
        return self.columns.append(values, rng)

    def has_ways_for(self, radius: float) -> bool:
        """Ways are laid for the bodies that a run begins with."""
        return radius <= self.radius or radius in self.people["radius"]

    def enter(self, rows: Array, spots: Array, time: float) -> None:
        self.people["x"][rows], self.people["y"][rows] = spots.T
        self.people["goal_x"][rows], self.people["goal_y"][rows] = spots.T
        self.people["entry_time"][rows], self.people["surface"][rows] = time, self.atlas.surface_at(spots[:, 0])
        self.people["height"][rows] = self.atlas.surfaces["height"][self.people["surface"][rows]]
        self.ways.locate(rows)
        self.present, self._snapshot = np.concatenate([self.present, rows]), None

    def withdraw(self, row: int) -> None:
        """Take someone off the floor, by no exit."""
        self.people["exit_time"][row], self.people["target"][row] = self.step * self.time_step, NO_TARGET
        self.present = self.present[self.present != row]
        self.freeze(self.step)

    def send(self, rows: Array, targets: Array | int) -> None:
        """Send people to targets. Those who are heading there already keep their route."""
        if not len(rows):
            return
        changed = rows[self.people["target"][rows] != targets]
        self.people["target"][rows], self.people["door"][rows] = targets, self._doors[targets]
        if len(changed):
            self.ways.redirect(changed)

    def halt(self, rows: Array) -> None:
        """Take away these people's target and way, until they are sent somewhere or an errand leads them."""
        people = self.people
        people["target"][rows], people["door"][rows], people["stretch"][rows] = NO_TARGET, NO_DOOR, THROUGH
        people["last_stream"][rows] = people["shunned"][rows] = people["next_stretch"][rows] = NO_STRETCH
        people["remaining"][rows] = people["beyond"][rows] = 0.0
        people["waypoint"][rows] = NO_WAYPOINT

    def reroute(self, rows: Array) -> None:
        """These people have been given another way."""
        self.find_goals(rows)

    def positions(self, rows: Array) -> Array:
        return points_of(self.people, rows)

    def goals(self, rows: Array) -> Array:
        return points_of(self.people, rows, "goal_x", "goal_y")

    def freeze(self, step: int) -> None:
        """The decisions of this step are made from the state as it is now."""
        self.step, self._snapshot = step, None

    @property
    def snapshot(self) -> Snapshot:
        """Taken when it is first needed, which on a grid may be never. It overwrites the last one."""
        if self._snapshot is None:
            layout = self.atlas.surfaces, self.atlas.windows
            neighbours = index_neighbours(
                self.people, self.walking, self.floor.period, self.threads, layout, self._memory
            )
            clock = self.seed, self.step, self.time_step
            self._snapshot = Snapshot(self.people, neighbours, self.walls, *clock, self.radius, self.company)
        return self._snapshot

    def bodies_of(self, rows: Array) -> Array:
        """Where the snapshot keeps these people's bodies, in its own order."""
        count = len(self.snapshot.neighbours.bodies)
        return np.arange(count) if len(rows) == count else np.sort(self.people["body"][rows])

    def mean_speed(self) -> float:
        return _mean_speed(self.people, self.present)

    def move(self) -> Array:
        """Carry out the wishes. Returns the rows of those who left."""
        anyone_left, self._snapshot, left = self._move_bodies(), None, self.present[:0]
        self.ways.follow(self.present, self.step, self.time_step)
        if self.atlas.has_floors:
            measure_heights(self.present, self.people, self.atlas.surfaces)
        if anyone_left:
            staying = np.isnan(self.people["exit_time"][self.present])
            left, self.present = self.present[~staying], self.present[staying]
        self.activities.release(left)
        self._walk_on(left)
        if not self.floor.periodic:
            self.traffic.observe(self.step, self.present, left, self.ways.passings)
        return left

    @abstractmethod
    def _walk_on(self, left: Array) -> None:
        """Keep those who have just left, and those outside, in the way of the others for as long as they would be."""


@kernel
def _mean_speed(people: Array, rows: Array) -> float:
    total = np.float64(0.0)
    for row in rows:
        total += norm(people[row].vx, people[row].vy)
    return total / len(rows)
