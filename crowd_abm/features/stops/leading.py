"""The last metres to a spot of one's own, such as a place in a queue. Routes lead only to a landmark near it."""

import math
from collections.abc import Collection

import numpy as np
import shapely

from spaces.building.building import Building
from spaces.building.walls import NO_DOOR, Walls, is_clear, sweep
from spaces.kernels.geometry import unit
from spaces.kernels.jit import Array, Record, inline, lean_kernel
from spaces.routing.network import MOST_PASSINGS, NONE, Network
from spaces.space import Space

FARTHEST = 30.0  # m from which someone makes straight for a spot
BRUSHING = 0.02  # m
STANDSTILL = 0.1  # m/s
DOORWAY = 1.5  # m around a door, an exit or the end of a stair, in which nobody chooses to wait
ELBOW_ROOM = 0.45  # m from a wall


def lead(space: Space, rows: Array, spots: Array) -> tuple[Array, Array]:
    """Make each person's goal the first of their spots that they can walk straight to.

    `spots` are by person and preference, or one row for all. Returns each one's choice or NONE, and the metres to it.
    """
    choices, metres = np.full(len(rows), NONE), np.full(len(rows), np.inf)
    if len(rows):
        _lead(rows, space.people, space.walls, space.ways.network, np.ascontiguousarray(spots), choices, metres)
    return choices, metres


def are_held_up(space: Space, rows: Array) -> Array:
    return np.hypot(space.people["vx"][rows], space.people["vy"][rows]) < STANDSTILL


def landmark_at(point: Array) -> shapely.Geometry:
    return shapely.Point(point).buffer(0.15, cap_style="square")


def waiting_room(building: Building, beside: Collection[str] = ()) -> shapely.Geometry:
    """Give the floor on which someone who waits is in no doorway, but for the exits that they may wait `beside`."""
    lines = [place.shape for place in building.places[: len(building.exit_names)] if place.name not in beside]
    lines += [
        shapely.LineString(gap.line + gap.on_side(side))
        for gap in building.bottlenecks
        for side in (0, 1)
        if gap.door or gap.joint
    ]
    lines += [line.block for line in building.gate_lines]
    return building.floor.own.buffer(-ELBOW_ROOM) - shapely.union_all(shapely.buffer(lines, DOORWAY, quad_segs=2))


@lean_kernel
def _lead(
    rows: Array, people: Array, walls: Walls, network: Network, spots: Array, choices: Array, metres: Array
) -> None:
    for index, row in enumerate(rows):
        person, own = people[row], min(index, len(spots) - 1)
        for choice in range(spots.shape[1]):
            x, y = spots[own, choice, 0], spots[own, choice, 1]
            if _can_walk_straight(walls, network, person, x, y):
                choices[index], metres[index] = choice, math.hypot(x - person.x, y - person.y)
                person.goal_x, person.goal_y = x, y
                person.remaining, person.stride_limit = person.beyond + metres[index], metres[index]
                break


@inline
def _can_walk_straight(walls: Walls, network: Network, person: Record, x: float, y: float) -> bool:
    """Tell whether no wall, stair or guarded door is in the way."""
    ux, uy, length = unit(x - person.x, y - person.y)
    if length > FARTHEST or not is_clear(walls, person.x, person.y, x, y, person.core - BRUSHING, NO_DOOR):
        return False
    covered, passed = 0.0, NO_DOOR
    for _ in range(MOST_PASSINGS if len(network.sides) else 0):
        run, passed = sweep(
            network.lines, person.x + covered * ux, person.y + covered * uy, ux, uy, length - covered, 0.0, passed
        )
        if passed == NONE:
            break
        if network.guarded[passed] or network.leaps[passed].surface != NONE:
            return False
        covered += run
    return True
