"""Look ahead in time at people of other streams: go round a knot of them, keep right, and make room one by one."""

import math

from agents.fuzzy_logic.inference import Rules, infer
from agents.walking.manners.comfort import reserve
from agents.walking.manners.following import QUICKENING
from spaces.building.sight import are_hidden, list_screens
from spaces.building.walls import RAY, Walls, sweep
from spaces.crowd.neighbours import find_nearest
from spaces.crowd.people import NO_STRETCH
from spaces.crowd.shape import extent
from spaces.crowd.snapshot import Snapshot
from spaces.crowd.surroundings import Notes, survey
from spaces.kernels.draws import purpose, uniform
from spaces.kernels.geometry import clamp, norm, unit
from spaces.kernels.jit import Array, Record, helper, inline
from spaces.kernels.lanes import least, total, where
from spaces.kernels.trigonometry import cos_and_sin

FARTHEST = 12.0  # m at which anyone is heeded
ALONGSIDE = 0.5  # cosine of the widest angle at which someone counts as going one's own way, or the opposite one
IN_STEP = 0.95  # the same for someone who needs no room to be passed, as they are followed
STROLL = 1.0  # m/s; anyone slower turns no more sharply than at this speed
BRISK = 1.3  # m/s; anyone slower passes others more closely
LANE = 0.85  # m to the left of one's path within which oncoming people are in the way
CLOSE_AHEAD = 3.2  # m within which oncoming people hold someone up
SAME_TURNING = 3.0  # m between two people's goals
HALVES = 0.35  # of the difference between the room to the right and to the left, which is added to that
KEEPING_RIGHT = 0.05  # m/s to the right that two who meet expect of each other
KNOT_RADIUS = 1.7  # m; someone whom one would pass farther off is no part of a knot
FREELY = 0.7  # of their desired speed; anyone faster is not held up
GLANCE = 3.0  # m to either side, for the walls
TO_A_SIDE = math.radians(30)  # the courses that are compared with the straight one
LEFT_HANDED = 0.3  # the share of people who go left round a knot if both sides look alike (Xiao et al. 2019)
HABIT_DRAW = purpose("side of a detour")


@inline
def look_ahead(
    snapshot: Snapshot, far_walls: Walls, me: int, rules: Rules, settings: Record, notes: Notes, out: Record
) -> None:
    """Begin a CONDUCT with the turns that a person makes for those whom they are going to meet."""
    out.detour = out.bearing = out.sidestep = out.knot = out.freer = out.habit = out.oncoming = out.lack = 0.0
    out.progress, out.time, out.pace = 1.0, math.inf, 0.0
    if snapshot.neighbours.has_streams and (settings.passing_room or settings.bear_right or settings.detour):
        strangers = notes.batches[: _find_strangers(snapshot, far_walls, me, settings, notes)]
        if len(strangers):
            _avoid(snapshot, me, rules, settings, strangers, out)


@helper
def _find_strangers(snapshot: Snapshot, far_walls: Walls, me: int, settings: Record, notes: Notes) -> int:
    """Survey those who could be met in time. Returns the batches, in which only other streams count as seen, or 0."""
    person = snapshot.people[snapshot.neighbours.bodies[me].row]
    reach = clamp(2 * settings.look_ahead * person.desired_speed * person.slowdown, CLOSE_AHEAD, FARTHEST)
    count = find_nearest(snapshot.neighbours, me, reach, settings.most_heeded, notes.found)
    around, reach = notes.batches[: survey(snapshot.neighbours, me, count, notes.screens[:0], notes)], 0.0
    for others in around:
        others.are_seen &= ~others.in_stream
        reach = max(reach, -least(where(others.are_seen, -others.distance, 0.0)))
    if reach == 0.0:
        return 0
    screens, sees_any = notes.screens[: list_screens(far_walls, person, reach, notes.screens)], False
    for others in around:
        others.are_seen &= ~are_hidden(screens, others.dx, others.dy)
        sees_any |= bool(others.are_seen)
    return len(around) * sees_any


@helper
def _avoid(snapshot: Snapshot, me: int, rules: Rules, settings: Record, strangers: Array, out: Record) -> None:
    body = snapshot.neighbours.bodies[me]
    person = snapshot.people[body.row]
    ux, uy, _ = unit(person.goal_x - person.x, person.goal_y - person.y)
    course, speed = math.atan2(uy, ux), person.desired_speed * person.slowdown
    left = sweep(snapshot.walls, body.x, body.y, -uy, ux, GLANCE, RAY, body.door)[0]
    right = sweep(snapshot.walls, body.x, body.y, uy, -ux, GLANCE, RAY, body.door)[0]
    out.pace = norm(body.vx, body.vy)
    out.progress = out.pace / max(speed, 0.01)
    if settings.detour:
        horizon = min(settings.look_ahead, (body.remaining - body.beyond) / max(speed, 0.01))
        out.knot = _knot(strangers, course, speed, horizon)
        if out.knot:
            on_the_left = _knot(strangers, course + TO_A_SIDE, speed, horizon)
            on_the_right = _knot(strangers, course - TO_A_SIDE, speed, horizon)
            out.freer = (on_the_right - on_the_left) / (on_the_right + on_the_left + out.knot)
            out.habit = uniform(snapshot.seed, body.row, 0, HABIT_DRAW) < LEFT_HANDED
            turn = math.radians(infer(rules.book.detour, (out.knot, out.freer, out.habit), rules.own))
            # A detour takes room to that side, and comes too late for someone who is held up.
            room = (left if turn > 0.0 else right) / GLANCE
            out.detour = turn * room * room * (min(1.0, out.progress / FREELY) if person.walked else 1.0)
    if settings.bear_right:
        # Between walls, those on the wrong half mind oncoming people farther to their left, and those on their own
        # half mind fewer. Else the thicker of two streams would squeeze the other against the wall.
        out.oncoming = _oncoming(snapshot, body, ux, uy, LANE + HALVES * (right - left), strangers)
        out.bearing = (
            math.radians(infer(rules.book.bearing, (out.progress, out.oncoming), rules.own)) if out.oncoming else 0.0
        )
    if settings.passing_room:
        _make_room(snapshot, me, course + out.detour + out.bearing, speed, rules, settings, strangers, out)


@inline
def _knot(strangers: Array, course: float, speed: float, horizon: float) -> float:
    """Count those whom a person would come near on a course within `horizon` seconds. The nearer count for more."""
    ux, uy, count = math.cos(course), math.sin(course), 0.0
    for others in strangers:
        closing_x, closing_y = speed * ux - others.vx, speed * uy - others.vy
        time = (others.dx * closing_x + others.dy * closing_y) / (closing_x * closing_x + closing_y * closing_y)
        crossing = others.are_seen & (time > 0.0) & (others.vx * ux + others.vy * uy <= ALONGSIDE * others.speed)
        time = min(time, horizon)
        miss = norm(others.dx - time * closing_x, others.dy - time * closing_y)
        count += total(where(crossing, max(1.0 - miss / KNOT_RADIUS, 0.0), 0.0))
    return count


@helper
def _oncoming(snapshot: Snapshot, body: Record, ux: float, uy: float, reach: float, around: Array) -> int:
    """How many come towards a person who faces (ux, uy), on their right or within `reach` to their left."""
    against = 0
    for others in around:
        strangers = others.are_seen & (others.to_go < math.inf) & (others.distance < CLOSE_AHEAD)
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

    Those who make for a door come on through it, unless one of the two is about to join the other's queue.
    """
    me, they = people[body.row], people[other.row]
    if min(me.stretch, they.stretch) >= 0 and (they.next_stretch == me.stretch or me.next_stretch == they.stretch):
        return True
    goal_x, goal_y = dx + they.goal_x - other.x, dy + they.goal_y - other.y
    apart = norm(goal_x - (me.goal_x - body.x), goal_y - (me.goal_y - body.y))
    return goal_x * ux + goal_y * uy > 0.0 and apart < SAME_TURNING and they.next_stretch == NO_STRETCH


@inline
def _make_room(
    snapshot: Snapshot,
    me: int,
    course: float,
    speed: float,
    rules: Rules,
    settings: Record,
    strangers: Array,
    out: Record,
) -> None:
    """Step aside for the most pressing meeting on either side. The CONDUCT notes the more pressing of the two."""
    own, ux, uy = snapshot.neighbours.appearances[me], math.cos(course), math.sin(course)
    speed, left, right = min(speed, own.speed + QUICKENING), 0.0, 0.0
    spare = settings.passing_room * reserve(snapshot, snapshot.neighbours.bodies[me].row)
    spare *= min(1.0, (own.speed / BRISK) ** 2)
    horizon = min(settings.look_ahead, snapshot.neighbours.bodies[me].remaining / max(speed, 0.01))
    for others in strangers:
        dx, dy, closing_x, closing_y = others.dx, others.dy, speed * ux - others.vx, speed * uy - others.vy
        closing = norm(closing_x, closing_y)
        across_x, across_y = -closing_y / closing, closing_x / closing
        ahead, miss = dx * across_y - dy * across_x, dx * across_x + dy * across_y
        room = extent(own, across_x, across_y) + extent(others, across_x, across_y) + spare
        time = (ahead - own.radius - others.radius) / closing
        meets = others.are_seen & (others.vx * ux + others.vy * uy <= IN_STEP * others.speed)
        meets &= (ahead > 0.0) & (abs(miss) < room) & (time < horizon)
        # The side follows from what both can see, so the two never step into each other.
        nearing_x, nearing_y = own.vx - others.vx, own.vy - others.vy
        leaning = KEEPING_RIGHT * norm(nearing_x, nearing_y) * max(time, 0.0)
        on_the_left = where(dy * nearing_x - dx * nearing_y + leaning >= 0.0, 1.0, -1.0)
        for lane in meets:
            lack = room[lane] - on_the_left[lane] * miss[lane]
            sidestep = infer(rules.book.sidestep, (time[lane], lack, out.pace), rules.own)
            if sidestep > max(left, right):
                out.time, out.lack = time[lane], lack
            if on_the_left[lane] > 0.0:
                right = max(right, sidestep)
            else:
                left = max(left, sidestep)
    out.sidestep = math.atan2(left - right, max(speed, STROLL))
