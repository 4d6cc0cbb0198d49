"""Follow the signposts of the visibility graph, one look-up a person a step."""

import math
from typing import NamedTuple

from spaces.building.places import Targets
from spaces.building.walls import Walls, is_clear, sweep
from spaces.crowd.people import GUIDED, NO_WAYPOINT
from spaces.kernels.geometry import crossing, nearest_point, norm, unit
from spaces.kernels.jit import Array, Record, helper, inline, lean_kernel
from spaces.routing.visibility import WIDEST_PASSAGE, Signposts, face, is_tangent, nearest_aim

ARRIVED = -2  # the waypoint of someone who stands inside their exit's area
BESIDE = 1.0  # m; this close to a node, one can be between it and its corner, where no line is tangent
LOOK_AHEAD = 8.0  # m
FAR_LOOKS = 6.0  # s between a person's looks beyond it
NEARBY = 12.0  # m
ROUNDED = 0.2  # m short of their berth, people turn
FREE_BERTH = 3.0  # m at most for someone who walks freely; those who are held up go wider
SHARP = 0.3  # the least `spread` of a node that is given a berth; others are parts of a curve
SQUEEZE = 1e-3  # m taken off the radius, so that a wall one is leaning on does not block the view


class Routes(NamedTuple):
    """All that is needed to find the way."""

    walls: Walls
    targets: Targets
    signposts: Signposts


@lean_kernel
def follow_routes(rows: Array, people: Array, routes: Routes, step: int, time_step: float) -> None:
    """Set each person's waypoint, goal, remaining distance and stride limit.

    What lies beyond LOOK_AHEAD changes slowly and is costly to check, so people take turns to look that far.
    """
    turns = max(1, round(FAR_LOOKS / time_step))
    for row in rows:
        person, reach = people[row], math.inf if (row + step) % turns == 0 else LOOK_AHEAD
        if person.control == GUIDED:
            continue
        if person.waypoint < 0 or not _can_set_out(
            routes, person, *locate(routes, person.waypoint, person.x, person.y), reach
        ):
            found, _ = find_route(routes, person, person.target)
            # Someone wedged where nothing is in sight keeps their last waypoint.
            person.waypoint = found if found != NO_WAYPOINT else person.waypoint
        if person.waypoint >= 0:
            sees_onward = _skip_rounded_corners(routes, person, reach)
            _aim(routes, person, person.desired_speed * time_step, sees_onward)
        else:
            person.goal_x, person.goal_y, person.stride_limit = person.x, person.y, 0.0
            person.remaining = 0.0 if person.waypoint == ARRIVED else math.inf


@lean_kernel
def measure_routes(slots: Array, rows: Array, people: Array, routes: Routes, targets: Array, distances: Array) -> None:
    """Fill distances[slot, k] with the walk of the person in rows[slot] to targets[k]."""
    for slot in slots:
        for k, target in enumerate(targets):
            distances[slot, k] = find_route(routes, people[rows[slot]], target)[1]


@helper
def find_route(routes: Routes, person: Record, target: int) -> tuple[int, float]:
    """The first waypoint of the shortest way from where a person stands, and the way's length."""
    if _is_inside(routes.targets, target, person.x, person.y):
        return ARRIVED, 0.0
    nodes = routes.signposts.nodes
    aim, shortest = nearest_aim(
        person.x, person.y, target, routes.targets, routes.walls, person.core - SQUEEZE, person.door
    )
    best = len(nodes) + aim if aim >= 0 else NO_WAYPOINT
    distances = routes.signposts.distance[target]
    # A near node gives a bound that spares most lines of sight to the far ones. Any line will do as a last resort.
    for nearest, farthest, any_line in ((0.0, NEARBY, False), (NEARBY, math.inf, False), (0.0, math.inf, True)):
        if any_line and best != NO_WAYPOINT:
            break
        for index, node in enumerate(nodes):
            dx, dy, spare = node.x - person.x, node.y - person.y, min(shortest - distances[index], farthest)
            if (spare > 0.0) & (nearest**2 <= dx * dx + dy * dy) & (dx * dx + dy * dy < spare * spare):
                ux, uy, length = unit(dx, dy)
                grazes = any_line or length < BESIDE or is_tangent(node, ux, uy)
                if grazes and _sees(routes, person, person.x, person.y, index):
                    best, shortest = index, length + distances[index]
    return best, shortest


@inline
def _is_inside(targets: Targets, target: int, x: float, y: float) -> bool:
    """Whether a point is in an exit's area: a ray from it crosses the outline an odd number of times."""
    first, inside = targets.first_finish[target], False
    for index in range(first, first + targets.outline_size[target]):
        inside ^= crossing(targets.finishes[index], x, y, 1e5, 12345.6) <= 1.0
    return inside


@inline
def locate(routes: Routes, waypoint: int, x: float, y: float) -> tuple[float, float]:
    """Where a waypoint is, as seen from a point."""
    nodes = routes.signposts.nodes
    if waypoint < len(nodes):
        return nodes[waypoint].x, nodes[waypoint].y
    return nearest_point(routes.targets.aims[waypoint - len(nodes)], x, y)


@inline
def _sees(routes: Routes, person: Record, x: float, y: float, waypoint: int) -> bool:
    """Whether the person could walk straight from a point to a waypoint."""
    to_x, to_y = locate(routes, waypoint, x, y)
    return is_clear(routes.walls, x, y, to_x, to_y, person.core - SQUEEZE, person.door)


@inline
def _skip_rounded_corners(routes: Routes, person: Record, reach: float) -> bool:
    """Move the waypoint on. Returns whether the one after it is in sight too."""
    while person.waypoint < len(routes.signposts.nodes):
        node, onward = routes.signposts.nodes[person.waypoint], routes.signposts.onward[person.target, person.waypoint]
        to_turn = min(
            norm(node.x - person.x, node.y - person.y), norm(person.goal_x - person.x, person.goal_y - person.y)
        )
        if to_turn > reach or not _sees(routes, person, person.x, person.y, onward):
            return False
        x, y, lacking = _wide_goal(routes, person, onward)
        if lacking > ROUNDED and not _is_blocked(person) and _can_set_out(routes, person, x, y, LOOK_AHEAD):
            return True
        person.waypoint = onward
    return False


@inline
def _is_blocked(person: Record) -> bool:
    """Whether the last step came to nothing, though not for want of trying."""
    return norm(person.vx, person.vy) < 0.1 * norm(person.wish_x, person.wish_y) - 0.01


@inline
def _wide_goal(routes: Routes, person: Record, onward: int) -> tuple[float, float, float]:
    """Where a person means to round their corner, and how much farther out that is than they are now.

    People keep a share of their distance from the wall before it, so a stream turns in all its width. At a
    door they follow a hyperbola whose foci are its posts, as water would, so a crowd fills all of the opening.
    A NaN says that the corner itself is the goal.
    """
    node = routes.signposts.nodes[person.waypoint]
    if person.corner_berth == 0.0 or node.spread <= SHARP:
        return node.x, node.y, math.nan
    next_x, next_y = locate(routes, onward, node.x, node.y)
    side = 1.0 if (next_y - node.y) * node.out_x > (next_x - node.x) * node.out_y else -1.0
    (before_x, before_y), (beyond_x, beyond_y) = face(node, -side), face(node, side)
    dx, dy = person.x - node.x, person.y - node.y
    if side == node.across:
        to_other_post = norm(dx - node.opening * beyond_x, dy - node.opening * beyond_y)
        berth = person.corner_berth * (node.opening + norm(dx, dy) - to_other_post) / 2
        x, y = node.x + berth * beyond_x, node.y + berth * beyond_y
    else:
        held_up = max(0.0, 1.0 - norm(person.vx, person.vy) / max(person.desired_speed * person.slowdown, 0.01))
        widest = min(node.passage, FREE_BERTH + held_up * (WIDEST_PASSAGE - FREE_BERTH))
        berth = person.corner_berth * min(dx * before_x + dy * before_y, widest)
        out = berth / math.sqrt(1.0 - node.spread**2)
        x, y = node.x + out * node.out_x, node.y + out * node.out_y
    return x, y, berth - dx * beyond_x - dy * beyond_y if berth > ROUNDED else math.nan


@inline
def _can_set_out(routes: Routes, person: Record, x: float, y: float, reach: float) -> bool:
    """Whether the first `reach` metres of the straight way to a point are clear."""
    ux, uy, length = unit(x - person.x, y - person.y)
    radius = person.core - SQUEEZE
    return sweep(routes.walls, person.x, person.y, ux, uy, min(length, reach), radius, person.door)[1] < 0


@inline
def _aim(routes: Routes, person: Record, stride: float, sees_onward: bool) -> None:
    x, y = locate(routes, person.waypoint, person.x, person.y)
    ux, uy, length = unit(x - person.x, y - person.y)
    person.goal_x, person.goal_y, person.stride_limit = x, y, math.inf
    if person.waypoint < len(routes.signposts.nodes):
        person.remaining = length + routes.signposts.distance[person.target, person.waypoint]
        onward = routes.signposts.onward[person.target, person.waypoint]
        wide_x, wide_y, lacking = _wide_goal(routes, person, onward)
        # Someone who has come to their berth and still cannot see on would circle there.
        in_vain = not sees_onward and norm(wide_x - person.x, wide_y - person.y) < stride
        if not (math.isnan(lacking) or in_vain) and _can_set_out(routes, person, wide_x, wide_y, LOOK_AHEAD):
            person.goal_x, person.goal_y = wide_x, wide_y
        elif length < stride and not _sees(routes, person, person.x + stride * ux, person.y + stride * uy, onward):
            person.stride_limit = length
        return
    aim = routes.targets.aims[person.waypoint - len(routes.signposts.nodes)]
    person.remaining = norm(x + aim.out_x - person.x, y + aim.out_y - person.y)
    # Close to a doorway, or straight in front of it, the goal is through it.
    through_x, through_y = x + 2 * aim.out_x, y + 2 * aim.out_y
    if (aim.out_x or aim.out_y) and (
        length <= 1.1 * norm(aim.out_x, aim.out_y)
        or (length < LOOK_AHEAD and _can_set_out(routes, person, through_x, through_y, math.inf))
    ):
        person.goal_x, person.goal_y = through_x, through_y
