"""The lines at which routes are cut: drawn doors, joints, slits, and narrow places that can hold a queue."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import shapely

from spaces.building.gaps import Outline, find_gaps, find_narrowings, widens, widths
from spaces.building.places import SNAP, Fault, Shapes, clear_of
from spaces.kernels.geometry import edges
from spaces.kernels.jit import Array
from spaces.surfaces.atlas import Atlas
from spaces.surfaces.connectors import leftwards
from spaces.surfaces.floor import Floor
from spaces.surfaces.structure import Joint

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
    joint: Joint | None = None
    connector: str | None = None  # the stair or lift that the joint belongs to
    shift: float = 0.0  # so much farther east in the atlas lies the right side of a joint

    @property
    def middle(self) -> Array:
        return self.line.mean(axis=0)

    @property
    def length(self) -> float:
        return math.dist(*self.line)

    @property
    def forward(self) -> Array:
        """The unit vector of approach 0."""
        return -leftwards(self.line)

    def on_side(self, side: int) -> Array:
        """What to add to its points to have them as one approach finds them."""
        return np.array([side * self.shift, 0.0])

    def label(self, number: int) -> str:
        """Its name in reports and explanations."""
        return self.door or self.connector or next(iter(self.waypoints), f"gap {number + 1}")

    @property
    def is_slit(self) -> bool:
        return self.width < SHOULDERS


class GapFitter:
    """Fits lines to the walls of a floor, for bodies that keep `clearance` from them."""

    def __init__(self, floor: Floor, clearance: float) -> None:
        self._outline, self._clearance = Outline(floor.unrolled), clearance
        self._walls = self._outline.walls
        self._tree, self._pieces = self._outline.tree, floor.unrolled_pieces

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
        return gap if gap and widens(self._outline, gap.line[None])[0] else None

    def found(self, pairs: Array) -> list[Bottleneck]:
        """One for each opening between each two posts, since those on either side of an obstacle may lead apart."""
        lengths = np.array([math.dist(*posts) for posts in pairs.tolist()])
        alongs = (pairs[:, 1] - pairs[:, 0]) / lengths[:, None]
        spans = pairs + np.array([[1.0], [-1.0]]) * alongs[:, None] * self._clearance
        beset = self._tree.query(shapely.linestrings(spans), "dwithin", distance=self._clearance - 2e-3)[0]
        each = zip(pairs, spans, alongs, lengths.tolist(), np.isin(np.arange(len(pairs)), beset), strict=True)
        return [gap for own in each for gap in self._between(*own)]

    def _between(self, posts: Array, span: Array, along: Array, width: float, is_beset: bool) -> list[Bottleneck]:
        if width <= 2 * self._clearance:
            return [self._nudged(posts, posts, np.empty((0, 2, 2)))]
        if not is_beset:
            return [self._nudged(posts, posts, span[None])]
        pieces = (self._spanning(opening[None], along) for opening in self._openings(span))
        return [piece for piece in pieces if not piece.is_slit]

    def across(self, joint: Joint, atlas: Atlas) -> Bottleneck:
        before, after = atlas.shifts[list(joint.surfaces)]
        line, name = joint.line + np.array([before, 0.0]), atlas.structure.connectors[joint.connector].name
        openings = self._openings(line)
        width = float((widths(openings) + 2 * self._clearance).sum())
        return Bottleneck(
            line, line, openings, width, approaches=joint.approaches, joint=joint, connector=name, shift=after - before
        )

    def narrowed(self, gap: Bottleneck) -> Bottleneck:
        """A gap that was fitted to smaller bodies, with the openings that it has for these."""
        openings = self._openings(gap.line) if gap.length > 2 * self._clearance else gap.openings[:0]
        return replace(gap, openings=openings[widths(openings) > NUDGE])

    def _spanning(self, openings: Array, along: Array) -> Bottleneck:
        span = np.array([openings[0, 0], openings[-1, 1]])
        nearest = self._tree.geometries[self._tree.nearest(shapely.points(span))]
        posts = shapely.get_coordinates(shapely.shortest_line(shapely.points(span), nearest))[1::2]
        return self._nudged(span + np.outer([-1, 1], along) * self._clearance, posts, openings)

    def _openings(self, ends: Array) -> Array:
        """In order from the first end, and pointing the same way."""
        line, along = shapely.LineString(ends), ends[1] - ends[0]
        near = self._walls[self._tree.query(line, "dwithin", distance=self._clearance)]
        pieces = edges(clear_of(line, near, self._clearance))
        pieces = pieces[self._pieces.contain(pieces.mean(axis=1))]
        points = pieces.reshape(-1, 2)
        return points[((points - ends[0]) @ along).argsort()].reshape(-1, 2, 2)

    def _nudged(self, line: Array, posts: Array, openings: Array) -> Bottleneck:
        width = float((widths(openings) + 2 * self._clearance).sum())
        nudge = -NUDGE * leftwards(line)
        return Bottleneck(line + nudge, posts, openings + nudge, width)


def find_bottlenecks(
    atlas: Atlas, doors: Mapping[str, Door], waypoints: Shapes, clearance: float, widest: float
) -> tuple[list[Bottleneck], dict[str, Fault]]:
    """The doors in their order, then joints, waypoints in doorways, slits, and narrowings up to `widest`.

    The second item says, by name, why any door cannot be used.
    """
    if atlas.floor.periodic:
        return [], {}
    fitter = GapFitter(atlas.floor, clearance)
    joints = [fitter.across(joint, atlas) for joint in atlas.structure.joints]
    drawn, faults = _fit_doors(fitter, doors, joints)
    drawn += [gap for gap in joints if not gap.door]
    for name, shape in waypoints.items():
        if gap := fitter.drawn(shape):
            if twin := _twin_of(gap, drawn):
                twin.waypoints.append(name)
            elif fitter.doorway(shape):
                drawn.append(replace(gap, waypoints=[name]))
    # Rounding keeps the order of equal gaps from depending on how the plan is turned.
    found = sorted(
        fitter.found(_narrow_places(atlas, widest)),
        key=lambda gap: round(gap.length, 6),
    )
    fixed = [gap.line for gap in drawn] + [gap.line + gap.on_side(1) for gap in joints]
    kept = _distinct(np.reshape(fixed + [gap.line for gap in found], (-1, 2, 2)), len(fixed))
    return drawn + list(itertools.compress(found, kept[len(fixed) :])), faults


def _fit_doors(
    fitter: GapFitter, doors: Mapping[str, Door], joints: list[Bottleneck]
) -> tuple[list[Bottleneck], dict[str, Fault]]:
    """A door across the end of a stair is that joint, under the door's name."""
    drawn, faults = list[Bottleneck](), {}
    for name, door in doors.items():
        if not (gap := fitter.drawn(door.line)):
            faults[name] = Fault("not in a gap")
        elif (twin := _twin_of(gap, drawn + joints)) and (twin.door or len(twin.approaches) < 2):
            faults[name] = Fault("same gap", other=twin.label(0))
        else:
            gap = twin or gap
            gap.door = name
            if door.direction is not None:
                gap.approaches = (int(gap.forward @ door.direction < 0),)
            drawn.append(gap)
    return drawn, faults


def _narrow_places(atlas: Atlas, widest: float) -> Array:
    """Those on the floors. A stair's are its joints."""
    area = atlas.floor.unrolled
    if atlas.has_floors:
        pieces = shapely.get_parts(area)
        area = shapely.MultiPolygon(
            list(pieces[atlas.surface_at(shapely.bounds(pieces)[:, 0]) < len(atlas.floor_names)])
        )
    outline = Outline(area)
    gaps = np.concatenate([find_gaps(outline, NARROWEST_SLIT, SHOULDERS), find_narrowings(outline, SHOULDERS, widest)])
    if not atlas.has_floors:
        return gaps
    near_the_ends = gaps + 0.02 * (gaps[:, ::-1] - gaps)
    return gaps[atlas.floor.own_pieces.contain(near_the_ends.reshape(-1, 2), or_touch=True).reshape(-1, 2).all(axis=1)]


def _twin_of(gap: Bottleneck, others: list[Bottleneck]) -> Bottleneck | None:
    """One that is drawn across the same gap."""
    span = shapely.LineString([gap.openings[0, 0], gap.openings[-1, 1]])
    lines = np.reshape([other.line for other in others], (-1, 2, 2))
    east, north = (lines.mean(axis=1) - gap.middle).T
    apart = np.hypot([east, east + [other.shift for other in others]], north)
    for number, side in np.argwhere((apart < widths(lines) + gap.length).T):
        other = others[number]
        if shapely.multilinestrings(other.openings + other.on_side(side)).distance(span) < SHORTFALL / 2:
            return other
    return None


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
