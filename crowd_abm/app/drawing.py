"""Plans and overlays as the browser draws them. Coordinates are the scenario's own."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import shapely

from crowd_abm.findings import Finding
from crowd_abm.inputs.people import read_people
from crowd_abm.inputs.wkt import read_shape
from crowd_abm.model import CrowdModel
from crowd_abm.schema.places import GateLineTable
from crowd_abm.schema.scenario import SHAPE_KEYS
from spaces.continuous.space import ContinuousSpace
from spaces.errors import CrowdError
from spaces.grid.space import GridSpace
from spaces.kernels.geometry import parts
from spaces.routing.visibility import end_of

FIELD_PIXELS = 160  # along the plan's longer side
MOST_LINKS = 40_000
MOST_MARKS = 200


def outlines(shape: shapely.Geometry) -> list[list]:
    lines = [*shapely.get_rings(parts(shape, shapely.Polygon)), *parts(shape, shapely.LineString)]
    return [shapely.get_coordinates(line).round(4).tolist() for line in lines]


def plan(data: dict[str, Any]) -> dict[str, Any]:
    """A scenario's shapes. It need not be able to run: the editor shows work in progress."""

    def item(kind: str, index: int, name: str, shape: shapely.Geometry) -> dict[str, Any]:
        return {"kind": kind, "index": index, "name": name, "lines": outlines(shape), "closed": shape.area > 0}

    def shape_of(table: dict[str, Any], key: str) -> shapely.Geometry:
        if "people" in table:
            return shapely.multipoints(read_people(table["people"]).points).convex_hull.buffer(0.3)
        return read_shape(table[key]).geometry

    floor = read_shape(data["floor"]["walkable"]).geometry
    items = [item("obstacles", n, "", read_shape(w).geometry) for n, w in enumerate(data["floor"].get("obstacles", []))]
    for kind, key in SHAPE_KEYS.items():
        items += [item(kind, n, table["name"], shape_of(table, key)) for n, table in enumerate(data.get(kind, []))]
    for index, table in enumerate(data.get("gates", [])):
        with suppress(ValueError):
            items.append(item("gates", index, table["name"], GateLineTable.model_validate(table).layout().cabinets))
    return {"bounds": floor.bounds, "floor": outlines(floor), "items": items}


def marks(findings: Sequence[Finding]) -> list[dict[str, Any]]:
    """Where the checks found something. Points and short lines get a ring."""
    return [
        {"error": finding.is_error, "lines": outlines(piece if piece.length > 2 else piece.centroid.buffer(0.4, 4))}
        for finding in findings
        for piece in shapely.get_parts(finding.shape)[:MOST_MARKS]
        if not piece.is_empty
    ]


def floor_field(model: CrowdModel) -> dict[str, Any]:
    """The walking distance to the nearest exit, as a picture's rows from the south."""
    space = model.space
    west, south, east, north = space.floor.area.bounds
    pixel = max(east - west, north - south) / FIELD_PIXELS
    x, y = np.meshgrid(np.arange(west + pixel / 2, east, pixel), np.arange(south + pixel / 2, north, pixel))
    points, exits = np.c_[x.ravel(), y.ravel()], np.arange(1 if space.floor.periodic else len(space.exits))
    distances, inside = np.full(len(points), np.inf), shapely.contains_xy(space.floor.unrolled, points)
    inside |= isinstance(space, GridSpace)  # each pixel takes the nearest cell's value
    distances[inside] = space.distances_from(points[inside], exits).min(axis=1)
    return {"pixel": pixel, "columns": x.shape[1], "rows": x.shape[0], "metres": distances.astype(np.float32)}


def route_graph(model: CrowdModel) -> dict[str, Any]:
    """The visibility graph's links, with each node's last leg to an exit or bottleneck; or the grid's cells."""
    space, corner = model.space, np.array(model.space.floor.area.bounds[:2])
    if isinstance(space, GridSpace):
        if len(space.points) > MOST_LINKS:
            raise CrowdError(f"This grid has {len(space.points):,} cells, too many to draw.")
        return {"nodes": (space.points - corner).astype(np.float32), "links": np.empty(0, np.float32)}
    assert isinstance(space, ContinuousSpace)
    graph, position = space.visibility.graph, space.visibility.graph.nodes.data("pos")
    links = [(position[a], position[b]) for a, b in graph.edges if not isinstance(b, str)]
    for _, a, aim in graph.edges(
        map(end_of, np.flatnonzero(space.ways.network.stretches["queue"] >= 0).tolist()), "aim"
    ):
        links.append((position[a], space.visibility.last_point(aim, position[a])))
    nodes = np.c_[space.visibility.nodes["x"], space.visibility.nodes["y"]]
    return {
        "nodes": (nodes - corner).astype(np.float32),
        "links": (np.reshape(links[:MOST_LINKS], (-1, 2)) - corner).astype(np.float32),
    }
