"""Keep a time gap to the person ahead."""

import math

from spaces.crowd.snapshot import Snapshot
from spaces.crowd.surroundings import least_of
from spaces.kernels.geometry import clamp, short_way, wrap_angle
from spaces.kernels.jit import Array, Record, helper, inline
from spaces.kernels.lanes import Flags, Lanes, how_many, total, where
from spaces.kernels.trigonometry import cos_and_sin

SIDLE = 0.3  # m/s at which people edge past each other
CREEP = 0.02  # m/s; nobody waits for ever, so a ring of people who wait for each other dissolves
AROUND = 2.0  # m
IN_LINE, ACROSS = math.radians(25), math.radians(75)  # between two headings
A_FEW = 8  # people; among fewer, one who cuts across still counts for little
DROPPING_BACK = 0.01  # of the usual gaps, a second
A_QUEUE, A_THRONG = 13, 18  # people at one's back; a queue in a corridor seldom has more than the first


@inline
def closed_up(snapshot: Snapshot, me: int, settings: Record, around: Array) -> float:
    """The share of their gaps that a person gives up: with many of those `around` at their back, or on slow ground.

    They drop back only slowly, so they stay close in a passage behind a door, and on a landing.
    """
    if settings.closing_up == 0.0:
        return 0.0
    person, behind = snapshot.people[snapshot.neighbours.bodies[me].row], 0
    to_x, to_y = person.goal_x - person.x, person.goal_y - person.y
    for others in around:
        at_the_back = (others.dx * to_x + others.dy * to_y < 0.0) & (others.distance < AROUND)
        behind += how_many(others.are_there & others.in_stream & at_the_back)
    pressed = settings.closing_up * clamp((behind - A_QUEUE) / (A_THRONG - A_QUEUE), 0.0, 1.0)
    shorter_steps = 1.0 - math.sqrt(person.slowdown)
    return max(pressed, shorter_steps, person.closed_up - DROPPING_BACK * settings.time_step)


@inline
def disorder(own: Record, around: Array) -> float:
    """From 0 if everyone around keeps in line with a person, also round a bend, to 1 if all cut across their way."""
    cutting_across, heads = 0.0, 0
    for others in around:
        angle, are_near = wrap_angle(others.heading - own.heading), others.are_there & (others.distance < AROUND)
        heads += how_many(are_near)
        askew = are_near & others.are_seen & (abs(angle) > IN_LINE)
        if askew:
            # Their courses differ by a vector that is square to the mean of the two.
            cos, sin = _mean_heading(own, angle)
            closing = where(angle > 0.0, 1.0, -1.0) * (others.dx * sin - others.dy * cos) / others.distance
            sharpness = min((abs(angle) - IN_LINE) / (ACROSS - IN_LINE), 1.0)
            cutting_across += total(where(askew & (closing > 0.0), closing * sharpness, 0.0))
    return cutting_across / (heads + A_FEW)


@helper
def following_speed(
    snapshot: Snapshot, me: int, heading: float, share: float, settings: Record, around: Array
) -> tuple[float, int]:
    """The fastest pace along `heading` that keeps a `share` of the gaps to those `around`, and who sets it, or -1."""
    if settings.time_gap == 0.0:
        return math.inf, -1
    own, ux, uy, speed, leader = snapshot.neighbours.appearances[me], math.cos(heading), math.sin(heading), math.inf, -1
    for others in around:
        clearance = abs(others.dx * uy - others.dy * ux) - own.radius - others.radius
        in_the_way = others.are_seen & (others.dx * ux + others.dy * uy > 0.0) & (clearance < settings.elbow_room)
        # Someone beside the path holds one back less, the farther out they are.
        ease = where(clearance <= 0.0, 0.0, clearance / (settings.elbow_room - clearance))
        paces = where(
            in_the_way, _pace_behind(others, own, share, snapshot.neighbours.period, settings) + ease, math.inf
        )
        speed, leader = least_of(paces, others, speed, leader)
    return max(CREEP, speed), leader


@inline
def _pace_behind(others: Record, own: Record, share: float, period: float, settings: Record) -> Lanes:
    """What each would allow if they were straight ahead."""
    gap = max(others.gap, 0.0)
    opening = settings.foresight * max((others.vx * others.dx + others.vy * others.dy) / others.distance, 0.0)
    kept = share * settings.standing_gap + settings.stair_gap * others.has_steps
    following = (max(gap - kept, 0.0) + opening) / (share * settings.time_gap + settings.foresight)
    are_passing = ~others.in_stream & (settings.oncoming_gap > 0.0)
    pace = where(
        _lead(others, own, period), following, where(are_passing, SIDLE + gap / settings.oncoming_gap, math.inf)
    )
    return where(others.to_go < math.inf, pace, math.inf)  # those who stand give way if need be


@inline
def _lead(others: Record, own: Record, period: float) -> Flags:
    """Of two people bound for one place the nearer leads, so that the front of a queue never waits.

    Of two whose ways cross, it is the one in front along their mean heading, so that they never wait for each other.
    """
    are_nearer = (others.stream == own.stream) & (short_way(own.to_go - others.to_go, period) > 0.0)
    lead = are_nearer | ((others.stream != own.stream) & (others.last_stream == own.stream))
    if ~others.in_stream:
        angle = wrap_angle(others.heading - own.heading)
        cos, sin = _mean_heading(own, angle)
        lead |= ~others.in_stream & (abs(angle) < math.pi / 2) & (others.dx * cos + others.dy * sin > 0.0)
    return lead


@inline
def _mean_heading(own: Record, angle: Lanes) -> tuple[Lanes, Lanes]:
    """With someone whose heading differs by an angle."""
    return cos_and_sin(wrap_angle(own.heading + angle / 2))
