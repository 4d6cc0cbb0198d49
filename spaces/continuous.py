"""Continuous space: people are discs that follow a visibility graph."""

import numpy as np
import shapely

from spaces.jit import Array, in_parallel
from spaces.movement import move_everyone
from spaces.placement import Region, Spots
from spaces.routes import Routes, follow_routes, measure_routes
from spaces.space import Setting, Space
from spaces.visibility import VisibilityGraph


class ContinuousSpace(Space):
    description = "continuous space"

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self.visibility = VisibilityGraph(self.floor, self.walls, self.exits, self.targets, self.clearance)
        self.routes = Routes(self.walls, self.targets, self.visibility.signposts())

    def region(self, area: shapely.Geometry, radius: float, targets: list[int]) -> Spots:
        return Region(area, radius, self.floor.period)

    def walking_distances(self, rows: Array) -> Array:
        distances = np.empty((len(rows), len(self.exits)))
        in_parallel(self.threads, measure_routes, np.arange(len(rows)), rows, self.people, self.routes, distances)
        return distances

    def route(self, row: int) -> list[tuple[float, float]]:
        person = self.people[row]
        start = float(person["x"]), float(person["y"])
        if person["waypoint"] < 0:
            return [start]
        return self.visibility.path(start, int(person["waypoint"]), int(person["target"]))

    def find_goals(self) -> None:
        in_parallel(self.threads, follow_routes, self.present, self.people, self.routes, self.time_step)

    def _move_bodies(self) -> None:
        move_everyone(self.scene, self.targets, self.floor.area.bounds[0])
