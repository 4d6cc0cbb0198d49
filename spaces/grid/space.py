"""A space of cells, each of which holds one person at most."""

from typing import Any

import numpy as np
import shapely

from spaces.building.building import Building
from spaces.crowd.placement import Spots, point_tree
from spaces.grid.fields import static_fields
from spaces.grid.movement import NOBODY, SITE, Grid, cell_downhill, look_downhill, move_between_cells, read_distances
from spaces.grid.raster import FLOOR, rasterise
from spaces.grid.stencils import STAY, share_stencils
from spaces.kernels.jit import Array
from spaces.space import Space

SHUNNED = 2.0  # a metre within the safe distance of an obstacle counts as so many


class GridSpace(Space):
    description = "a grid of cells"
    takes_gates = False

    def __init__(
        self, building: Building, people: Array, *, cell_size: float = 0.5, safe_distance: float = 0.0, **run: Any
    ) -> None:
        super().__init__(building, people, **run)
        self.within_reach = 1.5 * cell_size
        self._sent: list[Array] = []
        raster = rasterise(self.floor, self.walls, self.places, cell_size, self.clearance)
        count = len(raster.cells)
        self.points = np.c_[raster.cells["x"], raster.cells["y"]]
        self._floor_cells = point_tree(self.points[raster.cells["exit"] == FLOOR], self.floor.period)
        costs = raster.lengths.astype(float)
        if safe_distance:
            near = shapely.union_all(self.floor.obstacles()).buffer(safe_distance)
            costs[shapely.contains_xy(near, self.points)[raster.links]] *= SHUNNED
        sites = np.empty(count, SITE)
        sites["stencil"], first, steps = share_stencils(raster)
        sites["occupant"], sites["claim"], sites["vacated"] = NOBODY, NOBODY, -(2**30)
        self.grid = Grid(
            raster.cells,
            self._floor_cells.n,
            cell_size,
            sites,
            first,
            steps,
            *static_fields(raster, len(self.places), costs),
            visits=np.zeros(count, np.int32),
            cell_of=np.zeros(len(self.people), np.int32),
            wanted=np.full(len(self.people), STAY, np.int32),
            exit_count=len(self.exits),
        )

    def region(self, area: shapely.Geometry, radius: float, targets: list[int]) -> Spots:
        usable = (self.grid.cells["exit"] == FLOOR) & np.isfinite(self.grid.fields[targets]).any(axis=0)
        cells = np.flatnonzero(usable & shapely.intersects_xy(area, self.points))
        if not len(cells):  # the area lies between cells
            cells = self._floor_cells.query(shapely.get_coordinates(area.representative_point()))[1]
        return CellRegion(area, cells[usable[cells]], self)

    def snap(self, points: Array) -> Array:
        return self.points[self._floor_cells.query(points)[1]]

    def enter(self, rows: Array, spots: Array, time: float) -> None:
        super().enter(rows, spots, time)
        cells = self._floor_cells.query(spots)[1]
        self.grid.cell_of[rows], self.grid.sites["occupant"][cells] = cells, rows

    def withdraw(self, row: int) -> None:
        super().withdraw(row)
        self.grid.sites["occupant"][self.grid.cell_of[row]] = NOBODY

    def walking_distances(self, rows: Array, targets: Array) -> Array:
        return self.grid.fields[np.ix_(targets, self.grid.cell_of[rows])].T.astype(float)

    def route(self, row: int) -> list[tuple[float, float]]:
        target, cells = self.people["target"][row], [self.grid.cell_of[row]]
        while (following := np.int32(cell_downhill(self.grid, target, cells[-1]))) not in cells:
            cells.append(following)
        return [(x, y) for x, y in self.points[cells].tolist()]

    def around(self, cell: int) -> list[int]:
        """The cells that a cell's steps lead to."""
        stencil, first = self.grid.sites["stencil"][cell], self.grid.first
        return (cell + self.grid.steps["ahead"][first[stencil] : first[stencil + 1]]).tolist()

    def send(self, rows: Array, targets: Array | int) -> None:
        super().send(rows, targets)
        self._sent.append(rows)

    def find_goals(self, rows: Array) -> None:
        """A hop keeps the distance up to date. The automaton needs no goal, so that waits until someone asks for it."""
        while self._sent:
            read_distances(self._sent.pop(), self.people, self.grid)

    def goals(self, rows: Array) -> Array:
        look_downhill(rows, self.people, self.grid)
        return super().goals(rows)

    def heat_map(self) -> dict[str, Array]:
        cells = self.grid.cells[: self.grid.floor_cells]
        heat = self.grid.visits[: len(cells)] / (max(1, self.step) * self.time_step)
        return {"x": cells["x"], "y": cells["y"], "heat": heat}

    def _move_bodies(self) -> bool:
        return move_between_cells(self.present, self.people, self.grid, self.step, self.time_step, self.threads)


class CellRegion:
    """The cells of an area."""

    def __init__(self, area: shapely.Geometry, cells: Array, space: GridSpace) -> None:
        self.area, self._cells, self._space = area, cells, space

    def fill(self, count: int, taken: Array, rng: np.random.Generator, company: float = 0.0) -> Array:
        free = self._cells[self._space.grid.sites["occupant"][self._cells] == NOBODY]
        return self._space.points[rng.choice(free, min(count, len(free)), replace=False)]

    admit = fill
