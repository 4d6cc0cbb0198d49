"""A space of cells, each of which holds one person at most."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from spaces.errors import ScenarioError
from spaces.fields import static_fields
from spaces.geometry import norm, short_way
from spaces.jit import Array, Record, in_parallel, inline, kernel
from spaces.placement import Spots, point_tree
from spaces.raster import FLOOR, Raster, rasterise
from spaces.space import Setting, Space

NOBODY = -1
LIGHT_SHARE = 2000  # people; a grid's kernels do so little for each that a thread needs many
SHUNNED = 2.0  # a metre within the safe distance of an obstacle counts as so many


class Grid(NamedTuple):
    """The raster, its fields and who is on it."""

    raster: Raster
    fields: Array  # metres, by target and cell
    laps: Array  # by target; see static_fields
    slopes: Array  # by target and cell: `downhill`, once anyone has asked for it
    cell_of: Array  # by row
    wanted: Array  # by row: the cell to step into; a walking model that knows it saves the search for it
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
            slopes=np.full((len(self.places), count), NOBODY, np.int32),
            wanted=np.zeros(len(self.people), np.int32),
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
        in_parallel(self.threads, _look_downhill, rows, self.people, self.grid, smallest_share=LIGHT_SHARE)

    def heat_map(self) -> dict[str, Array]:
        cells = self.grid.raster.cells[self.grid.raster.cells["exit"] == FLOOR]
        heat = self.grid.visits[: len(cells)] / (max(1, self.step) * self.time_step)
        return {"x": cells["x"], "y": cells["y"], "heat": heat}

    def _move_bodies(self) -> bool:
        return hop(self.present, self.people, self.grid, self.step, self.time_step, self.threads)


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
        if grid.slopes[person.target, cell] == NOBODY:
            grid.slopes[person.target, cell] = downhill(grid, person.target, cell)
        dx, dy = step_to(grid.raster, cell, grid.slopes[person.target, cell])
        person.goal_x, person.goal_y = person.x + dx, person.y + dy
        person.remaining = grid.fields[person.target, cell]


def hop(rows: Array, people: Array, grid: Grid, step: int, time_step: float, threads: int) -> bool:
    """Move each person to the linked cell nearest to where they wish to be, if it is empty.

    Two people who wish for each other's cells change places. Returns whether anyone has left.
    """
    in_parallel(threads, _want, rows, people, grid, time_step, smallest_share=LIGHT_SHARE)
    before = grid.cell_of.copy()
    anyone_left = _take_cells(rows, grid, step)
    in_parallel(threads, _relocate, rows, people, grid, before, step, time_step, smallest_share=LIGHT_SHARE)
    return anyone_left


@kernel
def _want(rows: Array, people: Array, grid: Grid, time_step: float) -> None:
    for row in rows:
        person, cell = people[row], grid.cell_of[row]
        dx, dy = person.wish_x * time_step, person.wish_y * time_step
        step_x, step_y = step_to(grid.raster, cell, grid.wanted[row])
        if abs(step_x - dx) + abs(step_y - dy) > 1e-12:
            grid.wanted[row] = _nearest_cell(grid, way_out(grid, person), cell, dx, dy)


@kernel
def _take_cells(rows: Array, grid: Grid, step: int) -> bool:
    anyone_left = False
    for row in rows:
        here, there = grid.cell_of[row], grid.wanted[row]
        other = grid.occupant[there]
        if other != NOBODY and (other == row or grid.wanted[other] != here):
            continue
        grid.occupant[here], grid.vacated[here], grid.cell_of[row] = other, step, there
        if other != NOBODY:
            grid.cell_of[other] = here
        if grid.raster.cells[there].exit == FLOOR:
            grid.occupant[there] = row
        else:
            grid.vacated[there], anyone_left = step, True
    return anyone_left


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


@kernel
def _relocate(rows: Array, people: Array, grid: Grid, before: Array, step: int, time_step: float) -> None:
    for row in rows:
        person, cell = people[row], grid.cell_of[row]
        place, (dx, dy) = grid.raster.cells[cell], step_to(grid.raster, before[row], cell)
        person.x, person.y, person.vx, person.vy = place.x, place.y, dx / time_step, dy / time_step
        if cell == before[row]:
            continue
        person.heading = math.atan2(dy, dx)
        person.walked += norm(dx, dy)
        if place.exit == FLOOR:
            grid.visits[cell] += 1
        else:
            person.exit_time = (step + 1) * time_step
