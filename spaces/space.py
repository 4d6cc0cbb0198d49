"""A floor with people on it: the one object through which the upper layers use this package."""

from collections.abc import Mapping

import numpy as np
import shapely

from spaces.exits import as_targets, fit_exits
from spaces.floor import Floor
from spaces.geometry import parts
from spaces.jit import Array, in_parallel
from spaces.movement import move_everyone
from spaces.neighbours import index_crowd
from spaces.people import NO_TARGET, NO_WAYPOINT
from spaces.placement import Region
from spaces.routes import Routes, follow_routes, measure_routes
from spaces.scene import Scene
from spaces.visibility import VisibilityGraph

ROUTE_MARGIN = 0.005  # m that a route keeps between a body and a wall
START_MARGIN = 0.015  # m; more than the route's, so that every place to start from has a route


class Space:
    """Continuous space: people are discs that follow a visibility graph."""

    def __init__(
        self,
        floor: Floor,
        exits: Mapping[str, shapely.Geometry],
        people: Array,
        *,
        time_step: float,
        seed: int,
        threads: int,
    ) -> None:
        self.floor, self.people = floor, people
        self.time_step, self.seed, self.threads = time_step, seed, threads
        self.radius = float(people["radius"].max())
        """The largest body's. One graph serves all."""
        self.walls, self.exits = fit_exits(floor, exits, self.radius + ROUTE_MARGIN)
        self.targets = as_targets(self.exits)
        self.visibility = VisibilityGraph(floor, self.walls, self.exits, self.targets, self.radius + ROUTE_MARGIN)
        self.routes = Routes(self.walls, self.targets, self.visibility.signposts())
        self._rooms = parts(floor.unrolled.buffer(-self.radius - START_MARGIN), shapely.Polygon)
        self.present = np.empty(0, np.int64)
        """The rows of those on the floor, in order of entry."""
        self.freeze(0)

    def standing_room(self, area: shapely.Geometry, targets: list[int]) -> tuple[shapely.Geometry, shapely.Geometry]:
        """The parts of an area in which a body fits: those with a way to one of `targets`, and those without."""
        aims = shapely.union_all([self.exits[target].aim_lines() for target in targets])
        area &= self.floor.area
        linked = shapely.dwithin(self._rooms, aims, 2 * START_MARGIN)
        rooms = np.array(self._rooms, dtype=object)
        usable, cut_off = (shapely.MultiPolygon(list(rooms[which])) & area for which in (linked, ~linked))
        return shapely.MultiPolygon(parts(usable, shapely.Polygon)), cut_off

    def region(self, area: shapely.Geometry, radius: float) -> Region:
        return Region(area, radius, self.floor.period)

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
        self.people["target"][rows] = self.people["door"][rows] = targets
        self.people["waypoint"][changed] = NO_WAYPOINT

    def walking_distances(self, rows: Array) -> Array:
        """Metres from each of these people to each target; infinity where there is no way."""
        distances = np.empty((len(rows), len(self.exits)))
        in_parallel(self.threads, measure_routes, np.arange(len(rows)), rows, self.people, self.routes, distances)
        return distances

    def route(self, row: int) -> list[tuple[float, float]]:
        """The points that a person means to walk through, from where they stand to their exit."""
        person = self.people[row]
        start = float(person["x"]), float(person["y"])
        if person["waypoint"] < 0:
            return [start]
        return self.visibility.path(start, int(person["waypoint"]), int(person["target"]))

    def find_goals(self) -> None:
        in_parallel(self.threads, follow_routes, self.present, self.people, self.routes, self.time_step)

    def freeze(self, step: int) -> None:
        """Take the scene from which the decisions of this step are made."""
        crowd = index_crowd(self.people, self.present, self.floor.period)
        self.scene = Scene(self.people, crowd, self.walls, self.seed, step, self.time_step)

    def move(self) -> Array:
        """Carry out the wishes. Returns the rows of those who left."""
        move_everyone(self.scene, self.targets, self.floor.area.bounds[0])
        staying = np.isnan(self.people["exit_time"][self.present])
        left, self.present = self.present[~staying], self.present[staying]
        return left
