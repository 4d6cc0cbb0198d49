"""Put people where they are asked for, or as near to it as there is room."""

import math
from collections.abc import Callable

import numpy as np
import shapely

from spaces.building.building import Building
from spaces.crowd.placement import are_free
from spaces.kernels.jit import Array

FARTHEST_SHIFT = 1.0  # m
_TURNS = np.arange(200)
# A sunflower's seeds: evenly spread, and in order of distance.
SHIFTS = FARTHEST_SHIFT * np.sqrt(_TURNS / _TURNS[-1]) * np.exp(1j * _TURNS * math.pi * (3 - math.sqrt(5)))


def nearest_free_spots(
    building: Building, taken: Array, snap: Callable[[Array], Array], wanted: Array, radius: float, reach: float
) -> Array:
    """For each wanted point, the nearest free spot within `reach` on the same side of all walls; else NaN.

    `snap` moves points to where the kind of space can hold someone.
    """
    spots = np.full_like(wanted, np.nan)
    rooms = shapely.MultiPolygon(list(building.rooms.shapes))
    shapely.prepare(rooms)
    waiting = np.arange(len(wanted))
    for shift in SHIFTS[abs(SHIFTS) <= reach]:
        tried = wanted[waiting] + (shift.real, shift.imag)
        fits = shapely.contains_xy(rooms, tried) if shift else np.ones(len(tried), bool)
        who, tried = waiting[fits], snap(tried[fits])
        moved = (tried != wanted[who]).any(axis=1)
        paths = shapely.linestrings(np.stack([wanted[who[moved]], tried[moved]], axis=1))
        moved[moved] = ~shapely.covers(building.floor.unrolled, paths)
        who, tried = who[~moved], tried[~moved]
        free = are_free(tried, radius, taken, building.floor.period)
        spots[who[free]] = tried[free]
        taken = np.concatenate([taken, np.c_[tried[free], np.full(free.sum(), radius)]])
        if not len(waiting := waiting[np.isnan(spots[waiting, 0])]):
            break
    return spots
