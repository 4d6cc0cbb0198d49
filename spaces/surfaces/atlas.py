"""A building's surfaces, laid out side by side in one plane, so that walls, routes and walking models stay flat.

Each surface is the plan's own shape, moved east by its `shift`, with aprons attached. Whoever steps over a joint is on
an apron until the step ends, and then at the same spot of the surface that the apron is a copy of. So a position in the
atlas is a position in the plan together with a surface. A single floor is its own atlas.
"""

import math
from collections.abc import Iterator

import numpy as np
import shapely
from numpy.typing import ArrayLike
from shapely import affinity

from spaces.kernels.geometry import areas_of, edges, parts
from spaces.kernels.jit import Array
from spaces.surfaces.aprons import Apron, aprons_of
from spaces.surfaces.connectors import Stair, leftwards
from spaces.surfaces.floor import Floor, without_blocks
from spaces.surfaces.structure import Joint, Structure

MARGIN = 12.0  # m between surfaces; nobody sees or walks on outside for as far
SURFACE = np.dtype(
    [(name, "f8") for name in ("shift", "height", "rise", "climb", "descent", "belt", "walkers")]
    + [(f"{edge}_{name}", "f8") for edge in ("foot", "head") for name in ("x", "y", "up_x", "up_y")]
    + [(name, "i4") for name in ("first_window", "last_window", "connector", "lower", "upper")]
    + [("is_flight", "?"), ("is_car", "?"), ("has_steps", "?")],
    align=True,
)
"""A flight has a point on each of its edges, and the direction that is square to it. `belt` is the speed of a running
escalator along its slope, and negative if it runs down."""
WINDOW = np.dtype([(name, "f8") for name in ("west", "south", "east", "north")] + [("surface", "i8")])
"""The box round a surface's aprons that are copies of one other surface."""


class Atlas:
    def __init__(self, structure: Structure, periodic: bool = False) -> None:
        self.structure, self.floor_names = structure, [storey.name for storey in structure.storeys]
        surfaces, storeys = structure.surfaces, structure.storeys
        self.bounds: tuple[float, ...] = tuple(shapely.total_bounds([surface.area for surface in surfaces]).tolist())
        """In the plan."""
        areas = [without_blocks(s.area, storeys[n].closed if n < len(storeys) else ()) for n, s in enumerate(surfaces)]
        joints: list[list[Joint]] = [[] for _ in surfaces]
        for joint in structure.joints:
            for surface in joint.surfaces:
                joints[surface].append(joint)
        self._aprons = [aprons_of(home, areas, joints) for home in range(len(surfaces))]
        self.shifts, self._borders = self._lay_out()
        self.windows, self.surfaces = self._tabulate()
        self._belts = self.surfaces["belt"].copy()
        self.floor = self._as_floor(areas) if self.has_floors else Floor(surfaces[0].area, periodic, storeys[0].closed)

    @property
    def has_floors(self) -> bool:
        """Tell whether it has more than one floor."""
        return len(self.floor_names) > 1

    def start_escalators(self) -> None:
        """Undo the one change that a run makes here, which is to stop them."""
        self.surfaces["belt"] = self._belts

    def placed(self, shape: shapely.Geometry, surface: int) -> shapely.Geometry:
        """Move a shape of the plan onto a surface."""
        return affinity.translate(shape, self.shifts[surface]) if self.shifts[surface] else shape

    def within_its_place(self, shape: shapely.Geometry, surface: int) -> shapely.Geometry:
        """Place a shape, without whatever would reach as far as the next surface."""
        shape, (west, east) = self.placed(shape, surface), np.r_[-np.inf, self._borders, np.inf][surface : surface + 2]
        left, south, right, north = shape.bounds
        if west < left and right < east:
            return shape
        inside = shape & shapely.box(max(west, left - 1), south - 1, min(east, right + 1), north + 1)
        return areas_of(inside) if shape.area else shapely.MultiLineString(parts(inside, shapely.LineString))

    def surface_at(self, x: Array | float) -> Array:
        return self._borders.searchsorted(np.where(x == x, x, 0.0))  # NaN counts as 0

    def in_plan(self, points: ArrayLike) -> Array:
        moved = np.array(points, float)
        moved[..., 0] -= self.shifts[self.surface_at(moved[..., 0])]
        return moved

    def floors_at(self, surfaces: Array, heights: Array) -> Array:
        """Give each surface's floor; on a stair, the nearer of the two that it joins."""
        lower, upper, elevations = (
            self.surfaces["lower"][surfaces],
            self.surfaces["upper"][surfaces],
            self.surfaces["height"],
        )
        return np.where(2 * heights > elevations[lower] + elevations[upper] + 1e-9, upper, lower)

    def floor_numbers(self, names: Array) -> Array:
        numbers = {name: number for number, name in enumerate(self.floor_names)}
        return np.fromiter(map(numbers.__getitem__, names), np.int64, len(names))

    def floor_at(self, x: float) -> str:
        """Name the floor that the surface at a point of the atlas is nearest to."""
        surface = self.surfaces[number := self.surface_at(x)]
        return self.floor_names[int(self.floors_at(number, surface["height"] + surface["rise"] / 2))]

    def by_floor(self, shape: shapely.Geometry) -> dict[str, shapely.Geometry]:
        """Split a shape by floor, in the plan's coordinates."""
        pieces: dict[str, list[shapely.Geometry]] = {}
        for piece in parts(shape, shapely.Geometry):
            x = piece.centroid.x
            pieces.setdefault(self.floor_at(x), []).append(affinity.translate(piece, -self.shifts[self.surface_at(x)]))
        return {name: shapely.GeometryCollection(own) for name, own in pieces.items()}

    def with_copies(self, ends: Array) -> Array:
        """Lines of one surface, as (n, 2, 2) ends, and their pieces on aprons, which a step off a stair can cross."""
        surface, lines = self.surface_at(ends[0, 0, 0]), shapely.multilinestrings(self.in_plan(ends))
        copies = [
            edges(self.placed(lines & apron.area.buffer(1e-6), home))
            for home, aprons in enumerate(self._aprons)
            for apron in aprons
            if apron.surface == surface
        ]
        return np.concatenate([ends, *copies])

    def _lay_out(self) -> tuple[Array, Array]:
        shifts, borders, east_end = list[float](), list[float](), 0.0
        for surface, aprons in zip(self.structure.surfaces, self._aprons, strict=True):
            west, _, east, _ = shapely.total_bounds([surface.area, *(apron.area for apron in aprons)])
            if shifts:
                borders.append(east_end + MARGIN / 2)
            shifts.append(math.ceil(east_end + MARGIN - west) if shifts else 0.0)
            east_end = east + shifts[-1]
        return np.array(shifts, float), np.array(borders)

    def _tabulate(self) -> tuple[Array, Array]:
        windows, table = list[tuple](), np.zeros(len(self.shifts), SURFACE)
        for number, (row, surface) in enumerate(zip(table, self.structure.surfaces, strict=True)):
            row["shift"], row["height"], row["connector"] = self.shifts[number], surface.height, surface.connector
            (row["lower"], row["upper"]), row["is_car"] = surface.floors, surface.kind == "car"
            row["first_window"] = len(windows)
            windows += _windows(self._aprons[number], self.shifts[number])
            row["last_window"] = len(windows)
            stair = self.structure.connectors[surface.connector] if surface.flight else None
            if surface.flight and isinstance(stair, Stair):
                row["is_flight"], row["has_steps"] = True, stair.kind != "ramp"
                row["rise"], row["belt"] = surface.flight.top - surface.height, stair.direction * stair.belt
                row["climb"], row["descent"], row["walkers"] = stair.climb, stair.descent, stair.walkers
                for name, edge in [("foot", surface.flight.foot), ("head", surface.flight.head)]:
                    row[f"{name}_x"], row[f"{name}_y"] = edge[0] + (row["shift"], 0.0)
                    row[f"{name}_up_x"], row[f"{name}_up_y"] = leftwards(edge)
        return np.array(windows, WINDOW), table

    def _as_floor(self, open_areas: list[shapely.Geometry]) -> Floor:
        def side_by_side(shapes: list[shapely.Geometry], kind: type) -> list[shapely.Geometry]:
            return [piece for number, shape in enumerate(shapes) for piece in parts(self.placed(shape, number), kind)]

        extended = [
            shapely.union_all([area, *(a.area for a in own)])
            for area, own in zip(open_areas, self._aprons, strict=True)
        ]
        horizons = [shapely.GeometryCollection([apron.horizon for apron in aprons]) for aprons in self._aprons]
        return Floor(
            shapely.MultiPolygon(side_by_side([surface.area for surface in self.structure.surfaces], shapely.Polygon)),
            closed=tuple(self.placed(block, n) for n, s in enumerate(self.structure.storeys) for block in s.closed),
            with_aprons=shapely.MultiPolygon(side_by_side(extended, shapely.Polygon)),
            horizons=tuple(side_by_side(horizons, shapely.LineString)),
        )


def _windows(aprons: list[Apron], shift: float) -> Iterator[tuple]:
    for other in dict.fromkeys(apron.surface for apron in aprons):
        west, south, east, north = shapely.total_bounds([apron.area for apron in aprons if apron.surface == other])
        yield west + shift, south, east + shift, north, other
