"""All the manners, applied in turn to the heading and speed that a walking model has chosen."""

import math
from typing import NamedTuple

import numpy as np

from agents.fuzzy_logic.inference import Rules
from agents.walking.manners.comfort import reserve
from agents.walking.manners.following import follow, note_hindrances
from agents.walking.manners.overtaking import turn_round_dawdlers, turn_to_room
from agents.walking.manners.shoulders import share_of_speed, twist_needed
from agents.walking.manners.together import is_in_file, least_speed
from agents.walking.manners.wall_room import is_in_a_tight_spot, turns_allowed
from spaces.building.walls import Walls
from spaces.crowd.snapshot import Snapshot, is_wide
from spaces.kernels.bundles import bundle
from spaces.kernels.geometry import clamp, norm, wrap_angle
from spaces.kernels.jit import Array, Record, inline

TURNS = ("detour", "bearing", "sidestep", "off_wall", "overtaking")
FORESEEN = ("knot", "freer", "habit", "progress", "oncoming", "time", "lack", "pace")
FELT = ("keenness", "cross_traffic", "ground", "comfort_distance", "gap_share", "room", "leader")
OUTCOME = ("following_speed", "speed_from", "twist", "swerve", "heading", "ux", "uy", "speed")
CONDUCT = np.dtype([(name, "f8") for name in (*TURNS, *FORESEEN, *FELT, *OUTCOME)])
"""What each manner adds to the turn, in radians to the left, what the rule bases are given, and the outcome."""

SPEED_SOURCES = ("model", "shoulders", "following", "group")
MODEL, SHOULDERS, FOLLOWING, GROUP = range(len(SPEED_SOURCES))
STRAIGHT = 0.01  # radians; a smaller twist is none
# Of a step. Holding a decision lags by half; with three quarters, doors pass the same at steps of 0.1 and 0.4 s.
STEP_LAG = 0.75
STANDSTILL = 0.01  # m/s; nobody follows more slowly
WALL_GAP_SHARES = (1.0, 0.5, 0.0)  # by ground; on steps people keep near the handrail
LETTING_BY = 0.2  # radians; someone who turns so far for others gives up their gap to the wall
WIDEST_SWERVE = math.radians(70)  # more only to get out of the way of an oncoming crowd


@bundle
class Outlook(NamedTuple):
    """The walls, listed as far as a model sees, and as far as its people look ahead for others."""

    near: Walls
    far: Walls


@inline
def mind_manners(
    snapshot: Snapshot,
    me: int,
    heading: float,
    turn: float,
    speed: float,
    rules: Rules,
    settings: Record,
    around: Array,
    out: Record,
) -> None:
    """Finish a CONDUCT that `look_ahead` and `size_up_crowd` have begun.

    The model has chosen `heading`, and a `turn` from it that people take their reaction time over. With every manner
    switched off, the outcome is that direction and `speed`.
    """
    body = snapshot.neighbours.bodies[me]
    person, share = snapshot.people[body.row], reacted(settings)
    out.overtaking = out.off_wall = out.swerve = 0.0
    out.room = out.following_speed = math.inf
    out.leader = -1
    # A wide body that swerves beside a wall loses sight of its way, and circles.
    keeps_to_route = is_wide(snapshot, body) and is_in_a_tight_spot(snapshot.walls, body)
    if keeps_to_route:
        heading = math.atan2(person.goal_y - person.y, person.goal_x - person.x)
        out.detour = out.bearing = out.sidestep = turn = 0.0
    course = heading + turn + out.detour + out.bearing + out.sidestep
    out.ux, out.uy = math.cos(course), math.sin(course)
    if settings.time_gap:
        note_hindrances(snapshot, me, out.ux, out.uy, settings, around, out)
    if not keeps_to_route:
        _swerve(snapshot, me, turn, speed, settings, around, out)
    out.heading = wrap_angle(heading + out.swerve + out.off_wall)
    if out.heading != course:
        out.ux, out.uy = math.cos(out.heading), math.sin(out.heading)
    twist = person.twist + share * (twist_needed(snapshot, me, out.ux, out.uy, around) - person.twist)
    out.twist = twist if twist > STRAIGHT else 0.0
    if settings.time_gap:
        follow(out.ux, out.uy, snapshot.neighbours.has_streams, rules, around, out)
    _settle_speed(snapshot, body.row, speed, share, out)


@inline
def _settle_speed(snapshot: Snapshot, row: int, speed: float, share: float, out: Record) -> None:
    """Take the lowest of the limits, and note which it is. Behind someone, a `share` of a change is made at once."""
    person, out.speed_from = snapshot.people[row], MODEL
    sidling = share_of_speed(out.twist) * max(person.desired_speed, speed)
    if sidling < speed:
        speed, out.speed_from = sidling, SHOULDERS
    if out.following_speed < speed:
        speed, out.speed_from = out.following_speed, FOLLOWING
    if out.room < math.inf:
        speed += (1.0 - share) * (person.intended_speed - speed)
    out.speed = 0.0 if max(speed, out.following_speed) < STANDSTILL else speed
    if out.speed < least_speed(snapshot, row):
        out.speed, out.speed_from = least_speed(snapshot, row), GROUP


@inline
def _swerve(
    snapshot: Snapshot, me: int, turn: float, speed: float, settings: Record, around: Array, out: Record
) -> None:
    """Add up the turns. People take their reaction time over them, but for that which keeps them off a wall."""
    body = snapshot.neighbours.bodies[me]
    person, foreseen = snapshot.people[body.row], turn + out.detour + out.bearing + out.sidestep
    least, most = -math.pi, math.pi
    if settings.wall_gap or settings.overtaking:
        gap = settings.wall_gap * WALL_GAP_SHARES[person.ground] * reserve(snapshot, body.row)
        berth = person.half_width + gap
        berth -= (berth - body.radius) * min(1.0, abs(out.bearing + out.sidestep) / LETTING_BY)
        stride = norm(body.vx, body.vy) * stride_time(settings)
        least, most = turns_allowed(snapshot.walls, body, out.ux, out.uy, stride, berth)
    if settings.overtaking and settings.time_gap and not is_in_file(snapshot, body.row):
        out.overtaking = turn_round_dawdlers(snapshot, me, out.ux, out.uy, around)
        if out.overtaking == 0.0:
            out.overtaking = turn_to_room(out.ux, out.uy, speed, (least, most), settings, around, out)
    widest = WIDEST_SWERVE + abs(out.bearing) / 2
    wanted = clamp(foreseen + out.overtaking, -widest, widest)
    out.swerve = wanted + (1.0 - reacted(settings)) * (person.swerve - wanted)
    out.off_wall = clamp(out.swerve - foreseen, least, most) - (out.swerve - foreseen)


@inline
def reacted(settings: Record) -> float:
    """Give the share of a change that is made in one step, so that people lag by their reaction time.

    Deciding only once a step is a lag already, which is taken off.
    """
    return min(1.0, settings.time_step / (settings.reaction_time + (1.0 - STEP_LAG) * settings.time_step))


@inline
def stride_time(settings: Record) -> float:
    """Give the seconds that a paper's "step" stands for."""
    return max(settings.stride_time, settings.time_step)


@inline
def adopt(person: Record, conduct: Record) -> None:
    """Keep what a person carries over to their next decision."""
    person.keenness, person.twist, person.swerve = conduct.keenness, conduct.twist, conduct.swerve
    person.intended_speed = conduct.speed
