"""Many lines of sight from one spot. The few walls that can block them are listed once, and serve them all."""

import math
from typing import Any

import numpy as np

from spaces.building.walls import HORIZON, Walls, walls_near
from spaces.kernels.batches import load, store
from spaces.kernels.geometry import clamp
from spaces.kernels.jit import Array, Record, inline
from spaces.kernels.lanes import LANES, Flags, Lanes, where

SCREEN = np.dtype([(name, "f4") for name in ("x", "y", "to_x", "to_y")])
"""A wall that faces a viewer: its start and its end, as seen from them."""
SEALED = 1e-5  # m2; so that no line of sight slips between two joined walls


@inline
def list_screens(in_view: Walls, viewer: Record, reach: float, screens: Array) -> int:
    """Fill `screens` with the walls within `reach`, and return how many. `in_view` must list them that far."""
    first, last, _ = walls_near(in_view, viewer.x, viewer.y)
    count = 0
    for entry in range(first, last):
        wall, screen = in_view.segments[in_view.listed[entry]], screens[count]
        x, y = wall.x - viewer.x, wall.y - viewer.y
        across, along = x * wall.uy - y * wall.ux, -x * wall.ux - y * wall.uy
        # Only the part within reach is kept, as the ends of a long wall would be too far off for float32.
        start, end = clamp(along - reach, 0.0, wall.length), clamp(along + reach, 0.0, wall.length)
        screen.x, screen.y = x + start * wall.ux, y + start * wall.uy
        screen.to_x, screen.to_y = x + end * wall.ux, y + end * wall.uy
        is_near = across * across + (along - clamp(along, 0.0, wall.length)) ** 2 < reach * reach
        # Writing first and counting after spares a branch that the processor cannot predict.
        count += is_near & (across > 0.0) & (wall.door != viewer.door) & (wall.door != HORIZON)
    return count


@inline
def are_hidden(screens: Array, dx: Lanes, dy: Lanes) -> Flags:
    """Which of some points lie behind a wall."""
    return _runs(screens, dx, dy) < 1.0


@inline
def measure_depths(screens: Array, cos: float, sin: float, ahead: Array, aside: Array, rays: int, depths: Any) -> None:
    """How far one sees along some rays, turned by an angle with this cosine and sine; infinity if no wall is met."""
    for start in range(0, rays, LANES):
        x, y = load(ahead, start, 0.0), load(aside, start, 0.0)
        store(depths, start, _runs(screens, x * cos - y * sin, x * sin + y * cos))


@inline
def _runs(screens: Array, dx: Lanes, dy: Lanes) -> Lanes:
    """The multiple of each vector at which it first meets a wall."""
    runs = math.inf
    for wall in screens:
        after_start, before_end = wall.x * dy - wall.y * dx, dx * wall.to_y - dy * wall.to_x
        meets = (after_start > -SEALED) & (before_end > -SEALED) & (after_start + before_end > SEALED)
        run = (wall.x * wall.to_y - wall.y * wall.to_x) / (after_start + before_end)
        runs = min(runs, where(meets, run, math.inf))
    return runs
