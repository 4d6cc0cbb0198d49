"""What a pedestrian sees in each of the five sectors of the visual field (sections 3.1 and 3.2.3)."""

import math

import numpy as np

from agents.fuzzy_logic.inference import Rules, ceiling, infer
from spaces.building.sight import list_screens, measure_depths
from spaces.building.walls import Walls
from spaces.crowd.neighbours import find_nearest
from spaces.crowd.snapshot import Snapshot
from spaces.crowd.surroundings import Notes, survey
from spaces.kernels.geometry import wrap_angle
from spaces.kernels.jit import Array, Record, helper, inline, stack_floats
from spaces.kernels.lanes import LANES, Flags, Lanes, least, where
from spaces.kernels.trigonometry import bearing_of

SECTOR_NAMES = ("left", "front_left", "front", "front_right", "right")
LEFT, FRONT_LEFT, FRONT, FRONT_RIGHT, RIGHT = range(5)
SECTORS = len(SECTOR_NAMES)
EDGES = np.radians([85.0, 45.0, 15.0, -15.0, -45.0, -85.0])
EDGE_COS, EDGE_SIN, WIDTHS = np.cos(EDGES), np.sin(EDGES), -np.diff(EDGES)
RAYS = np.radians(np.arange(80.0, -81.0, -10.0))
RAY_COUNT, RAY_ROOM = len(RAYS), 2 * LANES
RAY_COS, RAY_SIN = np.resize(np.cos(RAYS), RAY_ROOM), np.resize(np.sin(RAYS), RAY_ROOM)
FIRST_RAY = np.searchsorted(-RAYS, -EDGES)  # by sector
Direction = tuple[float, float]

BY_SECTOR = ("gap", "collision_risk", "obstacle_influence", "negative_energy")
# For explanations, the view also notes what two bases were asked about the nearest oncoming person and obstacle.
VIEW = np.dtype([*((name, "f8", SECTORS) for name in BY_SECTOR), ("oncoming", "f8", 3), ("obstacle", "f8", 2)])


@inline
def perceive(
    snapshot: Snapshot,
    in_view: Walls,
    me: int,
    heading: float,
    rules: Rules,
    settings: Record,
    notes: Notes,
    view: Record,
) -> int:
    """Fill `view` with each sector's nearest gap and negative energy (Table 6). Returns the batches that it noted."""
    for sector in range(SECTORS):
        view.gap[sector] = settings.avoidance_distance
        view.collision_risk[sector] = view.obstacle_influence[sector] = 0.0
    view.oncoming[2] = view.obstacle[1] = math.inf
    # What lies beyond the exit is of no concern.
    person = snapshot.people[snapshot.neighbours.bodies[me].row]
    reach = min(settings.view_distance, person.remaining + 2 * person.radius)
    count = find_nearest(snapshot.neighbours, me, reach, settings.most_heeded, notes.found)
    screens = notes.screens[: list_screens(in_view, person, reach, notes.screens)]
    around = notes.batches[: survey(snapshot.neighbours, me, count, screens, notes)]
    facing = math.cos(heading), math.sin(heading)
    for others in around:
        _see_people(others, heading, facing, rules, settings, view)
    if len(screens):
        _see_walls(screens, person, facing, min(reach, person.remaining), rules, settings, view)
    for sector in range(SECTORS):
        risk = view.collision_risk[sector] / settings.risk_saturation
        view.negative_energy[sector] = infer(
            rules.book.negative_energy, (risk, view.obstacle_influence[sector]), rules.own
        )
    return len(around)


@inline
def _see_people(
    others: Record, heading: float, facing: Direction, rules: Rules, settings: Record, view: Record
) -> None:
    """A walker adds collision risk (eq. 3); someone who stands adds obstacle influence (eq. 4)."""
    cos, sin = facing
    ahead, aside = others.dx * cos + others.dy * sin, others.dy * cos - others.dx * sin
    in_front, may_hold_up = others.are_seen & (ahead > 0.0), others.in_stream & (others.belt == 0.0)
    felt = others.gap + settings.anticipation * others.speed + where(may_hold_up, 0.0, settings.passer_ease)
    for sector in range(SECTORS):
        covering = in_front & _reach_into(sector, ahead, aside, others.radius)
        view.gap[sector] = min(view.gap[sector], least(where(covering, felt, math.inf)))
    walking = others.speed >= settings.standing_speed
    angle: Lanes = abs(wrap_angle(others.heading - (heading + math.pi))) * math.degrees(1.0)
    for lane in in_front & walking & (angle < rules.book.collision_risk.nil_from[0]):
        risk = infer(rules.book.collision_risk, (angle[lane], others.speed[lane], others.gap[lane]), rules.own)
        if others.gap[lane] < view.oncoming[2]:
            view.oncoming[0], view.oncoming[1], view.oncoming[2] = angle[lane], others.speed[lane], others.gap[lane]
        for sector in range(SECTORS):
            view.collision_risk[sector] += risk * _reach_into(sector, ahead[lane], aside[lane], others.radius[lane])
    if in_front & ~walking:
        _see_obstacles(others, in_front & ~walking, ahead, aside, rules, view)


@inline
def _reach_into(sector: int, ahead: Lanes, aside: Lanes, radius: Lanes) -> Flags:
    """Which of some bodies in front do."""
    beyond_left = aside * EDGE_COS[sector] - ahead * EDGE_SIN[sector]
    beyond_right = ahead * EDGE_SIN[sector + 1] - aside * EDGE_COS[sector + 1]
    return (beyond_left < radius) & (beyond_right <= radius)


@helper
def _see_obstacles(others: Record, standing: Flags, ahead: Lanes, aside: Lanes, rules: Rules, view: Record) -> None:
    """A sector that can get no worse is passed over."""
    full, size = ceiling(rules.book.negative_energy, 1), min(others.radius / others.distance, 1.0)
    bearing, half_width = bearing_of(ahead, aside), bearing_of(math.sqrt(1.0 - size * size), size)
    for sector in range(SECTORS):
        filled = min(bearing + half_width, EDGES[sector]) - max(bearing - half_width, EDGES[sector + 1])
        for lane in standing & (filled > 0.0):
            if view.obstacle_influence[sector] >= full:
                break
            influence = _influence_of(filled[lane] / WIDTHS[sector], others.gap[lane], rules, view)
            view.obstacle_influence[sector] = min(full, view.obstacle_influence[sector] + influence)


@inline
def _see_walls(
    screens: Array, person: Record, facing: Direction, reach: float, rules: Rules, settings: Record, view: Record
) -> None:
    """The walls in a sector are one obstacle, as wide as the share of its rays that they stop."""
    depths = stack_floats(RAY_ROOM)
    measure_depths(screens, facing[0], facing[1], RAY_COS, RAY_SIN, RAY_COUNT, depths)
    for sector in range(SECTORS):
        nearest, stopped = reach, 0
        for ray in range(FIRST_RAY[sector], FIRST_RAY[sector + 1]):
            nearest, stopped = min(nearest, depths[ray]), stopped + (depths[ray] < reach)
        if stopped:
            gap = nearest - person.radius + settings.wall_ease
            share = stopped / (FIRST_RAY[sector + 1] - FIRST_RAY[sector])
            view.gap[sector] = min(view.gap[sector], gap)
            view.obstacle_influence[sector] += _influence_of(share, gap, rules, view)


@inline
def _influence_of(share: float, gap: float, rules: Rules, view: Record) -> float:
    if gap < view.obstacle[1]:
        view.obstacle[0], view.obstacle[1] = share, gap
    return infer(rules.book.obstacle_influence, (share, gap), rules.own)
