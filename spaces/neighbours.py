"""Neighbour search whose cost depends on the local density, not on the size of the crowd or plan."""

import math
from typing import NamedTuple

import numpy as np

from spaces.geometry import short_way
from spaces.jit import LIGHT_SHARE, Array, Record, in_parallel, inline, kernel, lean_kernel
from spaces.people import SMALLEST_RADIUS, STANDING

BODY = np.dtype(
    [(name, "f8") for name in ("x", "y", "vx", "vy", "heading", "radius", "core", "remaining")]
    + [("row", "i4"), ("target", "i4")]
)
OUTLINE = np.dtype([(name, "f8") for name in ("x", "y", "radius", "target")])
CELL = 1.0  # m
CELLS_A_PERSON = 16


class Crowd(NamedTuple):
    """A copy of everyone present, sorted by grid cell so that neighbours are adjacent in memory.

    The grid wraps round at its edges. A crowd spread too thinly to be worth its cells is folded onto
    a smaller grid, and a periodic floor is the case in which the fold is real.
    """

    bodies: Array
    first: Array  # cell c holds bodies[first[c]:first[c + 1]]
    west: float
    south: float
    cell_width: float
    columns: int
    rows: int
    period: float
    largest_radius: float
    has_streams: bool  # whether people are bound for different places


def index_crowd(people: Array, present: Array, period: float, threads: int = 1) -> Crowd:
    """Sort the people in the rows `present` into a grid."""
    outlines = np.concatenate(in_parallel(threads, _outlines, present, people, smallest_share=LIGHT_SHARE))
    rows, *grid, largest, has_streams = _sort_into_cells(outlines, present, period)
    bodies = np.empty(len(present), BODY)
    in_parallel(threads, _copy_bodies, np.arange(len(rows)), rows, people, bodies, smallest_share=LIGHT_SHARE)
    return Crowd._make([bodies, *grid, period, largest, has_streams])


@kernel
def _outlines(rows: Array, people: Array) -> Array:
    """The little that sorting needs of each person, close together."""
    outlines = np.empty(len(rows), OUTLINE)
    for slot, row in enumerate(rows):
        person, outline = people[row], outlines[slot]
        outline.x, outline.y, outline.radius, outline.target = person.x, person.y, person.radius, person.target
    return outlines


@kernel
def _sort_into_cells(outlines: Array, present: Array, period: float) -> tuple:
    west, south, east, north, largest, has_streams = math.inf, math.inf, -math.inf, -math.inf, 0.0, False
    for person in outlines:
        west, east = min(west, person.x), max(east, person.x)
        south, north = min(south, person.y), max(north, person.y)
        largest = max(largest, person.radius)
        has_streams |= person.target != outlines[0].target
    if len(present) == 0:
        west = south = east = north = 0.0
    columns, rows = _grid_shape(east - west, north - south, period, len(present))
    width = period / columns if period else CELL
    cells, order = np.empty(len(present), np.int32), np.empty(len(present), np.int32)
    first = np.zeros(columns * rows + 2, np.int32)
    for k, person in enumerate(outlines):
        cells[k] = _fold(int((person.y - south) / CELL), rows) * columns + _fold(
            int((person.x - west) / width), columns
        )
        first[cells[k] + 2] += 1
    for cell in range(2, len(first)):
        first[cell] += first[cell - 1]
    for k, row in enumerate(present):
        order[first[cells[k] + 1]] = row
        first[cells[k] + 1] += 1
    return order, first, west, south, width, columns, rows, largest, has_streams


@inline
def _grid_shape(width: float, height: float, period: float, count: int) -> tuple[int, int]:
    columns, rows = max(1, int(period / CELL)) if period else int(width / CELL) + 1, int(height / CELL) + 1
    while columns * rows > 4096 + CELLS_A_PERSON * count:
        if columns > rows or rows == 1:
            columns = (columns + 1) // 2
        else:
            rows = (rows + 1) // 2
    return columns, rows


@inline
def _fold(index: int, count: int) -> int:
    return index if 0 <= index < count else index % count


@lean_kernel
def _copy_bodies(slots: Array, rows: Array, people: Array, bodies: Array) -> None:
    for slot in slots:
        person, body = people[rows[slot]], bodies[slot]
        body.x, body.y, body.vx, body.vy = person.x, person.y, person.vx, person.vy
        body.heading, body.radius = person.heading, person.radius
        body.remaining = math.inf if person.control == STANDING else person.remaining
        body.core, body.row, body.target, person.body = person.core, rows[slot], person.target, slot


@inline
def offset(crowd: Crowd, x: float, y: float, other: Record) -> tuple[float, float]:
    """The vector from a point to a body, by the short way round on a periodic floor."""
    return short_way(other.x - x, crowd.period), other.y - y


@inline
def most_neighbours(crowd: Crowd, reach: float) -> int:
    """How long an array `find_neighbours` can need."""
    return min(len(crowd.bodies), int((reach / SMALLEST_RADIUS + 2) ** 2))


@inline
def reach_of_nearest(crowd: Crowd, me: int, reach: float, most: int) -> float:
    """`reach`, shortened to hold about the nearest `most` people at the density of the cells that it covers."""
    if most == 0:
        return reach
    left, low, columns, rows = _cells_around(crowd, me, reach)
    wrapped, count = max(0, left + columns - crowd.columns), 0
    for line in range(low, low + rows):
        start = _fold(line, crowd.rows) * crowd.columns
        count += crowd.first[start + left + columns - wrapped] - crowd.first[start + left]
        count += crowd.first[start + wrapped] - crowd.first[start]
    return min(reach, math.sqrt(most * (2 * reach + CELL) ** 2 / (math.pi * count)))


@inline
def _cells_around(crowd: Crowd, me: int, span: float) -> tuple[int, int, int, int]:
    """The first column and row of the cells within `span` of a body, and how many of each there are."""
    x, y = crowd.bodies[me].x - crowd.west, crowd.bodies[me].y - crowd.south
    left, low = math.floor((x - span) / crowd.cell_width), math.floor((y - span) / CELL)
    columns = min(math.floor((x + span) / crowd.cell_width) - left + 1, crowd.columns)
    return _fold(left, crowd.columns), low, columns, min(math.floor((y + span) / CELL) - low + 1, crowd.rows)


@inline
def find_neighbours(crowd: Crowd, me: int, reach: float, drift: float, found: Array) -> int:
    """Put the bodies whose centres are within `reach` of body `me` into `found`; return how many.

    `drift` is the farthest that any body has moved since the crowd was sorted.
    """
    left, low, columns, rows = _cells_around(crowd, me, reach + drift)
    wrapped = max(0, left + columns - crowd.columns)
    count = 0
    for line in range(low, low + rows):
        start = _fold(line, crowd.rows) * crowd.columns
        count = _collect(crowd, me, reach, start + left, start + left + columns - wrapped, found, count)
        if wrapped:
            count = _collect(crowd, me, reach, start, start + wrapped, found, count)
    return count


@inline
def _collect(crowd: Crowd, me: int, reach: float, cell: int, end_cell: int, found: Array, count: int) -> int:
    x, y = crowd.bodies[me].x, crowd.bodies[me].y
    # Unsigned indices spare the test for a negative one.
    for other in range(np.uint64(crowd.first[cell]), np.uint64(crowd.first[end_cell])):
        dx, dy = offset(crowd, x, y, crowd.bodies[other])
        # Writing first and counting after spares a branch that the processor cannot predict.
        found[np.uint64(count)] = other
        count += (dx * dx + dy * dy <= reach * reach) & (other != np.uint64(me))
    return count
