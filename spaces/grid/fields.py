"""Static floor fields: the walking distance from every cell to the end of each stretch in its compartment."""

import math

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from spaces.grid.raster import FLOOR, Raster
from spaces.kernels.geometry import norm, unit
from spaces.kernels.jit import Array, Record, inline, lean_kernel
from spaces.routing.network import NONE, Network

LAPS = 4  # copies of a periodic floor, of which the second is far enough from both ends


def static_fields(
    raster: Raster, network: Network, compartments: Array, costs: Array, any_angle: bool
) -> tuple[Array, Array]:
    """Distances by slot and cell; and by slot, their drop over a periodic floor's length.

    `compartments` are by cell and `costs` by link. One search serves the same slot of all compartments.
    """
    if raster.period:
        laps = [_unrolled_field(raster, costs, direction) for direction in (1, -1)]  # in the order of Floor.far_ends
        drops = [np.median((first - second)[np.isfinite(first)]) for first, second, *_ in laps]
        return np.array([lap[1] for lap in laps], np.float32), np.array(drops)
    count, passing = len(raster.cells), np.flatnonzero(raster.approaches != NONE)
    backwards = sparse.csr_array(
        (np.where(raster.approaches == NONE, costs, np.inf), raster.links, raster.first), (count, count)
    ).T.tocsr()
    ends = np.flatnonzero(raster.cells["exit"] != FLOOR)
    thresholds = raster.first.searchsorted(passing, "right") - 1
    fields = np.full((np.diff(network.first).max(), count), np.inf, np.float32)
    for slot, field in enumerate(fields):
        stretches = network.stretches[(network.first[:-1] + slot)[np.diff(network.first) > slot]]
        targets = np.full(len(network.first), NONE)
        targets[stretches["compartment"]] = stretches["target"]
        before_a_line = thresholds[np.isin(raster.approaches[passing], stretches["approach"])]
        sinks = np.concatenate([ends[raster.cells["exit"][ends] == targets[compartments[ends]]], before_a_line])
        if len(sinks):
            field[:] = dijkstra(backwards, indices=np.unique(sinks), min_only=True)
            if any_angle:
                _straighten(field, np.argsort(field), raster, costs)
    return fields, np.zeros(len(fields))


@lean_kernel
def _straighten(field: Array, nearest_first: Array, raster: Raster, costs: Array) -> None:
    """Let walks lead between two neighbours too, as in fast marching (Sethian 1996).

    Along links alone, every way runs into the row or diagonal of its exit, and so would the crowd.
    """
    for cell in nearest_first:
        best, least = -1, math.inf
        for link in range(raster.first[cell], raster.first[cell + 1]):
            if raster.approaches[link] == NONE and field[raster.links[link]] + costs[link] < least:
                best, least = link, field[raster.links[link]] + costs[link]
        if best < 0 or field[cell] == 0.0:
            continue
        here, one = raster.cells[cell], raster.cells[raster.links[best]]
        for link in range(raster.first[cell], raster.first[cell + 1]):
            other = raster.cells[raster.links[link]]
            if link != best and raster.approaches[link] == NONE and one.exit == FLOOR and other.exit == FLOOR:
                cost = max(costs[link] / raster.lengths[link], costs[best] / raster.lengths[best])
                ends = field[raster.links[best]], field[raster.links[link]]
                least = min(least, _walk_between(here, one, other, ends, cost))
        field[cell] = min(field[cell], least)


@inline
def _walk_between(here: Record, one: Record, other: Record, ends: tuple[float, float], cost: float) -> float:
    """The field in a cell, if a straight front that has these values at two neighbours comes from between them."""
    ux, uy, span = unit(other.x - one.x, other.y - one.y)
    dx, dy, sine = here.x - one.x, here.y - one.y, (ends[1] - ends[0]) / (cost * span)
    if not abs(sine) < 1.0 or span > max(norm(dx, dy), norm(here.x - other.x, here.y - other.y)):
        return math.inf
    along, off, cosine = dx * ux + dy * uy, abs(dx * uy - dy * ux), math.sqrt(1.0 - sine * sine)
    comes_between = 0.0 < along - off * sine / cosine < span
    return ends[0] + cost * (along * sine + off * cosine) if comes_between else math.inf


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
