"""Turn the shoulders to get through a gap that is narrower than they are."""

import math

from spaces.building.walls import HORIZON, REACH, in_the_open, walls_near
from spaces.crowd.shape import extent
from spaces.crowd.snapshot import Snapshot
from spaces.kernels.geometry import left_of, nearest_point, norm
from spaces.kernels.jit import Array, Record, helper, inline
from spaces.kernels.lanes import least, where

ABOUT_TO_PASS = 0.7  # m ahead
SIDEWAYS = 0.5  # of their speed, at which people walk with their shoulders fully turned


@inline
def twist_needed(snapshot: Snapshot, me: int, ux: float, uy: float, around: Array) -> float:
    """Find the angle by which a person must turn their shoulders to clear the walls, and those whom they pass."""
    body = snapshot.neighbours.bodies[me]
    room = half_width = snapshot.people[body.row].half_width
    if half_width <= body.radius:
        return 0.0
    for others in around:
        passed = others.are_seen & (~others.in_stream | (others.to_go == math.inf))
        if passed:
            ahead, aside = others.dx * ux + others.dy * uy, abs(others.dy * ux - others.dx * uy)
            passed &= (ahead > -body.radius - others.radius) & (ahead < ABOUT_TO_PASS)
            passed &= others.vx * ux + others.vy * uy < 0.5 * others.speed + 0.05  # they are not going one's way
            room = min(room, least(where(passed, aside - extent(others, -uy, ux), math.inf)))
    if not in_the_open(snapshot.walls, body.x, body.y, REACH):
        room = min(room, _room_by_walls(snapshot, body, ux, uy))
    if room >= half_width:
        return 0.0
    return math.acos(math.sqrt((max(room, body.radius) ** 2 - body.radius**2) / (half_width**2 - body.radius**2)))


@inline
def share_of_speed(twist: float) -> float:
    """Give the share of their speed that is left to someone whose shoulders are turned."""
    return 1.0 - (1.0 - SIDEWAYS) * (twist / (math.pi / 2)) ** 2


@helper
def _room_by_walls(snapshot: Snapshot, body: Record, ux: float, uy: float) -> float:
    """Measure the distance to the nearest wall that is beside a body, and not ahead of it or behind."""
    walls, room = snapshot.walls, math.inf
    first, last, _ = walls_near(walls, body.x, body.y)
    for entry in range(first, last):
        wall = walls.segments[walls.listed[entry]]
        x, y = nearest_point(wall, body.x, body.y)
        dx, dy = x - body.x, y - body.y
        is_beside = abs(dy * ux - dx * uy) > abs(dx * ux + dy * uy)
        if is_beside and wall.door != body.door and wall.door != HORIZON and left_of(wall, body.x, body.y) > 0.0:
            room = min(room, norm(dx, dy))
    return room
