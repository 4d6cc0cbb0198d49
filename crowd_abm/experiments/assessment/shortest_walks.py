"""The exact shortest walk of a point from anywhere in a building to the nearest of some lines."""

import math
from typing import NamedTuple

import numpy as np

from crowd_abm.experiments.assessment.ground import MARGIN, NO_WAY, Ground
from spaces.building.walls import NO_DOOR, RAY, WALL, Walls, is_clear
from spaces.kernels.geometry import as_segments, nearest_point, norm
from spaces.kernels.jit import Array, helper, kernel

ARRIVED = -1


class Walk(NamedTuple):
    metres: float
    points: Array  # in the atlas


class ShortestWalks:
    """Metres are along the slope on stairs. `goals` are lines on the ground, as (n, 2, 2) ends in the atlas."""

    def __init__(self, ground: Ground, goals: Array) -> None:
        self._ground, surfaces = ground, ground.atlas.surface_at(goals[:, 0, 0])
        self._goals = as_segments(goals[surfaces.argsort(kind="stable")], WALL)
        self._first_goal = np.sort(surfaces).searchsorted(np.arange(len(ground.areas) + 1))
        self._layout = ground.walls, ground.nodes, ground.first_node, self._goals, self._first_goal
        self._metres, self._onward = _spread(*self._layout)

    def metres(self, points: Array) -> Array:
        """Measure the walk from each of some points on floors, which is infinite where there is none."""
        return self._first_legs(points)[0]

    def walk(self, start: Array) -> Walk:
        (metres,), (node,) = self._first_legs(start[None])
        points = [start]
        while node >= 0:
            points.append(np.array(self._ground.nodes[["x", "y"]][node].tolist()))
            node = self._onward[node]
        surface = int(self._ground.atlas.surface_at(points[-1][0]))
        _, *end = _nearest_goal(
            self._ground.walls, self._goals[slice(*self._first_goal[surface : surface + 2])], *points[-1]
        )
        return Walk(float(metres), np.array([*points, end]))

    def _first_legs(self, points: Array) -> tuple[Array, Array]:
        order = np.lexsort([self._metres, self._ground.nodes["surface"]])
        surfaces = self._ground.atlas.surface_at(points[:, 0])
        return _first_legs(*self._layout, self._metres, order, np.ascontiguousarray(points), surfaces)


@helper
def _nearest_goal(walls: Walls, goals: Array, x: float, y: float) -> tuple[float, float, float]:
    """Give the distance to the nearest point of a goal that is in sight, and that point."""
    best, best_x, best_y = math.inf, x, y
    for goal in goals:
        to_x, to_y = nearest_point(goal, x, y)
        if norm(to_x - x, to_y - y) < best and is_clear(walls, x, y, to_x, to_y, RAY, NO_DOOR):
            best, best_x, best_y = norm(to_x - x, to_y - y), to_x, to_y
    return best, best_x, best_y


@kernel
def _spread(walls: Walls, nodes: Array, first_node: Array, goals: Array, first_goal: Array) -> tuple[Array, Array]:
    """Run Dijkstra's search back from the goals. A line of sight is tested only where it would shorten a walk."""
    metres, onward, is_done = np.empty(len(nodes)), np.full(len(nodes), ARRIVED), np.zeros(len(nodes), np.bool_)
    for number, node in enumerate(nodes):
        own = goals[first_goal[node.surface] : first_goal[node.surface + 1]]
        metres[number] = _nearest_goal(walls, own, node.x, node.y)[0]
    for _ in range(len(nodes)):
        nearest, least = NO_WAY, math.inf
        for number in range(len(nodes)):
            if metres[number] < least and not is_done[number]:
                nearest, least = number, metres[number]
        if nearest == NO_WAY:
            break
        is_done[nearest], to = True, nodes[nearest]
        if to.before != NO_WAY and least + 4 * MARGIN < metres[to.before]:
            metres[to.before], onward[to.before] = least + 4 * MARGIN, nearest
        for number in range(first_node[to.surface], first_node[to.surface + 1]):
            node = nodes[number]
            total = least + norm(norm(to.x - node.x, to.y - node.y), to.z - node.z)
            if total < metres[number] - 1e-9 and is_clear(walls, node.x, node.y, to.x, to.y, RAY, NO_DOOR):
                metres[number], onward[number] = total, nearest
    return metres, onward


@kernel
def _first_legs(
    walls: Walls,
    nodes: Array,
    first_node: Array,
    goals: Array,
    first_goal: Array,
    metres: Array,
    order: Array,
    points: Array,
    surfaces: Array,
) -> tuple[Array, Array]:
    """Give each point's metres, and the node that it makes for. In `order`, a surface's nodes go from near to far."""
    totals, firsts = np.empty(len(points)), np.full(len(points), ARRIVED)
    for slot, surface in enumerate(surfaces):
        x, y = points[slot, 0], points[slot, 1]
        best = _nearest_goal(walls, goals[first_goal[surface] : first_goal[surface + 1]], x, y)[0]
        for number in order[first_node[surface] : first_node[surface + 1]]:
            if metres[number] >= best:
                break
            node = nodes[number]
            total = metres[number] + norm(node.x - x, node.y - y)
            if total < best and is_clear(walls, x, y, node.x, node.y, RAY, NO_DOOR):
                best, firsts[slot] = total, number
        totals[slot] = best
    return totals, firsts
