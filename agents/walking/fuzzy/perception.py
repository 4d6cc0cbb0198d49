"""What a pedestrian sees in each of the five sectors of the visual field (sections 3.1 and 3.2.3)."""

import math

import numpy as np

from agents.fuzzy_logic.inference import ceiling, infer
from spaces.building.sight import LIST_SIZE, Sight, is_hidden, look_ahead, measure_depths
from spaces.building.walls import Walls
from spaces.crowd.neighbours import Neighbours, find_nearest, in_one_stream, offset
from spaces.crowd.snapshot import Snapshot
from spaces.kernels.geometry import norm, wrap_angle
from spaces.kernels.jit import Array, Record, inline, stack_floats

SECTOR_NAMES = ("left", "front_left", "front", "front_right", "right")
LEFT, FRONT_LEFT, FRONT, FRONT_RIGHT, RIGHT = range(5)
SECTORS = len(SECTOR_NAMES)
EDGES = np.radians([85.0, 45.0, 15.0, -15.0, -45.0, -85.0])
EDGE_COS, EDGE_SIN, WIDTHS = np.cos(EDGES), np.sin(EDGES), -np.diff(EDGES)
RAYS = np.radians(np.arange(80.0, -81.0, -10.0))
RAY_COS, RAY_SIN, RAY_COUNT = np.cos(RAYS), np.sin(RAYS), len(RAYS)
FIRST_RAY = np.searchsorted(-RAYS, -EDGES)  # by sector
Direction = tuple[float, float]

VIEW = np.dtype([(name, "f8", SECTORS) for name in ("gap", "collision_risk", "obstacle_influence", "negative_energy")])


@inline
def perceive(
    snapshot: Snapshot,
    in_view: Walls,
    me: int,
    heading: float,
    rules: Record,
    settings: Record,
    found: Array,
    view: Record,
) -> int:
    """Fill `view` with each sector's nearest gap and negative energy (Table 6). Returns how many it `found`."""
    for sector in range(SECTORS):
        view.gap[sector] = settings.avoidance_distance
        view.collision_risk[sector] = view.obstacle_influence[sector] = 0.0
    # What lies beyond the exit is of no concern.
    person = snapshot.people[snapshot.neighbours.bodies[me].row]
    reach = min(settings.view_distance, person.remaining + 2 * person.radius)
    count = find_nearest(snapshot.neighbours, me, reach, settings.most_heeded, found)
    facing = math.cos(heading), math.sin(heading)
    sight = look_ahead(in_view, person, facing[0], facing[1], reach, stack_floats(LIST_SIZE))
    for slot in range(_front_first(snapshot.neighbours, me, facing, found, count)):
        _see_person(
            snapshot, me, snapshot.neighbours.bodies[found[slot]], heading, facing, sight, rules, settings, view
        )
    if sight.size:
        _see_walls(snapshot, person, sight, min(reach, person.remaining), rules, settings, view)
    for sector in range(SECTORS):
        risk = view.collision_risk[sector] / settings.risk_saturation
        view.negative_energy[sector] = infer(rules.negative_energy, (risk, view.obstacle_influence[sector]))
    return count


@inline
def _front_first(neighbours: Neighbours, me: int, facing: Direction, found: Array, count: int) -> int:
    """Move those who are in front to the start of `found`, without a branch. Returns how many they are."""
    body, in_front = neighbours.bodies[me], np.uint64(0)
    for slot in range(count):
        dx, dy = offset(neighbours, body, neighbours.bodies[found[slot]])
        found[slot], found[in_front] = found[in_front], found[slot]
        in_front += np.uint64(dx * facing[0] + dy * facing[1] > 0.0)
    return int(np.int64(in_front))


@inline
def _see_person(
    snapshot: Snapshot,
    me: int,
    other: Record,
    heading: float,
    facing: Direction,
    sight: Sight,
    rules: Record,
    settings: Record,
    view: Record,
) -> None:
    """A walker adds collision risk (eq. 3); someone who stands adds obstacle influence (eq. 4)."""
    body, (cos, sin) = snapshot.neighbours.bodies[me], facing
    dx, dy = offset(snapshot.neighbours, body, other)
    ahead, aside, distance = dx * cos + dy * sin, dy * cos - dx * sin, norm(dx, dy)
    if is_hidden(snapshot.walls, sight, ahead, aside, distance):
        return
    first, last = _sectors_covered(ahead, aside, other.radius)
    gap, speed = distance - body.radius - other.radius, norm(other.vx, other.vy)
    may_hold_up = in_one_stream(body, other) & (snapshot.neighbours.surfaces[other.surface].belt == 0.0)
    felt = gap + settings.anticipation * speed + (0.0 if may_hold_up else settings.passer_ease)
    for sector in range(SECTORS):
        view.gap[sector] = min(view.gap[sector], felt if (first <= sector) & (sector < last) else math.inf)
    if speed >= settings.standing_speed:
        angle = math.degrees(abs(wrap_angle(other.heading - heading - math.pi)))
        risk = infer(rules.collision_risk, (angle, speed, gap))
        for sector in range(first, last if risk else 0):
            view.collision_risk[sector] += risk
    else:
        _see_obstacle(ahead, aside, other.radius / distance, gap, first, last, rules, view)


@inline
def _see_obstacle(
    ahead: float, aside: float, size: float, gap: float, first: int, last: int, rules: Record, view: Record
) -> None:
    """`size` is the sine of half the angle that it fills. Sectors that can get no worse are passed over."""
    full, room = ceiling(rules.negative_energy, 1), False
    for sector in range(first, last):
        room |= view.obstacle_influence[sector] < full
    if room:
        bearing, half_width = math.atan2(aside, ahead), math.asin(min(1.0, size))
        for sector in range(first, last):
            filled = min(bearing + half_width, EDGES[sector]) - max(bearing - half_width, EDGES[sector + 1])
            influence = infer(rules.obstacle_influence, (filled / WIDTHS[sector], gap))
            view.obstacle_influence[sector] = min(full, view.obstacle_influence[sector] + influence)


@inline
def _sectors_covered(ahead: float, aside: float, radius: float) -> tuple[int, int]:
    """The range of sectors that a body in front reaches into."""
    first = last = 0
    for edge in range(SECTORS + 1):
        left_of_edge = aside * EDGE_COS[edge] - ahead * EDGE_SIN[edge]
        first += edge > 0 and left_of_edge < -radius
        last += edge < SECTORS and left_of_edge < radius
    return first, last


@inline
def _see_walls(
    snapshot: Snapshot, person: Record, sight: Sight, reach: float, rules: Record, settings: Record, view: Record
) -> None:
    """The walls in a sector are one obstacle, as wide as the share of its rays that they stop."""
    depths = stack_floats(RAY_COUNT)
    measure_depths(snapshot.walls, sight, RAY_COS, RAY_SIN, reach, depths)
    for sector in range(SECTORS):
        nearest, stopped = reach, 0
        for ray in range(FIRST_RAY[sector], FIRST_RAY[sector + 1]):
            nearest, stopped = min(nearest, depths[ray]), stopped + (depths[ray] < reach)
        if stopped:
            gap = nearest - person.radius + settings.wall_ease
            share = stopped / (FIRST_RAY[sector + 1] - FIRST_RAY[sector])
            view.gap[sector] = min(view.gap[sector], gap)
            view.obstacle_influence[sector] += infer(rules.obstacle_influence, (share, gap))
