"""The routes through continuous space for bodies of one size."""

import itertools
import math
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
import shapely

from spaces.building.building import Building
from spaces.building.places import Targets
from spaces.building.walls import free_runs
from spaces.crowd.people import new_people
from spaces.kernels.geometry import as_lines
from spaces.kernels.jit import Array, Record, inline
from spaces.kernels.threads import in_parallel
from spaces.routing.in_sight import measure_links
from spaces.routing.lattice import FEW_NODES, Lattice, estimate_routes, lay_lattice
from spaces.routing.network import NONE, Network, link_ends, link_starts
from spaces.routing.routes import SQUEEZE, Routes, first_waypoint, measure_routes
from spaces.routing.visibility import Hindrances, Signposts, VisibilityGraph
from spaces.routing.ways import Ways

SIZE = np.dtype([("radius", "f8"), ("corners", "i8")])
"""A navigator's radius, and the number of nodes in its graph."""
_LAID = WeakKeyDictionary[Building, tuple[VisibilityGraph, Signposts, Array]]()
"""The routes of each building, with its links as they were measured, for the next run in it."""


class Navigator:
    """`building` and `network` are as such a body finds them. It measures that network's links."""

    def __init__(self, building: Building, network: Network, ways: Ways, targets: Targets, threads: int) -> None:
        self._building, self.network, self._ways, self.radius = building, network, ways, building.radius
        hindrances = Hindrances(building.walls, network, building.slow_ground.edges)
        if laid := _LAID.get(building):
            self.visibility, signposts, network.links[:] = laid
            self.routes = Routes(hindrances, targets, signposts)
            return
        self.visibility = VisibilityGraph(building, hindrances, threads)
        self.routes = Routes(hindrances, targets, self.visibility.signposts())
        self._measure_links(threads)
        _LAID[building] = self.visibility, self.routes.signposts, network.links.copy()

    def probes(self, points: Array) -> Array:
        probes = new_people(len(points))
        probes["x"], probes["y"], probes["core"], probes["radius"] = *points.T, self.radius, self.radius
        self._ways.locate(np.arange(len(points)), probes)
        return probes

    def measure_reach(
        self, indices: Array, rows: Array, people: Array, reach: Array, rough: bool, threads: int
    ) -> None:
        shared = indices, rows, people, self.routes, reach
        if rough and len(self.visibility.nodes) > FEW_NODES:
            in_parallel(threads, estimate_routes, *shared, self._lattice, self.radius, smallest_share=64)
        else:
            in_parallel(threads, measure_routes, *shared)

    def route(self, person: Record, way: list[int]) -> list[tuple[float, float]]:
        """The points that a person means to walk through."""
        network = self.network
        points, waypoint = [(float(person["x"]), float(person["y"]))], int(person["waypoint"])
        stretch = int(person["stretch"])
        for place in itertools.count(1):
            if waypoint < 0 or stretch < 0:
                break
            points += self.visibility.path(points[-1], waypoint, stretch)[1:]
            if network.stretches["stream"][stretch] == person["destination"]:
                break
            aim = network.aims[network.stretches["first_aim"][stretch]]
            leap = network.leaps[network.stretches["approach"][stretch]]
            behind = np.add(points[-1], (aim["out_x"] + leap["shift"], aim["out_y"]))
            stretch = (
                way[place]
                if NONE not in way[: place + 1]
                else int(self._ways.shortest.following[person["access"], person["destination"], stretch])
            )
            if leap["surface"] != NONE and self._building.atlas.surfaces["is_car"][leap["surface"]]:
                aim = network.aims[network.stretches["first_aim"][stretch]]
                behind = np.array(
                    [aim[axis] + aim[f"u{axis}"] * aim["length"] / 2 - aim[f"out_{axis}"] for axis in "xy"]
                )
            if leap["surface"] != NONE:
                points.append((float(behind[0]), float(behind[1])))
            waypoint = first_waypoint(self.routes, self.probes(behind[None]), stretch)
        if person["next_stretch"] == NONE:
            return points
        by_surface = itertools.groupby(points, lambda point: self._building.atlas.surface_at(point[0]))
        return [point for _, own in by_surface for point in self._pulled_taut(list(own))]

    @cached_property
    def _lattice(self) -> Lattice:
        return lay_lattice(self._building.floor.area.bounds, self._ways.slots)

    @cached_property
    def _bottleneck_lines(self) -> shapely.Geometry:
        lines = as_lines(self.network.lines.segments)
        shapely.prepare(lines)
        return lines

    def _pulled_taut(self, points: list[tuple[float, float]]) -> list[tuple[float, float]]:
        """Without the points on bottlenecks that a straight walk passes anyway."""
        taut, lines = points[:1], self._bottleneck_lines
        for point, following in itertools.pairwise(points[1:]):
            span = np.subtract(following, taut[-1])
            length, on_a_line = math.hypot(*span), shapely.dwithin(lines, shapely.Point(point), 1e-6)
            run = free_runs(
                self._building.walls, np.array(taut[-1:]), span / max(length, 1e-9), length, self.radius - SQUEEZE
            )
            if not (on_a_line and run[0] >= length):
                taut.append(point)
        return taut + points[1:][-1:]

    def _measure_links(self, threads: int) -> None:
        network, (before, after) = self.network, link_ends(self.network)
        fits = network.stretches["last_aim"] > network.stretches["first_aim"]
        network.links["metres"], network.links["waypoint"] = np.inf, NONE
        if not len(links := np.flatnonzero(fits[before] & fits[after])):
            return
        passed, starts = np.unique(before[links], return_inverse=True)
        probes, approaches = self.probes(link_starts(network, passed)), network.stretches["approach"][passed]
        probes["compartment"], measured = network.sides[approaches ^ 1], network.links[links]
        shared = probes, starts, after[links], self.routes, measured
        in_parallel(threads, measure_links, np.arange(len(links)), *shared, smallest_share=32)
        measured["x"] -= network.leaps["shift"][approaches[starts]]
        rides = np.append(self._building.atlas.surfaces["is_car"], False)[network.leaps["surface"][approaches[starts]]]
        measured["metres"][rides] = 0.0  # whoever fits through a lift's door fits into it; `Climbs` prices the ride
        network.links[links] = measured


@inline
def sees_its_target(person: Record, sizes: Array) -> bool:
    """Tell whether someone can walk straight to their target."""
    size = 0
    while sizes[size].radius < person.radius:
        size += 1
    return person.next_stretch == NONE and person.waypoint >= sizes[size].corners
