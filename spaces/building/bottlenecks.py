"""The lines across a floor at which routes are cut: drawn doors, slits, and narrow places that can hold a queue."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import shapely

from spaces.building.floor import Floor
from spaces.building.gaps import find_gaps, find_narrowings, widens, widths
from spaces.building.places import SNAP, Fault, Shapes, surroundings
from spaces.kernels.geometry import edges
from spaces.kernels.jit import Array

SHOULDERS = 0.4 - 1e-3  # m; a narrower gap is a slit, which people take only if there is no other way
NARROWEST_SLIT = 0.2  # m; no body can be squeezed further
SHORTFALL = 0.3  # m by which a drawn line may end before the wall
NUDGE = 7.3e-4  # m; lines are moved aside by this, so that nobody and no cell lies exactly on one


class Door(NamedTuple):
    line: shapely.Geometry
    direction: Array | None = None  # of a one-way door


@dataclass(eq=False)
class Bottleneck:
    """People pass it by one of two approaches: 0 comes from the left of its `line`, and 1 from the right."""

    line: Array  # two ends
    posts: Array  # the points on the walls that those ends belong to
    openings: Array  # the pieces of the line on which a body's centre fits, as (n, 2, 2) ends
    width: float  # less anything that stands in it
    door: str | None = None
    waypoints: list[str] = field(default_factory=list)  # those that are drawn across it
    approaches: tuple[int, ...] = (0, 1)

    @property
    def middle(self) -> Array:
        return self.line.mean(axis=0)

    @property
    def length(self) -> float:
        return math.dist(*self.line)

    @property
    def forward(self) -> Array:
        """The unit vector of approach 0."""
        dx, dy = self.line[1] - self.line[0]
        return np.array([dy, -dx]) / math.hypot(dx, dy)

    def label(self, number: int) -> str:
        """Its name in reports and explanations."""
        return self.door or next(iter(self.waypoints), f"gap {number + 1}")

    @property
    def is_slit(self) -> bool:
        return self.width < SHOULDERS


class GapFitter:
    """Fits lines to the walls of a floor, for bodies that keep `clearance` from them."""

    def __init__(self, floor: Floor, clearance: float) -> None:
        self._area, self._clearance, self._walls = floor.unrolled, clearance, edges(floor.unrolled)
        self._tree = shapely.STRtree(shapely.linestrings(self._walls))

    def drawn(self, shape: shapely.Geometry) -> Bottleneck | None:
        """The gap that a straight line is drawn across, if it reaches from wall to wall and a body fits through."""
        points = shapely.get_coordinates(shapely.line_merge(shape).simplify(SNAP))
        if shape.area or len(points) != 2:
            return None
        along = (points[1] - points[0]) / math.dist(*points)
        longer = points + np.outer([-1, 1], along) * (SHORTFALL + self._clearance)
        openings = self._openings(longer)
        openings = openings[shapely.dwithin(shapely.linestrings(openings), shape, 1e-5)]
        if not len(openings) or min(math.dist(openings[0, 0], longer[0]), math.dist(openings[-1, 1], longer[1])) < 1e-5:
            return None
        return self._spanning(openings, along)

    def doorway(self, shape: shapely.Geometry) -> Bottleneck | None:
        """As `drawn`, but only where the floor is much wider on one side."""
        gap = self.drawn(shape)
        return gap if gap and widens(self._area, gap.line[None])[0] else None

    def found(self, posts: Array) -> list[Bottleneck]:
        """One for each opening between two posts, since those on either side of an obstacle may lead apart."""
        width = math.dist(*posts)
        along = (posts[1] - posts[0]) / width
        span = posts + np.outer([1, -1], along) * self._clearance
        if width <= 2 * self._clearance:
            return [self._nudged(posts, posts, np.empty((0, 2, 2)))]
        if not len(self._tree.query(shapely.LineString(span), "dwithin", distance=self._clearance - 2e-3)):
            return [self._nudged(posts, posts, span[None])]
        pieces = (self._spanning(opening[None], along) for opening in self._openings(span))
        return [piece for piece in pieces if not piece.is_slit]

    def _spanning(self, openings: Array, along: Array) -> Bottleneck:
        span = np.array([openings[0, 0], openings[-1, 1]])
        nearest = self._tree.geometries[self._tree.nearest(shapely.points(span))]
        posts = shapely.get_coordinates(shapely.shortest_line(shapely.points(span), nearest))[1::2]
        return self._nudged(span + np.outer([-1, 1], along) * self._clearance, posts, openings)

    def _openings(self, ends: Array) -> Array:
        """In order from the first end, and pointing the same way."""
        line, along = shapely.LineString(ends), ends[1] - ends[0]
        near = self._walls[self._tree.query(line, "dwithin", distance=self._clearance)]
        pieces = edges(line - surroundings(near, self._clearance) if len(near) else line)
        pieces = pieces[shapely.contains_xy(self._area, pieces.mean(axis=1))]
        points = pieces.reshape(-1, 2)
        return points[((points - ends[0]) @ along).argsort()].reshape(-1, 2, 2)

    def _nudged(self, line: Array, posts: Array, openings: Array) -> Bottleneck:
        width = float((widths(openings) + 2 * self._clearance).sum())
        gap = Bottleneck(line, posts, openings, width)
        gap.line, gap.openings = line + NUDGE * gap.forward, openings + NUDGE * gap.forward
        return gap


def find_bottlenecks(
    floor: Floor, doors: Mapping[str, Door], waypoints: Shapes, clearance: float, widest: float
) -> tuple[list[Bottleneck], dict[str, Fault]]:
    """The doors in their order, then waypoints in doorways, slits, and narrowings up to `widest`.

    The second item says, by name, why any door cannot be used.
    """
    if floor.periodic:
        return [], {}
    fitter, drawn, faults = GapFitter(floor, clearance), list[Bottleneck](), {}
    for name, door in doors.items():
        if not (gap := fitter.drawn(door.line)):
            faults[name] = Fault("not in a gap")
        elif twin := _twin_of(gap, drawn):
            faults[name] = Fault("same gap", other=twin.door or "")
        else:
            gap.door = name
            if door.direction is not None:
                gap.approaches = (int(gap.forward @ door.direction < 0),)
            drawn.append(gap)
    for name, shape in waypoints.items():
        if gap := fitter.drawn(shape):
            if twin := _twin_of(gap, drawn):
                twin.waypoints.append(name)
            elif fitter.doorway(shape):
                drawn.append(replace(gap, waypoints=[name]))
    area = floor.unrolled
    gaps = np.concatenate([find_gaps(area, NARROWEST_SLIT, SHOULDERS), find_narrowings(area, SHOULDERS, widest)])
    # Rounding keeps the order of equal gaps from depending on how the plan is turned.
    candidates = drawn + sorted(
        (gap for posts in gaps for gap in fitter.found(posts)), key=lambda gap: round(gap.length, 6)
    )
    kept = _distinct(np.reshape([gap.line for gap in candidates], (-1, 2, 2)), len(drawn))
    return list(itertools.compress(candidates, kept)), faults


def _twin_of(gap: Bottleneck, others: list[Bottleneck]) -> Bottleneck | None:
    """One that is drawn across the same gap."""
    span = shapely.LineString([gap.openings[0, 0], gap.openings[-1, 1]])
    return next((o for o in others if shapely.multilinestrings(o.openings).distance(span) < SHORTFALL / 2), None)


def _distinct(gaps: Array, drawn: int) -> Array:
    """Which gaps neither cross an earlier one that is kept, nor have it in their circle or close behind them."""
    middles, width = gaps.mean(axis=1), widths(gaps)
    inner = shapely.linestrings(middles[:, None] + 0.98 * (gaps - middles[:, None]))
    points = shapely.points(middles)
    close, along = (
        shapely.STRtree(points).query(points, "dwithin", distance=width),
        np.diff(gaps, axis=1)[:, 0] / width[:, None],
    )
    apart = np.linalg.norm(middles[close[0]] - middles[close[1]], axis=1)
    in_a_row = (abs((along[close[0]] * along[close[1]]).sum(axis=1)) > 0.95) & (
        apart < 0.99 * width[close].mean(axis=0)
    )
    close = close[:, in_a_row | (apart < width[close[0]] / 2)]
    # A slit is not the same place as a wide opening that it is near to.
    close = close[:, (width[close[1]] >= SHOULDERS) | (width[close[0]] < SHOULDERS) | (close[1] < drawn)]
    pairs = np.concatenate([close, shapely.STRtree(inner).query(inner, "crosses")], axis=1)
    kept = np.ones(len(gaps), bool)
    for later, earlier in sorted(pairs[:, (pairs[1] < pairs[0]) & (pairs[0] >= drawn)].T.tolist()):
        kept[later] &= not kept[earlier]
    return kept
