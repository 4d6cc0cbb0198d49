"""The graph of lookouts as the kernels take it, with what can be seen from each, and where the signs point."""

from typing import NamedTuple

import networkx as nx
import numpy as np
import shapely
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from crowd_abm.features.knowledge.senses import SIGHT
from spaces.building.walls import NO_DOOR, RAY, Walls, is_clear
from spaces.kernels.bundles import bundle
from spaces.kernels.jit import Array, kernel
from spaces.space import Space
from spaces.surfaces.structure import NO_CONNECTOR

LOOKOUT = np.dtype([(name, "f8") for name in ("x", "y", "room", "depth")] + [("surface", "i8")])
"""`depth` is how far its floor is above or below the street."""
LINK = np.dtype(
    [(name, "f8") for name in ("metres", "width", "ux", "uy")]
    + [(name, "i8") for name in ("start", "end", "connector")]
)
VIEW = np.dtype([("start", "i4"), ("lookout", "i4"), ("is_whole", "?")], align=True)
ASIDE = 5.0  # m from a sign, a link counts as little as if it ran at a right angle to the arrow
LEAST_AGREEMENT = 0.3  # the cosine of the angle between an arrow and its link


@bundle
class Chart(NamedTuple):
    lookouts: Array
    links: Array  # those from lookout k are links[first_link[k]:first_link[k + 1]]
    first_link: Array
    views: Array  # what can be seen from each, in the same manner
    first_view: Array
    to_sign: Array  # by sign and lookout: the metres to where its link begins; 0 beyond that link


def chart_of(graph: nx.Graph, space: Space, signs: Array, arrows: list[Array]) -> Chart:
    heights, nodes = space.atlas.surfaces["height"], graph.nodes.values()
    street = np.median(heights[space.atlas.surface_at(np.array([own.shape.centroid.x for own in space.exits]))])
    lookouts = np.array([(*n["pos"], n["room"], abs(heights[n["floor"]] - street), n["floor"]) for n in nodes], LOOKOUT)
    links = np.array(
        [_link(graph, start, end) for start in graph for end in graph[start] if _leads(graph, start, end)], LINK
    )
    views, every = _views(graph, lookouts, space.walls), np.arange(len(graph) + 1)
    to_sign = [_to_sign(graph, lookouts, links, space.walls, *own) for own in zip(signs, arrows, strict=True)]
    return Chart(
        lookouts,
        links,
        links["start"].searchsorted(every),
        views,
        views["start"].searchsorted(every),
        np.reshape(to_sign, (len(signs), len(graph))).astype(np.float32),
    )


def exits_in_view(graph: nx.Graph, exits: int) -> Array:
    """Tell, by lookout and exit, what those who come there are sure to see."""
    are_seen = np.zeros((len(graph), exits), bool)
    for node, own in graph.nodes.data("exits"):
        are_seen[node, own] = True
    return are_seen


def _leads(graph: nx.Graph, start: int, end: int) -> bool:
    return start in graph.edges[start, end].get("inwards", [start])


def _link(graph: nx.Graph, start: int, end: int) -> tuple:
    edge = graph.edges[start, end]
    along = edge["inwards"][start] if "inwards" in edge else graph.nodes[end]["pos"] - graph.nodes[start]["pos"]
    along = along / max(float(np.linalg.norm(along)), 1e-9)
    return edge["metres"], edge["width"], *along, start, end, edge.get("connector", NO_CONNECTOR)


def _views(graph: nx.Graph, lookouts: Array, walls: Walls) -> Array:
    """List in order the lookouts that can be seen from each, and whether all their corners can."""
    points = np.c_[lookouts["x"], lookouts["y"]]
    near = KDTree(points).query_ball_point(points, SIGHT, return_sorted=True)
    pairs = np.array([(one, other) for one, own in enumerate(near) for other in own])
    pairs = pairs[np.equal(*lookouts["surface"][pairs.T])]
    spots = [np.array([own["pos"], *own["corners"]]) for own in graph.nodes.values()]
    first = np.cumsum([0, *map(len, spots)])
    has_an_exit = np.array([bool(own) for _, own in graph.nodes.data("exits")])  # that is not ruled out from afar
    pairs = pairs[_see_all(walls, points, pairs, points, np.arange(len(points) + 1))]
    is_whole = _see_all(walls, points, pairs, np.concatenate(spots), first) & ~has_an_exit[pairs[:, 1]]
    return np.array(list(zip(*pairs.T, is_whole, strict=True)), VIEW)


@kernel
def _see_all(walls: Walls, points: Array, pairs: Array, spots: Array, first: Array) -> Array:
    see_all = np.ones(len(pairs), np.bool_)
    for index, (one, other) in enumerate(pairs):
        for x, y in spots[first[other] : first[other + 1]]:
            see_all[index] = see_all[index] and is_clear(walls, points[one, 0], points[one, 1], x, y, RAY, NO_DOOR)
    return see_all


def _to_sign(graph: nx.Graph, lookouts: Array, links: Array, walls: Walls, sign: Array, arrow: Array) -> Array:
    """Find the link that a sign stands for: one near it, that runs as it points. Without any, it leads nobody."""
    links = links[lookouts["surface"][links["start"]] == sign["surface"]]
    points, spot = np.c_[lookouts["x"], lookouts["y"]], np.array([sign["x"], sign["y"]])
    ends = np.where(links["connector"] == NO_CONNECTOR, links["end"], links["start"])
    lines = shapely.linestrings(np.stack([points[links["start"]], points[ends]], axis=1).reshape(-1, 2, 2))
    feet = shapely.get_coordinates(shapely.shortest_line(lines, shapely.Point(spot)))[::2]
    pairs = np.c_[np.zeros(len(links), int), np.arange(len(links))]
    agreement = links["ux"] * arrow[0] + links["uy"] * arrow[1]
    is_meant = _see_all(walls, spot[None], pairs, feet, np.arange(len(links) + 1)) & (agreement > LEAST_AGREEMENT)
    if not is_meant.any():
        return np.full(len(lookouts), np.inf)
    # Of links that meet near it, the one that begins there is meant, and not the one that ends there.
    aside = np.linalg.norm(feet - spot, axis=1) + ASIDE * ((points[ends] - spot) @ arrow < 0) * (ends != links["start"])
    link = links[np.where(is_meant, agreement - aside / ASIDE, -np.inf).argmax()]
    from_start, from_end = dijkstra(
        nx.to_scipy_sparse_array(graph, weight="metres"), indices=[link["start"], link["end"]]
    )
    return np.where(from_end + link["metres"] <= from_start + 1e-6, 0.0, from_start + 1e-3)
