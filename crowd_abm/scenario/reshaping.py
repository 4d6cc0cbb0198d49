"""The keys that change a shape: an exit's or door's `width` and `slide`, and an obstacle's `x` and `y`."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely
from shapely import affinity

from crowd_abm.schema.drafting import Data, geometry, written
from spaces.errors import ScenarioError
from spaces.kernels.geometry import areas_of, edges, parts

THICKEST_WALL = 1.2  # m
SHORTFALL = 0.3  # m by which a drawn line may miss its wall
PLAY = 0.02  # m; an exit so close to a wall is on it
OVERLAP = 1e-3  # m by which new pieces reach into old ones, since shapes that only touch may not merge
NARROWEST = 0.1  # m


def moved_obstacle(obstacle: str, place: Mapping[str, float]) -> str:
    """Move an obstacle so that its middle is at `x`, or `y`, or both."""
    shape = geometry(obstacle)
    middle = shape.centroid
    return written(affinity.translate(shape, place.get("x", middle.x) - middle.x, place.get("y", middle.y) - middle.y))


def reshape_opening(opening: Data, floor: Data, changes: Mapping[str, float], is_exit: bool) -> None:
    """Give an exit or door another `width` about its middle, and `slide` it along its wall towards its second point.

    If it lies in a gap of a wall, that gap is filled, and a new one is cut.
    """
    drawn = geometry(opening["shape"])
    frame = _Frame(drawn)
    width, slide = changes.get("width", frame.width), changes.get("slide", 0.0)
    if width < NARROWEST:
        raise ScenarioError(f"a width must be {NARROWEST:g} m or more, not {width:g}.")
    if math.isclose(width, frame.width) and not slide:
        return
    walkable, obstacles = geometry(floor["walkable"]), [geometry(own) for own in floor.get("obstacles", [])]
    ground = frame.into(walkable - shapely.union_all([shapely.Polygon(), *obstacles]))
    before = frame.into(drawn)
    after = affinity.translate(affinity.scale(before, width / frame.width, 1, origin=(0, 0)), slide)
    if (gap := _gap_in_a_wall(ground, frame.width)) is not None:
        west, south, east, north = gap.bounds
        if "width" not in changes:  # the gap keeps its own width, which a line that is drawn short understates
            cut = affinity.translate(gap, slide)
        else:
            cut = shapely.box(slide - width / 2, south, slide + width / 2, north)
        before_it = [y for y in (south - PLAY, north + PLAY) if ground.covers(shapely.Point(gap.centroid.x, y))]
        low, high = (OVERLAP * (y in before_it) for y in (south - PLAY, north + PLAY))  # only where there is floor
        plug = shapely.box(west - OVERLAP, south - OVERLAP + low, east + OVERLAP, north + OVERLAP - high)
        _check_gap(ground - plug, cut, before_it)
        doorway = frame.out_of(shapely.box(cut.bounds[0], south - low, cut.bounds[2], north + high))
        floor["walkable"] = written(areas_of((walkable | doorway).simplify(1e-7)))
        solids = [own - doorway if own.intersects(doorway) else own for own in [*obstacles, frame.out_of(plug)]]
        floor["obstacles"] = [
            written(areas_of(own)) for own in solids if not own.buffer(-OVERLAP).is_empty or own in obstacles
        ]
    elif not is_exit:
        raise ScenarioError("this door is not in a gap of a thin wall, so it cannot be moved. Redraw the floor.")
    else:
        _check_place(ground, before, after)
    opening["shape"] = written(frame.out_of(after))


class _Frame:
    """Coordinates in which an opening lies along x, about the origin."""

    def __init__(self, shape: shapely.Geometry) -> None:
        if shape.area:  # it has no second point, so it slides eastwards, or else northwards
            start, end = sorted(
                max(edges(shape.oriented_envelope), key=lambda side: math.dist(*side)).round(9).tolist()
            )
        elif len(points := shapely.get_coordinates(shapely.line_merge(shape, directed=True).simplify(1e-6))) == 2:
            start, end = points.tolist()
        else:
            raise ScenarioError("its shape is not straight. Give a new `shape` instead.")
        self.width, self._middle = math.dist(start, end), np.array(shape.oriented_envelope.centroid.coords[0])
        ux, uy = np.subtract(end, start) / self.width
        self._axes = np.array([[ux, -uy], [uy, ux]])

    def into(self, shape: shapely.Geometry) -> shapely.Geometry:
        return shapely.transform(shape, lambda points: (points - self._middle) @ self._axes)

    def out_of(self, shape: shapely.Geometry) -> shapely.Geometry:
        return shapely.transform(shape, lambda points: points @ self._axes.T + self._middle)


def _gap_in_a_wall(ground: shapely.Geometry, width: float) -> shapely.Polygon | None:
    """Find the floor between the jambs of the opening at the origin, if it has jambs."""
    (west, east), jambs = (side * (width / 2 + SHORTFALL) for side in (-1, 1)), []
    for side in (-1, 1):
        probes = (_solid_across(ground, side * (width / 2 + beyond)) for beyond in (PLAY, SHORTFALL / 3, SHORTFALL))
        if (jamb := next(filter(None, probes), None)) is None:
            return None
        jambs.append(jamb)
    south, north = max(low for low, _ in jambs), min(high for _, high in jambs)
    through = _nearest_piece(shapely.LineString([(0, south), (0, north)]) & ground) if south < north else None
    if through is None or not PLAY < through.length <= THICKEST_WALL:
        return None
    _, south, _, north = through.bounds
    middle = (south + north) / 2
    across = _nearest_piece(shapely.LineString([(west, middle), (east, middle)]) & ground)
    return across and shapely.box(across.bounds[0], south, across.bounds[2], north)


def _solid_across(ground: shapely.Geometry, x: float) -> tuple[float, float] | None:
    """Give the lowest and highest y of the wall that is near the opening's line at some x."""
    solid = _nearest_piece(shapely.LineString([(x, -2 * THICKEST_WALL), (x, 2 * THICKEST_WALL)]) - ground, x)
    return (solid.bounds[1], solid.bounds[3]) if solid and solid.dwithin(shapely.Point(x, 0), SHORTFALL) else None


def _nearest_piece(lines: shapely.Geometry, x: float = 0.0) -> Any:
    pieces = parts(shapely.line_merge(shapely.MultiLineString(parts(lines, shapely.LineString))), shapely.LineString)
    return min(pieces, key=shapely.Point(x, 0).distance, default=None)


def _check_gap(ground: shapely.Geometry, gap: shapely.Polygon, before_it: list[float]) -> None:
    """A new gap must be all wall, with floor before it at the same values of y as the old one."""
    west, south, east, north = gap.bounds
    is_sound = not ground.intersects(shapely.box(west - OVERLAP, south + PLAY / 2, east + OVERLAP, north - PLAY / 2))
    for y in before_it:
        is_sound &= ground.covers(shapely.LineString([(west + OVERLAP, y), (east - OVERLAP, y)]))
    if not is_sound:
        raise ScenarioError("it would reach past the end of its wall, or into another opening. Keep it on the wall.")


def _check_place(ground: shapely.Geometry, before: shapely.Geometry, after: shapely.Geometry) -> None:
    """An exit must lie on the floor, and on a wall, as much as it did. What hung over would silently be cut off."""
    nearby = shapely.clip_by_rect(ground, *after.union(before).buffer(1.0).bounds).buffer(0)
    for allowed in [nearby.buffer(PLAY)] + [nearby.boundary.buffer(PLAY)] * (not before.area):
        if (was := _share_within(before, allowed)) > 0.5 and _share_within(after, allowed) < was - 1e-3:
            raise ScenarioError("it would reach past the end of its wall. Keep it on the wall.")


def _share_within(shape: shapely.Geometry, area: shapely.Geometry) -> float:
    return (shape & area).area / shape.area if shape.area else (shape & area).length / shape.length
