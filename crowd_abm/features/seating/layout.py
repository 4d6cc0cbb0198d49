"""Where a block's seats, seatways and aisles are, in the plan."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import shapely

from crowd_abm.features.seating.table import PLAY, SeatingTable
from crowd_abm.schema.drafting import geometry
from crowd_abm.schema.scenario import CoreTables
from crowd_abm.schema.tables import FloorTable
from spaces.kernels.geometry import parts
from spaces.kernels.jit import Array
from spaces.routing.network import NONE

LANDING = 0.4  # m into an aisle at which someone has left their row
WHEELCHAIR_PLACE = 0.9  # m wide
BEFORE_THE_FRONT = 0.6  # m; its middle


@dataclass(frozen=True)
class Seatway:
    """The part of a row between two aisles, or an aisle and a wall. Its `line` runs as the front does."""

    row: int
    line: shapely.LineString
    seats: Array  # metres along it
    aisles: tuple[int, int]  # at its start and its end, or NONE
    landings: Array  # the points in those at which people step in and out


@dataclass(frozen=True)
class Layout:
    seatways: list[Seatway]
    banks: list[shapely.Polygon]  # the ground that the rows cover
    aisles: Array  # the middle line of each, from the front to the back
    wheelchair_places: Array
    ground: shapely.Geometry  # the floor around it

    @property
    def seats(self) -> int:
        return sum(len(own.seats) for own in self.seatways)


def layout_of(setup: CoreTables, table: SeatingTable) -> Layout:
    return _layout(
        table.model_dump_json(include=set(SeatingTable.model_fields) - {"floor"}), _shapes(setup.storey(table.floor))
    )


def _shapes(floor: FloorTable) -> tuple[str, ...]:
    """Give a floor's shapes as text, which stays in the plan when a run moves them."""
    return tuple(map(str, (floor.walkable, *floor.obstacles)))


@lru_cache(maxsize=8)
def _ground(shapes: tuple[str, ...]) -> shapely.Geometry:
    return FloorTable.model_validate({"walkable": shapes[0], "obstacles": shapes[1:]}).ground


@lru_cache(maxsize=1024)  # every check and picture writes the scenario out again
def _layout(written: str, floor: tuple[str, ...]) -> Layout:
    table = SeatingTable.model_validate_json(written)
    outline, aisles = table.outline, _aisles(table)
    ground = shapely.clip_by_rect(_ground(floor), *outline.buffer(2.0).bounds).buffer(0)
    longer = shapely.linestrings(aisles + np.array([[-1], [1]]) * np.diff(aisles, axis=1) / table.depth)  # by a metre
    strips = shapely.buffer(longer, np.array([own.width / 2 for own in table.aisles]), cap_style="flat")
    banks = parts(outline - shapely.union_all([shapely.Polygon(), *strips]), shapely.Polygon)
    shapely.prepare(loose := ground.buffer(PLAY, join_style="mitre"))
    open_rows = shapely.union_all([shapely.Polygon(), *banks]).buffer(1e-6, join_style="mitre") & loose
    seatways = [own for row in range(table.rows) for own in _seatways(table, row, open_rows, loose, strips)]
    lines = shapely.MultiLineString([own.line for own in seatways])
    banks = [bank for bank in banks if (bank & lines).length > PLAY]
    return Layout(seatways, banks, aisles, _wheelchair_places(table, strips, ground), ground)


def _aisles(table: SeatingTable) -> Array:
    """Run each square to the front, as far as the block reaches."""
    front, ends = geometry(str(table.front)).geoms[0], np.empty((len(table.aisles), 2, 2))
    for own, aisle in zip(ends, table.aisles, strict=True):
        sides = shapely.get_coordinates(shapely.line_interpolate_point(front, [aisle.at, aisle.at + aisle.width]))
        left = (sides[1] - sides[0])[::-1] * (-1, 1) / np.linalg.norm(sides[1] - sides[0])
        ray = shapely.LineString(sides.mean(axis=0) + np.outer([0, 1.5 * table.depth], left))
        own[:] = sides.mean(axis=0) + np.outer([0, max(table.depth, (ray & table.outline).length)], left)
    return ends


def _seatways(
    table: SeatingTable, row: int, open_rows: shapely.Geometry, ground: shapely.Geometry, strips: Array
) -> list[Seatway]:
    depth = row * table.row_depth + table.seatway / 2
    whole, found = shapely.LineString(table.line_at(depth)), []
    # On the inside of a bend, the seats have less room than the seatway before them.
    narrowing = min(1.0, shapely.LineString(table.line_at(depth + table.row_depth / 2)).length / whole.length)
    for line in parts(
        shapely.line_merge(shapely.MultiLineString(parts(whole & open_rows, shapely.LineString))), shapely.LineString
    ):
        start, end = shapely.line_locate_point(whole, shapely.points([line.coords[0], line.coords[-1]]))
        line, pitch = line.reverse() if end < start else line, table.seat_width / narrowing
        count = int((line.length + PLAY) / pitch)
        seats = line.length / 2 + pitch * (np.arange(count) - (count - 1) / 2)
        if len(seats := seats[shapely.contains_xy(ground, seat_points(line, seats, table.row_depth / 2))]):
            found.append(Seatway(row, line, seats, *_ends(table, line, strips, ground)))
    return sorted(found, key=lambda own: whole.project(own.line.centroid))


def seat_points(line: shapely.LineString, seats: Array, behind: float) -> Array:
    """Give the points so far behind some places along a seatway."""
    before, after = (
        shapely.get_coordinates(shapely.line_interpolate_point(line, seats + step)) for step in (-PLAY, PLAY)
    )
    along = (after - before) / np.linalg.norm(after - before, axis=1, keepdims=True)
    return (before + after) / 2 + behind * along[:, ::-1] * (-1, 1)


def _ends(
    table: SeatingTable, line: shapely.LineString, strips: Array, ground: shapely.Geometry
) -> tuple[tuple[int, int], Array]:
    points, aisles = shapely.get_coordinates(line), [NONE, NONE]
    outwards = points[[0, -1]] - points[[1, -2]]
    outwards /= np.linalg.norm(outwards, axis=1, keepdims=True)
    landings = points[[0, -1]] + LANDING * outwards
    for end, (point, way) in enumerate(zip(points[[0, -1]], outwards, strict=True)):
        for aisle in np.flatnonzero(shapely.contains_xy(strips, *(point + PLAY * way)))[:1].tolist():
            landings[end] = point + min(LANDING, table.aisles[aisle].width / 2) * way
            aisles[end] = aisle if ground.covers(shapely.LineString([point, point + 0.55 * way])) else NONE
    return (aisles[0], aisles[1]), landings


def _wheelchair_places(table: SeatingTable, strips: Array, ground: shapely.Geometry) -> Array:
    """Put them side by side before the front row, from its middle outwards, and clear of the aisles' mouths."""
    line = shapely.LineString(table.line_at(-BEFORE_THE_FRONT))
    places = shapely.line_interpolate_point(line, np.arange(WHEELCHAIR_PLACE / 2, line.length, WHEELCHAIR_PLACE))
    room = (ground - shapely.union_all([shapely.Polygon(), *strips])).buffer(-0.43)
    places = places[shapely.contains(room, places)]
    order = shapely.distance(places, line.interpolate(0.5, normalized=True)).argsort(kind="stable")
    return shapely.get_coordinates(places[order[: table.wheelchair_places]])
