"""The connected parts of a building in which a body's centre can be, and which of them lead to which."""

from collections.abc import Callable, Sequence

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from spaces.building.bottlenecks import Bottleneck
from spaces.building.needs import Needs
from spaces.kernels.geometry import areas_of, parts
from spaces.kernels.jit import Array
from spaces.surfaces.atlas import Atlas

START_MARGIN = 0.015  # m; more than the route's, so that every place to start from has a route


class Rooms:
    """`shapes` are where people can be put. They keep clear of joints, beyond which someone may be standing."""

    def __init__(self, atlas: Atlas, bottlenecks: Sequence[Bottleneck], radius: float) -> None:
        self._atlas, self._joints = atlas, [gap for gap in bottlenecks if gap.joint and len(gap.openings)]
        whole = parts(atlas.floor.unrolled.buffer(-radius - START_MARGIN), shapely.Polygon)
        self._whole = self.shapes = np.array(whole, object)
        self._whole_of = np.arange(len(whole))
        if atlas.has_floors:
            self._whole = _cut(self._whole, parts(atlas.floor.own, shapely.Polygon), shapely.intersection)[0]
            lines = np.reshape([gap.line + gap.on_side(side) for gap in self._joints for side in (0, 1)], (-1, 2, 2))
            sills = shapely.buffer(shapely.linestrings(lines), 2 * radius, quad_segs=2)
            self.shapes, self._whole_of = _cut(self._whole, sills, shapely.difference)
        shapely.prepare(self._whole)
        shapely.prepare(self.shapes)
        self._tree, self._steps = shapely.STRtree(self.shapes), self._steps_between()

    def __len__(self) -> int:
        return len(self.shapes)

    def at(self, shape: shapely.Geometry) -> Array:
        """Which of them a shape touches."""
        return self._touching(shape)[self._whole_of]

    def leading_to(self, shape: shapely.Geometry, needs: Needs) -> Array:
        """From which of them a shape can be reached."""
        usable = np.array([needs.allow(connector) for connector in self._atlas.structure.connectors], bool)
        reached, steps = self._touching(shape), self._steps[usable[self._steps[:, 2]]]
        if len(steps) and reached.any():
            backwards = sparse.csr_array((np.ones(len(steps)), (steps[:, 1], steps[:, 0])), (len(reached),) * 2)
            reached = np.isfinite(dijkstra(backwards, indices=np.flatnonzero(reached), min_only=True))
        return reached[self._whole_of]

    def within(self, area: shapely.Geometry, which: Array) -> shapely.Geometry:
        """The part of an area that lies in some of them."""
        near = np.sort(self._tree.query(area))
        return areas_of(shapely.MultiPolygon(list(self.shapes[near[which[near]]])) & area)

    def _touching(self, shape: shapely.Geometry) -> Array:
        return shapely.dwithin(self._whole, shape, 2 * START_MARGIN)

    def _steps_between(self) -> Array:
        """Rows of the room before a joint, the room behind it, and the connector that leads there."""
        tree, steps, structure = shapely.STRtree(self._whole), [], self._atlas.structure
        into, out_of = dict[int, list[int]](), dict[int, list[int]]()
        for gap in self._joints:
            spots = [shapely.multilinestrings(gap.openings + gap.on_side(side)) for side in (0, 1)]
            sides = [tree.query(spot, "dwithin", distance=2 * START_MARGIN).tolist() for spot in spots]
            assert gap.joint
            if (stair := gap.joint.connector) < len(structure.stairs):
                steps += [(a, b, stair) for side in gap.joint.approaches for a in sides[side] for b in sides[1 - side]]
            else:
                for approach in gap.joint.approaches:
                    (out_of if approach else into).setdefault(gap.joint.connector, []).extend(sides[0])
        steps += [(a, b, lift) for lift, rooms in into.items() for a in rooms for b in out_of.get(lift, [])]
        return np.array(steps, int).reshape(-1, 3)


def _cut(areas: Array, tools: Sequence[shapely.Geometry] | Array, overlay: Callable) -> tuple[Array, Array]:
    """Each area overlaid with the tools near it: the pieces, and the area that each comes from."""
    tree = shapely.STRtree(tools)
    pieces = [
        parts(overlay(area, shapely.union_all(tree.geometries[tree.query(area)])), shapely.Polygon) for area in areas
    ]
    return np.array([piece for own in pieces for piece in own], object), np.repeat(
        np.arange(len(areas)), list(map(len, pieces))
    )
