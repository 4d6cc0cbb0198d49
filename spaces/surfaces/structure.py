"""A building as surfaces that are joined along edges: floors, flights, landings, and each lift's car at each floor."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import shapely

from spaces.kernels.geometry import areas_of, edges
from spaces.kernels.jit import Array
from spaces.surfaces.connectors import BOTH_WAYS, UP, Flight, Shaft, Stair, leftwards

NO_CONNECTOR = -1
STRINGER = 0.01  # m of wall between a floor and the side of a stair or a shaft
OVERLAP = 1e-4  # m by which joined shapes reach into each other, since shapes that only touch may not merge
SHORTFALL = 0.05  # m by which a floor or landing may end before the edge that it is meant to meet
NARROWEST_JOINT = 0.2  # m
HEADROOM = 2.0  # m


class Storey(NamedTuple):
    name: str
    elevation: float
    area: shapely.Geometry
    closed: tuple[shapely.Geometry, ...] = ()  # as for `Floor`
    furniture: tuple[shapely.Geometry, ...] = ()  # those of them in which people sit


@dataclass(eq=False)
class Surface:
    kind: Literal["floor", "flight", "landing", "car"]
    area: shapely.Geometry
    height: float  # of a flight, at its foot
    floors: tuple[int, int]  # the floor that it is at, twice; or those that its stair joins
    connector: int = NO_CONNECTOR
    flight: Flight | None = None


class Joint(NamedTuple):
    """Where people step from one surface to another. Approach 0 leads upstairs, or into a lift."""

    line: Array  # with the first surface on its left
    surfaces: tuple[int, int]
    height: float
    connector: int
    approaches: tuple[int, ...]


class Miss(NamedTuple):
    """An edge of a connector that does not meet the surface which it should."""

    connector: int
    edge: Array
    surface: int
    distance: float


class Structure:
    """The floors are the first surfaces. Connectors are numbered stairs first, then lifts."""

    def __init__(self, storeys: Sequence[Storey], stairs: Sequence[Stair] = (), shafts: Sequence[Shaft] = ()) -> None:
        self.storeys, self.stairs, self.shafts = storeys, stairs, shafts
        self.connectors: list[Stair | Shaft] = [*stairs, *shafts]
        self.joints: list[Joint] = []
        self.misses: list[Miss] = []
        self.surfaces = [
            Surface("floor", self._without_footprints(number), storey.elevation, (number, number))
            for number, storey in enumerate(storeys)
        ]
        for number, stair in enumerate(stairs):
            self._add_stair(number, stair)
        for number, shaft in enumerate(shafts, len(stairs)):
            self._add_lift(number, shaft)

    def _without_footprints(self, floor: int) -> shapely.Geometry:
        """Cut the stairs out of a floor.

        Where whole footprints would cover the way onto a stair, the floor stays wherever there is headroom.
        """
        drawn, height = self.storeys[floor].area, self.storeys[floor].elevation
        stairs = [stair for stair in self.stairs if floor in stair.floors]
        shafts = [shaft.footprint for shaft in self.shafts if floor in shaft.floors]
        if not stairs and not shafts:
            return drawn
        ends = [s.flights[0].foot[::-1] if s.lower == floor else s.flights[-1].head for s in stairs]
        low = [stair.part_between(height - HEADROOM, height + HEADROOM) for stair in stairs]
        taken = [part if stair.keeps_floor else stair.footprint for stair, part in zip(stairs, low, strict=True)]
        whole = _without(drawn, [*taken, *shafts])
        if all(len(_meeting(end, whole)[0]) for end in ends):
            return whole
        return _without(drawn, [*low, *shafts])

    def _add_stair(self, number: int, stair: Stair) -> None:
        one_way = stair.direction != BOTH_WAYS and stair.stops == np.inf
        approaches = (int(stair.direction != UP),) if one_way else (0, 1)
        below = stair.lower
        for place, flight in enumerate(stair.flights):
            own = self._add(
                Surface("flight", flight.outline, flight.bottom, (stair.lower, stair.upper), number, flight)
            )
            for line in self._meet(own, flight.foot[::-1], below):
                self.joints.append(Joint(line, (below, own), flight.bottom, number, approaches))
            is_last, below = place == len(stair.flights) - 1, own
            if is_last or stair.landings[place] is not None:
                below = stair.upper if is_last else self._add_landing(number, stair, place)
                for line in self._meet(own, flight.head, below):
                    self.joints.append(Joint(line[::-1], (own, below), flight.top, number, approaches))

    def _add_landing(self, number: int, stair: Stair, place: int) -> int:
        below, above = stair.flights[place : place + 2]
        area = _without(stair.landings[place], [below.outline, above.outline], margin=OVERLAP / 10)
        return self._add(Surface("landing", area, below.top, (stair.lower, stair.upper), number))

    def _add_lift(self, number: int, shaft: Shaft) -> None:
        for floor in shaft.floors:
            height = self.storeys[floor].elevation
            car = self._add(Surface("car", shaft.footprint, height, (floor, floor), number))
            for line in sorted(self._meet(car, shaft.door[::-1], floor), key=lambda line: math.dist(*line))[-1:]:
                approaches = (0, 1) if shaft.discharge is None else (int(floor == shaft.discharge),)
                self.joints.append(Joint(line, (floor, car), height, number, approaches))

    def _add(self, surface: Surface) -> int:
        self.surfaces.append(surface)
        return len(self.surfaces) - 1

    def _meet(self, own: int, edge: Array, other: int) -> Array:
        """Make the surface on the left of another's edge end exactly there. Returns the pieces that they share."""
        surface = self.surfaces[other]
        if surface.kind == "flight":
            surface.area = _without(surface.area, [self.surfaces[own].area], margin=OVERLAP / 10)
        pieces, gap = _meeting(edge, surface.area)
        if not len(pieces):
            distance = shapely.Point(edge.mean(axis=0)).distance(surface.area)
            self.misses.append(Miss(self.surfaces[own].connector, edge, other, distance))
        elif gap > OVERLAP:
            reach = (gap + OVERLAP) * leftwards(edge)
            sills = [shapely.Polygon([*piece, *(piece[::-1] + reach)]) for piece in pieces]
            surface.area = areas_of(shapely.union_all([surface.area, *sills]))
        return pieces


def _without(area: shapely.Geometry, shapes: list[shapely.Geometry], margin: float = STRINGER) -> shapely.Geometry:
    return areas_of(area - shapely.union_all(shapely.buffer(shapes, margin, join_style="mitre", mitre_limit=2)))


def _meeting(edge: Array, area: shapely.Geometry) -> tuple[Array, float]:
    """Find the pieces of an edge that have an area close by on their left, pointing as it does; and how close."""
    along, tries = edge[1] - edge[0], []
    for gap in (OVERLAP, STRINGER + OVERLAP, SHORTFALL):
        aside = gap * leftwards(edge)
        pieces = edges(shapely.line_merge(shapely.LineString(edge + aside) & area).simplify(OVERLAP / 10)) - aside
        pieces = pieces[np.linalg.norm(pieces[:, 1] - pieces[:, 0], axis=1) >= NARROWEST_JOINT]
        pieces = np.where(((pieces[:, 1] - pieces[:, 0]) @ along > 0)[:, None, None], pieces, pieces[:, ::-1])
        tries.append((float(np.linalg.norm(pieces[:, 1] - pieces[:, 0], axis=1).sum()), pieces, gap))
        if tries[-1][0] > np.linalg.norm(along) - STRINGER / 2:
            break
    most = max(length for length, _, _ in tries)
    return next((pieces, gap) for length, pieces, gap in tries if length > most - STRINGER / 2)
