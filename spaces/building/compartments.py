"""The parts into which its bottlenecks cut a floor."""

from collections.abc import Sequence

import numpy as np
import shapely

from spaces.building.bottlenecks import Bottleneck
from spaces.kernels.geometry import parts
from spaces.kernels.jit import Array
from spaces.surfaces.floor import Floor

FEW_PAIRS = 1000  # of a point and a compartment; so many are compared more quickly than the tree is asked
HAIRLINE = 1e-6  # m
INTO_THE_WALL = 1e-3  # m; a cut that ends right on a wall may fall short of it by rounding


class Compartments:
    """A bottleneck beside a free-standing block can have the same compartment on both sides."""

    def __init__(self, floor: Floor, bottlenecks: Sequence[Bottleneck], in_pieces: bool = False) -> None:
        """A plain floor without bottlenecks is one compartment, unless it is wanted `in_pieces`."""
        cuts = [_cut_across(gap) for gap in bottlenecks if not gap.joint]
        self.cuts = shapely.union_all(shapely.buffer(cuts, HAIRLINE, cap_style="square", join_style="bevel"))
        is_cut = in_pieces or bottlenecks or floor.with_aprons
        self.shapes = np.array(parts(floor.own - self.cuts, shapely.Polygon) if is_cut else [floor.own], object)
        shapely.prepare(self.shapes)
        self._tree = shapely.STRtree(self.shapes)
        self._lows, self._highs = np.hsplit(shapely.bounds(self.shapes), 2)

    def __len__(self) -> int:
        return len(self.shapes)

    def at(self, points: Array) -> Array:
        """The compartment of each point, or the nearest one."""
        if len(self) == 1:
            return np.zeros(len(points), np.int32)
        found = np.full(len(points), -1, np.int32)
        if len(points) * len(self) <= FEW_PAIRS:
            point, shape = np.nonzero(((points[:, None] >= self._lows) & (points[:, None] <= self._highs)).all(axis=2))
        else:
            point, shape = self._tree.query(shapely.points(points))
        inside = shapely.contains_xy(self.shapes[shape], points[point, 0], points[point, 1])
        found[point[inside]] = shape[inside]
        if np.count_nonzero(lost := found < 0):
            found[lost] = self._tree.nearest(shapely.points(points[lost]))
        return found

    def touching(self, shape: shapely.Geometry) -> list[int]:
        return sorted(self._tree.query(shape, "intersects").tolist()) if len(self) > 1 else [0]

    def leads_apart(self, gap: Bottleneck) -> bool:
        """Whether its openings join different compartments, and so are not one door."""
        return not gap.joint and any(
            np.ptp(self.at(gap.openings.mean(axis=1) + side * gap.forward)) for side in (-0.01, 0.01)
        )


def _cut_across(gap: Bottleneck) -> shapely.LineString:
    beyond = np.diff(gap.posts, axis=0)[0] * INTO_THE_WALL / max(gap.length, INTO_THE_WALL)
    return shapely.LineString([gap.posts[0] - beyond, *gap.line, gap.posts[1] + beyond])
