"""Tests of points against an area of many pieces, such as an atlas."""

import numpy as np
import shapely

from spaces.kernels.jit import Array


class Pieces:
    """GEOS would go through every edge at a point's y, and so through all the surfaces that lie side by side."""

    def __init__(self, area: shapely.Geometry) -> None:
        self._pieces = shapely.get_parts(area)
        self._tree = shapely.STRtree(self._pieces)

    def contain(self, points: Array, or_touch: bool = False) -> Array:
        """Tell which of some (n, 2) points are inside a piece."""
        point, piece = self._tree.query(shapely.points(points))
        shapely.prepare(near := self._pieces[piece])
        is_in, inside = shapely.intersects_xy if or_touch else shapely.contains_xy, np.zeros(len(points), bool)
        inside[point[is_in(near, points[point])]] = True
        return inside
