"""Continuous space: people are discs that follow a visibility graph."""

from functools import cached_property
from typing import Any

import numpy as np
import shapely

from spaces.building.building import Building
from spaces.continuous.movement import move_everyone
from spaces.crowd.people import new_people
from spaces.crowd.placement import Region, Spots
from spaces.kernels.jit import Array
from spaces.kernels.threads import LIGHT_SHARE, in_parallel
from spaces.routing.lattice import FEW_NODES, Lattice, estimate_routes, lay_lattice
from spaces.routing.routes import Routes, follow_routes, measure_routes
from spaces.routing.visibility import VisibilityGraph
from spaces.space import Space


class ContinuousSpace(Space):
    description = "continuous space"

    def __init__(self, building: Building, people: Array, **run: Any) -> None:
        super().__init__(building, people, **run)
        self.visibility = VisibilityGraph(
            self.floor, self.walls, self.places, self.targets, self.clearance, self.threads
        )
        self.routes = Routes(self.walls, self.targets, self.visibility.signposts())

    @cached_property
    def _lattice(self) -> Lattice:
        return lay_lattice(self.floor.area.bounds, len(self.exits))

    def region(self, area: shapely.Geometry, radius: float, targets: list[int]) -> Spots:
        return Region(area, radius, self.floor.period)

    def walking_distances(self, rows: Array, targets: Array) -> Array:
        return self._measure(self.people, rows, targets)

    def distances_from(self, points: Array, targets: Array) -> Array:
        """As `walking_distances`, for the largest body at each of some points."""
        probes = new_people(len(points))
        probes["x"], probes["y"], probes["core"] = *points.T, self.radius
        return self._measure(probes, np.arange(len(points)), targets)

    def distances_to_exits(self, rows: Array) -> Array:
        if len(self.visibility.nodes) <= FEW_NODES:
            return super().distances_to_exits(rows)
        shared = self.people, self.routes, self._lattice, self.radius
        return np.concatenate(in_parallel(self.threads, estimate_routes, rows, *shared, smallest_share=64))

    def route(self, row: int) -> list[tuple[float, float]]:
        person = self.people[row]
        start = float(person["x"]), float(person["y"])
        if person["waypoint"] < 0:
            return [start]
        return self.visibility.path(start, int(person["waypoint"]), int(person["target"]))

    def find_goals(self, rows: Array) -> None:
        in_parallel(
            self.threads,
            follow_routes,
            rows,
            self.people,
            self.routes,
            self.step,
            self.time_step,
            smallest_share=LIGHT_SHARE,
        )

    def _move_bodies(self) -> bool:
        return move_everyone(self.snapshot, self.targets, self.floor.area.bounds[0], self.threads)

    def _measure(self, people: Array, rows: Array, targets: Array) -> Array:
        distances = np.empty((len(rows), len(targets)))
        in_parallel(self.threads, measure_routes, np.arange(len(rows)), rows, people, self.routes, targets, distances)
        return distances
