"""Gao's global route: a visibility graph on obstacles expanded by the body's radius (section 2.2)."""

import itertools
import math
from typing import NamedTuple

import networkx as nx
import numpy as np
import shapely
from scipy import sparse

from spaces.building.building import Building
from spaces.building.places import SNAP, doorways_of
from spaces.building.slow_ground import slow_ground_extra_metres
from spaces.building.walls import NO_DOOR, Walls, is_clear, sweep
from spaces.errors import ScenarioError
from spaces.kernels.bundles import bundle
from spaces.kernels.geometry import as_lines, ends_of_segments, nearest_point, norm, run_to_wall, unit
from spaces.kernels.jit import Array, Record, helper, inline, kernel, lean_kernel
from spaces.kernels.shortest import search
from spaces.kernels.threads import in_parallel
from spaces.routing.network import NONE, Network, crossed
from spaces.surfaces.floor import jutting_corners

NODE = np.dtype(
    [(name, "f8") for name in ("x", "y", "out_x", "out_y", "spread", "passage", "opening", "across", "depth", "toll")]
)
"""`out` points away from the node's corner. A path tangent to the node is within `spread` of square to it.
`passage` is how far from the corner a body can pass it before it meets another wall. A door's post has the
door on its side `across` (1 or -1, as for `face`; else 0), and the other post at the distance `opening`.
`depth` is how far it is from that post to the wall that faces the door.
A node on a threshold or beside slow ground has no corner. It costs a `toll`, so that nobody goes there for a trifle.
"""

LINK = np.dtype([("a", "i8"), ("b", "i8"), ("length", "f8")])
MOST_LINKS = 5_000_000
ROUNDINGS = (1, 2, 4, 8)  # nodes to a right angle; more are used only where the mitred corner is cramped
TANGENT_SLACK = 0.1
WIDEST_PASSAGE = 9.0  # m
WIDEST_DOOR = 6.0  # m
DOOR_SHARE = 0.3  # of a door's width that counts as each post's passage, for those who come out of it
UNREACHABLE = -1
SLOW_GROUND_TOLL = 0.5  # m
THRESHOLD_TOLL = 0.3  # m


@bundle
class Hindrances(NamedTuple):
    """What a straight walk can meet."""

    walls: Walls
    network: Network
    slow_edges: Array


@bundle
class Signposts(NamedTuple):
    """The graph as tables, with an entry for each stretch and each node in its compartment.

    A waypoint is a node's index, or the number of nodes plus the index of an aim line.
    """

    nodes: Array
    first_node: Array  # compartment c has nodes[first_node[c]:first_node[c + 1]]
    base: Array  # the entry for stretch s and node n is base[s] + n
    onward: Array  # the next waypoint, or UNREACHABLE
    distance: Array  # from the node to the stretch's end


class VisibilityGraph:
    """A networkx graph of corners, numbered from 0, and of the stretches' ends that paths have led to.

    Edge weights are metres, which count more on slow ground. No edge passes a bottleneck.
    """

    def __init__(self, building: Building, hindrances: Hindrances, threads: int) -> None:
        self._network = network = hindrances.network
        # A hair less than the nodes' own distance from the walls, or rounding would cut edges along them.
        radius = building.clearance - 1e-3
        doors = sorted(set(network.stretches["door"].tolist()) - {NO_DOOR})
        nodes = _corner_nodes(building, doors)
        _measure_passages(nodes, _doors_at(nodes, building, doors), building.walls, radius)
        nodes = np.concatenate([nodes, _threshold_nodes(network, building.clearance), _slow_ground_nodes(building)])
        compartment = building.compartments.at(np.c_[nodes["x"], nodes["y"]])
        order = compartment.argsort(kind="stable")
        self.nodes, self._first_node = (
            nodes[order],
            compartment[order].searchsorted(np.arange(len(building.compartments) + 1)),
        )
        self.graph, self._threads = nx.Graph(), threads
        positions = self.nodes[["x", "y"]].tolist()
        self.graph.add_nodes_from((index, {"pos": position}) for index, position in enumerate(positions))
        shared = self.nodes, self._first_node[compartment[order]], hindrances, radius
        links = np.concatenate(in_parallel(threads, _tangent_links, np.arange(len(nodes)), *shared, smallest_share=32))
        if len(links) > MOST_LINKS:
            raise ScenarioError(
                f"floor: its corners have {len(links):,} lines of sight between them; the limit is {MOST_LINKS:,}. "
                "Simplify it, or use the cellular model."
            )
        self.graph.add_weighted_edges_from(links.tolist())
        self._hindrances, self._radius = hindrances, radius
        self._links = _as_rows(self.graph)

    def signposts(self) -> Signposts:
        """Every node's shortest way to the end of each stretch, for the per-step look-up. None leads through an end."""
        first_stretch, own = self._network.first, self._network.stretches["compartment"]
        tables = [(np.empty(0, np.int32), np.empty(0))] + [
            self._ways_to(np.arange(*first_stretch[compartment : compartment + 2]), self._hindrances, self._radius)
            for compartment in np.flatnonzero(np.diff(first_stretch) * np.diff(self._first_node))
        ]
        entries = np.diff(self._first_node)[own]
        base = entries.cumsum() - entries - self._first_node[own]
        return Signposts(self.nodes, self._first_node, base, *map(np.concatenate, zip(*tables, strict=True)))

    def signposts_to(self, hindrances: Hindrances, radius: float) -> Signposts:
        """Give every node's shortest way to the end of the last stretch of a network, which the graph lacks."""
        stretches = hindrances.network.stretches
        base = np.full(len(stretches), -self._first_node[stretches["compartment"][-1]])
        tables = self._ways_to(np.array([len(stretches) - 1]), hindrances, radius - 1e-3)
        return Signposts(self.nodes, self._first_node, base, *tables)

    def _ways_to(self, stretches: Array, hindrances: Hindrances, radius: float) -> tuple[Array, Array]:
        """Give the entries of `onward` and `distance` for some stretches of one compartment."""
        first, last = self._first_node[hindrances.network.stretches["compartment"][stretches[0]] :][:2].tolist()
        shape, links = (len(stretches), last - first), self._links
        aims, lengths = np.empty(shape, np.int32), np.empty(shape)
        shared = stretches, self.nodes[first:last], hindrances, radius, aims, lengths
        in_parallel(
            self._threads, _last_legs, np.arange(len(stretches)), *shared, smallest_share=1 + 5000 // (1 + shape[1])
        )
        # The stretches' ends follow the nodes, each with a link to the nodes that see it.
        own, seeing = slice(*links.indptr[[first, last]]), aims != UNREACHABLE
        starts = np.concatenate(
            [links.indptr[first : last + 1] - own.start, own.stop - own.start + seeing.sum(axis=1).cumsum()]
        )
        ends = np.concatenate([links.indices[own] - first, np.nonzero(seeing)[1]])
        metres, before = np.concatenate([links.data[own], lengths[seeing] + 1e-12]), np.empty(shape, np.int32)
        search(self._threads, shape[1] + np.arange(shape[0]), starts, ends, metres, np.zeros(shape[1]), lengths, before)
        onward = np.where(before >= 0, first + before, np.where(seeing, len(self.nodes) + aims, UNREACHABLE))
        return onward.astype(np.int32).ravel(), lengths.ravel()

    def join(self, stretch: int) -> str:
        """Add a stretch's end to the graph unless it is there, and name it. Most are never asked for."""
        if end_of(stretch) in self.graph:
            return end_of(stretch)
        first, last = self._first_node[self._network.stretches["compartment"][stretch] :][:2].tolist()
        aims, lengths = np.empty((1, last - first), np.int32), np.empty((1, last - first))
        _last_legs(
            np.arange(1), np.array([stretch]), self.nodes[first:last], self._hindrances, self._radius, aims, lengths
        )
        self.graph.add_node(end_of(stretch))
        for index in np.flatnonzero(aims != UNREACHABLE).tolist():
            self.graph.add_edge(
                first + index, end_of(stretch), weight=float(lengths[0, index]), aim=int(aims[0, index])
            )
        return end_of(stretch)

    def path(self, start: tuple[float, float], waypoint: int, stretch: int) -> list[tuple[float, float]]:
        """The points from `start`, through a waypoint that it sees, to the end of a stretch, by A*."""
        points, aim = [start], waypoint - len(self.nodes)
        if aim < 0:
            self.join(stretch)
            ends, position = self._network.stretches[stretch], self.graph.nodes.data("pos")
            lines = as_lines(self._network.aims[ends["first_aim"] : ends["last_aim"]])

            def as_the_crow_flies(node: int | str, _goal: str) -> float:
                return 0.0 if isinstance(node, str) else lines.distance(shapely.Point(position[node]))

            def length(node: int | str, _following: int | str, link: dict[str, float]) -> float | None:
                return None if isinstance(node, str) else link["weight"]

            *corners, _ = nx.astar_path(self.graph, waypoint, end_of(stretch), as_the_crow_flies, length)
            points += [position[corner] for corner in corners]
            aim = self.graph[corners[-1]][end_of(stretch)]["aim"]
        return [*points, self.last_point(aim, points[-1])]

    def last_point(self, aim: int, start: tuple[float, float]) -> tuple[float, float]:
        """Where someone who comes straight from `start` to an aim line reaches the end of their stretch."""
        line = self._network.aims[aim]
        x, y = nearest_on_line(line, *start)
        return x + float(line["out_x"]), y + float(line["out_y"])


def _as_rows(graph: nx.Graph) -> sparse.csr_array:
    """Give the links of the nodes 0, 1, 2 and so on. NetworkX's own conversion takes several times as long."""
    around = [own for _, own in graph.adjacency()]
    ends = np.fromiter(itertools.chain.from_iterable(around), np.int32)
    lengths = np.fromiter((link["weight"] for own in around for link in own.values()), float) + 1e-12
    return sparse.csr_array((lengths, ends, np.cumsum([0, *map(len, around)])), (len(around),) * 2)


def end_of(stretch: int) -> str:
    return f"end {stretch}"


def _doors_at(nodes: Array, building: Building, doors: list[int]) -> Array:
    """By node: the one of these exits' doorways that it is a post of, or NO_DOOR."""
    by_node, points = np.full(len(nodes), NO_DOOR), shapely.points(nodes["x"], nodes["y"])
    for door in doors:
        doorway = shapely.multilinestrings(doorways_of(building.places, door))
        by_node[shapely.dwithin(doorway, points, 1.1 * building.clearance)] = door
    return by_node


def _threshold_nodes(network: Network, clearance: float) -> Array:
    """Near both ends of each bottleneck's aim lines. A round post hides the very end from all its own nodes."""
    stretches = network.stretches
    aims = network.aims[np.repeat(stretches["approach"] != NONE, stretches["last_aim"] - stretches["first_aim"])]
    inset = np.minimum(clearance / 2, aims["length"] / 2)
    along = np.concatenate([inset, aims["length"] - inset])
    points = [np.tile(aims[axis], 2) + along * np.tile(aims[f"u{axis}"], 2) for axis in "xy"]
    return _free_nodes(np.unique(np.column_stack(points), axis=0), THRESHOLD_TOLL)


def _slow_ground_nodes(building: Building) -> Array:
    points = building.slow_ground.points_around()
    points = (
        points[shapely.contains_xy(shapely.MultiPolygon(list(building.rooms.shapes)), points)]
        if len(points)
        else points
    )
    return _free_nodes(points, SLOW_GROUND_TOLL)


def _free_nodes(points: Array, toll: float) -> Array:
    nodes = np.zeros(len(points), NODE)
    (nodes["x"], nodes["y"]), nodes["toll"] = points.T, toll
    return nodes


def _corner_nodes(building: Building, doors: list[int]) -> Array:
    """Nodes round every corner that juts into the floor, and round every door post. The `doors` count as open."""
    floor, exits, clearance, walls = building.floor, building.places, building.clearance, building.walls.segments
    walls = walls[~np.isin(walls["door"], doors)]
    lines = shapely.STRtree(shapely.linestrings(ends_of_segments(walls)))
    posts = (_door_posts(doorways_of(exits, door)) for door in sorted({exit_.door for exit_ in exits} - {NO_DOOR}))
    corners = np.concatenate([jutting_corners(floor.unrolled), *posts])
    found = [np.zeros(0, NODE)]
    for rounding in ROUNDINGS:
        nodes, corner, offsets = _round_corners(corners, rounding, clearance)
        room = _room_at(nodes, offsets, walls, lines)
        points = np.column_stack([nodes["x"], nodes["y"]])
        room[~floor.own_pieces.contain(points)] = 0.0
        on_an_apron = floor.unrolled_pieces.contain(points) & (room == 0.0)
        cramped = np.unique(corner[(room < offsets - 1e-4) & ~on_an_apron]) if rounding != ROUNDINGS[-1] else corner[:0]
        found.append(nodes[~np.isin(corner, cramped) & (room > clearance - 1e-4)])
        corners = corners[cramped]
    return np.concatenate(found)


def _room_at(nodes: Array, enough: Array, walls: Array, lines: shapely.STRtree) -> Array:
    """Measure how far each node is from the walls, up to `enough`. The back of a thin wall does not count."""
    points = shapely.points(nodes["x"], nodes["y"])
    node, near = lines.query(points, "dwithin", distance=enough)
    own, wall = nodes[node], walls[near]
    faces_it = (own["y"] - wall["y"]) * wall["ux"] - (own["x"] - wall["x"]) * wall["uy"] > -1e-7
    room = enough.copy()
    np.minimum.at(room, node[faces_it], shapely.distance(points[node[faces_it]], lines.geometries[near[faces_it]]))
    return room


def _door_posts(doorways: Array) -> Array:
    """Each end of a doorway is a right-angled corner to those who pass it."""
    direction = np.arctan2(*(doorways[:, 1] - doorways[:, 0]).T[::-1])
    right_angle = np.full(len(doorways), math.pi / 2)
    before, after = (direction, right_angle), (direction + right_angle, right_angle)
    # Where a doorway goes straight on, as between the halves of a double door, there is no post.
    goes_on = (np.linalg.norm(doorways[:, None, 0] - doorways[:, 1], axis=2) <= SNAP) & (
        np.cos(direction[:, None] - direction) > 0.9999
    )
    starts, ends = np.column_stack([doorways[:, 0], *before]), np.column_stack([doorways[:, 1], *after])
    return np.concatenate([starts[~goes_on.any(axis=1)], ends[~goes_on.any(axis=0)]])


def _round_corners(corners: Array, rounding: int, clearance: float) -> tuple[Array, Array, Array]:
    """The vertices of a polygon that encloses the circle round each corner, their corners and offsets."""
    counts = np.ceil(corners[:, 3] * rounding / math.radians(100)).astype(int)
    corner = np.repeat(np.arange(len(corners)), counts)
    rank = np.arange(len(corner)) - np.repeat(counts.cumsum() - counts, counts)
    x, y, arriving, turn = corners[corner].T
    half_turn = turn / counts[corner] / 2
    outward = arriving + math.pi / 2 - (2 * rank + 1) * half_turn
    offsets = clearance / np.cos(half_turn)
    nodes = np.zeros(len(corner), NODE)
    nodes["out_x"], nodes["out_y"], nodes["spread"] = np.cos(outward), np.sin(outward), np.sin(half_turn)
    nodes["x"], nodes["y"] = x + offsets * nodes["out_x"], y + offsets * nodes["out_y"]
    return nodes, corner, offsets


@kernel
def nearest_on_line(line: Record, x: float, y: float) -> tuple[float, float]:
    """Calling the helper from Python would compile it anew in every process."""
    return nearest_point(line, x, y)


@inline
def is_tangent(node: Record, ux: float, uy: float) -> bool:
    """Whether a line through the node only grazes its corner. Shortest paths use no other lines."""
    return abs(ux * node.out_x + uy * node.out_y) <= node.spread + TANGENT_SLACK


@helper
def can_walk(hindrances: Hindrances, x: float, y: float, to_x: float, to_y: float, radius: float, door: int) -> bool:
    """Whether a body can go straight from one point to another, within its compartment."""
    return (
        is_clear(hindrances.walls, x, y, to_x, to_y, radius, door)
        and crossed(hindrances.network, x, y, to_x, to_y, NO_DOOR) == NONE
    )


@inline
def blocker_of(
    hindrances: Hindrances, x: float, y: float, to_x: float, to_y: float, radius: float, door: int, suspect: int
) -> int:
    """Name a wall that is in the way of a straight walk, or give NONE. The `suspect`, if any, is tried first.

    In a series of walks that are alike, the wall that stopped the last one mostly stops the next.
    """
    ux, uy, length = unit(to_x - x, to_y - y)
    if suspect != NONE and run_to_wall(hindrances.walls.segments[suspect], x, y, ux, uy, radius) < length:
        return suspect
    return sweep(hindrances.walls, x, y, ux, uy, length, radius, door)[1]


@helper
def nearest_aim(
    hindrances: Hindrances, x: float, y: float, stretch: int, radius: float, door: int
) -> tuple[int, float]:
    """The nearest of a stretch's aim lines that can be walked to straight, and the distance to its end."""
    best, shortest, network = UNREACHABLE, math.inf, hindrances.network
    door = door if network.stretches[stretch].door == NO_DOOR else network.stretches[stretch].door
    for index in range(network.stretches[stretch].first_aim, network.stretches[stretch].last_aim):
        aim = network.aims[index]
        aim_x, aim_y = nearest_point(aim, x, y)
        length = norm(aim_x + aim.out_x - x, aim_y + aim.out_y - y) + slow_ground_extra_metres(
            hindrances.slow_edges, x, y, aim_x, aim_y
        )
        if length < shortest and can_walk(hindrances, x, y, aim_x, aim_y, radius, door):
            best, shortest = index, length
    return best, shortest


@kernel
def _tangent_links(indices: Array, nodes: Array, firsts: Array, hindrances: Hindrances, radius: float) -> Array:
    """The links from some nodes to earlier ones. `firsts` has the first node in each node's compartment."""
    found = []
    for index in indices:
        node, suspect = nodes[index], NONE
        for earlier in range(firsts[index], index):
            other = nodes[earlier]
            ux, uy, length = unit(other.x - node.x, other.y - node.y)
            if not ((length < radius) | (is_tangent(node, ux, uy) & is_tangent(other, ux, uy))):
                continue
            wall = blocker_of(hindrances, node.x, node.y, other.x, other.y, radius, NO_DOOR, suspect)
            suspect = suspect if wall == NONE else wall
            if wall == NONE and crossed(hindrances.network, node.x, node.y, other.x, other.y, NO_DOOR) == NONE:
                length += (
                    slow_ground_extra_metres(hindrances.slow_edges, node.x, node.y, other.x, other.y)
                    + (node.toll + other.toll) / 2
                )
                found.append((index, earlier, length))
    links: Array = np.empty(len(found), LINK)
    for slot, link in enumerate(links):
        link.a, link.b, link.length = found[slot]
    return links


@kernel
def _measure_passages(nodes: Array, doors: Array, walls: Walls, radius: float) -> None:
    for index, node in enumerate(nodes):
        node.passage = WIDEST_PASSAGE
        back = radius * node.spread / math.sqrt(1.0 - node.spread**2)  # from the node, along a wall, to its corner
        for side in (-1.0, 1.0):
            ux, uy = face(node, side)
            x, y = node.x - side * back * uy, node.y + side * back * ux
            at_corner = sweep(walls, x, y, ux, uy, WIDEST_PASSAGE, radius, doors[index])[0]
            at_node = sweep(walls, node.x, node.y, ux, uy, WIDEST_PASSAGE, radius, doors[index])[0]
            # Where the far side ends too, this is a door, and people come round both its posts.
            is_door = at_corner < WIDEST_DOOR and at_node > at_corner + radius / 2
            node.passage = min(node.passage, DOOR_SHARE * at_corner if is_door else at_corner)
            if is_door and (not node.across or at_corner < node.opening):
                node.opening, node.across = at_corner, side
        node.depth = sweep(walls, node.x, node.y, *face(node, -node.across), WIDEST_PASSAGE, radius, doors[index])[0]


@inline
def face(node: Record, side: float) -> tuple[float, float]:
    """The direction square to the wall on one side (1 or -1) of a node's corner; 0 is between the two."""
    sin = side * node.spread
    cos = math.sqrt(1.0 - sin * sin)
    return node.out_x * cos - node.out_y * sin, node.out_x * sin + node.out_y * cos


@lean_kernel
def _last_legs(
    slots: Array, stretches: Array, nodes: Array, hindrances: Hindrances, radius: float, aims: Array, lengths: Array
) -> None:
    """Fill in, by stretch and node, the aim line that can be walked to straight, and the walk to the stretch's end."""
    for slot in slots:
        for index, node in enumerate(nodes):
            aims[slot, index], length = nearest_aim(hindrances, node.x, node.y, stretches[slot], radius, NO_DOOR)
            lengths[slot, index] = length + node.toll / 2
