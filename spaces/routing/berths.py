"""How wide people go round corners and door posts, so that a stream fills the width that it has."""

import math

from spaces.building.building import ROUTE_MARGIN
from spaces.building.places import PARALLEL
from spaces.crowd.people import NO_WAYPOINT
from spaces.kernels.geometry import along_line, clamp, left_of, norm, unit
from spaces.kernels.jit import Record, helper, inline
from spaces.routing.network import NONE, link, place_at, straight_through
from spaces.routing.routes import BESIDE, LOOK_AHEAD, SQUEEZE, Routes, aim_line, can_set_out, is_bottleneck, locate
from spaces.routing.visibility import WIDEST_PASSAGE, face

ROUNDED = 0.2  # m short of their berth, people turn
FREE_BERTH = 3.0  # m at most for someone who walks freely; those who are held up go wider
SHARP = 0.3  # the least `spread` of a node that is given a berth; others are parts of a curve
IN_FRONT = ROUTE_MARGIN + SQUEEZE  # m beside an opening from where a body still gets straight through
PAST_THE_DOOR = 3.0  # m; so far beyond a door, someone who can walk straight through it looks


@inline
def wide_goal(routes: Routes, person: Record, onward: int) -> tuple[float, float, float]:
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
    opening = node.opening if side == node.across else _opening_at(routes, person, node, onward, beyond_x, beyond_y)
    if opening:
        berth = _berth_in_door(person, node.x, node.y, beyond_x, beyond_y, opening)
        if side == node.across:  # a stream along a corridor keeps its width, within its half of the opening
            lane = min(1.0, (dx * before_x + dy * before_y) / max(node.depth, opening / 2))
            berth = max(berth, person.corner_berth * lane * opening / 2)
        x, y = node.x + berth * beyond_x, node.y + berth * beyond_y
    else:
        passage = min(node.passage, _door_behind(routes, node, onward))
        berth = person.corner_berth * min(dx * before_x + dy * before_y, passage, _widest_berth(person))
        out = berth / math.sqrt(1.0 - node.spread**2)
        x, y = node.x + out * node.out_x, node.y + out * node.out_y
    return x, y, berth - dx * beyond_x - dy * beyond_y if berth > ROUNDED else math.nan


@inline
def _door_behind(routes: Routes, node: Record, onward: int) -> float:
    """The opening that a route turns into right after a corner, as round the side of a stair; else infinity."""
    if not 0 <= onward < len(routes.signposts.nodes):
        return math.inf
    post = routes.signposts.nodes[onward]
    return post.opening if post.across and norm(post.x - node.x, post.y - node.y) < BESIDE else math.inf


@inline
def _widest_berth(person: Record) -> float:
    held_up = max(0.0, 1.0 - norm(person.vx, person.vy) / max(person.desired_speed * person.slowdown, 0.01))
    return FREE_BERTH + held_up * (WIDEST_PASSAGE - FREE_BERTH)


@inline
def _opening_at(routes: Routes, person: Record, node: Record, onward: int, ux: float, uy: float) -> float:
    """The span of the bottleneck that begins at a node's corner and runs from it along (ux, uy); 0 if none does.

    To someone who comes along the wall it is a corner like any other.
    """
    dx, dy = person.goal_x - person.x, person.goal_y - person.y
    if not is_bottleneck(routes, person, onward) or dx * ux + dy * uy > abs(dx * uy - dy * ux):
        return 0.0
    aim, (x, y) = aim_line(routes, onward), locate(routes, onward, node.x, node.y)
    return aim.length * (norm(x - node.x, y - node.y) < BESIDE and abs(aim.ux * ux + aim.uy * uy) > PARALLEL)


@inline
def _berth_in_door(person: Record, x: float, y: float, ux: float, uy: float, opening: float) -> float:
    """How far from a post at (x, y) a person's hyperbola meets the opening, which runs along (ux, uy)."""
    dx, dy = person.x - x, person.y - y
    return (person.corner_berth > 0.0) * (opening + norm(dx, dy) - norm(dx - opening * ux, dy - opening * uy)) / 2


@helper
def gives_post_a_berth(routes: Routes, person: Record, aim: Record) -> bool:
    """Someone who is beside an opening, not in front of it, follows the hyperbola of `wide_goal` into it."""
    aside = beside(aim, person)
    if not aside:
        return False
    side, x, y = math.copysign(1.0, -aside), person.goal_x, person.goal_y
    berth = _berth_in_door(person, x, y, side * aim.ux, side * aim.uy, aim.length)
    x, y = x + side * berth * aim.ux, y + side * berth * aim.uy
    if berth <= ROUNDED or not can_set_out(routes, person, x, y, LOOK_AHEAD):
        return False
    person.goal_x, person.goal_y = x, y
    return True


@helper
def spreads_along(routes: Routes, person: Record, aim: Record, last_x: float, last_y: float) -> bool:
    """Those who come at a wide opening from one side make for a point well inside its end, and keep to that point."""
    along = along_line(aim, person.x, person.y)
    start, side = (0.0, 1.0) if along < aim.length / 2 else (aim.length, -1.0)
    berth = person.corner_berth * min(abs(left_of(aim, person.x, person.y)), _widest_berth(person))
    berth *= beside(aim, person) != 0.0
    if abs(left_of(aim, last_x, last_y)) < SQUEEZE:
        berth = max(berth, person.corner_berth * side * (along_line(aim, last_x, last_y) - start))
    berth = min(berth, WIDEST_PASSAGE, aim.length / 2)
    x, y = aim.x + (start + side * berth) * aim.ux, aim.y + (start + side * berth) * aim.uy
    if berth - max(0.0, side * (along - start)) <= ROUNDED or not can_set_out(routes, person, x, y, LOOK_AHEAD):
        return False
    person.goal_x, person.goal_y = x, y
    return True


@helper
def aim_through_bottleneck(routes: Routes, person: Record, aim: Record) -> None:
    """Straight at what comes next, if that leads through it. Otherwise the post that is in the way gets a berth."""
    network = routes.hindrances.network
    stretch, (out_x, out_y, _) = network.stretches[person.stretch], unit(aim.out_x, aim.out_y)
    x, y, past = person.goal_x + aim.out_x, person.goal_y + aim.out_y, PAST_THE_DOOR
    onward = link(network, person.stretch, person.next_stretch).waypoint if person.next_stretch != NONE else NO_WAYPOINT
    if onward >= 0:
        low, own = place_at(stretch, aim.x, aim.y)[0], place_at(stretch, x, y)[0]
        shift = network.leaps[stretch.approach].shift
        next_x, next_y = locate(routes, onward, person.x + shift, person.y)
        next_x -= shift
        straight = straight_through(stretch, person.x, person.y, next_x, next_y)
        best = clamp(straight, low, low + aim.length)
        past = max(person.radius, norm(stretch.x + best * stretch.ux - next_x, stretch.y + best * stretch.uy - next_y))
        if abs(best - straight) > IN_FRONT:
            best, past = best + person.corner_berth * clamp(own - best, -FREE_BERTH, FREE_BERTH), person.radius
        x, y = stretch.x + best * stretch.ux, stretch.y + best * stretch.uy
    ux, uy, length = unit(x - person.x, y - person.y)
    if length > person.radius and can_set_out(routes, person, x, y, LOOK_AHEAD):
        person.goal_x, person.goal_y = x + past * ux, y + past * uy
    else:
        person.goal_x, person.goal_y = person.goal_x + past * out_x, person.goal_y + past * out_y


@helper
def aim_through_doorway(routes: Routes, person: Record, aim: Record, length: float) -> None:
    """Close to a doorway at which people vanish, or straight in front of it, the goal is through it."""
    x, y = person.goal_x + 2 * aim.out_x, person.goal_y + 2 * aim.out_y
    is_close = length <= 1.1 * norm(aim.out_x, aim.out_y)
    if is_close or (length < LOOK_AHEAD and can_set_out(routes, person, x, y, math.inf)):
        person.goal_x, person.goal_y = x, y


@inline
def beside(aim: Record, person: Record) -> float:
    """How far a person is beyond an aim line's end, or minus how far before its start; 0 in front of it."""
    along, play = along_line(aim, person.x, person.y), IN_FRONT + person.radius - person.core
    return along - clamp(along, -play, aim.length + play)
