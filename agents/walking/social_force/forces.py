"""The forces on a person, and one step of their integration (eqs. 1 to 3)."""

import math

import numpy as np

from agents.fuzzy_logic.inference import Rules, reading_of
from agents.walking.manners.anticipation import FARTHEST, look_ahead
from agents.walking.manners.comfort import size_up_crowd
from agents.walking.manners.conduct import CONDUCT, Outlook, adopt, mind_manners
from agents.walking.manners.together import group_speed, note_waiting, share_of_pace, turn_to_place
from spaces.building.sight import list_screens
from spaces.building.walls import HORIZON, walls_near
from spaces.continuous.movement import TOP_SPEED
from spaces.crowd.neighbours import (
    Neighbours,
    blank_finds,
    find_neighbours,
    in_one_stream,
    offset,
    put,
    reach_of_nearest,
)
from spaces.crowd.people import STANDING
from spaces.crowd.shape import extent
from spaces.crowd.snapshot import Snapshot, in_sight, is_wide
from spaces.crowd.surroundings import blank_notes, expect, survey
from spaces.kernels.draws import purpose, uniform
from spaces.kernels.geometry import left_of, nearest_point, norm, unit
from spaces.kernels.jit import Array, Record, helper, inline, kernel

RANGES = 7.0  # the social force is dropped beyond so many `repulsion_range`s, at a thousandth of its strength
FORESIGHT = 2.5  # m within which one keeps a time gap, or makes room for someone oncoming
DRAW = purpose("social force")  # the first of two a substep

FORCE_NAMES = ("driving", "people", "walls", "friction")
FORCES = np.dtype(
    [(f"{name}_{axis}", "f8") for name in FORCE_NAMES for axis in "xy"]
    # Friction is -grip times the velocity, plus what the neighbours' velocities give.
    + [(name, "f8") for name in ("grip_xx", "grip_xy", "grip_yy", "forward_x", "forward_y", "speed")]
)
INTENTION = np.dtype([(name, "f8") for name in ("ux", "uy", "speed")])


@kernel
def intend(
    members: Array,
    snapshot: Snapshot,
    outlook: Outlook,
    books: Array,
    readings: Array,
    settings: Record,
    intentions: Array,
    act: bool,
) -> Array:
    """Settle, for a whole time step, the direction and speed that each member tries for.

    Returns the last one's conduct.
    """
    looks = settings.time_gap or settings.shoulder_width
    conducts = np.empty(1, CONDUCT)
    conduct = conducts[0]
    notes = blank_notes(snapshot.neighbours, outlook.near, FARTHEST)
    for me in members:
        expect(snapshot, me)
        row = snapshot.neighbours.bodies[me].row
        person, intention, share = snapshot.people[row], intentions[me], share_of_pace(snapshot, row)
        rules = Rules(books[0], readings[reading_of(readings, row)])
        look_ahead(snapshot, outlook.far, me, rules, settings, notes, conduct)
        reach = reach_of_nearest(snapshot.neighbours, me, FORESIGHT, settings.most_heeded)
        count = find_neighbours(snapshot.neighbours, me, reach, 0.0, notes.found) if looks else 0
        screens = notes.screens[: list_screens(outlook.near, person, reach, notes.screens)]
        around = notes.batches[: survey(snapshot.neighbours, me, count, screens, notes)]
        speed = 0.0 if person.hold == STANDING else person.desired_speed * person.slowdown
        speed = min(speed, group_speed(snapshot, row, share))
        heading = math.atan2(person.goal_y - person.y, person.goal_x - person.x) + turn_to_place(snapshot, row)
        size_up_crowd(snapshot, me, rules, settings, around, conduct)
        mind_manners(snapshot, me, heading, 0.0, speed, rules, settings, around, conduct)
        intention.ux, intention.uy = conduct.ux, conduct.uy
        intention.speed = conduct.speed
        if act:
            adopt(person, conduct)
            note_waiting(snapshot, row, share)
    return conducts


@kernel
def advance(
    members: Array,
    snapshot: Snapshot,
    settings: Record,
    intentions: Array,
    substep: int,
    duration: float,
    drift: float,
    following: Neighbours,
) -> Array:
    """Write each member's body after `duration` into `following`. Returns the forces on the last one."""
    reach = 2 * snapshot.neighbours.largest_radius + RANGES * settings.repulsion_range
    reach = max(reach, FORESIGHT if settings.keep_right and snapshot.neighbours.has_streams else 0.0)
    found = blank_finds(snapshot.neighbours, reach)
    all_forces = np.zeros(1, FORCES)
    forces = all_forces[0]
    for me in members:
        body, after = snapshot.neighbours.bodies[me], following.bodies[me]
        following.bodies[me] = body
        count = find_neighbours(snapshot.neighbours, me, reach, drift, found)
        _drive(body, intentions[me], settings, forces)
        if not is_wide(snapshot, body):  # a crowd would press a wide body into gaps that it does not fit
            _feel_people(snapshot, me, settings, found, count, forces)
            _feel_walls(snapshot, body, settings, forces)
        after.vx, after.vy = _accelerate(snapshot, body, settings, substep, duration, forces)
        put(following, me, body.x + duration * after.vx, body.y + duration * after.vy)
    return all_forces


@inline
def _drive(body: Record, intention: Record, settings: Record, forces: Record) -> None:
    """Start the sum of forces with the wish to walk as intended."""
    forces.forward_x, forces.forward_y, forces.speed = intention.ux, intention.uy, intention.speed
    forces.driving_x = settings.mass * (intention.speed * intention.ux - body.vx) / settings.relaxation_time
    forces.driving_y = settings.mass * (intention.speed * intention.uy - body.vy) / settings.relaxation_time
    forces.people_x = forces.people_y = forces.walls_x = forces.walls_y = 0.0
    forces.friction_x = forces.friction_y = forces.grip_xx = forces.grip_xy = forces.grip_yy = 0.0


@helper
def _feel_people(snapshot: Snapshot, me: int, settings: Record, found: Array, count: int, forces: Record) -> None:
    """Eq. 2."""
    neighbours, body = snapshot.neighbours, snapshot.neighbours.bodies[me]
    for slot in range(count):
        other = neighbours.bodies[found[slot]]
        dx, dy = offset(neighbours, body, other)
        ux, uy, distance = unit(dx, dy)
        overlap = extent(body, ux, uy) + extent(other, ux, uy) - distance
        ahead = ux * forces.forward_x + uy * forces.forward_y
        near = overlap > -RANGES * settings.repulsion_range
        oncoming = not in_one_stream(body, other) and other.vx * forces.forward_x + other.vy * forces.forward_y < 0.0
        if not ((near or oncoming) and in_sight(snapshot.walls, body, dx, dy, distance)):
            continue
        if near:
            attention = settings.rear_weight + (1 - settings.rear_weight) * (1 + ahead) / 2
            push = attention * settings.repulsion * math.exp(overlap / settings.repulsion_range)
            push += _press(settings, overlap, ux, uy, other.vx, other.vy, forces)
            forces.people_x, forces.people_y = forces.people_x - push * ux, forces.people_y - push * uy
        aside = dy * forces.forward_x - dx * forces.forward_y
        if oncoming and ahead > 0.0 and abs(aside) < 1.5 * (body.radius + other.radius):
            swerve = settings.keep_right * max(0.0, 1 - distance / FORESIGHT)
            forces.people_x += swerve * forces.forward_y
            forces.people_y -= swerve * forces.forward_x


@helper
def _feel_walls(snapshot: Snapshot, body: Record, settings: Record, forces: Record) -> None:
    """Eq. 3, from the nearest point of each stretch of wall. A corner counts once."""
    walls, door = snapshot.walls, snapshot.people[body.row].door
    first, last, _ = walls_near(walls, body.x, body.y)
    social_x = social_y = 0.0
    for entry in range(first, last):
        wall = walls.segments[walls.listed[entry]]
        x, y = nearest_point(wall, body.x, body.y)
        ux, uy, distance = unit(x - body.x, y - body.y)
        overlap = extent(body, ux, uy) - distance
        if overlap < -RANGES * settings.repulsion_range or wall.door == door or left_of(wall, body.x, body.y) < 0.0:
            continue
        if wall.door == HORIZON or _is_overshadowed(snapshot, body, door, entry, first, last, x, y, distance):
            continue
        social = settings.wall_repulsion * math.exp(overlap / settings.repulsion_range)
        social_x, social_y = social_x - social * ux, social_y - social * uy
        push = _press(settings, overlap, ux, uy, 0.0, 0.0, forces)
        forces.walls_x, forces.walls_y = forces.walls_x - push * ux, forces.walls_y - push * uy
    # Walls steer but do not brake from afar, or door posts would hold a slow walker back for ever.
    braking = min(0.0, social_x * forces.forward_x + social_y * forces.forward_y)
    forces.walls_x += social_x - braking * forces.forward_x
    forces.walls_y += social_y - braking * forces.forward_y


@inline
def _is_overshadowed(
    snapshot: Snapshot, body: Record, door: int, entry: int, first: int, last: int, x: float, y: float, distance: float
) -> bool:
    """Whether a wall's nearest point is an end that it shares with a wall that is nearer, or as near and earlier."""
    for rival in range(first, last):
        wall = snapshot.walls.segments[snapshot.walls.listed[rival]]
        on_x, on_y = nearest_point(wall, x, y)
        if rival != entry and wall.door != door and norm(on_x - x, on_y - y) < 1e-5:
            near_x, near_y = nearest_point(wall, body.x, body.y)
            nearer = norm(near_x - body.x, near_y - body.y) < distance + (1e-7 if rival < entry else -1e-7)
            if nearer and left_of(wall, body.x, body.y) >= 0.0:
                return True
    return False


@inline
def _press(settings: Record, overlap: float, ux: float, uy: float, vx: float, vy: float, forces: Record) -> float:
    """Add the friction of a contact with something moving at (vx, vy), and return the body force."""
    if overlap <= 0.0:
        return 0.0
    grip, sliding = settings.friction * overlap, vy * ux - vx * uy
    forces.friction_x, forces.friction_y = (
        forces.friction_x - grip * sliding * uy,
        forces.friction_y + grip * sliding * ux,
    )
    forces.grip_xx += grip * uy * uy
    forces.grip_xy -= grip * ux * uy
    forces.grip_yy += grip * ux * ux
    return settings.stiffness * overlap


@inline
def _accelerate(
    snapshot: Snapshot, body: Record, settings: Record, substep: int, duration: float, forces: Record
) -> tuple[float, float]:
    """Eq. 1. Friction is taken at the new velocity, which keeps it stable however hard people press."""
    rate = duration / settings.mass
    vx = body.vx + rate * (forces.driving_x + forces.people_x + forces.walls_x + forces.friction_x)
    vy = body.vy + rate * (forces.driving_y + forces.people_y + forces.walls_y + forces.friction_y)
    progress = body.vx * forces.forward_x + body.vy * forces.forward_y
    shortfall = min(1.0, max(0.0, forces.speed - progress) / max(snapshot.people[body.row].desired_speed, 0.1))
    shake = settings.fluctuation * shortfall * math.sqrt(12 * duration)
    vx += shake * (uniform(snapshot.seed, body.row, snapshot.step, DRAW + 2 * substep) - 0.5)
    vy += shake * (uniform(snapshot.seed, body.row, snapshot.step, DRAW + 2 * substep + 1) - 0.5)
    xx, xy, yy = 1 + rate * forces.grip_xx, rate * forces.grip_xy, 1 + rate * forces.grip_yy
    ux, uy, speed = unit((yy * vx - xy * vy) / (xx * yy - xy * xy), (xx * vy - xy * vx) / (xx * yy - xy * xy))
    vx, vy = min(speed, TOP_SPEED) * ux, min(speed, TOP_SPEED) * uy
    forces.friction_x -= forces.grip_xx * vx + forces.grip_xy * vy
    forces.friction_y -= forces.grip_xy * vx + forces.grip_yy * vy
    return vx, vy
