"""The walkable floor, as Shapely geometry."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from shapely import affinity

from spaces.errors import ScenarioError
from spaces.kernels.geometry import edges, parts
from spaces.kernels.jit import Array
from spaces.surfaces.pieces import Pieces

PERIODIC_MARGIN = 20.0  # m of repeated floor beyond each end; more than anyone can see
TOLERANCE = 1e-6  # m; outlines that differ by less are the same


def as_area(shape: shapely.Geometry) -> tuple[shapely.Geometry, list[str]]:
    """Give the union of a shape's polygons, and the reasons why any of them had to be repaired."""
    polygons = parts(shapely.force_2d(shape), shapely.Polygon)
    faults = [shapely.is_valid_reason(polygon) for polygon in polygons if not polygon.is_valid]
    valid = [p if p.is_valid else shapely.make_valid(p, method="structure", keep_collapsed=False) for p in polygons]
    return shapely.union_all(valid), faults


@dataclass(frozen=True)
class Floor:
    """One level, or the atlas of several. Whoever leaves a periodic floor by its east end enters by its west end."""

    area: shapely.Geometry
    periodic: bool = False
    closed: tuple[shapely.Geometry, ...] = ()
    """Parts that routes treat as solid: the gate lines."""
    with_aprons: shapely.Geometry | None = None
    horizons: tuple[shapely.Geometry, ...] = ()
    """Lines at which an apron ends, though the surface that it is a copy of does not."""

    def __post_init__(self) -> None:
        if self.periodic and not self._ends_match():
            raise ScenarioError(
                "floor.periodic: the floor's west and east ends must be straight, run north to south "
                "and match each other. Redraw the ends, or leave `periodic` out."
            )

    @cached_property
    def period(self) -> float:
        """Give the length after which the floor repeats along x; 0 if it does not."""
        west, _, east, _ = self.area.bounds
        return east - west if self.periodic else 0.0

    @cached_property
    def unrolled(self) -> shapely.Geometry:
        """Give the area as walls are made from it: each edge has the floor on its left.

        A periodic floor has copies on both sides, so that its ends are no walls.
        """
        area = without_blocks(self.area, self.closed) if self.with_aprons is None else self.with_aprons
        if self.periodic:
            copies = math.ceil(PERIODIC_MARGIN / self.period)
            tiles = [affinity.translate(area, k * self.period) for k in range(-copies, copies + 1)]
            area = shapely.union_all(tiles, grid_size=TOLERANCE)
        return _tidied(area)

    @cached_property
    def own(self) -> shapely.Geometry:
        """Give `unrolled` without any aprons, which is where a step can end."""
        return self.unrolled if self.with_aprons is None else _tidied(without_blocks(self.area, self.closed))

    @cached_property
    def own_pieces(self) -> Pieces:
        return Pieces(self.own)

    @cached_property
    def unrolled_pieces(self) -> Pieces:
        return Pieces(self.unrolled)

    def obstacles(self) -> list[shapely.Polygon]:
        """List what stands free on the floor: the holes in it."""
        return [shapely.Polygon(hole) for polygon in parts(self.area, shapely.Polygon) for hole in polygon.interiors]

    def far_ends(self) -> dict[str, shapely.Geometry]:
        """Give the lines that people in a periodic floor walk towards and never reach."""
        west, east = _ends(self.unrolled)
        return {"east": east, "west": west}

    def _ends_match(self) -> bool:
        west, east = _ends(self.area)
        return west.length > 0 and affinity.translate(west, self.period).hausdorff_distance(east) < TOLERANCE


def without_blocks(area: shapely.Geometry, blocks: Sequence[shapely.Geometry]) -> shapely.Geometry:
    for block in blocks:
        # The margin closes the hairline gaps that rounding leaves beside a slanting block.
        area -= block.buffer(TOLERANCE, join_style="mitre")
    return area


def _tidied(area: shapely.Geometry) -> shapely.Geometry:
    area = shapely.orient_polygons(area.simplify(TOLERANCE))
    shapely.prepare(area)
    return area


def jutting_corners(area: shapely.Geometry) -> Array:
    """Rows of x, y, the direction of the wall that arrives, and the angle by which it turns right.

    Each edge of the area must have the floor on its left.
    """
    corners = []
    for ring in shapely.get_rings(shapely.get_parts(area)):
        ends = edges(ring)
        leaving = np.arctan2(*(ends[:, 1] - ends[:, 0]).T[::-1])
        arriving = np.roll(leaving, 1)
        turn = (arriving - leaving + math.pi) % math.tau - math.pi
        corners.append(np.c_[ends[:, 0], arriving, turn][turn > 1e-9])
    return np.concatenate(corners)


def _ends(area: shapely.Geometry) -> tuple[shapely.Geometry, shapely.Geometry]:
    outline = edges(area)
    west, east = (outline[(abs(outline[:, :, 0] - x) < TOLERANCE).all(axis=1)] for x in area.bounds[::2])
    return shapely.MultiLineString(list(west)), shapely.MultiLineString(list(east))
