"""The movement layer: it alone moves bodies.

People move one at a time, nearest to their exit first. A move stops at the first contact and slides
along it. Whoever is held up asks the blockers who come later in the order to step aside, and those
pass the request on. So nobody crosses a wall, bodies do not merge, and arches at doors break.
"""

import math

import numpy as np

from spaces.draws import purpose, uniform
from spaces.exits import Targets
from spaces.geometry import crossing, nearest_point, norm, run_to_circle, unit
from spaces.jit import Array, Record, helper, inline, kernel
from spaces.neighbours import find_neighbours, most_neighbours, offset
from spaces.people import NO_WAYPOINT
from spaces.routes import ARRIVED
from spaces.scene import Scene
from spaces.walls import RAY, is_clear, sweep

LEGS = 3  # the move itself and two slides
HELD_UP = 0.25  # of the wished step
SCATTER = math.radians(30)  # steps aside vary by this much, so that no symmetric jam can last
SCATTER_DRAW = purpose("give way")
TOP_SPEED = 12.0  # m/s; faster than any sprinter

TURN = np.dtype([("asked", "?"), ("moved", "?"), ("away_x", "f8"), ("away_y", "f8")], align=True)


def move_everyone(scene: Scene, targets: Targets, west: float) -> None:
    """Carry out all wishes, and give an exit time to those who reach their exit.

    The scene's crowd is used up. `west` is where a periodic floor begins.
    """
    order = scene.crowd.bodies["remaining"].argsort(kind="stable")
    _move_in_order(scene, targets, west, order, np.zeros(len(order), TURN))


@kernel
def _move_in_order(scene: Scene, targets: Targets, west: float, order: Array, turns: Array) -> None:
    crowd = scene.crowd
    found = np.empty(most_neighbours(crowd, TOP_SPEED * scene.time_step + 2 * crowd.largest_radius), np.int64)
    blockers = np.empty(LEGS, np.int64)
    drift = 0.0
    for me in order:
        body = crowd.bodies[me]
        person = scene.people[body.row]
        dx, dy = _take_turn(scene, me, drift, turns, found, blockers)
        share = _share_until_exit(targets, person, dx, dy)
        length = norm(dx, dy)
        drift = max(drift, length)
        person.vx, person.vy = dx / scene.time_step, dy / scene.time_step
        if share <= 1.0:
            person.exit_time = (scene.step + share) * scene.time_step
            body.y = math.inf  # out of everyone's way
        else:
            body.x, body.y, share = body.x + dx, body.y + dy, 1.0
        person.x, person.y = person.x + share * dx, person.y + share * dy
        person.walked += share * length
        if crowd.period and not west <= person.x < west + crowd.period:
            person.x = west + (person.x - west) % crowd.period
            person.waypoint = NO_WAYPOINT


@inline
def _take_turn(scene: Scene, me: int, drift: float, turns: Array, found: Array, blockers: Array) -> tuple[float, float]:
    """Step aside if asked to and able to, else follow one's own wish. Returns the displacement."""
    row = scene.crowd.bodies[me].row
    person, turn = scene.people[row], turns[me]
    turn.moved = True
    if turn.asked:
        angle = math.atan2(turn.away_y, turn.away_x)
        angle += SCATTER * (2 * uniform(scene.seed, row, scene.step, SCATTER_DRAW) - 1)
        length = person.give_way_speed * scene.time_step
        dx, dy = _walk(scene, me, math.cos(angle), math.sin(angle), length, drift, found, blockers)
        if norm(dx, dy) >= HELD_UP * length or _ask_for_room(scene, me, dx, dy, blockers, turns):
            return dx, dy
    ux, uy, speed = unit(person.wish_x, person.wish_y)
    length = min(min(speed, TOP_SPEED) * scene.time_step, person.stride_limit)
    dx, dy = _walk(scene, me, ux, uy, length, drift, found, blockers)
    if dx * ux + dy * uy < HELD_UP * length:
        _ask_for_room(scene, me, dx, dy, blockers, turns)
    return dx, dy


@helper
def _walk(
    scene: Scene, me: int, ux: float, uy: float, length: float, drift: float, found: Array, blockers: Array
) -> tuple[float, float]:
    """Sweep a body along a direction, sliding at contacts. Notes in `blockers` whom each leg ran into."""
    crowd, body = scene.crowd, scene.crowd.bodies[me]
    door = scene.people[body.row].door
    count = find_neighbours(crowd, me, length + body.radius + crowd.largest_radius, drift, found)
    x, y, wish_x, wish_y = body.x, body.y, ux, uy
    for leg in range(LEGS):
        blockers[leg] = -1
    for leg in range(LEGS):
        run, wall = sweep(scene.walls, x, y, ux, uy, length, body.radius, door)
        for slot in range(count):
            other = crowd.bodies[found[slot]]
            dx, dy = offset(crowd, x, y, other)
            contact = run_to_circle(dx, dy, ux, uy, body.radius + other.radius)
            if contact < run:
                run, blockers[leg] = contact, found[slot]
        # Results hold only the ends of a step, and the line between them must not cut a corner.
        if leg and not is_clear(scene.walls, body.x, body.y, x + run * ux, y + run * uy, RAY, door):
            break
        x, y = x + run * ux, y + run * uy
        if blockers[leg] >= 0:
            dx, dy = offset(crowd, x, y, crowd.bodies[blockers[leg]])
        elif wall >= 0:
            touch_x, touch_y = nearest_point(scene.walls.segments[wall], x, y)
            dx, dy = touch_x - x, touch_y - y
        else:
            break
        normal_x, normal_y, _ = unit(dx, dy)
        sideways = wish_y * normal_x - wish_x * normal_y
        ux, uy = (-normal_y, normal_x) if sideways > 0.0 else (normal_y, -normal_x)
        length = (length - run) * abs(sideways)
    return x - body.x, y - body.y


@inline
def _ask_for_room(scene: Scene, me: int, dx: float, dy: float, blockers: Array, turns: Array) -> bool:
    """Ask the blockers who have not moved yet to step away. Returns whether there were any."""
    body, asked = scene.crowd.bodies[me], False
    for other in blockers:
        if other >= 0 and not turns[other].moved:
            away_x, away_y = offset(scene.crowd, body.x + dx, body.y + dy, scene.crowd.bodies[other])
            turns[other].away_x += away_x
            turns[other].away_y += away_y
            turns[other].asked = asked = True
    return asked


@inline
def _share_until_exit(targets: Targets, person: Record, dx: float, dy: float) -> float:
    """The share of a move after which the person has left; infinity if they stay."""
    if person.waypoint == ARRIVED:
        return 0.0
    share = math.inf
    for index in range(targets.first_finish[person.target], targets.first_finish[person.target + 1]):
        share = min(share, crossing(targets.finishes[index], person.x, person.y, dx, dy))
    return share
