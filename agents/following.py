"""Keeping a time gap to the person ahead, for any walking model."""

import math

from spaces.geometry import norm, short_way
from spaces.jit import Array, Record, helper, inline
from spaces.neighbours import offset
from spaces.scene import Scene, in_sight

SIDLE = 0.3  # m/s at which people edge past each other
CREEP = 0.02  # m/s; nobody waits for ever, so a ring of people who wait for each other dissolves


@helper
def following_speed(scene: Scene, me: int, heading: float, settings: Record, found: Array, count: int) -> float:
    """The fastest pace along `heading` that keeps the time gaps to the neighbours `found`."""
    if settings.time_gap == 0.0:
        return math.inf
    crowd, body = scene.crowd, scene.crowd.bodies[me]
    ux, uy, speed = math.cos(heading), math.sin(heading), math.inf
    for slot in range(count):
        other = crowd.bodies[found[slot]]
        dx, dy = offset(crowd, body.x, body.y, other)
        ahead, clearance = dx * ux + dy * uy, abs(dx * uy - dy * ux) - body.radius - other.radius
        if ahead <= 0.0 or clearance >= settings.elbow_room:
            continue
        distance = norm(dx, dy)
        gap = max(0.0, distance - body.radius - other.radius)
        # Someone beside the path holds one back less, the farther out they are.
        ease = 0.0 if clearance <= 0.0 else clearance / (settings.elbow_room - clearance)
        if _leads(other, body, crowd.period):
            allowed = gap / settings.time_gap + ease
        elif settings.oncoming_gap and other.target != body.target and other.remaining < math.inf:
            allowed = SIDLE + gap / settings.oncoming_gap + ease
        else:
            continue
        if allowed < speed and in_sight(scene.walls, body, dx, dy, distance):
            speed = allowed
    return max(CREEP, speed)


@inline
def _leads(other: Record, body: Record, period: float) -> bool:
    """Of two people bound for one place the nearer leads, so that the front of a queue never waits."""
    if other.remaining == math.inf:  # they stand, and give way if need be
        return False
    if other.target != body.target:
        return math.cos(other.heading - body.heading) > 0.0
    return short_way(body.remaining - other.remaining, period) > 0.0
