"""Keep a time gap to the person ahead."""

import math

from spaces.crowd.neighbours import in_one_stream, offset
from spaces.crowd.snapshot import Snapshot, in_sight
from spaces.kernels.geometry import clamp, norm, short_way, wrap_angle
from spaces.kernels.jit import Array, Record, helper, inline

SIDLE = 0.3  # m/s at which people edge past each other
CREEP = 0.02  # m/s; nobody waits for ever, so a ring of people who wait for each other dissolves
AROUND = 2.0  # m
IN_LINE, ACROSS = math.radians(25), math.radians(75)  # between two headings
A_FEW = 8  # people; among fewer, one who cuts across still counts for little
DROPPING_BACK = 0.01  # of the usual gaps, a second
A_QUEUE, A_THRONG = 13, 18  # people at one's back; a queue in a corridor seldom has more than the first


@inline
def closed_up(snapshot: Snapshot, me: int, settings: Record, found: Array, count: int) -> float:
    """The share of their gaps that a person gives up: with many of those `found` at their back, or on slow ground.

    They drop back only slowly, so they stay close in a passage behind a door, and on a landing.
    """
    if settings.closing_up == 0.0:
        return 0.0
    neighbours, body = snapshot.neighbours, snapshot.neighbours.bodies[me]
    person, behind = snapshot.people[body.row], 0
    to_x, to_y = person.goal_x - person.x, person.goal_y - person.y
    for slot in range(count if count > A_QUEUE else 0):
        other = neighbours.bodies[found[slot]]
        dx, dy = offset(neighbours, body, other)
        behind += in_one_stream(body, other) & (dx * to_x + dy * to_y < 0.0) & (dx * dx + dy * dy < AROUND**2)
    pressed = settings.closing_up * clamp((behind - A_QUEUE) / (A_THRONG - A_QUEUE), 0.0, 1.0)
    shorter_steps = 1.0 - math.sqrt(person.slowdown)
    return max(pressed, shorter_steps, person.closed_up - DROPPING_BACK * settings.time_step)


@helper
def disorder(snapshot: Snapshot, me: int, found: Array, count: int) -> float:
    """From 0 if everyone around keeps in line with a person, also round a bend, to 1 if all cut across their way."""
    neighbours, body, total, around = snapshot.neighbours, snapshot.neighbours.bodies[me], 0.0, 0
    for slot in range(count):
        other = neighbours.bodies[found[slot]]
        dx, dy = offset(neighbours, body, other)
        angle, is_near = wrap_angle(other.heading - body.heading), dx * dx + dy * dy < AROUND**2
        around += is_near
        if is_near & (abs(angle) > IN_LINE):
            # Their courses differ by a vector that is square to the mean of the two.
            mean, distance = body.heading + angle / 2, norm(dx, dy)
            closing = math.copysign(1.0, angle) * (dx * math.sin(mean) - dy * math.cos(mean)) / distance
            if closing > 0.0 and in_sight(snapshot.walls, body, dx, dy, distance):
                total += closing * min(1.0, (abs(angle) - IN_LINE) / (ACROSS - IN_LINE))
    return total / (around + A_FEW)


@inline
def following_speed(
    snapshot: Snapshot, me: int, heading: float, share: float, settings: Record, found: Array, count: int
) -> tuple[float, int]:
    """The fastest pace along `heading` that keeps a `share` of the gaps to those `found`, and who sets it, or -1."""
    if settings.time_gap == 0.0:
        return math.inf, -1
    neighbours, body, way = snapshot.neighbours, snapshot.neighbours.bodies[me], (math.cos(heading), math.sin(heading))
    speed, leader = _slowest_leader(snapshot, me, way, share, settings, found, count, False)
    if leader >= 0:  # a wall seldom hides them, so lines of sight are tried for everyone only if it does
        dx, dy = offset(neighbours, body, neighbours.bodies[leader])
        if not in_sight(snapshot.walls, body, dx, dy, norm(dx, dy)):
            speed, leader = _slowest_leader(snapshot, me, way, share, settings, found, count, True)
    return max(CREEP, speed), leader


@helper
def _slowest_leader(
    snapshot: Snapshot,
    me: int,
    way: tuple[float, float],
    share: float,
    settings: Record,
    found: Array,
    count: int,
    if_seen: bool,
) -> tuple[float, int]:
    """The least pace that any neighbour allows, and that neighbour; -1 if there is none."""
    neighbours, body, speed, leader = snapshot.neighbours, snapshot.neighbours.bodies[me], math.inf, -1
    ux, uy = way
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
            kept = share * settings.standing_gap + settings.stair_gap * neighbours.surfaces[other.surface].has_steps
            allowed = (max(0.0, gap - kept) + opening) / (share * settings.time_gap + settings.foresight)
        elif settings.oncoming_gap and not in_one_stream(body, other) and other.remaining < math.inf:
            allowed = SIDLE + gap / settings.oncoming_gap
        else:
            continue
        if allowed + ease < speed and (not if_seen or in_sight(snapshot.walls, body, dx, dy, distance)):
            speed, leader = allowed + ease, found[slot]
    return speed, leader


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
