"""One decision of the Markov model: look, jump, choose a direction, and limit the speed (section II C)."""

import math
from typing import NamedTuple

import numpy as np

from agents.fuzzy_logic.inference import Rules, reading_of
from agents.walking.manners.anticipation import FARTHEST, look_ahead
from agents.walking.manners.comfort import size_up_crowd
from agents.walking.manners.conduct import CONDUCT, Outlook, adopt, mind_manners, stride_time
from agents.walking.manners.together import group_speed, note_waiting, share_of_pace, turn_to_place
from agents.walking.markov.chain import STATES, jump, matrix_for, speed_in
from agents.walking.markov.parameters import MOST_DIRECTIONS
from spaces.building.sight import list_screens, measure_depths
from spaces.building.walls import Walls, in_the_open, sweep
from spaces.crowd.neighbours import find_neighbours, offset, reach_of_nearest
from spaces.crowd.snapshot import Snapshot
from spaces.crowd.surroundings import Notes, blank_notes, expect, least_of, survey
from spaces.kernels.draws import purpose, uniform
from spaces.kernels.geometry import clamp, unit, wrap_angle
from spaces.kernels.jit import Array, Record, helper, inline, kernel
from spaces.kernels.lanes import LANES, how_many, least, where

TOUCHING = 0.01  # m
ABEAM = 1e-6  # m; a step does not lead towards someone who is no farther ahead
BLOCKED = 0.05  # of the pace; with less progress than this, one presses on
SLOWEST = 0.3  # m/s that anyone reckons with
SMALLEST_VIEW = 1.0  # m2; facing a wall, one neighbour is still no crush
DRAW = purpose("markov")  # the first of five
STRIDE_DRAW = purpose("markov stride")

PACE = np.dtype([("state", "i8"), ("speed", "f8")])
NO_STATE = -1
MIND = np.dtype(
    [(name, "f8", MOST_DIRECTIONS + LANES) for name in ("ux", "uy", "free")]
    + [(name, "f8") for name in ("facing", "reach", "density", "pace", "wanted", "heading", "run", "speed")]
    + [(name, "i8") for name in ("state", "nearest", "oncoming", "best_ray")]
    + [("conduct", CONDUCT)]
)


class Look(NamedTuple):
    """How a range of the rays is measured."""

    first: int
    last: int
    horizon: float
    spread: float  # the angle to either side within which nobody may be met
    lag: float  # seconds for which others walk on, for each metre of one's own


@kernel
def walk(
    members: Array,
    snapshot: Snapshot,
    outlook: Outlook,
    books: Array,
    readings: Array,
    settings: Record,
    chain: Record,
    paces: Array,
    act: bool,
) -> Array:
    """Decide for each member, and if `act`, set their pace, heading and wish. Returns the last one's mind."""
    notes = blank_notes(snapshot.neighbours, outlook.near, max(settings.view_distance, FARTHEST))
    minds = np.zeros(1, MIND)
    mind, strides = minds[0], settings.time_step / stride_time(settings)
    for me in members:
        row = snapshot.neighbours.bodies[me].row
        person, pace, rules = snapshot.people[row], paces[row], Rules(books[0], readings[reading_of(readings, row)])
        expect(snapshot, me)
        look_ahead(snapshot, outlook.far, me, rules, settings, notes, mind.conduct)
        around = notes.batches[: _look(snapshot, outlook.near, me, rules, settings, notes, mind)]
        state, speed = current_pace(chain, settings, snapshot.seed, row, pace)
        draws = uniform(snapshot.seed, row, snapshot.step, DRAW), uniform(snapshot.seed, row, snapshot.step, DRAW + 1)
        is_new_stride = uniform(snapshot.seed, row, snapshot.step, STRIDE_DRAW) < strides
        mind.state, mind.pace = jump(chain, mind.density, state, speed, *draws) if is_new_stride else (state, speed)
        mind.wanted = chain.free_speed + settings.pace_contrast * (mind.pace - chain.free_speed)
        mind.wanted += (1.0 - settings.pace_contrast) * chain.departures[matrix_for(chain, mind.density)]
        if settings.scale_to_desired_speed:
            mind.wanted *= person.desired_speed / chain.free_speed
        share = share_of_pace(snapshot, row)
        mind.wanted = min(mind.wanted * person.slowdown, group_speed(snapshot, row, share))
        _choose(snapshot, me, rules, settings, around, mind)
        if act:
            pace.state, pace.speed, person.heading = mind.state, mind.pace, mind.heading
            adopt(person, mind.conduct)
            note_waiting(snapshot, row, share)
            person.wish_x, person.wish_y = mind.speed * mind.conduct.ux, mind.speed * mind.conduct.uy
    return minds


@kernel
def states_of(rows: Array, chain: Record, settings: Record, seed: int, paces: Array) -> Array:
    states = np.empty(len(rows), np.int64)
    for slot, row in enumerate(rows):
        states[slot] = current_pace(chain, settings, seed, row, paces[row])[0]
    return states


@inline
def current_pace(chain: Record, settings: Record, seed: int, row: int, pace: Record) -> tuple[int, float]:
    """A newcomer starts in any state, or, if speeds are scaled, as someone who has been walking freely."""
    if pace.state != NO_STATE:
        return pace.state, pace.speed
    draw = uniform(seed, row, 0, DRAW + 2)
    state = int(draw * len(STATES))
    if settings.scale_to_desired_speed:
        state = 0
        while state < len(STATES) - 1 and draw >= chain.first_state[state]:
            state += 1
    return state, speed_in(chain, state, uniform(seed, row, 0, DRAW + 3))


@helper
def _look(
    snapshot: Snapshot, in_view: Walls, me: int, rules: Rules, settings: Record, notes: Notes, mind: Record
) -> int:
    """Lay out the view, and find who is in sight, the nearest of them, and the density. Returns the batches noted."""
    neighbours, body = snapshot.neighbours, snapshot.neighbours.bodies[me]
    person = snapshot.people[body.row]
    to_goal = math.atan2(person.goal_y - person.y, person.goal_x - person.x)
    mind.facing = to_goal + turn_to_place(snapshot, body.row) if settings.view_faces_goal else person.heading
    mind.reach = min(settings.view_distance, person.remaining + 2 * person.radius)
    mind.reach = reach_of_nearest(neighbours, me, mind.reach, settings.most_heeded)
    screens = notes.screens[: list_screens(in_view, body, mind.reach, notes.screens)]
    area = _fan_out(screens, settings, mind)
    count = find_neighbours(neighbours, me, mind.reach, 0.0, notes.found)
    around = notes.batches[: survey(neighbours, me, count, screens, notes)]
    size_up_crowd(snapshot, me, rules, settings, around, mind.conduct)
    cos, sin = math.cos(mind.facing), math.sin(mind.facing)
    narrowest = math.cos(math.radians(settings.view_angle / 2))
    heads, least_gap, mind.nearest, mind.oncoming = 0, TOUCHING, -1, 0
    for others in around:
        ahead = others.dx * cos + others.dy * sin
        others.are_there = others.are_seen = others.are_seen & (ahead > -body.radius - others.radius)
        least_gap, mind.nearest = least_of(
            where(others.are_seen, others.gap, math.inf), others, least_gap, mind.nearest
        )
        in_front = others.are_seen & (ahead >= narrowest * others.distance)
        heads += how_many(in_front)
        mind.oncoming += how_many(in_front & ~others.in_stream & (others.vx * cos + others.vy * sin < 0.0))
    mind.density = heads / max(area, SMALLEST_VIEW)
    return len(around)


@inline
def _fan_out(screens: Array, settings: Record, mind: Record) -> float:
    """Set the middle line of each part of the view, from right to left. Returns the view's walkable area."""
    part = math.radians(settings.view_angle) / settings.directions
    first = mind.facing - part * (settings.directions - 1) / 2
    ux, uy, cos, sin = math.cos(first), math.sin(first), math.cos(part), math.sin(part)
    for ray in range(settings.directions):
        mind.ux[ray], mind.uy[ray] = ux, uy
        ux, uy = ux * cos - uy * sin, ux * sin + uy * cos
    if settings.walls_thin_the_crowd or not len(screens):
        return math.radians(settings.view_angle) * mind.reach**2 / 2
    measure_depths(screens, 1.0, 0.0, mind.ux, mind.uy, settings.directions, mind.free)
    area = 0.0
    for ray in range(settings.directions):
        area += part * min(mind.free[ray], mind.reach) ** 2 / 2
    return area


@helper
def _choose(snapshot: Snapshot, me: int, rules: Rules, settings: Record, around: Array, mind: Record) -> None:
    """The direction by eq. 1, or by eq. 2 on contact, and the speed by eq. 5."""
    body = snapshot.neighbours.bodies[me]
    person = snapshot.people[body.row]
    goal_x, goal_y, goal_distance = unit(person.goal_x - person.x, person.goal_y - person.y)
    # The temporary target: the point in view that is nearest to the goal.
    half_view, depth = math.radians(settings.view_angle / 2), min(settings.view_distance, goal_distance)
    aim = math.atan2(goal_y, goal_x) - math.radians(settings.keep_right) * (mind.oncoming > 0)
    aim += turn_to_place(snapshot, body.row)
    aim += 1e-6 * (
        uniform(snapshot.seed, body.row, snapshot.step, DRAW + 4) - 0.5
    )  # settles a tie between left and right
    aim = mind.facing + clamp(wrap_angle(aim - mind.facing), -half_view, half_view)
    aim_x, aim_y = math.cos(aim), math.sin(aim)

    horizon = max(depth, mind.wanted * stride_time(settings))
    spread = half_view / settings.directions if settings.whole_sectors else 0.0
    own_speed = settings.reckoned_speed if settings.reckoned_speed else mind.wanted
    look = Look(0, settings.directions, horizon, spread, settings.anticipation / max(own_speed, SLOWEST))
    _measure_runs(snapshot, me, around, look, mind)
    best, least = 0, math.inf
    for ray in range(settings.directions):
        alignment, free = mind.ux[ray] * aim_x + mind.uy[ray] * aim_y, min(mind.free[ray], depth)
        miss = depth**2 + free**2 - 2 * depth * free * alignment - 1e-9 * alignment
        if miss < least:
            best, least = ray, miss
    mind.heading, mind.run = math.atan2(mind.uy[best], mind.ux[best]), mind.free[best]
    mind.best_ray = best

    in_contact = settings.contact_rule != 0 and mind.nearest >= 0
    spare = settings.directions  # the slot after the last ray
    mind.ux[spare], mind.uy[spare] = mind.ux[best], mind.uy[best]
    if in_contact:
        towards_x, towards_y, _ = unit(*offset(snapshot.neighbours, body, snapshot.neighbours.bodies[mind.nearest]))
        mind.ux[spare], mind.uy[spare], _ = unit(goal_x - towards_x + 1e-9 * goal_y, goal_y - towards_y - 1e-9 * goal_x)
    if in_contact or spread or settings.reckoned_speed:  # eq. 5 needs the run of the very step that is taken
        look = Look(spare, spare + 1, horizon, 0.0, settings.anticipation / max(mind.wanted, SLOWEST))
        _measure_runs(snapshot, me, around, look, mind)
        mind.heading, mind.run = math.atan2(mind.uy[spare], mind.ux[spare]), mind.free[spare]

    mind.speed = min(mind.wanted, mind.run / stride_time(settings))
    # Eq. 2 leads square to the goal from someone straight ahead, and that step is no sign of being blocked.
    onward = 1.0 if in_contact else math.cos(mind.heading) * goal_x + math.sin(mind.heading) * goal_y
    if settings.solid_bodies and mind.speed * onward < BLOCKED * mind.wanted:
        # Wishing for nothing would never make anyone give way. The movement layer keeps the bodies apart.
        mind.heading, mind.speed = math.atan2(goal_y, goal_x), mind.wanted
    turn = wrap_angle(mind.heading - math.atan2(goal_y, goal_x)) if settings.reaction_time else 0.0
    mind_manners(snapshot, me, mind.heading - turn, turn, mind.speed, rules, settings, around, mind.conduct)
    mind.heading, mind.speed = mind.conduct.heading, mind.conduct.speed


@helper
def _measure_runs(snapshot: Snapshot, me: int, around: Array, look: Look, mind: Record) -> None:
    """f of eq. 1: how far the body could go along each ray."""
    first, last, horizon, spread = np.uint64(look.first), np.uint64(look.last), look.horizon, look.spread
    body = snapshot.neighbours.bodies[me]
    door, walled = snapshot.people[body.row].door, not in_the_open(snapshot.walls, body.x, body.y, horizon + body.core)
    for ray in range(first, last):
        mind.free[ray] = horizon
        if walled:
            mind.free[ray] = sweep(
                snapshot.walls, body.x, body.y, mind.ux[ray], mind.uy[ray], horizon, body.core, door
            )[0]
    for others in around:
        dx, dy, drift_x, drift_y = others.dx, others.dy, look.lag * others.vx, look.lag * others.vy
        both = body.radius + others.radius
        excess = dx * dx + dy * dy - both * both  # the square of the tangent's length
        if spread:
            tangent = max(math.sqrt(max(excess, 0.0)) * math.cos(spread) - both * math.sin(spread), 0.0)
            excess = tangent * tangent
        for ray in range(first, last):  # where it meets each of their circles
            ux, uy = mind.ux[ray] - drift_x, mind.uy[ray] - drift_y  # for each metre walked, the two close in by this
            ahead, closing = dx * ux + dy * uy, ux * ux + uy * uy
            room = ahead * ahead - closing * excess
            meets = others.are_seen & (ahead > ABEAM) & (room > 0.0)
            run = least(where(meets, (ahead - math.sqrt(room)) / closing, math.inf))
            mind.free[ray] = min(mind.free[ray], max(0.0, run))
