"""The paper's way round an obstacle (section III D).

A person makes straight for the exit until an obstacle on that line comes into view, and then for the
obstacle's nearer end. From there, and wherever this rule does not apply, the static field leads.
"""

import math
from typing import NamedTuple

import numpy as np
import shapely

from spaces.building.places import Targets
from spaces.building.walls import Walls, is_clear, sweep
from spaces.grid.space import GridSpace
from spaces.kernels.geometry import edges, nearest_point, norm, unit
from spaces.kernels.jit import Array, Record, inline, lean_kernel
from spaces.routing.network import NONE

BY_FIELD, UNAWARE, ROUNDING = range(3)
NO_OBSTACLE = -1
DETOUR = np.dtype([("stage", "i4"), ("target", "i4"), ("x", "f8"), ("y", "f8")])
"""Unless BY_FIELD, a person makes for (x, y)."""


class Obstacles(NamedTuple):
    of_wall: Array  # by wall: the obstacle that it belongs to, or NO_OBSTACLE
    ends: Array  # by obstacle: two points, the safe distance beyond the ends of its long axis


def find_obstacles(space: GridSpace, safe_distance: float) -> Obstacles:
    shapes, walls = space.floor.obstacles(), space.walls.segments
    middles = shapely.points(
        walls["x"] + walls["ux"] * walls["length"] / 2, walls["y"] + walls["uy"] * walls["length"] / 2
    )
    wall, obstacle = shapely.STRtree(shapes).query(middles, "dwithin", distance=1e-4)
    of_wall = np.full(len(walls), NO_OBSTACLE)
    of_wall[wall] = obstacle
    ends = [_ends(shape, safe_distance + space.radius) for shape in shapes]
    return Obstacles(of_wall, np.reshape(ends, (-1, 2, 2)).astype(float))


def _ends(shape: shapely.Polygon, margin: float) -> Array:
    middle = shapely.get_coordinates(shape.envelope.centroid)[0]
    frame = shapely.transform(shape, lambda points: points - middle).oriented_envelope
    side = max(np.diff(edges(frame), axis=1)[:, 0], key=np.linalg.norm)
    reach = side * (0.5 + margin / np.linalg.norm(side))
    return middle + shapely.get_coordinates(frame.centroid) + np.array([reach, -reach])


@lean_kernel
def plan_detours(
    rows: Array, people: Array, detours: Array, walls: Walls, targets: Targets, obstacles: Obstacles, settings: Record
) -> None:
    for row in rows:
        person, detour = people[row], detours[row]
        if person.next_stretch != NONE:  # the rule is for the last stretch, on which the exit is at hand
            continue
        if detour.target != person.target:
            detour.target, detour.stage = person.target, UNAWARE
        if detour.stage == UNAWARE:
            detour.x, detour.y = _nearest_on_exit(targets, person)
            ux, uy, length = unit(detour.x - person.x, detour.y - person.y)
            run, wall = sweep(walls, person.x, person.y, ux, uy, length, person.core, person.door)
            if wall < 0 or obstacles.of_wall[wall] == NO_OBSTACLE:
                detour.stage = BY_FIELD
            elif run < settings.view_distance:
                _take_nearer_end(obstacles.ends[obstacles.of_wall[wall]], person, detour)
        if detour.stage == ROUNDING:
            arrived = norm(detour.x - person.x, detour.y - person.y) < 1.5 * settings.cell_size
            if arrived or not is_clear(walls, person.x, person.y, detour.x, detour.y, person.core, person.door):
                detour.stage = BY_FIELD


@inline
def _nearest_on_exit(targets: Targets, person: Record) -> tuple[float, float]:
    best_x, best_y, least = person.x, person.y, math.inf
    for index in range(targets.first_aim[person.target], targets.first_aim[person.target + 1]):
        x, y = nearest_point(targets.aims[index], person.x, person.y)
        if norm(x - person.x, y - person.y) < least:
            best_x, best_y, least = x, y, norm(x - person.x, y - person.y)
    return best_x, best_y


@inline
def _take_nearer_end(ends: Array, person: Record, detour: Record) -> None:
    first = norm(ends[0, 0] - person.x, ends[0, 1] - person.y)
    end = int(norm(ends[1, 0] - person.x, ends[1, 1] - person.y) < first)
    detour.stage, detour.x, detour.y = ROUNDING, ends[end, 0], ends[end, 1]
