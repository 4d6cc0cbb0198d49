"""The shapes of what connects floors, in the plan's own coordinates: stairs, ramps, escalators and lifts."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from spaces.kernels.geometry import parts
from spaces.kernels.jit import Array

# The level metres that take as long as a metre of height. They give all four of the speeds that Fruin (1971,
# Table 3-B) measured on two stairs to within 2%, for someone who walks 1.34 m/s on the level.
CLIMB, DESCENT = 2.66, 1.55
UP, BOTH_WAYS, DOWN = 1, 0, -1
GRID = 1e-6  # m; without a grid, GEOS can get the overlay of shapes that share a slanting edge wholly wrong
WIDEST_WELL = 0.4  # m; a narrower slot between flights is part of the stair


@dataclass(frozen=True, eq=False)
class Flight:
    """Looking up the flight, each edge runs from left to right."""

    foot: Array
    head: Array
    bottom: float = 0.0
    top: float = 0.0

    @classmethod
    def between(cls, foot: Array, head: Array) -> "Flight":
        """Make a flight from edges that are drawn either way round."""
        uphill = head.mean(axis=0) - foot.mean(axis=0)
        foot, head = (edge if leftwards(edge) @ uphill > 0 else edge[::-1] for edge in (foot, head))
        return cls(foot, head)

    @cached_property
    def outline(self) -> shapely.Polygon:
        return shapely.Polygon([*self.foot, *self.head[::-1]])

    @property
    def length(self) -> float:
        """Measure it in plan, along its middle."""
        return math.dist(self.foot.mean(axis=0), self.head.mean(axis=0))

    @property
    def slope(self) -> float:
        return (self.top - self.bottom) / self.length

    def edge_at(self, share: float) -> Array:
        return self.foot + share * (self.head - self.foot)

    def part_between(self, low: float, high: float) -> shapely.Geometry:
        """Give the outline of what lies between two heights."""
        if high < self.bottom or low > self.top:
            return shapely.Polygon()
        if self.top == self.bottom:
            return self.outline
        first, last = ((np.array([low, high]) - self.bottom) / (self.top - self.bottom)).clip(0, 1)
        return shapely.multipoints([*self.edge_at(first), *self.edge_at(last)]).convex_hull.buffer(0)

    def heights(self, points: Array) -> Array:
        """Give the heights of points, as `slopes.footing` has them."""
        from_foot = ((points - self.foot[0]) @ leftwards(self.foot)).clip(0)
        to_head = ((self.head[0] - points) @ leftwards(self.head)).clip(0)
        return self.bottom + (self.top - self.bottom) * from_foot / np.maximum(from_foot + to_head, 1e-9)


@dataclass(frozen=True, eq=False)
class Stair:
    """A stair, ramp or escalator. Floors are given by their numbers, and `landings[k]` follows `flights[k]`."""

    name: str
    kind: str
    lower: int
    upper: int
    flights: list[Flight]
    landings: list[shapely.Geometry | None]  # None where one flight begins at the head of the last
    direction: int = BOTH_WAYS  # while it runs
    belt: float = 0.0  # m/s along the slope
    stops: float = math.inf  # s; from then on an escalator is a stair
    walkers: float = 0.0  # the share of an escalator's riders who do not stand
    climb: float = CLIMB
    descent: float = DESCENT
    keeps_floor: bool = False  # over and under it, wherever there is headroom

    @cached_property
    def outline(self) -> shapely.Geometry:
        return shapely.union_all([*(flight.outline for flight in self.flights), *self.landings], grid_size=GRID)

    @property
    def floors(self) -> tuple[int, ...]:
        return self.lower, self.upper

    @cached_property
    def footprint(self) -> shapely.Geometry:
        """Outline it with the well between its flights."""
        grown = parts(self.outline.buffer(WIDEST_WELL / 2, join_style="mitre"), shapely.Polygon)
        filled = shapely.union_all([shapely.Polygon(piece.exterior) for piece in grown])
        return shapely.union(filled.buffer(-WIDEST_WELL / 2, join_style="mitre"), self.outline, grid_size=GRID)

    def part_between(self, low: float, high: float) -> shapely.Geometry:
        """Give the outline of what lies between two heights."""
        landings = [
            area for area, flight in zip(self.landings, self.flights, strict=False) if low <= flight.top <= high
        ]
        return shapely.union_all(
            [*(flight.part_between(low, high) for flight in self.flights), *landings], grid_size=GRID
        )


@dataclass(frozen=True, eq=False)
class Shaft:
    """A lift's place in the building. It takes people to the `discharge` floor, or without one between any `floors`."""

    name: str
    footprint: shapely.Geometry  # of the car
    door: Array  # with the car on its left
    floors: tuple[int, ...]
    discharge: int | None
    speed: float
    door_time: float
    kind: str = "lift"


def leftwards(edge: Array) -> Array:
    """Give the unit vector that is square to an edge, and points to its left."""
    dx, dy = edge[1] - edge[0]
    return np.array([-dy, dx]) / math.hypot(dx, dy)
