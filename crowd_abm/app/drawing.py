"""Plans and overlays as the browser draws them. Coordinates are the scenario's own."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import shapely

from crowd_abm.app.editing.draft import is_blank, tables_of
from crowd_abm.app.editing.shaping import handles
from crowd_abm.assembly.site import connected
from crowd_abm.checks.floor_names import check_floor_names
from crowd_abm.document.storeys import ONLY_FLOOR, Unfolded
from crowd_abm.document.tables import PLACED_KEYS, SPANNING_KEYS, ScenarioTables
from crowd_abm.features.registry import BY_KEY, FEATURES, KINDS, START_KEYS
from crowd_abm.findings import Finding, refuse_errors
from crowd_abm.model import CrowdModel
from crowd_abm.report.connector_marks import connector_marks
from spaces.continuous.space import ContinuousSpace
from spaces.errors import CrowdError
from spaces.grid.space import GridSpace
from spaces.kernels.geometry import parts
from spaces.surfaces.structure import Storey, Structure

FIELD_PIXELS = 160  # along the plan's longer side
MOST_LINKS = 40_000
MOST_MARKS = 200
BLANK_PAGE = (0, 0, 24, 16)  # m


def outlines(shape: shapely.Geometry) -> list[list]:
    lines = [*shapely.get_rings(parts(shape, shapely.Polygon)), *parts(shape, shapely.LineString)]
    return [shapely.get_coordinates(line).round(4).tolist() for line in lines]


def plan(data: dict[str, Any], findings: Sequence[Finding] = ()) -> dict[str, Any]:
    """A scenario's shapes, floor by floor. It need not be able to run: the editor shows work in progress."""
    if is_blank(data):
        nothing: dict[str, Any] = {key: [] for key in ("floor", "items", "connectors", "marks")}
        return {"bounds": BLANK_PAGE, "floors": [{"name": ONLY_FLOOR, "elevation": 0.0, **nothing}], "solids": []}
    refuse_errors(check_floor_names(tables := tables_of(data)))
    unfolded = Unfolded(tables)
    setup, floors = unfolded.tables, []
    structure = _outline_of(setup)
    for number, floor in enumerate(setup.floors):
        connectors = [
            {
                "name": mark.label,
                "area": outlines(mark.area),
                "lines": outlines(mark.outline) + mark.treads.round(4).tolist(),
            }
            | {"sign": mark.sign.round(4).tolist()}
            for mark in connector_marks(structure, number)
        ]
        shapes = {"floor": outlines(structure.surfaces[number].area), "items": list(_items(unfolded, number))}
        floors.append(
            {
                "name": floor.name,
                "elevation": floor.elevation,
                **shapes,
                "connectors": connectors,
                "marks": _marks(findings, floor.name),
            }
        )
    bounds = shapely.total_bounds([surface.area for surface in structure.surfaces]).tolist()
    return {"bounds": bounds, "floors": floors, "solids": [*_solids(structure), *_terraces(setup)]}


def _terraces(setup: ScenarioTables) -> Iterator[dict[str, Any]]:
    for (number, floor), feature in itertools.product(enumerate(setup.floors), FEATURES):
        for area, height in feature.terraces(setup, floor):
            for ring in outlines(area)[:1]:
                yield {
                    "kind": "landing",
                    "floor": number,
                    "corners": [[*own, floor.elevation + height] for own in ring],
                }


def _solids(structure: Structure) -> Iterator[dict[str, Any]]:
    """For the 3D view: flights, landings and shafts, with corners of x, y and height, and the floor below."""
    for stair in structure.stairs:
        for flight, landing in zip(stair.flights, [*stair.landings, None], strict=False):
            heights = [flight.bottom] * 2 + [flight.top] * 2
            yield {
                "kind": "flight",
                "floor": stair.lower,
                "corners": np.c_[[*flight.foot, *flight.head[::-1]], heights].tolist(),
            }
            for ring in outlines(landing)[:1] if landing else ():
                yield {"kind": "landing", "floor": stair.lower, "corners": [[*point, flight.top] for point in ring]}
    for shaft in structure.shafts:
        floors = sorted(shaft.floors, key=lambda floor: structure.storeys[floor].elevation)
        for lower, upper in itertools.pairwise(floors):
            low, high = (structure.storeys[floor].elevation for floor in (lower, upper))
            for one, other in itertools.pairwise(outlines(shaft.footprint)[0]):
                yield {
                    "kind": "shaft",
                    "floor": lower,
                    "corners": [[*one, low], [*other, low], [*other, high], [*one, high]],
                }


def _outline_of(setup: ScenarioTables) -> Structure:
    """The floors without their obstacles, which the editor can move."""
    storeys = [Storey(floor.name, floor.elevation, floor.walkable.geometry) for floor in setup.floors]
    return connected(setup, storeys)


def _items(unfolded: Unfolded, number: int) -> Iterator[dict[str, Any]]:
    """Each with the number of the table that it was written as."""

    def item(kind: str, index: int, name: str, shape: shapely.Geometry) -> dict[str, Any]:
        drawn = {"lines": outlines(shape), "closed": shape.area > 0, "handles": handles(kind, shape).tolist()}
        return {"kind": kind, "index": index, "name": name} | drawn

    floor = unfolded.tables.floors[number]
    yield item("floors", unfolded.origins["floors"][number], floor.name, floor.walkable.geometry)
    for key in SPANNING_KEYS:
        for index, table in enumerate(getattr(unfolded.tables, key)):
            if (spanned := BY_KEY[key].shape_on(unfolded.tables, table, floor)) is not None:
                is_drawn = any(getattr(table, own) for own in KINDS[key].shapes)
                yield item(key, index, table.name, spanned) | ({} if is_drawn else {"handles": []})
    yield from (item("obstacles", index, "", obstacle.geometry) for index, obstacle in enumerate(floor.obstacles))
    for index, stair in zip(unfolded.origins["stairs"], unfolded.tables.stairs, strict=True):
        if floor.name in (stair.lower, stair.upper):
            yield item("stairs", index, stair.name, stair.layout(unfolded.tables.floors).outline)
    for kind, key in PLACED_KEYS.items():
        for index, table in zip(unfolded.origins[kind], getattr(unfolded.tables, kind), strict=False):
            if listed := getattr(table, "people", None):
                if len(points := listed.points[table.floors_of_people == floor.name]):
                    around = shapely.multipoints(points).convex_hull.buffer(0.3)
                    yield item(kind, index, table.name, around) | {"handles": []}
            elif table.floor == floor.name and kind in BY_KEY:
                (shape, more), ends = BY_KEY[kind].outline(table), handles(kind, getattr(table, key).geometry)
                if KINDS[kind].is_furniture:
                    shape = BY_KEY[kind].shape_on(unfolded.tables, table, floor) or shape
                yield item(kind, index, table.name, shape) | {"handles": ends.tolist()} | more
            elif kind == "crowds" and any(getattr(table, own) for own in START_KEYS.values()):
                if table.floor == floor.name and table.area:
                    yield item(kind, index, table.name, table.area.geometry) | {"handles": []}
            elif table.floor == floor.name:
                shape = getattr(table, key).geometry
                width = {"width": shape.length} if kind in ("exits", "doors") and not shape.area else {}
                yield item(kind, index, table.name, shape) | width | {"empty": kind == "crowds" and not table.count}


def _marks(findings: Sequence[Finding], floor: str) -> list[dict[str, Any]]:
    """Where the checks found something. Points and short lines get a ring."""
    return [
        {"error": finding.is_error, "lines": outlines(piece if piece.length > 2 else piece.centroid.buffer(0.4, 4))}
        for finding in findings
        for piece in shapely.get_parts(finding.shape_on(floor))[:MOST_MARKS]
        if not piece.is_empty
    ]


def floor_field(model: CrowdModel, floor: int) -> dict[str, Any]:
    """The walking distance to the nearest exit, as a picture's rows from the south."""
    space = model.space
    west, south, east, north = space.atlas.bounds
    pixel = max(east - west, north - south) / FIELD_PIXELS
    x, y = np.meshgrid(np.arange(west + pixel / 2, east, pixel), np.arange(south + pixel / 2, north, pixel))
    points, exits = np.c_[x.ravel(), y.ravel()], np.arange(1 if space.floor.periodic else len(space.exits))
    points[:, 0] += space.atlas.shifts[floor]
    distances, inside = np.full(len(points), np.inf), shapely.contains_xy(space.floor.own, points)
    inside &= space.atlas.surface_at(points[:, 0]) == floor
    inside |= isinstance(space, GridSpace)  # each pixel takes the nearest cell's value
    distances[inside] = space.distances_from(points[inside], exits).min(axis=1)
    return {"pixel": pixel, "columns": x.shape[1], "rows": x.shape[0], "metres": distances.astype(np.float32)}


def route_graph(model: CrowdModel, floor: int) -> dict[str, Any]:
    """The visibility graph's links, with each node's last leg to an exit or bottleneck; or the grid's cells."""
    space, corner = model.space, np.add(model.space.atlas.bounds[:2], (model.space.atlas.shifts[floor], 0.0))
    if isinstance(space, GridSpace):
        if len(space.points) > MOST_LINKS:
            raise CrowdError(f"This grid has {len(space.points):,} cells, too many to draw.")
        return {"nodes": (space.points - corner).astype(np.float32), "links": np.empty(0, np.float32)}
    assert isinstance(space, ContinuousSpace)
    graph, position = space.visibility.graph, space.visibility.graph.nodes.data("pos")
    links = [(position[a], position[b]) for a, b in graph.edges if not isinstance(b, str)]
    queued_for = np.flatnonzero(space.ways.network.stretches["queue"] >= 0).tolist()
    for _, a, aim in graph.edges(list(map(space.visibility.join, queued_for)), "aim"):
        links.append((position[a], space.visibility.last_point(aim, position[a])))
    nodes = np.c_[space.visibility.nodes["x"], space.visibility.nodes["y"]]
    ends = np.reshape(links, (-1, 2, 2))
    ends = ends[space.atlas.surface_at(ends[:, 0, 0]) == floor]
    return {
        "nodes": (nodes[space.atlas.surface_at(nodes[:, 0]) == floor] - corner).astype(np.float32),
        "links": (ends[:MOST_LINKS].reshape(-1, 2) - corner).astype(np.float32),
    }
