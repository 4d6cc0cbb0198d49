"""Static floor fields: the walking distance from every cell to every exit."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from spaces.grid.raster import Raster
from spaces.kernels.jit import Array

LAPS = 4  # copies of a periodic floor, of which the second is far enough from both ends


def static_fields(raster: Raster, targets: int, costs: Array) -> tuple[Array, Array]:
    """Distances by target and cell, with `costs` by link; and by target, their drop over a periodic floor's length."""
    count = len(raster.cells)
    if not raster.period:
        backwards = sparse.csr_array((costs, raster.links, raster.first), (count, count)).T.tocsr()
        sinks = (np.flatnonzero(raster.cells["exit"] == target) for target in range(targets))
        fields = [dijkstra(backwards, indices=cells, min_only=True) for cells in sinks]
        return np.array(fields, np.float32), np.zeros(targets)
    laps = [_unrolled_field(raster, costs, direction) for direction in (1, -1)]  # in the order of Floor.far_ends
    drops = [np.median((first - second)[np.isfinite(first)]) for first, second, *_ in laps]
    return np.array([lap[1] for lap in laps], np.float32), np.array(drops)


def _unrolled_field(raster: Raster, costs: Array, direction: int) -> Array:
    """Distances by lap and cell to the end of the last lap, going east (1) or west (-1)."""
    count, x = len(raster.cells), raster.cells["x"]
    start = np.repeat(np.arange(count), np.diff(raster.first))
    lap = np.arange(LAPS)[:, None]
    next_lap = lap - direction * np.round((x[raster.links] - x[start]) / raster.period).astype(int)
    starts, ends = lap * count + start, next_lap * count + raster.links
    kept = (next_lap >= 0) & (next_lap < LAPS)
    backwards = sparse.csr_array((np.tile(costs, (LAPS, 1))[kept], (ends[kept], starts[kept])), (LAPS * count,) * 2)
    return dijkstra(backwards, indices=np.unique(starts[next_lap == LAPS]), min_only=True).reshape(LAPS, count)
