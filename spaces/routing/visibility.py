"""Gao's global route: a visibility graph on obstacles expanded by the body's radius (section 2.2)."""

import math
from typing import NamedTuple

import networkx as nx
import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from spaces.building.floor import Floor
from spaces.building.places import Place, Targets
from spaces.building.walls import NO_DOOR, Walls, is_clear, sweep
from spaces.errors import ScenarioError
from spaces.kernels.geometry import edges, nearest_point, norm, unit
from spaces.kernels.jit import Array, Record, helper, inline, kernel
from spaces.kernels.threads import in_parallel

NODE = np.dtype([(name, "f8") for name in ("x", "y", "out_x", "out_y", "spread", "passage", "opening", "across")])
"""`out` points away from the node's corner. A path tangent to the node is within `spread` of square to it.
`passage` is how far from the corner a body can pass it before it meets another wall. A door's post has the
door on its side `across` (1 or -1, as for `face`; else 0), and the other post at the distance `opening`.
"""

LINK = np.dtype([("a", "i8"), ("b", "i8"), ("length", "f8")])
MOST_LINKS = 5_000_000
ROUNDINGS = (1, 2, 4, 8)  # nodes to a right angle; more are used only where the mitred corner is cramped
TANGENT_SLACK = 0.1
WIDEST_PASSAGE = 9.0  # m
WIDEST_DOOR = 6.0  # m
DOOR_SHARE = 0.3  # of a door's width that counts as each post's passage, for those who come out of it
UNREACHABLE = -1


class Signposts(NamedTuple):
    """The graph as tables by target and node.

    A waypoint is a node's index, or the number of nodes plus the index of an aim line.
    """

    nodes: Array
    onward: Array  # the next waypoint, or UNREACHABLE
    distance: Array  # from the node to the target


class VisibilityGraph:
    """A networkx graph of corners, numbered from 0, and exits, by name. Edge weights are metres."""

    def __init__(
        self, floor: Floor, walls: Walls, exits: list[Place], targets: Targets, clearance: float, threads: int
    ) -> None:
        self._walls, self._targets, self._exits = walls, targets, exits
        # A hair less than the nodes' own distance from the walls, or rounding would cut edges along them.
        radius = clearance - 1e-3
        self.nodes = _corner_nodes(floor, exits, clearance)
        _measure_passages(self.nodes, walls, radius)
        self.graph = nx.Graph()
        positions = self.nodes[["x", "y"]].tolist()
        self.graph.add_nodes_from((index, {"pos": position}) for index, position in enumerate(positions))
        found = in_parallel(
            threads, _tangent_links, np.arange(len(self.nodes)), self.nodes, walls, radius, smallest_share=32
        )
        links = np.concatenate(found)
        if len(links) > MOST_LINKS:
            raise ScenarioError(
                f"floor: its corners have {len(links):,} lines of sight between them; the limit is {MOST_LINKS:,}. "
                "Simplify it, or use the cellular model."
            )
        self.graph.add_weighted_edges_from(links.tolist())
        for target, exit_ in enumerate(exits):
            self.graph.add_node(exit_.name)
            aims, lengths = _last_legs(self.nodes, target, targets, walls, radius)
            for index in np.flatnonzero(aims != UNREACHABLE).tolist():
                self.graph.add_edge(index, exit_.name, weight=float(lengths[index]), aim=int(aims[index]))

    def signposts(self) -> Signposts:
        """Every node's shortest way to every exit, for the per-step look-up. No way leads through an exit."""
        corners, size = len(self.nodes), len(self.graph)
        number = {name: index for index, name in enumerate(self.graph)}
        links = np.fromiter(((number[a], number[b], w) for a, b, w in self.graph.edges(data="weight")), LINK)
        start, end, length = (
            np.concatenate([links[a], links[b]]) for a, b in [("a", "b"), ("b", "a"), ("length",) * 2]
        )
        kept = end < corners
        backwards = sparse.csr_array((length[kept] + 1e-12, (start[kept], end[kept])), (size, size))
        distance, onward = dijkstra(backwards, indices=range(corners, size), return_predecessors=True)
        distance, onward = distance[:, :corners].copy(), np.maximum(onward[:, :corners], UNREACHABLE)
        for target, node in np.argwhere(onward >= corners).tolist():
            onward[target, node] = corners + self.graph[node][self._exits[target].name]["aim"]
        return Signposts(self.nodes, onward, distance)

    def path(self, start: tuple[float, float], waypoint: int, target: int) -> list[tuple[float, float]]:
        """The points from `start`, through a waypoint that it sees, to an exit, by A*."""
        exit_, points = self._exits[target], [start]
        aim = waypoint - len(self.nodes)
        if aim < 0:
            lines, position = exit_.aim_lines(), self.graph.nodes.data("pos")

            def as_the_crow_flies(node: int | str, _goal: str) -> float:
                return 0.0 if isinstance(node, str) else lines.distance(shapely.Point(position[node]))

            def length(node: int | str, _following: int | str, link: dict[str, float]) -> float | None:
                return None if isinstance(node, str) else link["weight"]

            *corners, _ = nx.astar_path(self.graph, waypoint, exit_.name, as_the_crow_flies, length)
            points += [position[corner] for corner in corners]
            aim = self.graph[corners[-1]][exit_.name]["aim"]
        return [*points, self.last_point(aim, points[-1])]

    def last_point(self, aim: int, start: tuple[float, float]) -> tuple[float, float]:
        """Where someone who comes straight from `start` to an aim line reaches their target."""
        line = self._targets.aims[aim]
        x, y = _nearest_point(line, *start)
        return x + float(line["out_x"]), y + float(line["out_y"])


def _corner_nodes(floor: Floor, exits: list[Place], clearance: float) -> Array:
    """Nodes round every corner that juts into the floor, and round every door post."""
    outline = edges(floor.unrolled)
    lines = shapely.STRtree(shapely.linestrings(outline))
    corners = np.concatenate([_jutting_corners(floor), *(_door_posts(exit_.doorways) for exit_ in exits)])
    found = [np.zeros(0, NODE)]
    for rounding in ROUNDINGS:
        nodes, corner, offsets = _round_corners(corners, rounding, clearance)
        points = shapely.points(nodes["x"], nodes["y"])
        room = lines.query_nearest(points, all_matches=False, return_distance=True)[1]
        room[~shapely.contains_xy(floor.unrolled, nodes["x"], nodes["y"])] = 0.0
        cramped = np.unique(corner[room < offsets - 1e-4]) if rounding != ROUNDINGS[-1] else corner[:0]
        found.append(nodes[~np.isin(corner, cramped) & (room > clearance - 1e-4)])
        corners = corners[cramped]
    return np.concatenate(found)


def _jutting_corners(floor: Floor) -> Array:
    """Rows of x, y, the direction of the wall that arrives, and the angle by which it turns right."""
    corners = []
    for ring in shapely.get_rings(shapely.get_parts(floor.unrolled)):
        ends = edges(ring)
        leaving = np.arctan2(*(ends[:, 1] - ends[:, 0]).T[::-1])
        arriving = np.roll(leaving, 1)
        turn = (arriving - leaving + math.pi) % math.tau - math.pi
        corners.append(np.c_[ends[:, 0], arriving, turn][turn > 1e-9])
    return np.concatenate(corners)


def _door_posts(doorways: Array) -> Array:
    """Each end of a doorway is a right-angled corner to those who pass it."""
    direction = np.arctan2(*(doorways[:, 1] - doorways[:, 0]).T[::-1])
    right_angle = np.full(len(doorways), math.pi / 2)
    before, after = (direction, right_angle), (direction + right_angle, right_angle)
    return np.concatenate([np.column_stack([doorways[:, 0], *before]), np.column_stack([doorways[:, 1], *after])])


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
def _nearest_point(line: Record, x: float, y: float) -> tuple[float, float]:
    """Calling the helper from Python would compile it anew in every process."""
    return nearest_point(line, x, y)


@inline
def is_tangent(node: Record, ux: float, uy: float) -> bool:
    """Whether a line through the node only grazes its corner. Shortest paths use no other lines."""
    return abs(ux * node.out_x + uy * node.out_y) <= node.spread + TANGENT_SLACK


@helper
def nearest_aim(
    x: float, y: float, target: int, targets: Targets, walls: Walls, radius: float, door: int
) -> tuple[int, float]:
    """The nearest of a target's aim lines that can be walked to straight, and the distance to the exit."""
    best, shortest = UNREACHABLE, math.inf
    for index in range(targets.first_aim[target], targets.first_aim[target + 1]):
        aim = targets.aims[index]
        aim_x, aim_y = nearest_point(aim, x, y)
        length = norm(aim_x + aim.out_x - x, aim_y + aim.out_y - y)
        if length < shortest and is_clear(walls, x, y, aim_x, aim_y, radius, door):
            best, shortest = index, length
    return best, shortest


@kernel
def _tangent_links(indices: Array, nodes: Array, walls: Walls, radius: float) -> Array:
    """The links from some nodes to earlier ones."""
    found = []
    for index in indices:
        node = nodes[index]
        for earlier in range(index):
            other = nodes[earlier]
            ux, uy, length = unit(other.x - node.x, other.y - node.y)
            tangent = (length < radius) | (is_tangent(node, ux, uy) & is_tangent(other, ux, uy))
            if tangent and is_clear(walls, node.x, node.y, other.x, other.y, radius, NO_DOOR):
                found.append((index, earlier, length))
    links: Array = np.empty(len(found), LINK)
    for slot, link in enumerate(links):
        link.a, link.b, link.length = found[slot]
    return links


@kernel
def _measure_passages(nodes: Array, walls: Walls, radius: float) -> None:
    for node in nodes:
        node.passage = WIDEST_PASSAGE
        back = radius * node.spread / math.sqrt(1.0 - node.spread**2)  # from the node, along a wall, to its corner
        for side in (-1.0, 1.0):
            ux, uy = face(node, side)
            x, y = node.x - side * back * uy, node.y + side * back * ux
            at_corner = sweep(walls, x, y, ux, uy, WIDEST_PASSAGE, radius, NO_DOOR)[0]
            at_node = sweep(walls, node.x, node.y, ux, uy, WIDEST_PASSAGE, radius, NO_DOOR)[0]
            # Where the far side ends too, this is a door, and people come round both its posts.
            is_door = at_corner < WIDEST_DOOR and at_node > at_corner + radius / 2
            node.passage = min(node.passage, DOOR_SHARE * at_corner if is_door else at_corner)
            if is_door and (not node.across or at_corner < node.opening):
                node.opening, node.across = at_corner, side


@inline
def face(node: Record, side: float) -> tuple[float, float]:
    """The direction square to the wall on one side (1 or -1) of a node's corner; 0 is between the two."""
    sin = side * node.spread
    cos = math.sqrt(1.0 - sin * sin)
    return node.out_x * cos - node.out_y * sin, node.out_x * sin + node.out_y * cos


@kernel
def _last_legs(nodes: Array, target: int, targets: Targets, walls: Walls, radius: float) -> tuple[Array, Array]:
    aims, lengths = np.empty(len(nodes), np.int64), np.empty(len(nodes))
    for index, node in enumerate(nodes):
        aims[index], lengths[index] = nearest_aim(node.x, node.y, target, targets, walls, radius, NO_DOOR)
    return aims, lengths
