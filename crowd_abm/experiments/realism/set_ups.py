"""The simplified geometry of each kind of laboratory run, from its dimensions."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely import LineString, Polygon, box

Run = dict[str, Any]


class SetUp(NamedTuple):
    floor: shapely.Geometry
    streams: list[tuple[Any, Any]]  # the area and the exit of each
    places: list[shapely.Geometry]  # the measurement line, and the area if there is one


def _across(x: float, low: float, high: float) -> LineString:
    return LineString([(x, low), (x, high)])


def _along(y: float, west: float, east: float) -> LineString:
    return LineString([(west, y), (east, y)])


def _corridor(run: Run) -> SetUp:
    width = run["width"]
    post = (width - run.get("exit_width", width)) / 2
    floor = box(-2.3, 0, 11, width) - box(8, -1, 8.1, post) - box(8, width - post, 8.1, width + 1)
    return SetUp(floor, [(box(-2.2, 0, 0, width), _across(10, 0, width))], [_across(4, 0, width), box(4, 0, 6, width)])


def _two_way(run: Run) -> SetUp:
    width, end = run["width"], run.get("length", 8)
    eastbound = box(-3.2, 0, -1, width), _across(end + 0.3, 0, width)
    westbound = box(end + 1, 0, end + 3.2, width), _across(-0.3, 0, width)
    return SetUp(box(-3.3, 0, end + 3.3, width), [eastbound, westbound], [_across(4, 0, width), box(3, 0, 5, width)])


def _two_way_assigned(run: Run) -> SetUp:
    """Each person was told to leave the corridor to its left or to its right."""
    width, (west, east) = run["width"], run["entries"]
    floor = box(-4.3, -2, 0, width + 2) | box(0, 0, 8, width) | box(8, -2, 12.3, width + 2)
    starts = {9: box(-4.2, west[0], -2, west[1]), -3: box(10, east[0], 12.2, east[1])}
    streams = [(area, _along(y, x, x + 2)) for x, area in starts.items() for y in (-1, width + 1)]
    return SetUp(floor, streams, [_across(4, 0, width), box(3, 0, 5, width)])


def _corner(run: Run) -> SetUp:
    width = run["width"]
    floor, stream = box(-width, -width, 5.7, 0) | box(-width, 0, 0, 5), (box(3.4, -width, 5.6, 0), _along(4, -width, 0))
    return SetUp(floor, [stream], [_across(0, -width, 0), box(0, -width, 2, 0)])


def _t_junction(run: Run) -> SetUp:
    width = run["width"]
    streams = [(box(x, -width, x + 2.2, 0), _along(4, -width, 0)) for x in (-width - 4.2, 3.4)]
    floor = box(-width - 4.3, -width, 5.7, 0) | box(-width, 0, 0, 5)
    return SetUp(floor, streams, [_along(2, -width, 0), box(0, -width, 2, 0)])


def _door(run: Run) -> SetUp:
    (depth, side), half, length = np.multiply(run["room"], (1, 0.5)), run["width"] / 2, run["length"]
    floor = box(-depth, -side, 0, side) | box(0, -half, length, half) | box(length, -side, length + 3, side)
    stream = box(0.2 - depth, -side, -0.3, side), _across(length + 2, -side, side)
    return SetUp(floor, [stream], [_across(length / 2, -half, half)])


def _entrance(run: Run) -> SetUp:
    """A gate 0.5 m wide, with bevelled posts, at the end of a corridor."""
    side, length, watched = run["width"] / 2, run["length"], run["watched"] / 2
    gate = Polygon([(-0.4, 0), (-0.25, -0.15), (-0.25, -1.1), (0.25, -1.1), (0.25, -0.15), (0.4, 0)])
    floor = box(-side, 0, side, length) | gate | box(-2.8, -3, 2.8, -1.1)
    stream = box(-side, 0.1, side, length - 0.5), _along(-2, -2.8, 2.8)
    return SetUp(floor, [stream], [_along(-0.6, -0.25, 0.25), box(-watched, 0.5, watched, 2.5)])


SET_UPS: dict[str, Callable[[Run], SetUp]] = {
    "one-way": _corridor,
    "narrow-exit": _corridor,
    "two-way": _two_way,
    "two-way-assigned": _two_way_assigned,
    "corner": _corner,
    "t-junction": _t_junction,
    "door": _door,
    "entrance": _entrance,
}
