"""Coarse pictures of the smoke as it spreads."""

import math

import numpy as np

from crowd_abm.features.fire.field import HazardField
from crowd_abm.features.fire.laws import EXTINCTION
from crowd_abm.features.kinds import UNKNOWN_SMOKE
from spaces.kernels.jit import Array

MOST_CELLS, MOST_ON_A_FLOOR = 40_000, 12_000
DEPTH = 1.2  # m of smoke through which a picture seems to look


class Film:
    """A cell shows the thickest smoke among its squares."""

    def __init__(self, field: HazardField) -> None:
        self._field, squares = field, field.squares
        floors, (corner, far) = len(squares.atlas.floor_names), np.sort(squares.middles, axis=0)[[0, -1]]
        corner, most = corner - squares.size / 2, min(MOST_ON_A_FLOOR, MOST_CELLS / floors)
        cell = squares.size * math.ceil(math.sqrt((far - corner).prod() / most) / squares.size)
        column, row = ((squares.middles - corner) // cell).astype(int).T
        self._shape = floors, int(row.max()) + 1, int(column.max()) + 1
        self._cells = np.ravel_multi_index((squares.floors, row, column), self._shape)
        (west, south), (_, rows, columns) = corner.tolist(), self._shape
        self.extent = west, west + columns * cell, south, south + rows * cell

    def at(self, time: float) -> Array:
        extinction = self._field.at(time, held=False, only=EXTINCTION)[EXTINCTION]
        is_known, levels = ~np.isnan(extinction), np.zeros(math.prod(self._shape), np.uint8)
        levels[self._cells], levels[self._cells[is_known]] = UNKNOWN_SMOKE, 0
        looks = -np.expm1(-DEPTH * extinction[is_known].clip(0)) * (UNKNOWN_SMOKE - 1)
        np.maximum.at(levels, self._cells[is_known], looks.astype(np.uint8))
        return levels.reshape(self._shape)
