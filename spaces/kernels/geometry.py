"""Compiled plane geometry. Only differences of coordinates are multiplied, so UTM offsets do no harm."""

import math
from typing import Any

import numpy as np
import shapely

from spaces.kernels.jit import Array, Record, inline

SEGMENT_FIELDS = [("x", "f8"), ("y", "f8"), ("ux", "f8"), ("uy", "f8"), ("length", "f8")]
"""A start, a unit direction and a length."""

GRAZING = 1e-9  # a move this close to parallel does not touch


def parts(shape: shapely.Geometry, kind: Any) -> list[shapely.Geometry]:
    """The non-empty members of one kind, from collections nested to any depth."""
    if hasattr(shape, "geoms"):
        return [part for member in shape.geoms for part in parts(member, kind)]
    return [shape] if isinstance(shape, kind) and not shape.is_empty else []


def areas_of(shape: shapely.Geometry) -> shapely.MultiPolygon:
    """Without the lines and points that an overlay leaves where outlines touch. GEOS cannot overlay such a mix."""
    return shapely.MultiPolygon(parts(shape, shapely.Polygon))


def edges(shape: shapely.Geometry) -> Array:
    """The straight pieces of a shape's lines and outlines, as (n, 2, 2) end points."""
    lines = parts(shape, shapely.LineString)
    lines += [ring for polygon in parts(shape, shapely.Polygon) for ring in shapely.get_rings(polygon)]
    points, line = shapely.get_coordinates(lines, return_index=True)
    ends = np.stack([points[:-1], points[1:]], axis=1)[line[:-1] == line[1:]]
    return ends[(ends[:, 0] != ends[:, 1]).any(axis=1)]


def as_segments(ends: Array, dtype: np.dtype) -> Array:
    """Records that start with SEGMENT_FIELDS, from (n, 2, 2) end points."""
    segments = np.zeros(len(ends), dtype)
    span = ends[:, 1] - ends[:, 0]
    segments["x"], segments["y"] = ends[:, 0].T
    segments["length"] = np.hypot(*span.T)
    segments["ux"], segments["uy"] = span.T / segments["length"]
    return segments


def ends_of_segments(segments: Array) -> Array:
    """The reverse of `as_segments`."""
    start = np.c_[segments["x"], segments["y"]]
    span = np.c_[segments["ux"], segments["uy"]] * segments["length"][:, None]
    return np.stack([start, start + span], axis=1)


def as_lines(segments: Array) -> shapely.Geometry:
    return shapely.multilinestrings(ends_of_segments(segments))


@inline
def norm(x: float, y: float) -> float:
    return math.sqrt(x * x + y * y)  # several times as fast as hypot


@inline
def unit(x: float, y: float) -> tuple[float, float, float]:
    """The direction and length of a vector; east if it has no length."""
    length = norm(x, y)
    return (x / length, y / length, length) if length > 0.0 else (1.0, 0.0, 0.0)


@inline
def clamp(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@inline
def short_way(difference: float, period: float) -> float:
    """A difference of things that repeat, brought within half a period of 0. A period of 0 changes nothing."""
    return difference - period * np.floor(difference / period + 0.5) if period else difference


@inline
def wrap_angle(angle: float) -> float:
    return short_way(angle, math.tau)


@inline
def along_line(segment: Record, x: float, y: float) -> float:
    """How far a point lies along a segment's line, from its start."""
    return (x - segment.x) * segment.ux + (y - segment.y) * segment.uy


@inline
def nearest_point(segment: Record, x: float, y: float) -> tuple[float, float]:
    along = clamp(along_line(segment, x, y), 0.0, segment.length)
    return segment.x + along * segment.ux, segment.y + along * segment.uy


@inline
def left_of(segment: Record, x: float, y: float) -> float:
    """How far a point lies to the left of a segment's line; negative on the right."""
    return (y - segment.y) * segment.ux - (x - segment.x) * segment.uy


@inline
def run_to_circle(dx: float, dy: float, ux: float, uy: float, radius: float) -> float:
    """How far a point runs along (ux, uy) until it enters a circle whose centre is at offset (dx, dy).

    A point that is inside already may leave, but not go deeper.
    """
    ahead = dx * ux + dy * uy
    aside = dx * uy - dy * ux
    if ahead <= GRAZING or abs(aside) >= radius:
        return math.inf
    return max(0.0, ahead - math.sqrt(radius * radius - aside * aside))


@inline
def run_to_wall(wall: Record, x: float, y: float, ux: float, uy: float, radius: float) -> float:
    """How far a disc runs along (ux, uy) until it touches a wall, whose walkable side is its left."""
    height = left_of(wall, x, y)
    if height < -1e-7:
        return math.inf
    sinking = ux * wall.uy - uy * wall.ux
    along = (x - wall.x) * wall.ux + (y - wall.y) * wall.uy
    if sinking > GRAZING:
        run = max(0.0, (height - radius) / sinking)
        along += run * (ux * wall.ux + uy * wall.uy)
        if 0.0 <= along <= wall.length:
            return run
    elif height >= radius or 0.0 <= along <= wall.length:
        return math.inf
    end = clamp(along, 0.0, wall.length)
    return run_to_circle(wall.x + end * wall.ux - x, wall.y + end * wall.uy - y, ux, uy, radius)


@inline
def crossing(segment: Record, x: float, y: float, dx: float, dy: float) -> float:
    """The share of the move (dx, dy) at which it meets a segment; infinity if it does not."""
    before, after = left_of(segment, x, y), left_of(segment, x + dx, y + dy)
    if before * after > 0.0 or before == after:
        return math.inf
    share = before / (before - after)
    along = (x + share * dx - segment.x) * segment.ux + (y + share * dy - segment.y) * segment.uy
    return share if -1e-7 <= along <= segment.length + 1e-7 else math.inf
