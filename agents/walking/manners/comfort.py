"""How near to others someone is willing to stand, and what share of their usual time gap they keep."""

import math

from agents.fuzzy_logic.inference import Rules, infer
from spaces.building.walls import RAY, Walls, in_the_open, sweep
from spaces.crowd.snapshot import Snapshot
from spaces.kernels.draws import purpose, uniform
from spaces.kernels.geometry import clamp, unit, wrap_angle
from spaces.kernels.jit import Array, Record, inline
from spaces.kernels.lanes import Lanes, how_many, total, where
from spaces.kernels.trigonometry import cos_and_sin

AROUND = 2.0  # m
A_FILE, A_THRONG = 2, 5  # people at one's back
A_CORRIDOR, A_HALL = 2.4, 4.4  # m between the walls to one's left and right
GROWING_KEEN, CALMING_DOWN = 2.0, 6.0  # s
IN_LINE, ACROSS = math.radians(25), math.radians(75)  # between two headings
A_FEW = 8  # people; among fewer, one who cuts across still counts for little
RESERVE_DRAW = purpose("reserve")


@inline
def reserve(snapshot: Snapshot, row: int) -> float:
    """Give the share, from 0.5 to 1.5, of the usual gap to walls and passers-by that a person likes.

    If all liked the same, a door's flow would jump at the width at which a second file fits.
    """
    return 0.5 + uniform(snapshot.seed, row, 0, RESERVE_DRAW)


@inline
def size_up_crowd(snapshot: Snapshot, me: int, rules: Rules, settings: Record, around: Array, out: Record) -> None:
    """Note in a CONDUCT how keen a person is among those `around`, and what room they want."""
    if settings.time_gap == 0.0:
        out.keenness, out.cross_traffic, out.ground, out.comfort_distance, out.gap_share = 0.0, 0.0, 0.0, 0.0, 1.0
        return
    person = snapshot.people[snapshot.neighbours.bodies[me].row]
    # They calm down only slowly, so they stay close in a passage behind a door.
    urge = max(_competition(snapshot.walls, person, around), min(1.0, abs(out.bearing)))
    time = GROWING_KEEN if urge > person.keenness else CALMING_DOWN
    out.keenness = person.keenness + (urge - person.keenness) * min(1.0, settings.time_step / time)
    out.cross_traffic, out.ground = _cross_traffic(snapshot.neighbours.appearances[me], around), person.ground
    situation = (out.keenness, out.cross_traffic, out.ground)
    out.comfort_distance = infer(rules.book.comfort_distance, situation, rules.own)
    out.gap_share = infer(rules.book.gap_share, situation, rules.own)


@inline
def _competition(walls: Walls, person: Record, around: Array) -> float:
    """Rate from 0 to 1 how likely someone is to lose their place: with many at their back, and room to be passed.

    People queue in a narrow corridor, and push forward in a wide one (Adrian et al. 2020).
    """
    to_x, to_y, behind = person.goal_x - person.x, person.goal_y - person.y, 0
    for others in around:
        at_the_back = (others.dx * to_x + others.dy * to_y < 0.0) & (others.distance < AROUND)
        behind += how_many(others.are_there & others.in_stream & at_the_back)
    throng = clamp((behind - A_FILE) / (A_THRONG - A_FILE), 0.0, 1.0)
    if throng == 0.0 or in_the_open(walls, person.x, person.y, A_HALL / 2):
        return throng
    ux, uy, _ = unit(to_x, to_y)
    left = sweep(walls, person.x, person.y, -uy, ux, A_HALL, RAY, person.door)[0]
    right = sweep(walls, person.x, person.y, uy, -ux, A_HALL, RAY, person.door)[0]
    return throng * clamp((left + right - A_CORRIDOR) / (A_HALL - A_CORRIDOR), 0.0, 1.0)


@inline
def _cross_traffic(own: Record, around: Array) -> float:
    """Rate from 0, if everyone around keeps in line with a person, also round a bend, to 1 if all cut across."""
    cutting_across, heads = 0.0, 0
    for others in around:
        angle, are_near = wrap_angle(others.heading - own.heading), others.are_there & (others.distance < AROUND)
        heads += how_many(are_near)
        askew = are_near & others.are_seen & (abs(angle) > IN_LINE)
        if askew:
            # Their courses differ by a vector that is square to the mean of the two.
            cos, sin = mean_heading(own, angle)
            closing = where(angle > 0.0, 1.0, -1.0) * (others.dx * sin - others.dy * cos) / others.distance
            sharpness = min((abs(angle) - IN_LINE) * (1 / (ACROSS - IN_LINE)), 1.0)
            cutting_across += total(where(askew & (closing > 0.0), closing * sharpness, 0.0))
    return cutting_across / (heads + A_FEW)


@inline
def mean_heading(own: Record, angle: Lanes) -> tuple[Lanes, Lanes]:
    """Give the direction halfway to that of someone whose heading differs by an angle."""
    return cos_and_sin(wrap_angle(own.heading + angle / 2))
