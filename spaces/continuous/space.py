"""Continuous space: people are discs that follow a visibility graph."""

import itertools
import math
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from spaces.building.building import Building
from spaces.building.walls import free_runs
from spaces.continuous.movement import Barriers, move_everyone
from spaces.continuous.outside import lead_away
from spaces.crowd.people import new_people
from spaces.crowd.placement import Region, Spots
from spaces.kernels.geometry import as_lines
from spaces.kernels.jit import Array
from spaces.kernels.threads import LIGHT_SHARE, in_parallel
from spaces.routing.climbing import ALIGHTING
from spaces.routing.following import follow_routes
from spaces.routing.in_sight import measure_links
from spaces.routing.lanes import notice_joiners
from spaces.routing.lattice import FEW_NODES, Lattice, estimate_routes, lay_lattice
from spaces.routing.network import NONE, link_ends, link_starts
from spaces.routing.routes import SQUEEZE, Routes, first_waypoint, measure_routes
from spaces.routing.stretches import WANTED
from spaces.routing.visibility import Hindrances, VisibilityGraph
from spaces.space import Space

NOTICING = 1.0  # s between looks for those who are about to join a stair


class ContinuousSpace(Space):
    description = "continuous space"

    def __init__(self, building: Building, people: Array, **run: Any) -> None:
        super().__init__(building, people, **run)
        hindrances = Hindrances(self.walls, self.ways.network, building.slow_ground.edges)
        self.visibility = VisibilityGraph(building, hindrances, self.threads)
        self.routes = Routes(hindrances, self.targets, self.visibility.signposts())
        self._measure_links()
        self.ways.connect()

    @cached_property
    def _lattice(self) -> Lattice:
        return lay_lattice(self.floor.area.bounds, self.ways.slots)

    @cached_property
    def _bottleneck_lines(self) -> shapely.Geometry:
        lines = as_lines(self.ways.network.lines.segments)
        shapely.prepare(lines)
        return lines

    def region(self, area: shapely.Geometry, radius: float, targets: list[int]) -> Spots:
        return Region(area, radius, self.floor.period)

    def measure_reach(self, people: Array, rows: Array, reach: Array, rough: bool) -> None:
        if self.atlas.structure.shafts:  # the way out of a lift begins in its car at another floor
            reach[self.atlas.surfaces["is_car"][people["surface"][rows], None] & (reach == WANTED)] = ALIGHTING / 2
        shared = np.arange(len(rows)), rows, people, self.routes, reach
        if rough and len(self.visibility.nodes) > FEW_NODES:
            in_parallel(self.threads, estimate_routes, *shared, self._lattice, self.radius, smallest_share=64)
        else:
            in_parallel(self.threads, measure_routes, *shared)

    def probes(self, points: Array) -> Array:
        probes = new_people(len(points))
        probes["x"], probes["y"], probes["core"] = *points.T, self.radius
        self.ways.locate(np.arange(len(points)), probes)
        return probes

    def route(self, row: int) -> list[tuple[float, float]]:
        person, network, way = self.people[row], self.ways.network, self.ways.of[row].tolist()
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
                else int(self.ways.shortest.following[person["access"], person["destination"], stretch])
            )
            if leap["surface"] != NONE and self.atlas.surfaces["is_car"][leap["surface"]]:
                aim = network.aims[network.stretches["first_aim"][stretch]]
                behind = np.array(
                    [aim[axis] + aim[f"u{axis}"] * aim["length"] / 2 - aim[f"out_{axis}"] for axis in "xy"]
                )
            if leap["surface"] != NONE:
                points.append((float(behind[0]), float(behind[1])))
            waypoint = first_waypoint(self.routes, self.probes(behind[None]), stretch)
        if person["next_stretch"] == NONE:
            return points
        by_surface = itertools.groupby(points, lambda point: self.atlas.surface_at(point[0]))
        return [point for _, own in by_surface for point in self._pulled_taut(list(own))]

    def sees_target(self, rows: Array) -> Array:
        """Which of these people can walk straight to their target."""
        return (self.people["waypoint"][rows] >= len(self.visibility.nodes)) & (
            self.people["next_stretch"][rows] == NONE
        )

    def find_goals(self, rows: Array) -> None:
        self.ways.lay()
        shared = self.people, self.routes, self.step, self.time_step
        in_parallel(self.threads, follow_routes, rows, *shared, smallest_share=LIGHT_SHARE)

    def _move_bodies(self) -> bool:
        barriers = Barriers(
            self.targets, self.ways.network, bool(self.ways.network.guarded.any()), self.floor.area.bounds[0]
        )
        if self.atlas.has_floors and self.step % max(1, round(NOTICING / self.time_step)) == 0:
            notice_joiners(self.present, self.people, self.ways.network)
        return move_everyone(self.snapshot, barriers, self.threads)

    def _walk_on(self, left: Array) -> None:
        if len(rows := np.concatenate([self.outside, left])):
            self.outside = rows[lead_away(rows, self.people, self.targets.walk_on, (self.step + 1) * self.time_step)]

    def _measure_links(self) -> None:
        network, (before, after) = self.ways.network, link_ends(self.ways.network)
        if len(before):
            passed, starts = np.unique(before, return_inverse=True)
            probes, approaches = self.probes(link_starts(network, passed)), network.stretches["approach"][passed]
            probes["compartment"] = network.sides[approaches ^ 1]
            shared = probes, starts, after, self.routes, network.links
            in_parallel(self.threads, measure_links, np.arange(len(before)), *shared, smallest_share=32)
            network.links["x"] -= network.leaps["shift"][approaches[starts]]

    def _pulled_taut(self, points: list[tuple[float, float]]) -> list[tuple[float, float]]:
        """Without the points on bottlenecks that a straight walk passes anyway."""
        taut, lines = points[:1], self._bottleneck_lines
        for point, following in itertools.pairwise(points[1:]):
            span = np.subtract(following, taut[-1])
            length, on_a_line = math.hypot(*span), shapely.dwithin(lines, shapely.Point(point), 1e-6)
            run = free_runs(self.walls, np.array(taut[-1:]), span / max(length, 1e-9), length, self.radius - SQUEEZE)
            if not (on_a_line and run[0] >= length):
                taut.append(point)
        return taut + points[1:][-1:]
