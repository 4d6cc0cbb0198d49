"""Who is in which aisle, and what its steps do to them."""

import math
from typing import NamedTuple

import numpy as np

from crowd_abm.features.seating.table import SeatingTable
from spaces.building.walls import Walls, walls_near
from spaces.kernels.bundles import bundle
from spaces.kernels.geometry import along_line, clamp, left_of
from spaces.kernels.jit import Array, lean_kernel
from spaces.routing.network import NONE
from spaces.surfaces.connectors import CLIMB, DESCENT

LOWEST_STEP = 0.1  # m from row to row; an aisle that rises less is a ramp
HIGHEST_STEP = 0.19  # m
GAP, WIDEST_GAP = 0.6, 0.9  # m; our estimates
AISLE = np.dtype(
    [("block", "i8"), ("half", "f8"), ("slope", "f8"), ("base", "f8"), ("top", "f8"), ("has_steps", "?")], align=True
)


@bundle
class Aisles(NamedTuple):
    lines: Walls  # the middle of each, from the front to the back
    table: Array


def gap_for(table: SeatingTable) -> float:
    """Give the metres around the end of a row that must be free to step out: on steps, a tread each way."""
    if table.rise < LOWEST_STEP:
        return GAP
    return float(np.clip(2 * table.row_depth / math.ceil(table.rise / HIGHEST_STEP), GAP, WIDEST_GAP))


@lean_kernel
def find_aisles(
    rows: Array, people: Array, gaits: Array, aisles: Aisles, found: Array, heights: Array, paces: Array
) -> None:
    """Give by slot each person's aisle or NONE, and for those in one their height and the share of their speed."""
    for slot, row in enumerate(rows):
        person, found[slot], paces[slot] = people[row], NONE, 1.0
        first, last, _ = walls_near(aisles.lines, person.x, person.y)
        for entry in range(first, last):
            number = aisles.lines.listed[entry]
            line, aisle = aisles.lines.segments[number], aisles.table[number]
            along = along_line(line, person.x, person.y)
            if 0.0 <= along <= line.length and abs(left_of(line, person.x, person.y)) <= aisle.half:
                climbs = (person.goal_x - person.x) * line.ux + (person.goal_y - person.y) * line.uy > 0.0
                found[slot], heights[slot] = number, clamp(aisle.base + along * aisle.slope, aisle.base, aisle.top)
                paces[slot] = 1 / (1 + aisle.slope * (CLIMB if climbs else DESCENT))
                own = gaits[row].stair_up if climbs else gaits[row].stair_down
                if aisle.has_steps and not math.isnan(own):
                    paces[slot] = min(1.0, own / math.sqrt(1 + aisle.slope**2) / max(person.desired_speed, 0.01))
