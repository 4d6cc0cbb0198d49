"""The graph that searchers explore. Its nodes are lookouts: the middles of rooms, junctions, bends and stairs' ends."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple
from weakref import WeakKeyDictionary

import networkx as nx
import numpy as np
import shapely

from crowd_abm.features.searching.skeleton import medial_axis, thinned
from crowd_abm.findings import Finding, Kind, refusal
from crowd_abm.schema.scenario import CoreTables
from spaces.building.bottlenecks import SHOULDERS
from spaces.kernels.geometry import parts
from spaces.kernels.jit import Array
from spaces.surfaces.atlas import Atlas
from spaces.surfaces.connectors import leftwards

SPARE = 0.06  # m that a body must have to spare at a lookout
BEFORE_A_STAIR = 0.7  # m
ON_ONE_LANDING = 4.0  # m
LANDING = 4.0  # m that are walked on one
SQUARE = 0.4  # of a lookout's room: half the side of the place that people walk to
MOST_LOOKOUTS = 5000
_GRAPHS: WeakKeyDictionary[Atlas, nx.Graph] = WeakKeyDictionary()


class _Mouth(NamedTuple):
    """The spot of a floor just before a stair or a lift, and the direction that leads into that."""

    pos: Array
    inwards: Array
    width: float
    connector: int
    floor: int
    is_a_way_in: bool


def lookouts_of(setup: CoreTables, atlas: Atlas, radius: float) -> nx.Graph:
    """Give the graph, which is laid once for a run. Its nodes are numbered from 0, and its points are in the atlas.

    A node has its `pos`, `room` and `floor`, the `corners` that must be seen to rule it out, and the `exits` that are
    nearest to it. An edge has `metres` and a `width`. One by a stair or lift also has its `connector`, and for each
    of its ends from which it leads, the direction `inwards`.
    """
    if atlas not in _GRAPHS:
        graph, mouths = nx.Graph(), list(_mouths(atlas))
        for floor, name in enumerate(atlas.floor_names):
            exits = {n: exit_.shape.geometry for n, exit_ in enumerate(setup.exits) if exit_.floor == name}
            pieces = [p for p in parts(atlas.floor.own, shapely.Polygon) if atlas.surface_at(p.bounds[0]) == floor]
            _add_floor(graph, floor, shapely.MultiPolygon(pieces), exits, mouths, radius)
        _connect_floors(graph, mouths, atlas)
        if len(graph) > MOST_LOOKOUTS:
            problem = f"the plan has {len(graph):,} rooms and junctions to search; the limit is {MOST_LOOKOUTS:,}."
            raise refusal([Finding(Kind.TOO_LARGE, "crowds", f"{problem} Simplify it, or leave `searches` out.")])
        numbers = {node: number for number, node in enumerate(graph)}
        for *_, inwards in graph.edges.data("inwards", {}):
            inwards.update({numbers[end]: inwards.pop(end) for end in list(inwards)})
        _GRAPHS[atlas] = nx.relabel_nodes(graph, numbers)
    return _GRAPHS[atlas]


def as_places(graph: nx.Graph) -> dict[str, shapely.Geometry]:
    squares = (shapely.Point(own["pos"]).buffer(SQUARE * own["room"], 1) for own in graph.nodes.values())
    return {f"lookout #{number}": square for number, square in enumerate(squares)}


def _add_floor(
    graph: nx.Graph,
    floor: int,
    area: shapely.Geometry,
    exits: dict[int, shapely.Geometry],
    mouths: list[_Mouth],
    radius: float,
) -> None:
    shapely.prepare(area)
    axis = medial_axis(area, max(SHOULDERS, 2 * radius + SPARE))
    if not len(axis):  # a round room has no lines along its middle
        circle = shapely.maximum_inscribed_circle(area)
        axis.add_node(0, pos=shapely.get_coordinates(circle)[0], room=circle.length)
    nodes, points, inside = list(axis), np.array([pos for _, pos in axis.nodes.data("pos")]), area.buffer(-SPARE)

    def nearest_in_sight(point: Array) -> int:
        near = np.linalg.norm(points - point, axis=1).argsort()[:200]
        lines = shapely.linestrings(np.stack([points[near], np.tile(point, (len(near), 1))], axis=1))
        return nodes[near[shapely.covers(area, lines).argmax()]]

    own = {
        n: mouth
        for n, mouth in enumerate(mouths)
        if mouth.floor == floor and area.contains(shapely.Point(mouth.pos).buffer(radius + SPARE))
    }
    fronts = {n: shapely.get_coordinates(shapely.shortest_line(e.centroid, inside))[1] for n, e in exits.items()}
    anchors = {n: nearest_in_sight(mouth.pos) for n, mouth in own.items()}
    thin, stands_for = thinned(axis, set(anchors.values()), radius + SPARE)
    graph.add_nodes_from(
        ((floor, n), data | {"floor": floor, "corners": [], "exits": []}) for n, data in thin.nodes.data()
    )
    graph.add_edges_from(((floor, one), (floor, other), data) for one, other, data in thin.edges.data())
    for node in (node for node in stands_for if axis.degree[node] == 1):
        graph.nodes[floor, stands_for[node]]["corners"].append(axis.nodes[node]["pos"])
    for number, front in fronts.items():
        if (node := nearest_in_sight(front)) in stands_for:
            graph.nodes[floor, stands_for[node]]["exits"].append(number)
            graph.nodes[floor, stands_for[node]]["corners"].append(front)
    for number, mouth in own.items():
        room = area.boundary.distance(shapely.Point(mouth.pos))
        graph.add_node(("mouth", number), pos=mouth.pos, room=room, floor=floor, corners=[], exits=[])
        others: list[tuple] = [(floor, stands_for[anchors[number]])] if anchors[number] in stands_for else []
        others += [
            ("mouth", n)
            for n, other in own.items()
            if n < number
            and math.dist(other.pos, mouth.pos) < ON_ONE_LANDING
            and area.covers(shapely.LineString([other.pos, mouth.pos]))
        ]
        for other in others:
            metres = math.dist(graph.nodes[other]["pos"], mouth.pos)
            graph.add_edge(("mouth", number), other, metres=metres, width=mouth.width)


def _mouths(atlas: Atlas) -> Iterator[_Mouth]:
    for joint in atlas.structure.joints:
        for side, floor in enumerate(joint.surfaces):
            if floor < len(atlas.floor_names):
                inwards, middle = leftwards(joint.line) * (2 * side - 1), joint.line.mean(axis=0)
                pos = np.add(middle, (atlas.shifts[floor], 0.0)) - BEFORE_A_STAIR * inwards
                yield _Mouth(pos, inwards, math.dist(*joint.line), joint.connector, floor, side in joint.approaches)


def _connect_floors(graph: nx.Graph, mouths: list[_Mouth], atlas: Atlas) -> None:
    by_connector: dict[int, list[int]] = {}
    for number, mouth in enumerate(mouths):
        if ("mouth", number) in graph:
            by_connector.setdefault(mouth.connector, []).append(number)
    stairs, heights = atlas.structure.stairs, atlas.surfaces["height"]
    for connector, numbers in by_connector.items():
        for pair in itertools.combinations(numbers, 2):
            one, other = (mouths[number] for number in pair)
            is_a_lift = connector >= len(stairs)
            if one.floor == other.floor or (is_a_lift and one.is_a_way_in == other.is_a_way_in):
                continue
            flights = [] if is_a_lift else stairs[connector].flights
            metres = abs(heights[one.floor] - heights[other.floor]) + sum(own.length + LANDING for own in flights)
            inwards = {("mouth", n): mouths[n].inwards for n in pair if mouths[n].is_a_way_in}
            ends = [("mouth", number) for number in pair]
            graph.add_edge(*ends, metres=metres, width=one.width, connector=connector, inwards=inwards)
