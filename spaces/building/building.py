"""A building as a body of some size finds it: its walls, its places, and the rooms in which the body fits."""

import copy
import math
from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np
import shapely

from spaces.building.bottlenecks import Door, GapFitter, find_bottlenecks
from spaces.building.compartments import Compartments
from spaces.building.gate_line import GateLineShape
from spaces.building.needs import ORDINARY, Needs
from spaces.building.places import Fault, Shapes, fit_places, refit_places
from spaces.building.rooms import START_MARGIN, Rooms
from spaces.building.slow_ground import SlowGround
from spaces.kernels.geometry import areas_of, edges, parts
from spaces.kernels.jit import Array
from spaces.surfaces.atlas import Atlas

ROUTE_MARGIN = 0.005  # m that a route keeps between a body and a wall
SHORTEST_WALK_ON = 1.5  # m, even where there is floor behind the wall
CRACK = 0.05  # m; nobody drew anything narrower as a way through


class Building:
    """Shapes are in the atlas. Nobody can walk in a building with faults.

    `radius` is the largest ordinary body's: one set of routes serves all of those. Wider ones use `for_body`.
    Routes go round the `slow_ground`, and weigh the narrow places up to `widest_bottleneck`. Those who leave by a
    door take up room for `walk_on` metres beyond it. Exits that touch are then one opening, but for those that are
    kept `apart`.
    """

    def __init__(
        self,
        atlas: Atlas,
        exits: Shapes,
        waypoints: Shapes,
        gate_lines: Sequence[GateLineShape],
        radius: float,
        *,
        doors: Mapping[str, Door],
        slow_ground: SlowGround,
        widest_bottleneck: float,
        walk_on: float,
        apart: Collection[str] = (),
    ) -> None:
        self.atlas, floor = atlas, atlas.floor
        self.floor, self.gate_lines, self.exit_names = floor, gate_lines, list(exits)
        self.radius, self.clearance = radius, radius + ROUTE_MARGIN
        self.walls, self.places, self.faults = fit_places(
            floor, exits, waypoints, gate_lines, self.clearance, jambs=walk_on > 0, apart=apart
        )
        self.bottlenecks, self.door_faults = find_bottlenecks(
            atlas, doors, waypoints, self.clearance, widest_bottleneck
        )
        self.compartments = Compartments(floor, self.bottlenecks)
        for gap in self.bottlenecks:
            if gap.door and self.compartments.leads_apart(gap):
                self.door_faults[gap.door] = Fault("not in a gap")
        self.slow_ground, self._walk_on = slow_ground, walk_on
        self.rooms = Rooms(atlas, self.bottlenecks, radius)
        self._wider: dict[float, Building] = {}

    def for_body(self, radius: float) -> "Building":
        """As a wider body finds it: the same walls, compartments and bottlenecks, with less room in them."""
        if radius <= self.radius:
            return self
        if radius not in self._wider:
            wider = self._wider[radius] = copy.copy(self)
            wider.radius, wider.clearance, wider._wider = radius, radius + ROUTE_MARGIN, {}
            wider.places = refit_places(self.places, self.floor, self.walls, self.gate_lines, wider.clearance)
            wider.bottlenecks = list(map(GapFitter(self.floor, wider.clearance).narrowed, self.bottlenecks))
            wider.rooms = Rooms(self.atlas, wider.bottlenecks, radius)
        return self._wider[radius]

    def walks_outside(self) -> Array:
        """By exit: how far those who have left walk on. They do at a doorway, and at a line across a drawn gap."""
        metres, fitter = np.zeros(len(self.exit_names)), GapFitter(self.floor, self.clearance)
        for target, exit_ in enumerate(self.places[: len(metres)] if self._walk_on and not self.floor.periodic else []):
            if exit_.doorway_width:
                metres[target] = min(self._walk_on, max(SHORTEST_WALK_ON, self._depth_behind(exit_.doorways)))
            elif fitter.doorway(exit_.shape):
                metres[target] = self._walk_on
        return metres

    def _depth_behind(self, doorways: Array) -> float:
        """The room outside before another part of the floor begins."""
        lines = shapely.linestrings(doorways)
        outside = shapely.buffer(lines, -self._walk_on, single_sided=True) - shapely.buffer(
            lines, 0.001, cap_style="square"
        )
        behind = parts(shapely.union_all(outside) & (self.floor.with_aprons or self.floor.area), shapely.Polygon)
        return min(
            (shapely.distance(lines, piece).min() - self.radius for piece in behind if piece.area > 0.01),
            default=math.inf,
        )

    def rooms_of(self, names: Iterable[str], needs: Needs = ORDINARY) -> Array:
        """Which rooms lead to one of these places. All do if it is at fault, so that this is said only once."""
        if (wanted := set(names)) & set(self.faults):
            return np.ones(len(self.rooms), bool)
        aims = shapely.union_all([place.aim_lines() for place in self.places if place.name in wanted])
        return self.rooms.leading_to(aims, needs)

    def standing_room(self, area: shapely.Geometry, linked: Array) -> tuple[shapely.Geometry, shapely.Geometry]:
        """The parts of an area in which a body fits: those in the `linked` rooms, and those in others."""
        area = areas_of(area if self.atlas.has_floors else area & self.floor.area)  # a periodic floor's rooms go on
        return self.rooms.within(area, linked), self.rooms.within(area, ~linked)

    def narrow_gaps(self) -> list[shapely.LineString]:
        """A line across each stretch at which two walls face each other too closely for a body."""
        area, width = self.floor.unrolled, 2 * (self.radius + START_MARGIN)
        walls = shapely.linestrings(edges(area.simplify(CRACK / 10)))
        tree = shapely.STRtree(walls)
        one, other = tree.query(shapely.box(*(shapely.bounds(walls) + width * np.array([-1, -1, 1, 1])).T))
        one, other = walls[one[one < other]], walls[other[one < other]]
        apart = shapely.distance(one, other)
        across = shapely.shortest_line(*(own[(apart > CRACK / 2) & (apart <= width)] for own in (one, other)))
        across = across[shapely.length(across) > CRACK]
        across = across[self.floor.own_pieces.contain(shapely.get_coordinates(shapely.centroid(across)))]
        # In a corner or along a curve, some third wall is nearer to the line's middle than its ends are.
        room = tree.query_nearest(shapely.centroid(across), all_matches=False, return_distance=True)[1]
        across = across[room > 0.499 * shapely.length(across)]
        across = across[shapely.length(across).argsort(kind="stable")]
        narrower, wider = shapely.STRtree(across).query(across, "dwithin", distance=width)
        return np.delete(across, wider[narrower < wider]).tolist()
