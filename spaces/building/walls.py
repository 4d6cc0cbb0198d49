"""Wall look-ups whose cost depends on the walls nearby, not on the size of the plan."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from spaces.kernels.bundles import bundle
from spaces.kernels.geometry import (
    SEGMENT_FIELDS,
    as_segments,
    ends_of_segments,
    nearest_point,
    norm,
    run_to_wall,
    unit,
)
from spaces.kernels.jit import Array, helper, inline, kernel, prefetch

WALL = np.dtype([*SEGMENT_FIELDS, ("door", "i8")])
SOLID = -1  # the `door` of a plain wall; any other wall lets those through who hold its number
NO_DOOR = -2  # held by those for whom no wall opens
HORIZON = -3  # the `door` of an apron's far edge, which stops bodies but not sight
REACH = 1.5  # m; a cell lists every wall this close to any of its points
RAY = 1e-4  # m; the radius of a line of sight, so that it cannot slip between two joined walls
MOST_CELLS = 4_000_000


@bundle
class Walls(NamedTuple):
    """Walls, and a grid of square cells that each list the walls near them."""

    segments: Array
    west: float
    south: float
    cells_per_metre: float
    columns: int
    rows: int
    clearance: Array  # by cell: no wall that the cell does not list is nearer than this
    first: Array  # cell c lists listed[first[c]:first[c + 1]]
    listed: Array


def reindexed(walls: Walls, reach: float) -> Walls:
    """The same walls, listed as far as someone sees."""
    return index_walls(ends_of_segments(walls.segments), walls.segments["door"], reach=reach)


def index_walls(ends: Array, doors: Array, around: Array | None = None, reach: float = REACH) -> Walls:
    """Index walls given as (n, 2, 2) end points, each with its door number or SOLID.

    The grid also covers any points `around`, and a cell lists the walls within `reach` of it.
    """
    segments = as_segments(ends, WALL)
    segments["door"] = doors
    if not len(ends):
        return Walls(segments, 0.0, 0.0, 0.0, 1, 1, np.full(1, np.inf, np.float32), *np.zeros((2, 2), np.int32))
    points = np.concatenate([ends.reshape(-1, 2), ends[0] if around is None else around])
    west, south = low = points.min(axis=0) - REACH
    extent = points.max(axis=0) + REACH - low
    size = max(1.0, reach / 3, math.sqrt(extent.prod() / MOST_CELLS))
    columns, rows = (extent // size).astype(int) + 1
    cell, wall = _cells_near_walls(segments, west, south, size, columns, rows, reach)
    counts = np.bincount(cell, minlength=rows * columns)
    cells_away = ndimage.distance_transform_edt(counts.reshape(rows, columns) == 0)
    clearance = (reach + size * np.maximum(0.0, cells_away - math.sqrt(2))).astype(np.float32)
    first = np.concatenate([[0], counts.cumsum()]).astype(np.int32)
    listed = wall[cell.argsort(kind="stable")].astype(np.int32)
    return Walls(
        segments, float(west), float(south), 1 / size, int(columns), int(rows), clearance.ravel(), first, listed
    )


@kernel
def _cells_near_walls(
    segments: Array, west: float, south: float, size: float, columns: int, rows: int, within: float
) -> tuple[Array, Array]:
    cells, walls = [], []
    reach = within + size * math.sqrt(0.5)
    for index, wall in enumerate(segments):
        left, right = _cells_spanned((wall.x - west) / size, wall.ux * wall.length / size, reach / size, columns)
        low, high = _cells_spanned((wall.y - south) / size, wall.uy * wall.length / size, reach / size, rows)
        for row in range(low, high):
            for column in range(left, right):
                x, y = west + (column + 0.5) * size, south + (row + 0.5) * size
                near_x, near_y = nearest_point(wall, x, y)
                if norm(near_x - x, near_y - y) <= reach:
                    cells.append(row * columns + column)
                    walls.append(index)
    return np.array(cells), np.array(walls)


@inline
def _cells_spanned(start: float, span: float, margin: float, count: int) -> tuple[int, int]:
    return max(0, int(start + min(span, 0.0) - margin)), min(count, int(start + max(span, 0.0) + margin) + 1)


@inline
def walls_near(walls: Walls, x: float, y: float) -> tuple[int, int, float]:
    """The range of `walls.listed` at a point, and the distance within which there is no other wall."""
    cell = _cell_at(walls, x, y)
    return walls.first[cell], walls.first[cell + np.uint64(1)], walls.clearance[cell]


@inline
def prefetch_walls(walls: Walls, x: float, y: float) -> None:
    prefetch(walls.first, _cell_at(walls, x, y))
    prefetch(walls.clearance, _cell_at(walls, x, y))


@inline
def _cell_at(walls: Walls, x: float, y: float) -> np.uint64:
    column = min(max(int((x - walls.west) * walls.cells_per_metre), 0), walls.columns - 1)
    row = min(max(int((y - walls.south) * walls.cells_per_metre), 0), walls.rows - 1)
    return np.uint64(row * walls.columns + column)


@inline
def in_the_open(walls: Walls, x: float, y: float, distance: float) -> bool:
    """True only if no wall is within `distance`. One look-up; it may say False when none is."""
    first, last, clearance = walls_near(walls, x, y)
    return first == last and clearance >= distance


@helper
def sweep(
    walls: Walls, x: float, y: float, ux: float, uy: float, length: float, radius: float, door: int
) -> tuple[float, int]:
    """How far a disc gets along (ux, uy), up to `length`, and the wall that stops it (-1 if none)."""
    free, hit, covered = length, -1, 0.0
    while covered < free:
        first, last, clearance = walls_near(walls, x + covered * ux, y + covered * uy)
        for entry in range(first, last):
            wall = walls.segments[np.uint32(walls.listed[np.uint32(entry)])]  # unsigned spares the test for a negative
            run = run_to_wall(wall, x, y, ux, uy, radius)
            if run < free and wall.door != door and (wall.door != HORIZON or radius > RAY):
                free, hit = run, walls.listed[entry]
        covered += clearance - radius
    return free, hit


@inline
def is_clear(walls: Walls, x: float, y: float, to_x: float, to_y: float, radius: float, door: int) -> bool:
    """Whether a disc can go straight from one point to another. With RAY: whether one sees the other."""
    ux, uy, length = unit(to_x - x, to_y - y)
    return sweep(walls, x, y, ux, uy, length, radius, door)[1] < 0


@kernel
def free_runs(walls: Walls, starts: Array, direction: Array, length: float, radius: float) -> Array:
    """`sweep` from several points, for calls from Python."""
    runs = np.empty(len(starts))
    for index, (x, y) in enumerate(starts):
        runs[index] = sweep(walls, x, y, direction[0], direction[1], length, radius, NO_DOOR)[0]
    return runs
