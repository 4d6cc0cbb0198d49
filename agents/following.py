"""Keeping a time gap to the person ahead, for any walking model."""

import math

from spaces.geometry import norm, run_to_circle, short_way
from spaces.jit import Array, Record, helper, inline
from spaces.neighbours import offset
from spaces.scene import Scene, in_sight

CREEP = 0.02  # m/s; nobody waits for ever, so a ring of people who wait for each other dissolves


@helper
def following_speed(scene: Scene, me: int, heading: float, time_gap: float, found: Array, count: int) -> float:
    """The fastest pace along `heading` that keeps `time_gap` to whoever leads, of the neighbours `found`."""
    if time_gap == 0.0:
        return math.inf
    crowd, body = scene.crowd, scene.crowd.bodies[me]
    ux, uy, headway = math.cos(heading), math.sin(heading), math.inf
    for slot in range(count):
        other = crowd.bodies[found[slot]]
        dx, dy = offset(crowd, body.x, body.y, other)
        run = run_to_circle(dx, dy, ux, uy, body.radius + other.radius)
        if run < headway and _leads(other, body, crowd.period) and in_sight(scene.walls, body, dx, dy, norm(dx, dy)):
            headway = run
    return max(CREEP, headway / time_gap)


@inline
def _leads(other: Record, body: Record, period: float) -> bool:
    """Of two people bound for one place the nearer leads, so that the front of a queue never waits."""
    if other.remaining == math.inf:  # they stand, and give way if need be
        return False
    if other.target != body.target:
        return math.cos(other.heading - body.heading) > 0.0
    return short_way(body.remaining - other.remaining, period) > 0.0
