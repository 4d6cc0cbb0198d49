"""A raster's links in a form that stays in the processor's caches.

Along a stretch of open floor, every cell has the same steps to its neighbours. Such cells share one stencil.
"""

import math

import numpy as np

from spaces.grid.raster import Raster
from spaces.kernels.geometry import short_way
from spaces.kernels.jit import Array, inline, kernel
from spaces.routing.network import NONE

STEP = np.dtype([("ahead", "i8"), ("approach", "i8"), ("dx", "f8"), ("dy", "f8"), ("length", "f8"), ("heading", "f8")])
"""From cell c, it leads to cell c + ahead, by an approach to a bottleneck or by NONE."""
STAY = 0  # the step that leads nowhere
ALIKE = 1e-7  # m


@kernel
def share_stencils(raster: Raster) -> tuple[Array, Array, Array]:
    """Each cell's stencil; `first`, where stencil s has steps[first[s]:first[s + 1]]; and the steps."""
    stencils, models = np.empty(len(raster.cells), np.int32), [0]
    for cell in range(len(raster.cells)):
        if not _are_alike(raster, cell, models[-1]):
            models.append(cell)
        stencils[cell] = len(models) - 1
    first = np.full(len(models) + 1, STAY + 1)
    for stencil, cell in enumerate(models):
        first[stencil + 1] = first[stencil] + raster.first[cell + 1] - raster.first[cell]
    steps = np.zeros(first[-1], STEP)
    steps[STAY].approach = NONE
    for stencil, cell in enumerate(models):
        for option in range(first[stencil + 1] - first[stencil]):
            step = steps[first[stencil] + option]
            step.ahead, step.dx, step.dy = _step(raster, cell, option)
            step.approach = raster.approaches[raster.first[cell] + option]
            step.length, step.heading = raster.lengths[raster.first[cell] + option], math.atan2(step.dy, step.dx)
            step.dx = step.dx if step.dx or step.dy else 1e-9  # into an exit cell on top of one's own is still a step
    return stencils, first, steps


@inline
def _step(raster: Raster, cell: int, option: int) -> tuple[int, float, float]:
    other = raster.links[raster.first[cell] + option]
    here, there = raster.cells[cell], raster.cells[other]
    return other - cell, short_way(there.x - here.x, raster.period), there.y - here.y


@inline
def _are_alike(raster: Raster, cell: int, model: int) -> bool:
    count = raster.first[cell + 1] - raster.first[cell]
    if count != raster.first[model + 1] - raster.first[model]:
        return False
    for option in range(count):
        own, other = _step(raster, cell, option), _step(raster, model, option)
        if own[0] != other[0] or abs(own[1] - other[1]) + abs(own[2] - other[2]) > ALIKE:
            return False
        if raster.approaches[raster.first[cell] + option] != raster.approaches[raster.first[model] + option]:
            return False
    return True
