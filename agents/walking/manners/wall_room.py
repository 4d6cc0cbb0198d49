"""Keep clear of walls. This is why a door or a stair carries people on less than its whole width."""

import math

from spaces.building.walls import HORIZON, REACH, Walls, in_the_open, walls_near
from spaces.kernels.geometry import along_line, left_of, nearest_point, norm, unit
from spaces.kernels.jit import Record, helper, inline

SHORTEST_LOOK = 0.3  # m
TIGHT = 0.35  # m between a wide body and a wall


@helper
def is_in_a_tight_spot(walls: Walls, body: Record) -> bool:
    first, last, _ = walls_near(walls, body.x, body.y)
    for entry in range(first, last):
        wall = walls.segments[walls.listed[entry]]
        x, y = nearest_point(wall, body.x, body.y)
        if wall.door != HORIZON and norm(x - body.x, y - body.y) < body.radius + TIGHT:
            return True
    return False


@inline
def turns_allowed(walls: Walls, body: Record, ux: float, uy: float, stride: float, berth: float) -> tuple[float, float]:
    """The least and the greatest turn left of (ux, uy), in radians, with which a stride ends `berth` from the walls.

    Where there is no room for that, both lead down the middle. A wall straight ahead turns nobody.
    """
    look = max(stride, SHORTEST_LOOK)
    if in_the_open(walls, body.x, body.y, look + 2 * REACH):
        return -math.pi / 2, math.pi / 2
    x, y, left, right = body.x + look * ux, body.y + look * uy, math.inf, math.inf
    first, last, _ = walls_near(walls, x, y)
    for entry in range(first, last):
        wall = walls.segments[walls.listed[entry]]
        if wall.door == body.door or wall.door == HORIZON or left_of(wall, body.x, body.y) < 0.0:
            continue
        near_x, near_y = nearest_point(wall, x, y)
        to_x, to_y, distance = unit(near_x - x, near_y - y)
        if left_of(wall, x, y) < 0.0 and 0.0 < along_line(wall, x, y) < wall.length:  # the stride ends behind it
            to_x, to_y, distance = -to_x, -to_y, -distance
        aside, spare = to_y * ux - to_x * uy, distance - berth
        room = spare * abs(aside) if spare < 0.0 else spare / max(abs(aside), 1e-3)
        if aside > 0.0:
            left = min(left, room)
        else:
            right = min(right, room)
    if left + right < 0.0:
        left, right = (left - right) / 2, (right - left) / 2
    return -math.atan2(right, look), math.atan2(left, look)
