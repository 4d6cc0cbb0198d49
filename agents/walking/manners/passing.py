"""Get past people of other streams: keep to the right of them as a crowd, and make room for them one by one."""

import math

from spaces.building.walls import RAY, sweep
from spaces.crowd.people import NO_STRETCH
from spaces.crowd.snapshot import Snapshot
from spaces.kernels.geometry import norm, unit
from spaces.kernels.jit import Array, Record, helper, inline
from spaces.kernels.lanes import least, where
from spaces.kernels.trigonometry import cos_and_sin

ALONGSIDE = 0.5  # cosine of the widest angle at which someone counts as going one's own way, or the opposite one
QUICKENING = 0.3  # m/s by which someone who is held up expects to speed up
STROLL = 1.0  # m/s; anyone slower turns no more sharply than at this speed
BRISK = 1.3  # m/s; anyone slower passes others more closely
FREELY = 0.75  # of their desired speed; anyone faster is not held up
LANE = 0.6  # m to the left of one's path within which oncoming people are in the way
SAME_TURNING = 3.0  # m between two people's goals
GLANCE = 3.0  # m to either side, for the walls


@helper
def bearing(snapshot: Snapshot, me: int, settings: Record, around: Array) -> float:
    """The turn to the left, in radians, of someone who is held up while others come the opposite way.

    Between walls, those on the wrong half mind oncoming people farther to their left, and those on their own half
    mind fewer. Else the thicker of two streams would squeeze the other against the wall.
    """
    body = snapshot.neighbours.bodies[me]
    person = snapshot.people[body.row]
    ux, uy, _ = unit(person.goal_x - person.x, person.goal_y - person.y)
    held_up = 1.0 - max(0.0, body.vx * ux + body.vy * uy) / max(FREELY * person.desired_speed * person.slowdown, 0.01)
    if held_up <= 0.0 or not _oncoming(snapshot, body, ux, uy, math.inf, around):
        return 0.0
    left = sweep(snapshot.walls, body.x, body.y, -uy, ux, GLANCE, RAY, body.door)[0]
    right = sweep(snapshot.walls, body.x, body.y, uy, -ux, GLANCE, RAY, body.door)[0]
    against = _oncoming(snapshot, body, ux, uy, LANE + right - left, around)
    return -math.radians(settings.bear_right) * held_up * against / (against + 1.0)


@helper
def _oncoming(snapshot: Snapshot, body: Record, ux: float, uy: float, reach: float, around: Array) -> int:
    """How many come towards a person who faces (ux, uy), on their right or within `reach` to their left."""
    against = 0
    for others in around:
        strangers = others.are_seen & ~others.in_stream & (others.to_go < math.inf)
        strangers &= (others.dx * ux + others.dy * uy > 0.0) & (others.dy * ux - others.dx * uy < reach)
        if strangers:
            cos, sin = cos_and_sin(others.heading)
            for lane in strangers & (cos * ux + sin * uy < -ALONGSIDE):
                other = snapshot.neighbours.bodies[int(others.body[lane])]
                against += not _merges(snapshot.people, body, other, others.dx[lane], others.dy[lane], ux, uy)
    return against


@inline
def _merges(people: Array, body: Record, other: Record, dx: float, dy: float, ux: float, uy: float) -> bool:
    """Whether someone at (dx, dy), who comes against (ux, uy), makes for the same turning ahead and so never passes.

    Those who make for a door come on through it.
    """
    me, they = people[body.row], people[other.row]
    goal_x, goal_y = dx + they.goal_x - other.x, dy + they.goal_y - other.y
    apart = norm(goal_x - (me.goal_x - body.x), goal_y - (me.goal_y - body.y))
    return goal_x * ux + goal_y * uy > 0.0 and apart < SAME_TURNING and they.next_stretch == NO_STRETCH


@helper
def sidestep(snapshot: Snapshot, me: int, heading: float, speed: float, settings: Record, around: Array) -> float:
    """The turn to the left, in radians, that makes room in time for those `around` who cross one's path."""
    if settings.passing_room == 0.0 or not snapshot.neighbours.has_streams:
        return 0.0
    body = snapshot.neighbours.bodies[me]
    ux, uy, left, right = math.cos(heading), math.sin(heading), 0.0, 0.0
    speed = min(speed, norm(body.vx, body.vy) + QUICKENING)
    spare = settings.passing_room * min(1.0, (norm(body.vx, body.vy) / BRISK) ** 2)
    for others in around:
        crossing = others.are_seen & ~others.in_stream & (others.vx * ux + others.vy * uy <= ALONGSIDE * others.speed)
        if not crossing:
            continue
        dx, dy, closing_x, closing_y = others.dx, others.dy, speed * ux - others.vx, speed * uy - others.vy
        closing, both = norm(closing_x, closing_y), body.radius + others.radius
        ahead, miss = (dx * closing_x + dy * closing_y) / closing, (dy * closing_x - dx * closing_y) / closing
        room, time = both + spare, max((ahead - both) / closing, settings.time_step)
        crossing &= (ahead > 0.0) & (abs(miss) < room)
        # The side follows from what both can see, so the two never step into each other.
        to_the_right = dy * (body.vx - others.vx) >= dx * (body.vy - others.vy)
        right = max(right, -least(where(crossing & to_the_right, (miss - room) / time, 0.0)))
        left = max(left, -least(where(crossing & ~to_the_right, -(miss + room) / time, 0.0)))
    return math.atan2(left - right, max(speed, STROLL)) if left != right else 0.0
