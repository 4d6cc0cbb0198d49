"""The ground on which travel distances are measured: its walls, and the points at which a shortest walk can turn."""

import math
from collections.abc import Iterator

import numpy as np
import shapely

from crowd_abm.assembly.site import Site
from crowd_abm.features.registry import FEATURES
from crowd_abm.schema.places import ExitTable
from spaces.building.walls import SOLID, index_walls
from spaces.kernels.geometry import areas_of, edges
from spaces.kernels.jit import Array
from spaces.surfaces.connectors import leftwards
from spaces.surfaces.floor import jutting_corners, without_blocks
from spaces.surfaces.structure import Joint

MARGIN = 1e-3  # m that a walk keeps from walls, so that rounding never decides what it sees
CRACK = 0.3  # m; a narrower gap is no way out
PATH = 0.02  # m to each side of a line between seats
SPACING = 0.05  # m between the points at which a walk can step onto another surface
OVERLAP = 0.1  # m by which a one-way line reaches into the walls
NO_WAY = -2
NODE = np.dtype([("x", "f8"), ("y", "f8"), ("z", "f8"), ("surface", "i8"), ("before", "i8")])
"""A corner, or a point beside a joint. Someone can step to it from the node `before`, on the joint's other side."""


class Ground:
    """A building's floors and stairs, side by side in its atlas. Lifts are no part of it."""

    def __init__(self, site: Site) -> None:
        self.atlas, self._site, structure = site.atlas, site, site.atlas.structure
        self.areas = [
            self._placed(n, self._floor(n) if own.kind == "floor" else own.area)
            for n, own in enumerate(structure.surfaces)
        ]
        shapely.prepare(self.areas)
        ends = np.concatenate([*map(edges, self.areas), np.reshape(list(self._barriers()), (-1, 2, 2))])
        self.walls = index_walls(ends, np.full(len(ends), SOLID))
        inner = [shapely.orient_polygons(area.buffer(-MARGIN, join_style="mitre")) for area in self.areas]
        corners = [jutting_corners(area)[:, :2] for area in inner if not area.is_empty]
        starts, finishes = np.concatenate([np.empty((0, 2, 2)), *self._crossings()]).transpose(1, 0, 2)
        points = np.concatenate([starts, finishes, *corners])
        nodes = np.zeros(len(points), NODE)
        nodes["x"], nodes["y"], nodes["z"], nodes["surface"] = *points.T, *self.heights_and_surfaces(points)
        order = nodes["surface"].argsort(kind="stable")
        nodes["before"] = NO_WAY
        nodes["before"][len(starts) : 2 * len(starts)] = order.argsort()[: len(starts)]
        self.nodes = nodes[order]
        self.first_node = self.nodes["surface"].searchsorted(np.arange(len(self.areas) + 1))

    def heights_and_surfaces(self, points: Array) -> tuple[Array, Array]:
        surfaces = self.atlas.surface_at(points[:, 0])
        heights = self.atlas.surfaces["height"][surfaces]
        for number in np.unique(surfaces).tolist():
            if flight := self.atlas.structure.surfaces[number].flight:
                heights[surfaces == number] = flight.heights(self.atlas.in_plan(points[surfaces == number]))
        return heights, surfaces

    def lines_within(self, shape: shapely.Geometry, reach: float = 0.03) -> Array:
        """Give lines on the ground for a shape of the atlas, which may lie along a wall or a little inside it."""
        area = self.areas[int(self.atlas.surface_at(shape.centroid.x))]
        near = shapely.clip_by_rect(area, *shape.buffer(1.0).bounds).buffer(-MARGIN, join_style="mitre")
        pieces = edges(shape.buffer(MARGIN * 3, cap_style="flat", join_style="mitre") & near)
        return pieces if len(pieces) else edges(shape.buffer(reach, cap_style="flat", join_style="mitre") & near)

    def _placed(self, surface: int, area: shapely.Geometry) -> shapely.Geometry:
        return shapely.orient_polygons(areas_of(self.atlas.placed(area, surface).simplify(1e-6)))

    def _floor(self, number: int) -> shapely.Geometry:
        storey, area = self.atlas.structure.storeys[number], self.atlas.structure.surfaces[number].area
        solid = without_blocks(area, storey.furniture)
        opened = solid.buffer(-CRACK / 2, join_style="mitre").buffer(CRACK / 2 + 1e-6, join_style="mitre") & solid
        paths = [own for feature in FEATURES for own in feature.paths_in_furniture(self._site.setup, storey.name)]
        if not paths:
            return opened
        return areas_of(opened) | areas_of(
            shapely.union_all(shapely.buffer(paths, PATH, cap_style="flat", join_style="mitre")) & area
        )

    def _barriers(self) -> Iterator[Array]:
        """Give the lines that cannot be passed from their left: one-way doors and gates, and doors that stay shut."""
        setup = self._site.setup
        ways = [(door.shape.geometry, door.layout().direction, is_never_open(door)) for door in setup.doors]
        ways += [
            (shapely.LineString(own.line + own.direction * own.length / 2), own.direction, False)
            for feature in FEATURES
            for own in feature.barriers(setup)
        ]
        for line, direction, is_shut in ways:
            ends = self._from_wall_to_wall(shapely.get_coordinates(line))
            yield from (
                own
                for own in (ends, ends[::-1])
                if is_shut or (direction is not None and leftwards(own) @ direction > 0)
            )

    def _from_wall_to_wall(self, ends: Array) -> Array:
        """Lengthen a line that was drawn a little short, until it is just inside the walls."""
        area, along = self.areas[int(self.atlas.surface_at(ends[0, 0]))], (ends[1] - ends[0]) / math.dist(*ends)
        steps = np.arange(0.0, CRACK + OVERLAP, 0.005)[:, None]
        tries = (ends[0] - steps * along, ends[1] + steps * along)
        return np.array([own[(~shapely.intersects_xy(area, own)).argmax()] for own in tries])

    def _crossings(self) -> Iterator[Array]:
        """Give pairs of points on the two sides of each joint, in each direction in which it can be passed."""
        atlas, setup = self.atlas, self._site.setup
        usable = [not stair.lost for stair in setup.stairs]
        for joint in (own for own in atlas.structure.joints if own.connector < len(usable) and usable[own.connector]):
            length, aside = math.dist(*joint.line), 2 * MARGIN * leftwards(joint.line)
            shares = np.linspace(3 * MARGIN / length, 1 - 3 * MARGIN / length, math.ceil(length / SPACING) + 1)
            points = joint.line[0] + np.outer(shares, joint.line[1] - joint.line[0])
            sides = [
                points + sign * aside + (atlas.shifts[n], 0) for n, sign in zip(joint.surfaces, (1, -1), strict=True)
            ]
            is_open = np.all(
                [shapely.contains_xy(self.areas[n], own) for n, own in zip(joint.surfaces, sides, strict=True)], axis=0
            )
            for approach in (own for own in joint.approaches if not self._is_barred(joint, own)):
                yield np.stack([sides[approach], sides[1 - approach]], axis=1)[is_open]

    def _is_barred(self, joint: Joint, approach: int) -> bool:
        """Tell whether a door across the end of a stair forbids that way through it."""
        middle = shapely.Point(joint.line.mean(axis=0) + np.array([self.atlas.shifts[min(joint.surfaces)], 0]))
        forward = leftwards(joint.line) * (2 * approach - 1)
        for door in (own for own in self._site.setup.doors if own.shape.geometry.dwithin(middle, OVERLAP)):
            if is_never_open(door) or (door.direction is not None and door.layout().direction @ forward < 0):
                return True
        return False


def is_never_open(opening: ExitTable) -> bool:
    return opening.closes == 0 and not opening.opens
