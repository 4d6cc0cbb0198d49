"""What people see of the exits and of where others go, and what they hear of shut doors."""

import math

import numpy as np

from spaces.building.places import Targets
from spaces.building.smoke import LIT, Smoke, shows_through
from spaces.building.walls import RAY, Walls, is_clear
from spaces.crowd.neighbours import blank_finds, find_neighbours, offset
from spaces.crowd.people import NO_GROUP
from spaces.crowd.snapshot import Snapshot, in_sight
from spaces.kernels.geometry import nearest_point, norm
from spaces.kernels.jit import Array, Record, inline, kernel, lean_kernel

SIGHT = 30.0  # m within which people make out an exit
UNFAMILIAR = 5.0  # s that an exit which they have only just learnt of must save
WATCHING = 5.0  # m within which followers see where others go
PULL = 15.0  # s that a follower gives to go where all those others do
UNDER_WAY = 0.2  # m/s
EARSHOT = 2.0  # m


@lean_kernel
def see_exits(
    rows: Array, people: Array, walls: Walls, smoke: Smoke, targets: Targets, surfaces: Array, strangeness: Array
) -> None:
    """Let people learn of the exits that they see. `surfaces` has the surface of each aim line."""
    for row in rows:
        for exit_ in range(targets.exit_count):
            for aim in range(targets.first_aim[exit_], targets.first_aim[exit_ + 1]):
                is_news = strangeness[row, exit_] == math.inf and surfaces[aim] == people[row].surface
                if is_news and _sees(walls, smoke, people[row], targets.aims[aim]):
                    strangeness[row, exit_] = UNFAMILIAR


@inline
def _sees(walls: Walls, smoke: Smoke, person: Record, aim: Record) -> bool:
    """Tell whether someone sees an aim line's nearest point, or its middle."""
    middle = aim.x + aim.ux * aim.length / 2, aim.y + aim.uy * aim.length / 2
    for x, y in (nearest_point(aim, person.x, person.y), middle):
        is_near = norm(x - person.x, y - person.y) < SIGHT and shows_through(smoke, person.x, person.y, x, y, LIT)
        if is_near and is_clear(walls, person.x, person.y, x, y, RAY, person.door):
            return True
    return False


@kernel
def watch_others(rows: Array, snapshot: Snapshot, groups: Array, strangeness: Array, pulls: Array) -> None:
    """Draw followers to the exits that the strangers in sight walk to. With none in sight they keep their leaning."""
    neighbours, exits = snapshot.neighbours, strangeness.shape[1]
    found, heads = blank_finds(neighbours, WATCHING), np.empty(exits)
    for row in rows:
        me, heads[:] = snapshot.people[row].body, 0.0
        for slot in range(find_neighbours(neighbours, me, WATCHING, 0.0, found)):
            other = neighbours.bodies[found[slot]]
            dx, dy = offset(neighbours, neighbours.bodies[me], other)
            is_stranger = groups[row] == NO_GROUP or groups[other.row] != groups[row]
            if is_stranger and 0 <= other.target < exits and norm(other.vx, other.vy) > UNDER_WAY:
                heads[other.target] += in_sight(snapshot.walls, neighbours.bodies[me], dx, dy, norm(dx, dy))
        total = heads.sum()
        for exit_ in range(exits if total else 0):
            pulls[row, exit_] = PULL * (1.0 - heads[exit_] / total)
            if heads[exit_]:
                strangeness[row, exit_] = min(strangeness[row, exit_], UNFAMILIAR)


@kernel
def listen(indices: Array, rows: Array, snapshot: Snapshot, found_shut: Array, news: Array) -> None:
    """Add to these people's `news` what those next to them have found shut."""
    neighbours = snapshot.neighbours
    found = blank_finds(neighbours, EARSHOT)
    for index in indices:
        me = snapshot.people[rows[index]].body
        for slot in range(find_neighbours(neighbours, me, EARSHOT, 0.0, found)):
            other = neighbours.bodies[found[slot]]
            dx, dy = offset(neighbours, neighbours.bodies[me], other)
            for what in range(found_shut.shape[1]):
                if found_shut[other.row, what] and not (found_shut[rows[index], what] or news[index, what]):
                    news[index, what] = in_sight(snapshot.walls, neighbours.bodies[me], dx, dy, norm(dx, dy))
