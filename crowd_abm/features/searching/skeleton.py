"""The lines that run along the middle of a floor, and the few points on them that stand for the rest."""

import itertools
import math
from collections.abc import Collection, Iterator

import networkx as nx
import numpy as np
import shapely
from scipy.spatial import Voronoi

from spaces.kernels.geometry import edges

SPACING, MOST_SAMPLES = 0.2, 40_000  # m between the points that stand for the walls
CORNER = 1.6  # a branch into a corner is at most so many times as long as its fork is far from the walls
LONGEST_LINK = 15.0  # m
NEAR = 0.8  # of their distance from the walls, within which two lookouts are one


def medial_axis(area: shapely.Geometry, narrowest: float) -> nx.Graph:
    """Link the points that are equally far from two walls, wherever those are over `narrowest` apart.

    A node has its `pos` and its `room`, which is its distance from the walls. An edge has `metres` and a `width`.
    """
    origin, spacing = np.array(area.bounds[:2]), max(SPACING, area.length / MOST_SAMPLES)
    samples = np.unique((shapely.get_coordinates(area.boundary.segmentize(spacing)) - origin).round(6), axis=0)
    diagram = Voronoi(samples)
    ends, points = np.array(diagram.ridge_vertices), diagram.vertices + origin
    widths = np.linalg.norm(np.diff(samples[diagram.ridge_points], axis=1)[:, 0], axis=1)
    is_inside = np.append(shapely.contains_xy(area, points), False)  # the last is for a ridge's end at infinity
    kept = is_inside[ends].all(axis=1) & (widths > max(narrowest, 1.2 * spacing))
    graph, nodes = nx.Graph(), np.unique(ends[kept])
    walls = shapely.STRtree(shapely.linestrings(edges(area)))
    _, rooms = walls.query_nearest(shapely.points(points[nodes]), all_matches=False, return_distance=True)
    graph.add_nodes_from((n, {"pos": points[n], "room": room}) for n, room in zip(nodes.tolist(), rooms, strict=True))
    for one, other in ends[kept].tolist():
        width = 2 * min(graph.nodes[one]["room"], graph.nodes[other]["room"])
        graph.add_edge(one, other, metres=math.dist(points[one], points[other]), width=width)
    return graph


def thinned(axis: nx.Graph, kept: Collection[int], least_room: float) -> tuple[nx.Graph, dict[int, int]]:
    """Keep the forks, bends and ends of an axis, and the nodes that must be `kept`, unless they are near another.

    Returns their graph, and for each node of the axis the one that stands for it.
    """
    trunk = axis.copy()
    for chain in list(_chains(axis, kept)):
        chain = chain if axis.degree[chain[0]] == 1 else chain[::-1]
        is_a_twig = axis.degree[chain[0]] == 1 and chain[0] not in kept and axis.degree[chain[-1]] > 1
        if is_a_twig and nx.path_weight(axis, chain, "metres") < CORNER * axis.nodes[chain[-1]]["room"]:
            trunk.remove_nodes_from(chain[:-1])
    graph = nx.Graph()
    graph.add_nodes_from((node, axis.nodes[node]) for node in nx.isolates(trunk))
    for chain in _chains(trunk, kept):
        for first, last in itertools.pairwise(_bends(axis, chain)):
            piece = chain[first : last + 1]
            graph.add_nodes_from((end, axis.nodes[end]) for end in (piece[0], piece[-1]))
            width = min(axis.edges[pair]["width"] for pair in itertools.pairwise(piece))
            graph.add_edge(piece[0], piece[-1], metres=nx.path_weight(axis, piece, "metres"), width=width)
    cells, merged = nx.voronoi_cells(axis, set(graph), "metres"), _merge_neighbours(graph, least_room)
    return graph, {node: merged[centre] for centre, own in cells.items() if centre in merged for node in own}


def _chains(graph: nx.Graph, stops: Collection[int]) -> Iterator[list[int]]:
    """Cut a graph into paths, at its forks and ends and at some `stops`."""
    ends, walked = {node for node, degree in graph.degree if degree != 2 or node in stops}, set[tuple[int, int]]()
    ends |= {min(own) for own in nx.connected_components(graph) if not own & ends}
    for start in sorted(ends):
        for chain in ([start, following] for following in graph[start] if (start, following) not in walked):
            while chain[-1] not in ends:
                chain.append(next(node for node in graph[chain[-1]] if node != chain[-2]))
            walked.add((chain[-1], chain[-2]))
            yield chain


def _bends(axis: nx.Graph, chain: list[int]) -> list[int]:
    """Give the places in a chain between which it is short, and straight enough to be walked in one line."""
    points, rooms = (np.array([axis.nodes[node][key] for node in chain]) for key in ("pos", "room"))
    spans, cuts = [(0, len(chain) - 1)], {0, len(chain) - 1}
    while spans:
        first, last = spans.pop()
        if last - first < 2:
            continue
        inner, chord = slice(first + 1, last), shapely.LineString(points[[first, last]])
        strays = shapely.distance(shapely.points(points[inner]), chord) / rooms[inner]
        if strays.max() > 0.5 or chord.length > LONGEST_LINK + rooms[[first, last]].sum():
            middle = np.linalg.norm(points[inner] - points[[first, last]].mean(axis=0), axis=1).argmin()
            cuts.add(cut := first + 1 + int(strays.argmax() if strays.max() > 0.5 else middle))
            spans += [(first, cut), (cut, last)]
    return sorted(cuts)


def _merge_neighbours(graph: nx.Graph, least_room: float) -> dict[int, int]:
    """Let the roomiest nodes take in those near them, and any that is too cramped to stand in go to its neighbour."""
    merged = {node: node for node in graph}
    members = {node: [node] for node in graph}

    def take_in(host: int, guest: int) -> None:
        extra = graph.edges[host, guest]
        for other, own in list(graph[guest].items()):
            if other != host and not graph.has_edge(host, other):
                graph.add_edge(
                    host, other, metres=own["metres"] + extra["metres"], width=min(own["width"], extra["width"])
                )
        graph.remove_node(guest)
        merged.update(dict.fromkeys(members[guest], host))
        members[host] += members.pop(guest)

    rooms = dict(graph.nodes.data("room"))
    for host in sorted(graph, key=lambda node: -round(rooms[node], 3)):
        reach = max(1.0, NEAR * rooms[host])
        while host in graph and (near := [n for n, own in graph[host].items() if n != host and own["metres"] < reach]):
            take_in(host, near[0])
    for node in [node for node in graph if rooms[node] < least_room]:
        if others := [other for other in graph[node] if other != node]:
            take_in(max(others, key=rooms.__getitem__), node)
        else:
            graph.remove_node(node)
            merged = {member: host for member, host in merged.items() if host != node}
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    return merged
