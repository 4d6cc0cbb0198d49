"""The level of service, by Table 5 of Gao et al. (2019)."""

import math
from typing import Any

import numpy as np
import pandas as pd
import shapely

from spaces.kernels.geometry import edges
from spaces.kernels.jit import Array, kernel, lean_kernel
from spaces.space import Space
from spaces.surfaces.floor import without_blocks

LEVELS = "ABCDEF"
UPPER_DENSITIES = (0.3, 0.4, 0.7, 1.1, 2.0)  # people/m2, for A to E
CELL = 2.5  # m; in a smaller cell, whole numbers of people skip level B
MOST_CELLS = 1_000_000
LEAST_SHARE = 0.5  # of a cell's area by which its people are divided, however little of it is floor
LEAST_PEAK_SHARE = 0.25  # the same for the peak, which must not be thinned by the walls of a corridor
INTERVAL = 1.0  # s between looks
QUARTER = 900.0  # s


def levels_of(densities: Array) -> Array:
    return np.searchsorted(UPPER_DENSITIES, densities - 1e-9)


class ServiceMap:
    """Adds up the time spent at each level in each square cell of each floor, off its stairs, lifts and seats."""

    def __init__(self, space: Space) -> None:
        self._space, bounds, self._floors = space, space.atlas.bounds, len(space.atlas.floor_names)
        self.corner, extent = np.array(bounds[:2]), np.subtract(bounds[2:], bounds[:2])
        self.cell = max(CELL, math.sqrt(extent.prod() * self._floors / MOST_CELLS))
        self.columns, self.rows = np.maximum(1, np.ceil(extent / self.cell - 1e-9)).astype(int)
        self._every = max(1, round(INTERVAL / space.time_step))
        grounds = zip(space.atlas.structure.surfaces, space.atlas.structure.storeys, strict=False)
        self.floor_areas = np.concatenate(
            [self._measure_floor(without_blocks(s.area, f.furniture)) for s, f in grounds]
        )
        self._seconds_a_look = self._every * space.time_step
        self._looks, self._looks_at_level = 0, np.zeros((len(self.floor_areas), len(LEVELS)), np.int32)
        self._heads = np.zeros(len(self.floor_areas), np.int32)
        self._heads_at_level: list[Array] = []  # by quarter of an hour
        self._peak = 0.0, 0, 0  # density, cell and step

    def cells_of(self, x: Array, y: Array, floors: Array) -> Array:
        """For points in the plan."""
        cells = _cells_of(x, y, np.arange(len(x)), self.corner, self.cell, self.columns, self.rows)
        return cells + floors * self.columns * self.rows

    def observe(self) -> None:
        space = self._space
        if space.step % self._every == 0:
            if space.step * space.time_step >= QUARTER * len(self._heads_at_level) - 1e-9:
                self._heads_at_level.append(np.zeros(len(LEVELS)))
            tallies = self._looks_at_level, self._heads_at_level[-1]
            density, cell = _look(self._occupied_cells(), self._heads, self.floor_areas, self.cell**2, *tallies)
            self._looks += 1
            if density > self._peak[0]:
                self._peak = density, cell, space.step

    def peak(self) -> dict[str, Any]:
        """The highest density of any cell at any look."""
        density, cell, step = self._peak
        floor, cell = divmod(cell, int(self.columns * self.rows))
        x, y = (round(float(middle[0]), 2) for middle in self._middles(np.array([cell])))
        place = {"floor": self._space.atlas.floor_names[floor], "x": x, "y": y}
        return {"density": density, "time": round(step * self._space.time_step, 9)} | place

    def summary(self) -> dict[str, Any]:
        def seconds(heads: Array) -> dict[str, float]:
            return dict(zip(LEVELS, (heads * self._seconds_a_look).round(9).tolist(), strict=True))

        figures = {"cell_size": self.cell, "person_seconds": seconds(np.sum(self._heads_at_level, axis=0))}
        quarters = list(map(seconds, self._heads_at_level))
        return figures | ({"quarter_hours": quarters} if len(quarters) > 1 else {})

    def table(self) -> pd.DataFrame:
        """A row for each cell that anyone was seen in: its middle, its floor area, and seconds at each level."""
        cells = np.flatnonzero(self._looks_at_level.any(axis=1))
        looks = self._looks_at_level[cells]
        looks[:, 0] = self._looks - looks[:, 1:].sum(axis=1)  # an empty cell is at level A
        seconds = (looks * self._seconds_a_look).round(9)
        floors, (x, y) = cells // (self.columns * self.rows), self._middles(cells % (self.columns * self.rows))
        table = pd.DataFrame(
            {"x": x, "y": y, "area": self.floor_areas[cells]} | dict(zip(LEVELS, seconds.T, strict=True))
        )
        return (
            table.assign(floor=np.array(self._space.atlas.floor_names, object)[floors]) if self._floors > 1 else table
        )

    def _occupied_cells(self) -> Array:
        space, people = self._space, self._space.people
        rows = space.present[~space.is_among_seats[space.present]] if space.floor.closed else space.present
        if self._floors == 1:
            return _cells_of(people["x"], people["y"], rows, self.corner, self.cell, self.columns, self.rows)
        rows = rows[people["surface"][rows] < self._floors]
        x, y = space.plan_positions(rows).T
        return self.cells_of(x, y, people["surface"][rows])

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


@kernel
def _cells_of(x: Array, y: Array, which: Array, corner: Array, size: float, columns: int, rows: int) -> Array:
    cells = np.empty(len(which), np.int64)
    for slot, index in enumerate(which):
        column, row = int((x[index] - corner[0]) / size), int((y[index] - corner[1]) / size)
        cells[slot] = min(max(row, 0), rows - 1) * columns + min(max(column, 0), columns - 1)
    return cells


@lean_kernel
def _look(cells: Array, heads: Array, areas: Array, whole: float, looks: Array, heads_at: Array) -> tuple[float, int]:
    """Add a look at the cells of some people to the tallies by level, and give the peak density and its cell.

    `heads` has a zero for every cell, and is left as it was.
    """
    peak, densest = 0.0, 0
    for cell in cells:
        heads[cell] += 1
    for cell in cells:
        if heads[cell]:
            density, level = heads[cell] / max(areas[cell], LEAST_SHARE * whole) - 1e-9, 0
            for upper in UPPER_DENSITIES:
                level += upper < density
            looks[cell, level] += 1
            heads_at[level] += heads[cell]
            if heads[cell] / max(areas[cell], LEAST_PEAK_SHARE * whole) > peak:
                peak, densest = heads[cell] / max(areas[cell], LEAST_PEAK_SHARE * whole), cell
            heads[cell] = 0
    return peak, densest
