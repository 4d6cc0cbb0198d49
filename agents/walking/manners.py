"""Good manners, for any walking model: keep a time gap to the person ahead, and make room to pass."""

import math

from spaces.crowd.neighbours import in_one_stream, offset
from spaces.crowd.snapshot import Snapshot, in_sight
from spaces.kernels.geometry import norm, short_way, unit
from spaces.kernels.jit import Array, Record, helper, inline

SIDLE = 0.3  # m/s at which people edge past each other
CREEP = 0.02  # m/s; nobody waits for ever, so a ring of people who wait for each other dissolves
ALONGSIDE = 0.5  # cosine of the widest angle at which someone counts as going one's own way
QUICKENING = 0.3  # m/s by which someone who is held up expects to speed up
STROLL = 1.0  # m/s; anyone slower turns no more sharply than at this speed


@inline
def following_speed(snapshot: Snapshot, me: int, heading: float, settings: Record, found: Array, count: int) -> float:
    """The fastest pace along `heading` that keeps the time gaps to the neighbours `found`."""
    if settings.time_gap == 0.0:
        return math.inf
    neighbours, body = snapshot.neighbours, snapshot.neighbours.bodies[me]
    ux, uy = math.cos(heading), math.sin(heading)
    speed, leader = _slowest_leader(snapshot, me, ux, uy, settings, found, count, False)
    if leader >= 0:  # a wall seldom hides them, so lines of sight are tried for everyone only if it does
        dx, dy = offset(neighbours, body, neighbours.bodies[leader])
        if not in_sight(snapshot.walls, body, dx, dy, norm(dx, dy)):
            speed, _ = _slowest_leader(snapshot, me, ux, uy, settings, found, count, True)
    return max(CREEP, speed)


@helper
def _slowest_leader(
    snapshot: Snapshot, me: int, ux: float, uy: float, settings: Record, found: Array, count: int, if_seen: bool
) -> tuple[float, int]:
    """The least pace that any neighbour allows, and that neighbour; -1 if there is none."""
    neighbours, body, speed, leader = snapshot.neighbours, snapshot.neighbours.bodies[me], math.inf, -1
    for slot in range(count):
        other = neighbours.bodies[found[slot]]
        dx, dy = offset(neighbours, body, other)
        ahead, clearance = dx * ux + dy * uy, abs(dx * uy - dy * ux) - body.radius - other.radius
        if (ahead <= 0.0) | (clearance >= settings.elbow_room):  # one branch is easier to predict than two
            continue
        distance = norm(dx, dy)
        gap = max(0.0, distance - body.radius - other.radius)
        # Someone beside the path holds one back less, the farther out they are.
        ease = 0.0 if clearance <= 0.0 else clearance / (settings.elbow_room - clearance)
        if _leads(other, body, dx, dy, neighbours.period):
            opening = settings.foresight * max(0.0, (other.vx * dx + other.vy * dy) / distance)
            kept = settings.standing_gap + settings.stair_gap * neighbours.surfaces[other.surface].has_steps
            allowed = (max(0.0, gap - kept) + opening) / (settings.time_gap + settings.foresight)
        elif settings.oncoming_gap and not in_one_stream(body, other) and other.remaining < math.inf:
            allowed = SIDLE + gap / settings.oncoming_gap
        else:
            continue
        if allowed + ease < speed and (not if_seen or in_sight(snapshot.walls, body, dx, dy, distance)):
            speed, leader = allowed + ease, found[slot]
    return speed, leader


@inline
def sidestep(
    snapshot: Snapshot, me: int, heading: float, speed: float, settings: Record, found: Array, count: int
) -> float:
    """The turn to the left, in radians, that makes room in time for those `found` who cross one's path."""
    if settings.passing_room == 0.0 or not snapshot.neighbours.has_streams:
        return 0.0
    neighbours, body = snapshot.neighbours, snapshot.neighbours.bodies[me]
    ux, uy, left, right = math.cos(heading), math.sin(heading), 0.0, 0.0
    speed = min(speed, norm(body.vx, body.vy) + QUICKENING)
    for slot in range(count):
        other = neighbours.bodies[found[slot]]
        if in_one_stream(body, other) or other.vx * ux + other.vy * uy > ALONGSIDE * norm(other.vx, other.vy):
            continue
        dx, dy = offset(neighbours, body, other)
        closing_x, closing_y, closing = unit(speed * ux - other.vx, speed * uy - other.vy)
        ahead, miss = dx * closing_x + dy * closing_y, dy * closing_x - dx * closing_y
        room = body.radius + other.radius + settings.passing_room
        if ahead <= 0.0 or abs(miss) >= room or not in_sight(snapshot.walls, body, dx, dy, norm(dx, dy)):
            continue
        time = max((ahead - body.radius - other.radius) / closing, settings.time_step)
        # The side follows from what both can see, so the two never step into each other.
        if dy * (body.vx - other.vx) >= dx * (body.vy - other.vy):
            right = max(right, (room - miss) / time)
        else:
            left = max(left, (room + miss) / time)
    return math.atan2(left - right, max(speed, STROLL)) if left != right else 0.0


@inline
def _leads(other: Record, body: Record, dx: float, dy: float, period: float) -> bool:
    """Of two people bound for one place the nearer leads, so that the front of a queue never waits.

    Of two whose ways cross, it is the one in front along their mean heading, so that they never wait for each other.
    """
    if other.remaining == math.inf:  # they stand, and give way if need be
        return False
    if not in_one_stream(body, other):
        ux, uy = math.cos(body.heading) + math.cos(other.heading), math.sin(body.heading) + math.sin(other.heading)
        return math.cos(other.heading - body.heading) > 0.0 and dx * ux + dy * uy > 0.0
    if other.stream != body.stream:
        return other.last_stream == body.stream
    return short_way((body.remaining - body.beyond) - (other.remaining - other.beyond), period) > 0.0
