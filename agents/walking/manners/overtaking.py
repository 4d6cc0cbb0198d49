"""Get past the person ahead: round slow walkers, and into the gaps of a queue."""

import math

from agents.walking.manners.following import following_speed
from spaces.building.walls import sweep
from spaces.crowd.neighbours import offset
from spaces.crowd.snapshot import Snapshot
from spaces.kernels.draws import purpose, uniform
from spaces.kernels.geometry import norm, wrap_angle
from spaces.kernels.jit import Array, Record, helper, inline

AT_EASE = 0.7  # of their desired speed; anyone faster is not held up themselves
LEEWAY = 0.08  # m between two bodies in passing
WIDEST_SWERVE = 2.0  # m
SHORTEST_RUN_UP = 0.1  # m
SLIPPING_PAST = 0.4  # the chance in a step, with someone whom one touches; the presets were fitted with it
HAIR = 1e-4  # radians; more than rounding can undo
SLIP_DRAW = purpose("slip past")


@inline
def free_speed(person: Record) -> float:
    return person.desired_speed * person.slowdown


@inline
def is_dawdling(snapshot: Snapshot, me: int, leader: int, settings: Record) -> bool:
    """Whether the leader is slow of their own accord."""
    body, other = snapshot.neighbours.bodies[me], snapshot.neighbours.bodies[leader]
    their_own = free_speed(snapshot.people[other.row])
    is_slow = their_own < settings.overtaking * free_speed(snapshot.people[body.row])
    return is_slow and norm(other.vx, other.vy) > AT_EASE * their_own


@helper
def turn_round_dawdlers(snapshot: Snapshot, me: int, heading: float, settings: Record, around: Array) -> float:
    """The turn to the left, in radians, into the nearest lane that has no slow walker in it; 0 if there is none."""
    body, ux, uy = snapshot.neighbours.bodies[me], math.cos(heading), math.sin(heading)
    turn, least = 0.0, WIDEST_SWERVE
    for side in (1.0, -1.0):
        shift, run_up = _free_lane(snapshot, body, (ux, uy), side, settings, around)
        room = sweep(snapshot.walls, body.x, body.y, -side * uy, side * ux, shift, body.core, body.door)[0]
        if shift < least and room >= shift:
            turn, least = side * math.atan2(shift, max(run_up, SHORTEST_RUN_UP)), shift
    return turn


@inline
def _free_lane(
    snapshot: Snapshot, body: Record, way: tuple[float, float], side: float, settings: Record, around: Array
) -> tuple[float, float]:
    """How far to one side the first lane without slow walkers is, and how far ahead the nearest who is in the way."""
    slow = settings.overtaking * free_speed(snapshot.people[body.row])
    shift, last, run_up = 0.0, -1.0, math.inf
    while last < shift < WIDEST_SWERVE:
        last = shift
        for others in around:
            ahead, aside = others.dx * way[0] + others.dy * way[1], side * (others.dy * way[0] - others.dx * way[1])
            room = others.radius + (body.radius + max(LEEWAY, settings.elbow_room))
            nearest, farthest = aside - room, aside + room
            for lane in others.are_there & (ahead > 0.0) & (others.speed < slow):
                if nearest[lane] < shift < farthest[lane]:
                    shift, run_up = farthest[lane], min(run_up, ahead[lane] - room[lane])
    return shift, run_up


@helper
def turn_into_gap(
    snapshot: Snapshot,
    me: int,
    leader: int,
    turns: tuple[float, float],
    settings: Record,
    around: Array,
    conduct: Record,
) -> float:
    """The turn to the left, within `turns`, that leads just past the leader and gains enough; else 0."""
    body, other = snapshot.neighbours.bodies[me], snapshot.neighbours.bodies[leader]
    person, (dx, dy) = snapshot.people[body.row], offset(snapshot.neighbours, body, other)
    aim = math.atan2(person.goal_y - person.y, person.goal_x - person.x) + conduct.bearing
    towards = wrap_angle(math.atan2(dy, dx) - conduct.heading)
    size = (body.radius + other.radius + LEEWAY) / norm(dx, dy)
    chosen, best = 0.0, conduct.following_speed * _worth(conduct.heading, aim, body.heading) / settings.overtaking
    for side in (1, -1):
        turn = towards + side * _angle_past(size, uniform(snapshot.seed, body.row, snapshot.step, SLIP_DRAW + side))
        worth = _worth(conduct.heading + turn, aim, body.heading)
        if turns[0] <= turn <= turns[1] and free_speed(person) * worth > best:
            speed, _ = following_speed(snapshot, me, conduct.heading + turn, conduct.gap_share, settings, around)
            if min(speed, free_speed(person)) * worth > best:
                chosen, best = turn, min(speed, free_speed(person)) * worth
    return chosen


@inline
def _angle_past(size: float, draw: float) -> float:
    """`size` is its sine. From very close one steps square to the side, and a hair decides if that gets one past."""
    return math.asin(size) if size < 1.0 else math.pi / 2 + (HAIR if draw < SLIPPING_PAST else -HAIR)


@inline
def _worth(heading: float, aim: float, last_heading: float) -> float:
    """What a metre along a heading is worth. A change of course counts against it, or people would zigzag."""
    return max(0.0, math.cos(heading - aim)) * max(0.0, math.cos(heading - last_heading))
