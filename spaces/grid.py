"""A space of cells, each of which holds one person at most."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from spaces.errors import ScenarioError
from spaces.fields import static_fields
from spaces.geometry import norm, short_way
from spaces.jit import Array, Record, inline, kernel
from spaces.placement import Spots, point_tree
from spaces.raster import FLOOR, Raster, rasterise
from spaces.space import Setting, Space

NOBODY = -1
SHUNNED = 2.0  # a metre within the safe distance of an obstacle counts as so many


class Grid(NamedTuple):
    """The raster, its fields and who is on it."""

    raster: Raster
    fields: Array  # metres, by target and cell
    laps: Array  # by target; see static_fields
    cell_of: Array  # by row
    occupant: Array  # by cell: a row, or NOBODY
    vacated: Array  # by cell: the step in which someone last stepped out of it
    visits: Array  # by cell
    exit_count: int  # the other targets' cells only mark where their fields end


class GridSpace(Space):
    description = "a grid of cells"

    def __init__(self, setting: Setting, cell_size: float = 0.5, safe_distance: float = 0.0) -> None:
        if setting.ground.banks:
            raise ScenarioError("gates: a grid of cells cannot have gates. Choose a continuous walking model.")
        super().__init__(setting)
        self.within_reach = 1.5 * cell_size
        raster = rasterise(self.floor, self.walls, self.places, cell_size, self.clearance)
        count = len(raster.cells)
        self.points = np.c_[raster.cells["x"], raster.cells["y"]]
        self._floor_cells = point_tree(self.points[raster.cells["exit"] == FLOOR], self.floor.period)
        costs = raster.lengths.astype(float)
        if safe_distance:
            near = shapely.union_all(self.floor.obstacles()).buffer(safe_distance)
            costs[shapely.contains_xy(near, self.points)[raster.links]] *= SHUNNED
        self.grid = Grid(
            raster,
            *static_fields(raster, len(self.places), costs),
            cell_of=np.zeros(len(self.people), np.int32),
            occupant=np.full(count, NOBODY, np.int32),
            vacated=np.full(count, -(2**30), np.int32),
            visits=np.zeros(count, np.int32),
            exit_count=len(self.exits),
        )

    def region(self, area: shapely.Geometry, radius: float, targets: list[int]) -> Spots:
        usable = (self.grid.raster.cells["exit"] == FLOOR) & np.isfinite(self.grid.fields[targets]).any(axis=0)
        cells = np.flatnonzero(usable & shapely.intersects_xy(area, self.points))
        if not len(cells):  # the area lies between cells
            cells = self._floor_cells.query(shapely.get_coordinates(area.representative_point()))[1]
        return CellRegion(area, cells[usable[cells]], self)

    def snap(self, points: Array) -> Array:
        return self.points[self._floor_cells.query(points)[1]]

    def enter(self, rows: Array, spots: Array, time: float) -> None:
        super().enter(rows, spots, time)
        cells = self._floor_cells.query(spots)[1]
        self.grid.cell_of[rows], self.grid.occupant[cells] = cells, rows

    def withdraw(self, row: int) -> None:
        super().withdraw(row)
        self.grid.occupant[self.grid.cell_of[row]] = NOBODY

    def walking_distances(self, rows: Array, targets: Array) -> Array:
        return self.grid.fields[np.ix_(targets, self.grid.cell_of[rows])].T.astype(float)

    def route(self, row: int) -> list[tuple[float, float]]:
        target, cells = self.people["target"][row], [self.grid.cell_of[row]]
        while (following := np.int32(downhill(self.grid, target, cells[-1]))) not in cells:
            cells.append(following)
        return [(x, y) for x, y in self.points[cells].tolist()]

    def find_goals(self, rows: Array) -> None:
        _look_downhill(rows, self.people, self.grid)

    def heat_map(self) -> dict[str, Array]:
        cells = self.grid.raster.cells[self.grid.raster.cells["exit"] == FLOOR]
        heat = self.grid.visits[: len(cells)] / (max(1, self.scene.step) * self.time_step)
        return {"x": cells["x"], "y": cells["y"], "heat": heat}

    def _move_bodies(self) -> None:
        _hop(self.present, self.people, self.grid, self.scene.step, self.time_step)


class CellRegion:
    """The cells of an area."""

    def __init__(self, area: shapely.Geometry, cells: Array, space: GridSpace) -> None:
        self.area, self._cells, self._space = area, cells, space

    def fill(self, count: int, taken: Array, rng: np.random.Generator, company: float = 0.0) -> Array:
        free = self._cells[self._space.grid.occupant[self._cells] == NOBODY]
        return self._space.points[rng.choice(free, min(count, len(free)), replace=False)]

    admit = fill


@inline
def step_to(raster: Raster, cell: int, other: int) -> tuple[float, float]:
    here, there = raster.cells[cell], raster.cells[other]
    return short_way(there.x - here.x, raster.period), there.y - here.y


@inline
def way_out(grid: Grid, person: Record) -> int:
    """The exit whose cells a person may step into now; FLOOR if there is none."""
    return person.target if person.target < grid.exit_count and not person.barred else FLOOR


@inline
def is_open_to(raster: Raster, cell: int, target: int) -> bool:
    """An exit's cells take only those who are heading for it."""
    return raster.cells[cell].exit in (np.int64(FLOOR), np.int64(target))


@inline
def gain(grid: Grid, target: int, cell: int, other: int) -> float:
    """How many metres nearer to the target another cell is."""
    return short_way(float(grid.fields[target, cell]) - grid.fields[target, other], grid.laps[target])


@kernel
def downhill(grid: Grid, target: int, cell: int) -> int:
    """The neighbour towards which the field falls most steeply, or the cell itself if there is none."""
    best, steepest = cell, 0.0
    for link in range(grid.raster.first[cell], grid.raster.first[cell + 1]):
        slope = gain(grid, target, cell, grid.raster.links[link]) / grid.raster.lengths[link]
        if slope > steepest + 1e-3 and is_open_to(grid.raster, grid.raster.links[link], target):
            best, steepest = grid.raster.links[link], slope
    return best


@kernel
def _look_downhill(rows: Array, people: Array, grid: Grid) -> None:
    for row in rows:
        person, cell = people[row], grid.cell_of[row]
        dx, dy = step_to(grid.raster, cell, downhill(grid, person.target, cell))
        person.goal_x, person.goal_y = person.x + dx, person.y + dy
        person.remaining = grid.fields[person.target, cell]


@kernel
def _hop(rows: Array, people: Array, grid: Grid, step: int, time_step: float) -> None:
    """Move each person to the linked cell nearest to where they wish to be, if it is empty.

    Two people who wish for each other's cells change places.
    """
    wanted = np.empty(len(people), np.int32)
    for row in rows:
        person = people[row]
        wanted[row] = _nearest_cell(
            grid, way_out(grid, person), grid.cell_of[row], person.wish_x * time_step, person.wish_y * time_step
        )
        person.vx = person.vy = 0.0
    for row in rows:
        here, there = grid.cell_of[row], wanted[row]
        other = grid.occupant[there]
        if here == there or (other != NOBODY and wanted[other] != here):
            continue
        grid.occupant[here], grid.vacated[here] = NOBODY, step
        if other != NOBODY:
            _relocate(people, grid, other, here, step, time_step)
        _relocate(people, grid, row, there, step, time_step)


@inline
def _nearest_cell(grid: Grid, target: int, cell: int, dx: float, dy: float) -> int:
    best, least = cell, norm(dx, dy)
    if least > 0.0:
        for link in range(grid.raster.first[cell], grid.raster.first[cell + 1]):
            other = grid.raster.links[link]
            step_x, step_y = step_to(grid.raster, cell, other)
            # An exit cell can lie on top of a floor cell, and then wins.
            miss = norm(step_x - dx, step_y - dy) - 1e-6 * (grid.raster.cells[other].exit == target)
            if miss < least and is_open_to(grid.raster, other, target):
                best, least = other, miss
    return best


@inline
def _relocate(people: Array, grid: Grid, row: int, cell: int, step: int, time_step: float) -> None:
    person, place = people[row], grid.raster.cells[cell]
    dx, dy = step_to(grid.raster, grid.cell_of[row], cell)
    person.x, person.y, person.vx, person.vy = place.x, place.y, dx / time_step, dy / time_step
    person.heading = math.atan2(dy, dx)
    person.walked += norm(dx, dy)
    grid.cell_of[row] = cell
    grid.visits[cell] += 1
    if place.exit == FLOOR:
        grid.occupant[cell] = row
    else:
        person.exit_time, grid.vacated[cell] = (step + 1) * time_step, step
