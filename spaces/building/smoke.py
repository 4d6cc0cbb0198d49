"""What smoke does to a line of sight."""

from typing import NamedTuple

import numpy as np

from spaces.building.walls import NO_DOOR, RAY, Walls, sweep
from spaces.kernels.bundles import bundle
from spaces.kernels.geometry import unit
from spaces.kernels.jit import Array, helper, inline

LIT, SHINING = 3.0, 8.0  # the optical depths through which one can see a lit object, and one that shines (Jin)
NO_SQUARE = -1
SHORT_OF_A_WALL = 0.7  # squares; a nearer point may be in one whose air is that of the other side


@bundle
class Smoke(NamedTuple):
    """A grid over the atlas, and the smoke at head height in those of its squares that are on the floor."""

    west: float
    south: float
    size: float
    numbers: Array  # by row and column: the number of a square, or NO_SQUARE
    extinction: Array  # by square, in 1/m. The last item stands for NO_SQUARE, and is 0


def no_smoke() -> Smoke:
    return Smoke(0.0, 0.0, 1.0, np.full((1, 1), NO_SQUARE, np.int32), np.zeros(1, np.float32))


@inline
def square_at(smoke: Smoke, x: float, y: float) -> int:
    rows, columns = smoke.numbers.shape
    row, column = int((y - smoke.south) / smoke.size), int((x - smoke.west) / smoke.size)
    return smoke.numbers[min(max(row, 0), rows - 1), min(max(column, 0), columns - 1)]


@inline
def shows_through(smoke: Smoke, x: float, y: float, to_x: float, to_y: float, most_depth: float) -> bool:
    """Tell whether the smoke between two points lets one be seen from the other."""
    if len(smoke.extinction) == 1:
        return True
    ux, uy, length = unit(to_x - x, to_y - y)
    return _look_along(smoke, x, y, ux, uy, length, most_depth)[0] < most_depth


@inline
def smoke_in_view(
    smoke: Smoke, walls: Walls, x: float, y: float, ux: float, uy: float, reach: float
) -> tuple[float, float]:
    """Give the greatest extinction that someone sees in a direction, and that where walls or smoke end their view."""
    if len(smoke.extinction) == 1:
        return 0.0, 0.0
    run, wall = sweep(walls, x, y, ux, uy, reach, RAY, NO_DOOR)
    _, thickest, farthest = _look_along(
        smoke, x, y, ux, uy, max(0.0, run - SHORT_OF_A_WALL * smoke.size * (wall >= 0)), LIT
    )
    return thickest, farthest


@helper
def _look_along(
    smoke: Smoke, x: float, y: float, ux: float, uy: float, length: float, most_depth: float
) -> tuple[float, float, float]:
    """Give a line's optical depth, and its greatest and its last extinction. It ends where that depth is reached."""
    pieces = int(length / smoke.size) + 1
    piece, depth, thickest, extinction = length / pieces, 0.0, 0.0, 0.0
    for number in range(pieces):
        along = (number + 0.5) * piece
        extinction = np.float64(smoke.extinction[square_at(smoke, x + along * ux, y + along * uy)])
        depth, thickest = depth + extinction * piece, max(thickest, extinction)
        if depth >= most_depth:
            break
    return depth, thickest, extinction
