"""Many lines of sight from one spot. The few walls that can block them are listed once, and serve them all."""

import math
from typing import Any, NamedTuple

from spaces.building.walls import HORIZON, RAY, Walls, sweep, walls_near
from spaces.kernels.geometry import clamp
from spaces.kernels.jit import Record, inline

MOST_WALLS = 32  # among more, each line of sight is followed through the walls' grid
LIST_SIZE = 4 * (MOST_WALLS + 1)
SEALED = 1e-9  # so that no line of sight slips between two joined walls


class Sight(NamedTuple):
    """`ends` has four floats for each wall: its start and its end, seen from the viewer."""

    x: float
    y: float
    door: int
    ends: Any
    size: int
    open_within: float  # no wall is nearer


@inline
def look_ahead(in_view: Walls, viewer: Record, cos: float, sin: float, reach: float, ends: Any) -> Sight:
    """List the walls within `reach` that face the viewer, but for those behind them. `in_view` lists them that far."""
    first, last, _ = walls_near(in_view, viewer.x, viewer.y)
    count, nearest = 0, reach * reach
    for entry in range(first, last):
        wall = in_view.segments[in_view.listed[entry]]
        x, y = wall.x - viewer.x, wall.y - viewer.y
        to_x, to_y, across = x + wall.length * wall.ux, y + wall.length * wall.uy, x * wall.uy - y * wall.ux
        along = -x * wall.ux - y * wall.uy
        away = across * across + (along - clamp(along, 0.0, wall.length)) ** 2
        blocks = (across > 0.0) & (away < reach * reach) & (max(x * cos + y * sin, to_x * cos + to_y * sin) > 0.0)
        blocks &= (wall.door != viewer.door) & (wall.door != HORIZON)
        # Writing first and counting after spares a branch that the processor cannot predict.
        slot = 4 * min(count, MOST_WALLS)
        ends[slot], ends[slot + 1], ends[slot + 2], ends[slot + 3] = x, y, to_x, to_y
        count, nearest = count + blocks, min(nearest, away if blocks else math.inf)
    return Sight(viewer.x, viewer.y, viewer.door, ends, count, math.sqrt(nearest) if count else math.inf)


@inline
def depth_of_view(walls: Walls, sight: Sight, ux: float, uy: float, reach: float) -> float:
    """How far one sees along a direction ahead, up to `reach`."""
    if reach <= sight.open_within:
        return reach
    if sight.size > MOST_WALLS:
        return sweep(walls, sight.x, sight.y, ux, uy, reach, RAY, sight.door)[0]
    depth, ends = reach, sight.ends
    for slot in range(0, 4 * sight.size, 4):
        x, y, to_x, to_y = ends[slot], ends[slot + 1], ends[slot + 2], ends[slot + 3]
        after_start, before_end = x * uy - y * ux, ux * to_y - uy * to_x
        meets = (after_start > -SEALED) & (before_end > -SEALED) & (after_start + before_end > SEALED)
        run = (x * to_y - y * to_x) / (after_start + before_end)
        depth = min(depth, run if meets else reach)
    return depth
