"""Walking distances on a plan with many corners, from routes that neighbours share.

Finding a route means trying every corner. So the first waypoint to each exit is kept for the points of a lattice,
from the first time that anyone near one asks. It depends on the point alone, so threads may fill it in any order.
"""

import math
from typing import NamedTuple

import numpy as np

from spaces.building.walls import NO_DOOR, is_clear
from spaces.crowd.people import PERSON
from spaces.kernels.geometry import norm
from spaces.kernels.jit import Array, Record, inline, kernel
from spaces.routing.routes import SQUEEZE, Routes, find_route, locate

FEW_NODES = 100  # up to so many, finding everyone's own routes is quick enough
PITCH = 2.0  # m
MOST_ENTRIES = 25_000_000
UNKNOWN = -9


class Lattice(NamedTuple):
    west: float
    south: float
    pitch: float
    waypoints: Array  # by row, column and exit


def lay_lattice(bounds: tuple[float, float, float, float], exits: int) -> Lattice:
    west, south, east, north = bounds
    pitch = max(PITCH, math.sqrt((east - west) * (north - south) * exits / MOST_ENTRIES))
    shape = int((north - south) / pitch) + 1, int((east - west) / pitch) + 1, exits
    return Lattice(west, south, pitch, np.full(shape, UNKNOWN, np.int32))


@kernel
def estimate_routes(rows: Array, people: Array, routes: Routes, lattice: Lattice, radius: float) -> Array:
    """By person and exit: the walk by way of the nearest lattice point's waypoint, if they can walk to that point."""
    distances, probes = np.empty((len(rows), lattice.waypoints.shape[2])), np.zeros(1, PERSON)
    probe = probes[0]
    probe.core, probe.door = radius, NO_DOOR
    for slot, row in enumerate(rows):
        person = people[row]
        line, column, reached = _step_to_lattice(routes, lattice, person, probe)
        known = lattice.waypoints[line, column]
        for target in range(distances.shape[1]):
            if reached and known[target] == UNKNOWN:
                known[target] = find_route(routes, probe, target)[0]
            if reached and known[target] >= 0:
                distances[slot, target] = _walk_by(routes, person, known[target], target)
            else:
                distances[slot, target] = find_route(routes, person, target)[1]
    return distances


@inline
def _step_to_lattice(routes: Routes, lattice: Lattice, person: Record, probe: Record) -> tuple[int, int, bool]:
    """Put the probe on a point next to a person. Returns its row and column, and whether any is in reach."""
    across, up = (person.x - lattice.west) / lattice.pitch, (person.y - lattice.south) / lattice.pitch
    rows, columns, _ = lattice.waypoints.shape
    for corner in range(4):
        column = min(max(int(across) + (corner & 1) * (1 if across % 1 > 0.5 else -1), 0), columns - 1)
        row = min(max(int(up) + (corner >> 1) * (1 if up % 1 > 0.5 else -1), 0), rows - 1)
        probe.x, probe.y = lattice.west + (column + 0.5) * lattice.pitch, lattice.south + (row + 0.5) * lattice.pitch
        if is_clear(routes.walls, person.x, person.y, probe.x, probe.y, person.core - SQUEEZE, NO_DOOR):
            return row, column, True
    return 0, 0, False


@inline
def _walk_by(routes: Routes, person: Record, waypoint: int, target: int) -> float:
    x, y = locate(routes, waypoint, person.x, person.y)
    beyond = routes.signposts.distance[target, waypoint] if waypoint < len(routes.signposts.nodes) else 0.0
    return norm(x - person.x, y - person.y) + beyond
