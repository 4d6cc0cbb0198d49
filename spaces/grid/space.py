"""A space of cells, each of which holds one person at most."""

from functools import cached_property
from typing import Any

import numpy as np
import shapely

from spaces.building.building import Building
from spaces.crowd.people import new_people
from spaces.crowd.placement import Spots, point_tree
from spaces.grid.corners import corner_costs
from spaces.grid.fields import static_fields
from spaces.grid.movement import NOBODY, SITE, Grid, look_downhill, move_between_cells, read_distances, step_downhill
from spaces.grid.raster import FLOOR, Raster, rasterise
from spaces.grid.spare_fields import SpareFields
from spaces.grid.stencils import STAY, share_stencils
from spaces.kernels.jit import Array
from spaces.routing.network import NONE, link_ends
from spaces.routing.stretches import WANTED, tick_off
from spaces.space import LocalRoute, Space

SHUNNED = 2.0  # a metre within the safe distance of an obstacle counts as so many


class GridSpace(Space):
    description = "a grid of cells"
    takes_furniture = takes_gates = takes_floors = takes_groups = takes_sizes = has_giving_way = False

    def __init__(
        self,
        building: Building,
        people: Array,
        *,
        cell_size: float = 0.5,
        safe_distance: float = 0.0,
        moore_distance: bool = False,
        any_angle: bool = False,
        corner_berth: float = 0.0,
        **run: Any,
    ) -> None:
        super().__init__(building, people, **run)
        self.within_reach = 1.5 * cell_size
        self._sent: list[Array] = []
        raster = rasterise(
            self.floor, self.walls, self.places, self.targets.walk_on, self.ways.network, cell_size, self.clearance
        )
        count = len(raster.cells)
        self.points = np.c_[raster.cells["x"], raster.cells["y"]]
        self._floor_cells = point_tree(self.points[raster.cells["exit"] == FLOOR], self.floor.period)
        costs = np.minimum(raster.lengths.astype(float), cell_size if moore_distance else np.inf)
        if safe_distance:
            near = shapely.union_all(self.floor.obstacles()).buffer(safe_distance)
            costs[shapely.contains_xy(near, self.points)[raster.links]] *= SHUNNED
        slowness = building.slow_ground.slowness(self.points) if len(building.slow_ground.edges) else np.empty(0)
        if len(slowness):
            costs *= _by_link(slowness, raster)
        if corner_berth:
            costs *= _by_link(corner_costs(self.floor.area, self.walls, self.points, corner_berth), raster)
        self._compartments = self.building.compartments.at(self.points)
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
            *static_fields(raster, self.ways.network, self._compartments, costs, any_angle),
            slowness=slowness,
            visits=np.zeros(count, np.int32),
            cell_of=self.columns.full(self, 0, np.int32),
            wanted=self.columns.full(self, STAY, np.int32),
            exit_count=len(self.exits),
            walk_on=self.targets.walk_on,
            network=self.ways.network,
        )
        self._measure_links(raster)
        self.ways.connect({})

    def region(self, area: shapely.Geometry, radius: float, targets: list[int]) -> Spots:
        usable, first = np.zeros(len(self.points), bool), self.ways.network.first
        leads_there = np.append(np.isfinite(self.ways.shortest.metres[0, targets]).any(axis=0), False)
        for slot, field in enumerate(self.grid.fields):
            stretches = np.where(np.diff(first) > slot, first[:-1] + slot, -1)
            usable |= leads_there[stretches][self._compartments] & np.isfinite(field)
        usable &= self.grid.cells["exit"] == FLOOR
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

    def measure_reach(self, people: Array, rows: Array, reach: Array, rough: bool) -> None:
        cells = self.cells_of(people, rows)
        person, slot = np.nonzero(reach == WANTED)
        reach[person, slot] = self.grid.fields[slot, cells[person]]

    def probes(self, points: Array, radius: float = 0.0) -> Array:
        """Each has its cell in `body`."""
        probes, cells = new_people(len(points)), self._floor_cells.query(points)[1]
        probes["x"], probes["y"] = self.points[cells].T
        probes["body"], probes["compartment"] = cells, self._compartments[cells]
        return probes

    def route(self, row: int) -> list[tuple[float, float]]:
        probe, way, cells = self.people[[row]], self.ways.of[[row]], [int(self.grid.cell_of[row])]
        seen = {(cells[0], probe["stretch"][0])}
        while probe["stretch"][0] >= 0:
            step = self.grid.steps[step_downhill(self.grid, probe, cells[-1])]
            if step["approach"] != NONE:
                tick_off(self.ways.network, self.ways.shortest, probe, way, step["approach"], self.ways.walk_on)
            if (visit := (cells[-1] + int(step["ahead"]), probe["stretch"][0])) in seen:
                break
            seen.add(visit)
            cells.append(visit[0])
        return [(x, y) for x, y in self.points[cells].tolist()]

    def local_route(self, compartment: int, end: Array | int, radius: float) -> LocalRoute:
        spare = self.spare_fields
        cells = spare.cells_before(end) if isinstance(end, int) else self._floor_cells.query(end[None])[1]
        return _RouteByField(self, spare.field_to(cells))

    @cached_property
    def spare_fields(self) -> SpareFields:
        return SpareFields(self.grid)

    def cells_of(self, people: Array, rows: Array) -> Array:
        """Give the cells of some people, or probes."""
        return self.grid.cell_of[rows] if people is self.people else people["body"][rows]

    def distances_around(self, row: int) -> list[float]:
        """What is left of a person's stretch in their cell, and in those `around` it."""
        cell = self.grid.cell_of[row]
        here = float(self.grid.fields[self.people["slot"][row], cell])
        steps = self._steps_from(cell)
        behind_a_line = np.where(steps["approach"] == self.ways.approaches_ahead(np.array([row]))[0], 0.0, np.inf)
        others = self.grid.fields[self.people["slot"][row], cell + steps["ahead"]]
        return [here, *np.where(steps["approach"] == NONE, others, behind_a_line).tolist()]

    def around(self, cell: int) -> list[int]:
        """The cells that a cell's steps lead to."""
        return (cell + self._steps_from(cell)["ahead"]).tolist()

    def _steps_from(self, cell: int) -> Array:
        stencil, first = self.grid.sites["stencil"][cell], self.grid.first
        return self.grid.steps[first[stencil] : first[stencil + 1]]

    def send(self, rows: Array, targets: Array | int) -> None:
        super().send(rows, targets)
        self._sent.append(rows)

    def find_goals(self, rows: Array) -> None:
        """A hop keeps the distance up to date. The automaton needs no goal, so that waits until someone asks for it."""
        self.ways.lay()
        if len(self.ways.passings):
            self._sent.append(self.ways.passings[:, 0].copy())
        while self._sent:
            read_distances(self._sent.pop(), self.people, self.grid)

    def reroute(self, rows: Array) -> None:
        read_distances(rows, self.people, self.grid)

    def goals(self, rows: Array) -> Array:
        look_downhill(rows, self.people, self.grid)
        return super().goals(rows)

    def heat_map(self) -> dict[str, Array]:
        cells = self.grid.cells[: self.grid.floor_cells]
        heat = self.grid.visits[: len(cells)] / (max(1, self.step) * self.time_step)
        return {"x": cells["x"], "y": cells["y"], "heat": heat}

    def _move_bodies(self) -> bool:
        return move_between_cells(
            self.present, self.people, self.grid, self.seed, self.step, self.time_step, self.threads
        )

    def _walk_on(self, left: Array) -> None:
        """On a grid the move itself keeps the doorway's cell shut for long enough."""

    def _measure_links(self, raster: Raster) -> None:
        """From the cell behind each bottleneck that is nearest to its middle."""
        network, (before, after) = self.ways.network, link_ends(self.ways.network)
        passing, landings = np.flatnonzero(raster.approaches != NONE), np.full(len(network.stretches), -1)
        stretches, cells = network.stretch_of[raster.approaches[passing]], raster.links[passing]
        stretches, cells = stretches[stretches != NONE], cells[stretches != NONE]
        middles = np.c_[network.stretches["x"], network.stretches["y"]]
        farthest_first = np.argsort(-np.linalg.norm(self.points[cells] - middles[stretches], axis=1), kind="stable")
        landings[stretches[farthest_first]] = cells[farthest_first]
        slots, (x, y) = after - network.first[network.stretches["compartment"][after]], middles[after].T
        walks = np.where(landings[before] < 0, np.inf, self.grid.fields[slots, landings[before]])
        at_a_line = network.stretches["approach"][after] != NONE
        direct = np.linalg.norm(middles[after] - middles[before], axis=1) * at_a_line
        network.links["metres"] = np.maximum(walks + self.grid.size * (0.5 + 0.5 * at_a_line), direct)
        network.links["x"], network.links["y"] = np.where(at_a_line, (x, y), middles[before].T)


def _by_link(values: Array, raster: Raster) -> Array:
    """The mean of the values in the two cells of each link."""
    return (np.repeat(values, np.diff(raster.first)) + values[raster.links]) / 2


class _RouteByField:
    """Takes a slot of the grid only once somebody follows it."""

    def __init__(self, space: GridSpace, field: Array) -> None:
        self._space, self._field, self._slot = space, field, NONE

    def metres_from(self, people: Array, rows: Array) -> Array:
        return self._field[self._space.cells_of(people, rows)]

    def lead(self, rows: Array) -> None:
        space = self._space
        if self._slot == NONE:
            space.grid, self._slot = space.spare_fields.store(space.grid, self._field)
        space.people["slot"][rows] = self._slot
        space.people["remaining"][rows] = self.metres_from(space.people, rows) + space.people["beyond"][rows]

    def path(self, probe: Array) -> list[tuple[float, float]]:
        cells = self._space.spare_fields.downhill_from(self._field, int(probe["body"][0]))
        return [(x, y) for x, y in self._space.points[cells].tolist()]

    def close(self) -> None:
        if self._slot != NONE:
            self._space.spare_fields.free_slots.append(self._slot)


class CellRegion:
    """The cells of an area."""

    def __init__(self, area: shapely.Geometry, cells: Array, space: GridSpace) -> None:
        self.area, self._cells, self._space = area, cells, space

    def fill(self, count: int, taken: Array, rng: np.random.Generator, company: float = 0.0) -> Array:
        free = self._cells[self._space.grid.sites["occupant"][self._cells] == NOBODY]
        return self._space.points[rng.choice(free, min(count, len(free)), replace=False)]

    admit = fill
