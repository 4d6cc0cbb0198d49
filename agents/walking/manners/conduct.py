"""All the manners, applied in turn to the heading and speed that a walking model has chosen."""

import math

import numpy as np

from agents.walking.manners.following import closed_up, disorder, following_speed
from agents.walking.manners.overtaking import free_speed, is_dawdling, turn_into_gap, turn_round_dawdlers
from agents.walking.manners.passing import STROLL, bearing, sidestep
from agents.walking.manners.together import least_speed
from agents.walking.manners.wall_room import is_in_a_tight_spot, turns_allowed
from spaces.crowd.snapshot import Snapshot
from spaces.kernels.geometry import clamp, norm, wrap_angle
from spaces.kernels.jit import Array, Record, helper, inline

TURNS = ("bearing", "sidestep", "off_wall", "overtaking")
CONDUCT = np.dtype([(name, "f8") for name in (*TURNS, "closed_up", "gap_share", "following_speed", "heading", "speed")])
"""What each manner adds to the turn, in radians to the left, and the outcome."""


def explained(conduct: Record) -> dict[str, float]:
    """For a model's `explain`, with the turns in degrees."""
    turns = {name: math.degrees(conduct[name]) for name in TURNS}
    return turns | {name: float(conduct[name]) for name in ("gap_share", "following_speed")}


@inline
def size_up_crowd(snapshot: Snapshot, me: int, settings: Record, around: Array, out: Record) -> None:
    """Begin a CONDUCT with the share of their usual gaps that a person keeps, among those `around`."""
    out.closed_up = closed_up(snapshot, me, settings, around)
    out.gap_share = 1.0 - out.closed_up
    if settings.wariness:
        out.gap_share *= 1.0 + settings.wariness * disorder(snapshot.neighbours.appearances[me], around)


@inline
def mind_manners(
    snapshot: Snapshot, me: int, heading: float, speed: float, settings: Record, around: Array, out: Record
) -> None:
    """Finish a CONDUCT. With every manner switched off, its heading and speed are those given."""
    body = snapshot.neighbours.bodies[me]
    out.bearing = out.sidestep = out.off_wall = out.overtaking = 0.0
    if body.radius > snapshot.ordinary_radius and is_in_a_tight_spot(snapshot.walls, body):
        _keep_to_route(snapshot, me, speed, settings, around, out)
        return
    if settings.bear_right and snapshot.neighbours.has_streams:
        out.bearing = bearing(snapshot, me, settings, around)
    out.sidestep = sidestep(snapshot, me, heading + out.bearing, speed, settings, around)
    heading += out.bearing + out.sidestep
    least, most = -math.pi, math.pi
    if settings.wall_gap or settings.overtaking:
        stride = norm(body.vx, body.vy) * snapshot.time_step
        gap = 0.0 if out.bearing or out.sidestep else settings.wall_gap  # people give it up to let others by
        least, most = turns_allowed(snapshot.walls, body, heading, stride, gap)
        out.off_wall = clamp(0.0, least, most)
    out.heading = wrap_angle(heading + out.off_wall)
    out.following_speed, leader = following_speed(snapshot, me, out.heading, out.gap_share, settings, around)
    if settings.overtaking and out.following_speed < free_speed(snapshot.people[body.row]):
        if is_dawdling(snapshot, me, leader, settings):
            out.overtaking = turn_round_dawdlers(snapshot, me, out.heading, settings, around)
        elif out.following_speed < speed:
            turns = least - out.off_wall, most - out.off_wall
            out.overtaking = turn_into_gap(snapshot, me, leader, turns, settings, around, out)
    is_swerve = out.overtaking != 0.0 and norm(body.vx, body.vy) > STROLL
    if is_swerve and sidestep(snapshot, me, out.heading + out.overtaking, speed, settings, around):
        out.overtaking = 0.0  # it would lead into someone's path
    if out.overtaking:
        out.heading = wrap_angle(out.heading + out.overtaking)
        out.following_speed, _ = following_speed(snapshot, me, out.heading, out.gap_share, settings, around)
    out.speed = max(min(speed, out.following_speed), least_speed(snapshot, body.row))


@helper
def _keep_to_route(snapshot: Snapshot, me: int, speed: float, settings: Record, around: Array, out: Record) -> None:
    """A wide body that swerves beside a wall loses sight of its way, and circles."""
    person = snapshot.people[snapshot.neighbours.bodies[me].row]
    out.heading = math.atan2(person.goal_y - person.y, person.goal_x - person.x)
    out.following_speed, _ = following_speed(snapshot, me, out.heading, out.gap_share, settings, around)
    out.speed = max(min(speed, out.following_speed), least_speed(snapshot, snapshot.neighbours.bodies[me].row))
