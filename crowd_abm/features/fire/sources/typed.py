"""Hazards that are typed in or drawn."""

from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from crowd_abm.features.fire.laws import QUANTITIES
from crowd_abm.features.fire.sources.series import Series
from crowd_abm.features.fire.squares import Squares
from crowd_abm.features.fire.table import HazardTable
from spaces.kernels.jit import Array


def covered_by(hazard: HazardTable, squares: Squares) -> Array:
    """List the squares in a hazard's area. Those of a stair belong to the nearer floor."""
    west, south, east, north = hazard.area.geometry.bounds
    is_on, (x, y) = np.array(list(map(hazard.is_on, squares.atlas.floor_names))), squares.spots.T
    near = np.flatnonzero(is_on[squares.floors] & (x >= west) & (x <= east) & (y >= south) & (y <= north))
    return near[shapely.intersects_xy(hazard.area.geometry, squares.spots[near])]


def typed_series(hazards: Sequence[HazardTable], squares: Squares) -> Iterator[Series]:
    for hazard in hazards:
        covered = covered_by(hazard, squares)
        for name, values in hazard.courses.items():
            times = np.array(hazard.times if len(values) > 1 else [0.0])
            yield Series(list(QUANTITIES).index(name), covered, times, np.array(values)[:, None].__getitem__)
