"""Overlays and offsets of areas that keep their corners sharp, and stand up to lines that nearly coincide."""

from collections.abc import Iterable

import shapely

from spaces.kernels.geometry import areas_of, parts

GRID = 1e-4  # m


def united(shapes: Iterable[shapely.Geometry]) -> shapely.Geometry:
    return areas_of(shapely.union_all(list(shapes), grid_size=GRID))


def grown(shape: shapely.Geometry, metres: float) -> shapely.Geometry:
    return shape.buffer(metres, join_style="mitre", mitre_limit=3)


def closed(shape: shapely.Geometry, gap: float) -> shapely.Geometry:
    """With every gap filled that is narrower than this."""
    return grown(grown(shape, gap / 2), -gap / 2)


def opened(shape: shapely.Geometry, width: float) -> shapely.Geometry:
    """Without the parts that are narrower than this."""
    return grown(grown(shape, -width / 2), width / 2)


def pieces(shape: shapely.Geometry) -> list[shapely.Polygon]:
    return parts(shape, shapely.Polygon)
