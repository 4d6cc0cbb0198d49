"""Routes from one spot to many stretches. The corners in sight are listed once, and serve them all."""

from typing import NamedTuple

import numpy as np

from spaces.building.slow_ground import slow_ground_extra_metres
from spaces.building.walls import NO_DOOR
from spaces.crowd.people import NO_WAYPOINT
from spaces.kernels.geometry import unit
from spaces.kernels.jit import Array, Record, allocating_helper, helper, kernel
from spaces.routing.network import NONE, crossed, to_middle
from spaces.routing.routes import BESIDE, SQUEEZE, Routes, find_route, locate
from spaces.routing.visibility import blocker_of, is_tangent, nearest_aim

MANY_STRETCHES = 32  # for fewer, a search for each is quicker than the list


class InSight(NamedTuple):
    """The nodes that a route can start with, ending in NONE, and the walk to each."""

    nodes: Array
    walks: Array


@allocating_helper
def blank_list(routes: Routes) -> InSight:
    size = len(routes.signposts.nodes) + 1
    return InSight(np.empty(size, np.int64), np.empty(size))


@kernel
def measure_links(indices: Array, probes: Array, starts: Array, stretches: Array, routes: Routes, links: Array) -> None:
    """Link k leads from probes[starts[k]] along stretches[k]."""
    in_sight, start = blank_list(routes), NONE
    for index in indices:
        probe, onward, stretch = probes[starts[index]], links[index], stretches[index]
        if starts[index] != start:
            start = starts[index]
            look_around(routes, probe, in_sight)
        onward.waypoint, onward.metres = route_in_sight(routes, probe, stretch, in_sight)
        onward.metres += to_middle(routes.hindrances.network.stretches[stretch], probe.x, probe.y)
        onward.x, onward.y = probe.x, probe.y
        if onward.waypoint >= 0:
            onward.x, onward.y = locate(routes, onward.waypoint, probe.x, probe.y)


@helper
def look_around(routes: Routes, person: Record, in_sight: InSight) -> None:
    count, first_node, hindrances, suspect = 0, routes.signposts.first_node, routes.hindrances, NONE
    for index in range(first_node[person.compartment], first_node[person.compartment + 1]):
        node = routes.signposts.nodes[index]
        ux, uy, length = unit(node.x - person.x, node.y - person.y)
        if not (length < BESIDE or is_tangent(node, ux, uy)):
            continue
        wall = blocker_of(hindrances, person.x, person.y, node.x, node.y, person.core - SQUEEZE, person.door, suspect)
        suspect = suspect if wall == NONE else wall
        if wall == NONE and crossed(hindrances.network, person.x, person.y, node.x, node.y, NO_DOOR) == NONE:
            length += (
                slow_ground_extra_metres(routes.hindrances.slow_edges, person.x, person.y, node.x, node.y)
                + node.toll / 2
            )
            in_sight.nodes[count], in_sight.walks[count], count = index, length, count + 1
    in_sight.nodes[count] = NONE


@helper
def route_in_sight(routes: Routes, person: Record, stretch: int, in_sight: InSight) -> tuple[int, float]:
    """What `find_route` gives, for the person that `look_around` was last called for."""
    signposts, seen = routes.signposts, 0
    aim, shortest = nearest_aim(routes.hindrances, person.x, person.y, stretch, person.core - SQUEEZE, person.door)
    best = len(signposts.nodes) + aim if aim >= 0 else NO_WAYPOINT
    while in_sight.nodes[seen] != NONE:
        length = in_sight.walks[seen] + signposts.distance[signposts.base[stretch] + in_sight.nodes[seen]]
        if length < shortest:
            best, shortest = in_sight.nodes[seen], length
        seen += 1
    target = routes.hindrances.network.stretches[stretch].target
    if best == NO_WAYPOINT or (target != NONE and routes.targets.outline_size[target]):  # one may be inside it
        return find_route(routes, person, stretch)
    return best, shortest
