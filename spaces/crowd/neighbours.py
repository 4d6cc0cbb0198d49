"""Neighbour search whose cost depends on the local density, not on the size of the crowd or plan."""

import math
from typing import NamedTuple

import numpy as np

from spaces.crowd.people import SMALLEST_RADIUS, STANDING
from spaces.crowd.shape import shoulders
from spaces.kernels.batches import append_lanes, load
from spaces.kernels.bundles import bundle
from spaces.kernels.geometry import norm, short_way, wrap_angle
from spaces.kernels.jit import (
    Array,
    Record,
    allocating_helper,
    coming,
    helper,
    inline,
    kernel,
    lean_kernel,
    prefetch,
)
from spaces.kernels.lanes import LANES, lane_numbers
from spaces.kernels.memory import Memory
from spaces.kernels.threads import COPYING_SHARE, in_parallel
from spaces.surfaces.aprons import DEPTH
from spaces.surfaces.atlas import SURFACE, WINDOW

BODY = np.dtype(
    [(name, "f8") for name in ("x", "y", "vx", "vy", "heading", "radius", "core", "remaining")]
    + [(name, "i4") for name in ("row", "target", "stream", "last_stream", "door", "surface")]
    + [(name, "f4") for name in ("beyond", "height", "shoulder_x", "shoulder_y")]
)
APPEARANCE = np.dtype(
    [(name, "f4") for name in ("x", "y", "x_rest", "y_rest", "vx", "vy", "speed", "heading", "radius", "to_go")]
    + [(name, "f4") for name in ("stream", "last_stream", "shoulder_x", "shoulder_y", "belt", "body")]
)
"""What others notice of a body. Its place is in the plan, from the grid's corner, with the rest that float32 drops.
`to_go` is the walk to the end of its stretch."""
OUTLINE = np.dtype([(name, "f8") for name in ("x", "y", "radius", "stream")])
FLOAT = np.dtype("f8")
CELL = 1.0  # m
CELLS_A_PERSON = 16
OTHER_LEVEL = 1.5  # m above or below, on another surface, people are no neighbours
ONE_FLOOR = np.zeros(1, SURFACE), np.zeros(0, WINDOW)


@bundle
class Neighbours(NamedTuple):
    """A copy of the body of everyone present, sorted by grid cell so that neighbours are adjacent in memory.

    The grid wraps round at its edges. A crowd spread too thinly to be worth its cells is folded onto
    a smaller grid, and a periodic floor is the case in which the fold is real.
    """

    bodies: Array
    appearances: Array
    xs: Array  # the bodies' places once more, for the search; see `put`
    ys: Array
    on_surface: Array
    first: Array  # cell c holds bodies[first[c]:first[c + 1]]
    west: float
    south: float
    cell_width: float
    columns: int
    rows: int
    period: float
    largest_radius: float  # across the shoulders
    has_streams: bool  # whether people are bound for different places
    surfaces: Array  # as in the atlas
    windows: Array


def index_neighbours(
    people: Array,
    present: Array,
    period: float,
    threads: int = 1,
    layout: tuple[Array, Array] = ONE_FLOOR,
    memory: Memory | None = None,
) -> Neighbours:
    """Sort the people in the rows `present` into a grid. `layout` is an atlas's surfaces and windows."""
    memory, count = memory or Memory(), len(present)
    outlines, slots = memory.array("outlines", count, OUTLINE), np.arange(count)
    in_parallel(threads, _outline, slots, present, people, outlines, smallest_share=COPYING_SHARE)
    rows, *grid, largest, has_streams = _sort_into_cells(outlines, present, period)
    copies = [memory.array("bodies", count, BODY), memory.array("appearances", count, APPEARANCE)]
    copies += [memory.array(name, count + LANES, FLOAT) for name in ("xs", "ys", "on_surface")]
    neighbours = Neighbours(*[*copies, *grid, period, largest, has_streams, *layout])
    in_parallel(threads, _copy_bodies, slots, rows, people, neighbours, smallest_share=COPYING_SHARE)
    return neighbours


def with_blank_bodies(neighbours: Neighbours, memory: Memory) -> Neighbours:
    """For the same people at a later moment."""
    xs, ys = (memory.array(name, len(neighbours.xs), FLOAT) for name in ("xs", "ys"))
    return neighbours._replace(bodies=memory.array("bodies", len(neighbours.bodies), BODY), xs=xs, ys=ys)


@lean_kernel
def _outline(slots: Array, rows: Array, people: Array, outlines: Array) -> None:
    """The little that sorting needs of each person, close together."""
    for slot in slots:
        person, outline = people[rows[slot]], outlines[slot]
        outline.x, outline.y, outline.radius, outline.stream = person.x, person.y, person.half_width, person.stream


@kernel
def _sort_into_cells(outlines: Array, present: Array, period: float) -> tuple:
    west, south, east, north, largest, has_streams = math.inf, math.inf, -math.inf, -math.inf, 0.0, False
    for person in outlines:
        west, east = min(west, person.x), max(east, person.x)
        south, north = min(south, person.y), max(north, person.y)
        largest = max(largest, person.radius)
        has_streams |= person.stream != outlines[0].stream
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
def _copy_bodies(slots: Array, rows: Array, people: Array, neighbours: Neighbours) -> None:
    for slot in slots:
        prefetch(people, coming(rows, slot))
        person, body = people[rows[slot]], neighbours.bodies[slot]
        put(neighbours, slot, person.x, person.y)
        body.vx, body.vy, body.heading, body.radius = person.vx, person.vy, person.heading, person.radius
        body.remaining = math.inf if person.hold == STANDING else person.remaining
        body.core, body.row, body.target, person.body = person.core, rows[slot], person.target, slot
        # Those who are bound for the halves of a double door are one stream.
        body.stream = person.door if person.stream == person.target and person.door >= 0 else person.stream
        body.last_stream = person.last_stream
        body.door, body.beyond, body.surface, body.height = person.door, person.beyond, person.surface, person.height
        body.shoulder_x, body.shoulder_y = shoulders(person)
        neighbours.on_surface[slot] = person.surface
        show(neighbours, slot)


@inline
def put(neighbours: Neighbours, me: int, x: float, y: float) -> None:
    """The only way to move a body. It stays in its cell."""
    neighbours.bodies[me].x, neighbours.bodies[me].y, neighbours.xs[me], neighbours.ys[me] = x, y, x, y


@inline
def show(neighbours: Neighbours, me: int) -> None:
    """Make a body's appearance. Call this again after a change that others should notice."""
    body, seen = neighbours.bodies[me], neighbours.appearances[me]
    surface = neighbours.surfaces[body.surface]
    x, y = body.x - surface.shift - neighbours.west, body.y - neighbours.south
    seen.x, seen.y, seen.x_rest, seen.y_rest = x, y, x - np.float32(x), y - np.float32(y)
    seen.vx, seen.vy, seen.speed, seen.heading = body.vx, body.vy, norm(body.vx, body.vy), wrap_angle(body.heading)
    seen.radius, seen.to_go = body.radius, body.remaining - body.beyond
    seen.stream, seen.last_stream = body.stream, body.last_stream
    seen.shoulder_x, seen.shoulder_y, seen.belt, seen.body = body.shoulder_x, body.shoulder_y, surface.belt, me


@inline
def in_one_stream(body: Record, other: Record) -> bool:
    """Whether two make for the same place or bottleneck, or one has just passed the other's."""
    return (body.stream == other.stream) | (body.stream == other.last_stream) | (body.last_stream == other.stream)


@inline
def offset(neighbours: Neighbours, body: Record, other: Record) -> tuple[float, float]:
    """The vector in the plan from one body to another, by the short way round on a periodic floor."""
    if other.surface != body.surface:
        apart = neighbours.surfaces[other.surface].shift - neighbours.surfaces[body.surface].shift
        return other.x - apart - body.x, other.y - body.y
    return short_way(other.x - body.x, neighbours.period), other.y - body.y


@allocating_helper
def blank_finds(neighbours: Neighbours, reach: float) -> Array:
    """The array that `find_neighbours` fills."""
    most = min(len(neighbours.bodies), int((reach / SMALLEST_RADIUS + 2) ** 2))
    return np.empty(most + 2 * LANES, np.uint32)


@inline
def reach_of_nearest(neighbours: Neighbours, me: int, reach: float, most: int) -> float:
    """`reach`, shortened to hold about the nearest `most` people at the density of the cells that it covers."""
    if most == 0:
        return reach
    left, low, columns, rows = _cells_around(neighbours, neighbours.bodies[me].x, neighbours.bodies[me].y, reach)
    wrapped, count = max(0, left + columns - neighbours.columns), 0
    for line in range(low, low + rows):
        start = _fold(line, neighbours.rows) * neighbours.columns
        count += neighbours.first[start + left + columns - wrapped] - neighbours.first[start + left]
        count += neighbours.first[start + wrapped] - neighbours.first[start]
    return min(reach, math.sqrt(most * (2 * reach + CELL) ** 2 / (math.pi * count)))


@inline
def find_nearest(neighbours: Neighbours, me: int, reach: float, most: int, found: Array) -> int:
    """`find_neighbours`, for about the nearest `most`. By a wall the cells promise too few, and it thins them."""
    reach = reach_of_nearest(neighbours, me, reach, most)
    count = find_neighbours(neighbours, me, reach, 0.0, found)
    if 0 < 1.2 * most < count:
        return find_neighbours(neighbours, me, reach * math.sqrt(most / count), 0.0, found)
    return count


@inline
def _cells_around(neighbours: Neighbours, x: float, y: float, span: float) -> tuple[int, int, int, int]:
    """The first column and row of the cells within `span` of a point, and how many of each there are."""
    x, y = x - neighbours.west, y - neighbours.south
    left, low = math.floor((x - span) / neighbours.cell_width), math.floor((y - span) / CELL)
    columns = min(math.floor((x + span) / neighbours.cell_width) - left + 1, neighbours.columns)
    return _fold(left, neighbours.columns), low, columns, min(math.floor((y + span) / CELL) - low + 1, neighbours.rows)


@helper
def find_neighbours(neighbours: Neighbours, me: int, reach: float, drift: float, found: Array) -> int:
    """Put the bodies whose centres are within `reach` of body `me` into `found`; return how many.

    `drift` is the farthest that any body has moved since the crowd was sorted.
    """
    body = neighbours.bodies[me]
    left, low, columns, rows = _cells_around(neighbours, body.x, body.y, reach + drift)
    wrapped = max(0, left + columns - neighbours.columns)
    count = 0
    for line in range(low, low + rows):
        start = _fold(line, neighbours.rows) * neighbours.columns
        count = _collect(neighbours, me, reach, start + left, start + left + columns - wrapped, found, count)
        if wrapped:
            count = _collect(neighbours, me, reach, start, start + wrapped, found, count)
    if len(neighbours.windows):
        count = _collect_beyond_joints(neighbours, body, reach, drift, found, count)
    return count


@inline
def _collect(neighbours: Neighbours, me: int, reach: float, cell: int, end_cell: int, found: Array, count: int) -> int:
    body, end = neighbours.bodies[me], neighbours.first[end_cell]
    for start in range(neighbours.first[cell], end, LANES):
        dx, dy = short_way(load(neighbours.xs, start, body.x), neighbours.period), load(neighbours.ys, start, body.y)
        is_near = (dx * dx + dy * dy <= reach * reach) & (lane_numbers() < end - start) & (lane_numbers() != me - start)
        if len(neighbours.surfaces) > 1:
            is_near &= load(neighbours.on_surface, start, body.surface) == 0.0
        count = append_lanes(found, count, is_near, start)
    return count


@helper
def _collect_beyond_joints(
    neighbours: Neighbours, body: Record, reach: float, drift: float, found: Array, count: int
) -> int:
    """Look on the surfaces that the aprons within reach are copies of, no farther than an apron is deep."""
    reach = min(reach, DEPTH)
    home, span = neighbours.surfaces[body.surface], reach + drift
    for index in range(home.first_window, home.last_window):
        window = neighbours.windows[index]
        west, east = max(window.west - drift, body.x - span), min(window.east + drift, body.x + span)
        south, north = max(window.south - drift, body.y - span), min(window.north + drift, body.y + span)
        if west > east or south > north:
            continue
        apart = neighbours.surfaces[window.surface].shift - home.shift
        left, low = math.floor((west + apart - neighbours.west) / CELL), math.floor((south - neighbours.south) / CELL)
        columns = min(math.floor((east + apart - neighbours.west) / CELL) - left + 1, neighbours.columns)
        rows = min(math.floor((north - neighbours.south) / CELL) - low + 1, neighbours.rows)
        left = _fold(left, neighbours.columns)
        wrapped = max(0, left + columns - neighbours.columns)
        for line in range(low, low + rows):
            start = _fold(line, neighbours.rows) * neighbours.columns
            for cell, end_cell in ((start + left, start + left + columns - wrapped), (start, start + wrapped)):
                for slot in range(neighbours.first[cell], neighbours.first[end_cell]):
                    other = neighbours.bodies[slot]
                    is_near = (other.x - apart - body.x) ** 2 + (other.y - body.y) ** 2 <= reach * reach
                    is_near &= (other.surface == window.surface) & (abs(other.height - body.height) < OTHER_LEVEL)
                    found[count] = slot
                    count += is_near & (count + LANES < len(found))
    return count
