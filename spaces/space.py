"""A floor with people on it: the one object through which the upper layers use this package."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import shapely

from spaces.banks import Bank
from spaces.floor import Floor
from spaces.geometry import parts
from spaces.jit import Array
from spaces.neighbours import index_crowd
from spaces.people import NO_TARGET, NO_WAYPOINT
from spaces.placement import Spots
from spaces.places import Shapes, as_targets, fit_places
from spaces.scene import Scene
from spaces.walls import NO_DOOR

ROUTE_MARGIN = 0.005  # m that a route keeps between a body and a wall
START_MARGIN = 0.015  # m; more than the route's, so that every place to start from has a route


@dataclass(frozen=True)
class Setting:
    """What every kind of space is made from."""

    floor: Floor
    exits: Shapes
    waypoints: Shapes
    banks: Sequence[Bank]
    people: Array
    time_step: float
    seed: int
    threads: int


class Space(ABC):
    """Keeps track of who is where. Each kind of space has its own routes and its own way to move bodies."""

    description: ClassVar[str]
    within_reach = 0.3
    """So near to a waypoint, in metres, a person has come to it."""

    def __init__(self, setting: Setting) -> None:
        self.floor, self.people = setting.floor, setting.people
        self.time_step, self.seed, self.threads = setting.time_step, setting.seed, setting.threads
        self.radius = float(self.people["radius"].max())
        """The largest body's. One set of routes serves all."""
        self.clearance = self.radius + ROUTE_MARGIN
        self.walls, self.places = fit_places(
            self.floor, setting.exits, setting.waypoints, setting.banks, self.clearance
        )
        self.banks, self.exits = setting.banks, self.places[: len(setting.exits)]
        self.targets = as_targets(self.places, len(self.exits))
        self.target_of = {place.name: target for target, place in enumerate(self.places)}
        self.open_exits = np.ones(len(self.exits), bool)
        self.rooms = parts(self.floor.unrolled.buffer(-self.radius - START_MARGIN), shapely.Polygon)
        """The connected parts of the floor in which a body's centre can be."""
        self.present = np.empty(0, np.int64)
        """The rows of those on the floor, in order of entry."""
        self.freeze(0)

    @abstractmethod
    def region(self, area: shapely.Geometry, radius: float, targets: list[int]) -> Spots:
        """The places in some standing room for people who are bound for one of `targets`."""

    @abstractmethod
    def walking_distances(self, rows: Array, targets: Array) -> Array:
        """Metres from each of these people to each of these targets; infinity where there is no way."""

    @abstractmethod
    def route(self, row: int) -> list[tuple[float, float]]:
        """The points that a person means to walk through, from where they stand to their exit."""

    @abstractmethod
    def find_goals(self, rows: Array) -> None:
        """Set these people's goal and remaining distance."""

    @abstractmethod
    def _move_bodies(self) -> None:
        """Carry out the wishes, and give an exit time to those who leave."""

    def heat_map(self) -> dict[str, Array] | None:
        """Columns x, y and heat, in a space that has cells to count passes by."""
        return None

    def rooms_at(self, shape: shapely.Geometry) -> Array:
        """Which of the rooms a shape touches."""
        return shapely.dwithin(self.rooms, shape, 2 * START_MARGIN)

    def rooms_of(self, targets: list[int]) -> Array:
        return self.rooms_at(shapely.union_all([self.places[target].aim_lines() for target in targets]))

    def standing_room(self, area: shapely.Geometry, linked: Array) -> tuple[shapely.Geometry, shapely.Geometry]:
        """The parts of an area in which a body fits: those in the `linked` rooms, and those in others."""
        area &= self.floor.area
        rooms = np.array(self.rooms, dtype=object)
        usable, cut_off = (shapely.MultiPolygon(list(rooms[which])) & area for which in (linked, ~linked))
        return shapely.MultiPolygon(parts(usable, shapely.Polygon)), cut_off

    def taken(self) -> Array:
        """The x, y and radius of everyone present."""
        return np.column_stack([self.people[field][self.present] for field in ("x", "y", "radius")])

    def enter(self, rows: Array, spots: Array, time: float) -> None:
        self.people["x"][rows], self.people["y"][rows] = spots.T
        self.people["entry_time"][rows] = time
        self.present = np.concatenate([self.present, rows])

    def withdraw(self, row: int) -> None:
        """Take someone off the floor, by no exit."""
        self.people["exit_time"][row], self.people["target"][row] = self.scene.step * self.time_step, NO_TARGET
        self.present = self.present[self.present != row]
        self.freeze(self.scene.step)

    def send(self, rows: Array, targets: Array | int) -> None:
        """Send people to targets. Those who are heading there already keep their route."""
        changed = rows[self.people["target"][rows] != targets]
        self.people["target"][rows] = targets
        self.people["door"][rows] = np.where(np.less(targets, len(self.exits)), targets, NO_DOOR)
        self.people["waypoint"][changed] = NO_WAYPOINT

    def control(self, rows: Array | int, mode: int, velocities: Array | tuple[float, float] = (0.0, 0.0)) -> None:
        """Take people's steps out of their walking model's hands, or with FREE give them back."""
        self.people["control"][rows] = mode
        self.people["guide_x"][rows], self.people["guide_y"][rows] = np.transpose(velocities)
        self.people["stride_limit"][rows] = np.inf

    def positions(self, rows: Array) -> Array:
        return np.column_stack([self.people["x"][rows], self.people["y"][rows]])

    def freeze(self, step: int) -> None:
        """Take the scene from which the decisions of this step are made."""
        crowd = index_crowd(self.people, self.present, self.floor.period)
        self.scene = Scene(self.people, crowd, self.walls, self.seed, step, self.time_step)

    def move(self) -> Array:
        """Carry out the wishes. Returns the rows of those who left."""
        self._move_bodies()
        staying = np.isnan(self.people["exit_time"][self.present])
        left, self.present = self.present[~staying], self.present[staying]
        return left
