"""The level of service, by Table 5 of Gao et al. (2019)."""

import math
from typing import Any

import numpy as np
import pandas as pd
import shapely

from spaces.geometry import edges
from spaces.jit import Array
from spaces.space import Space

LEVELS = "ABCDEF"
UPPER_DENSITIES = (0.3, 0.4, 0.7, 1.1, 2.0)  # people/m2, for A to E
CELL = 2.5  # m; in a smaller cell, whole numbers of people skip level B
MOST_CELLS = 1_000_000
LEAST_SHARE = 0.5  # of a cell's area by which its people are divided, however little of it is floor
INTERVAL = 1.0  # s between looks


def levels_of(densities: Array) -> Array:
    return np.searchsorted(UPPER_DENSITIES, densities - 1e-9)


class ServiceMap:
    """Adds up, for each square cell of the floor, the time spent at each level."""

    def __init__(self, space: Space) -> None:
        self._space, area = space, space.floor.area
        self.corner, extent = np.array(area.bounds[:2]), np.subtract(area.bounds[2:], area.bounds[:2])
        self.cell = max(CELL, math.sqrt(extent.prod() / MOST_CELLS))
        self.columns, self.rows = np.maximum(1, np.ceil(extent / self.cell - 1e-9)).astype(int)
        self._every = max(1, round(INTERVAL / space.time_step))
        self.floor_areas = self._measure_floor(area)
        self._seconds_a_look = self._every * space.time_step
        self._looks, self._looks_at_level = 0, np.zeros((self.columns * self.rows, len(LEVELS)), np.int32)
        self._heads_at_level = np.zeros(len(LEVELS))

    def now(self) -> tuple[Array, Array, Array]:
        """The cells that hold anyone, their head counts and their levels."""
        bodies = self._space.scene.crowd.bodies
        cells, heads = np.unique(self.cells_of(bodies["x"], bodies["y"]), return_counts=True)
        return cells, heads, levels_of(heads / np.maximum(self.floor_areas[cells], LEAST_SHARE * self.cell**2))

    def cells_of(self, x: Array, y: Array) -> Array:
        column = ((x - self.corner[0]) / self.cell).astype(int).clip(0, self.columns - 1)
        row = ((y - self.corner[1]) / self.cell).astype(int).clip(0, self.rows - 1)
        return row * self.columns + column

    def observe(self) -> None:
        if self._space.scene.step % self._every == 0:
            cells, heads, levels = self.now()
            self._looks += 1
            self._looks_at_level[cells, levels] += 1
            self._heads_at_level += np.bincount(levels, heads, len(LEVELS))

    def figures(self) -> dict[str, Any]:
        seconds = (self._heads_at_level * self._seconds_a_look).round(9).tolist()
        return {"cell_size": self.cell, "person_seconds": dict(zip(LEVELS, seconds, strict=True))}

    def table(self) -> pd.DataFrame:
        """A row for each cell that anyone was seen in: its middle, its floor area, and seconds at each level."""
        cells = np.flatnonzero(self._looks_at_level.any(axis=1))
        looks = self._looks_at_level[cells]
        looks[:, 0] = self._looks - looks[:, 1:].sum(axis=1)  # an empty cell is at level A
        seconds = (looks * self._seconds_a_look).round(9)
        x, y = self._middles(cells)
        return pd.DataFrame(
            {"x": x, "y": y, "area": self.floor_areas[cells]} | dict(zip(LEVELS, seconds.T, strict=True))
        )

    def _middles(self, cells: Array) -> tuple[Array, Array]:
        row, column = np.divmod(cells, self.columns)
        return self.corner[0] + (column + 0.5) * self.cell, self.corner[1] + (row + 0.5) * self.cell

    def _measure_floor(self, area: shapely.Geometry) -> Array:
        """Only cells that a wall runs through need measuring; any other that holds a person is all floor."""
        areas = np.full(self.columns * self.rows, self.cell**2)
        along_walls = shapely.get_coordinates(shapely.segmentize(shapely.linestrings(edges(area)), self.cell / 4))
        column, row = (
            ((along_walls - self.corner) // self.cell).astype(int).clip(0, (self.columns - 1, self.rows - 1)).T
        )
        cells = np.unique(row * self.columns + column)
        samples = (np.arange(10) - 4.5) / 10 * self.cell
        x, y = self._middles(cells)
        shapely.prepare(area)
        inside = shapely.contains_xy(area, x[:, None, None] + samples, y[:, None, None] + samples[:, None])
        areas[cells] *= inside.mean(axis=(1, 2))
        return areas
