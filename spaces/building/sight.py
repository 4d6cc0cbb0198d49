"""Many lines of sight from one spot. The few walls that can block them are listed once, and serve them all."""

import math
from typing import Any, NamedTuple

from spaces.building.walls import HORIZON, RAY, Walls, sweep, walls_near
from spaces.kernels.geometry import clamp
from spaces.kernels.jit import Array, Record, helper, inline

MOST_WALLS = 32  # among more, each line of sight is followed through the walls' grid
LIST_SIZE = 4 * (MOST_WALLS + 1)
SEALED = 1e-9  # so that no line of sight slips between two joined walls


class Sight(NamedTuple):
    """`ends` has four floats for each wall: its start and its end, each as metres ahead and to the left."""

    x: float
    y: float
    cos: float  # of the way that they face
    sin: float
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
        x, y, to_x, to_y = x * cos + y * sin, y * cos - x * sin, to_x * cos + to_y * sin, to_y * cos - to_x * sin
        blocks = (across > 0.0) & (away < reach * reach) & (max(x, to_x) > 0.0)
        blocks &= (wall.door != viewer.door) & (wall.door != HORIZON)
        # Writing first and counting after spares a branch that the processor cannot predict.
        slot = 4 * min(count, MOST_WALLS)
        ends[slot], ends[slot + 1], ends[slot + 2], ends[slot + 3] = x, y, to_x, to_y
        count, nearest = count + blocks, min(nearest, away if blocks else math.inf)
    return Sight(viewer.x, viewer.y, cos, sin, viewer.door, ends, count, math.sqrt(nearest) if count else math.inf)


@inline
def measure_depths(walls: Walls, sight: Sight, ahead: Array, aside: Array, reach: float, depths: Any) -> None:
    """How far one sees along some directions, up to `reach`. Without branches, the compiler does several at once."""
    is_listed = sight.size <= MOST_WALLS
    for ray in range(len(ahead)):
        depths[ray] = reach if is_listed else _follow(walls, sight, ahead[ray], aside[ray], reach)
    for slot in range(0, 4 * sight.size * is_listed, 4):
        x, y, to_x, to_y = sight.ends[slot], sight.ends[slot + 1], sight.ends[slot + 2], sight.ends[slot + 3]
        for ray in range(len(ahead)):
            depths[ray] = min(depths[ray], _run_to(x, y, to_x, to_y, ahead[ray], aside[ray]))


@inline
def is_hidden(walls: Walls, sight: Sight, ahead: float, aside: float, distance: float) -> bool:
    """Whether a wall hides a point in front."""
    if distance <= sight.open_within:
        return False
    if sight.size > MOST_WALLS:
        return _follow(walls, sight, ahead / distance, aside / distance, distance) < distance
    hidden, ends = False, sight.ends
    for slot in range(0, 4 * sight.size, 4):
        hidden |= _run_to(ends[slot], ends[slot + 1], ends[slot + 2], ends[slot + 3], ahead, aside) < 1.0
    return hidden


@inline
def _run_to(x: float, y: float, to_x: float, to_y: float, ahead: float, aside: float) -> float:
    """The multiple of a vector at which it meets a wall; infinity if it does not."""
    after_start, before_end = x * aside - y * ahead, ahead * to_y - aside * to_x
    meets = (after_start > -SEALED) & (before_end > -SEALED) & (after_start + before_end > SEALED)
    run = (x * to_y - y * to_x) / (after_start + before_end)
    return run if meets else math.inf


@helper
def _follow(walls: Walls, sight: Sight, ahead: float, aside: float, reach: float) -> float:
    ux, uy = ahead * sight.cos - aside * sight.sin, ahead * sight.sin + aside * sight.cos
    return sweep(walls, sight.x, sight.y, ux, uy, reach, RAY, sight.door)[0]
