"""The longest travel distance of each floor, and the longest stretch with only one way out."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from crowd_abm.assembly.site import Site
from crowd_abm.experiments.assessment.ground import MARGIN, Ground, is_never_open
from crowd_abm.experiments.assessment.one_way import OneWay
from crowd_abm.experiments.assessment.shortest_walks import ShortestWalks
from crowd_abm.scenario.scenario import Scenario
from spaces.kernels.geometry import areas_of, parts
from spaces.kernels.jit import Array

FINEST_GRID, MOST_POINTS = 0.1, 40_000  # m between the points of a floor's map, and their number
CANDIDATES, ZOOMS = 40, 6
AROUND = np.stack(np.meshgrid(*[np.linspace(-1, 1, 5)] * 2), axis=-1).reshape(-1, 2)
Measure = Callable[[Array], Array]


@dataclass(frozen=True)
class FloorTravel:
    """Shapes are in the plan. A distance is None on a floor that has no such place."""

    name: str
    longest: float | None
    path: dict[str, list[Array]]  # of the longest walk: its lines, by the floor on which they are drawn
    one_way_area: shapely.Geometry
    longest_one_way: float | None
    cut_off_area: float  # m² from which no exit can be reached on foot
    grid: Array  # metres, by row from the south and column; NaN off the floor, and infinity where there is no way
    extent: tuple[float, float, float, float]

    def figures(self) -> dict[str, Any]:
        x, y = self.path[self.name][0][0].round(2).tolist() if self.path else (None, None)
        areas = {"one_way_area": round(self.one_way_area.area, 1), "cut_off_area": round(self.cut_off_area, 1)}
        return {"travel_distance": self.longest, "x": x, "y": y, "one_way_distance": self.longest_one_way} | areas


def travel_distances(setup: Scenario) -> list[FloorTravel]:
    """Measure the walk to the nearest exit from every point of each floor."""
    site = Site(setup)
    ground, one_way = Ground(site), OneWay(site)
    exits = [own.shape.geometry for own in site.setup.exits if not is_never_open(own)]
    out, to_a_choice = (_walks_to(shapes, ground) for shapes in (exits, list(dict.fromkeys(one_way.ends.values()))))
    single = one_way.compartments.shapes[list(one_way.ends)]

    def outside_exits(points: Array) -> Array:
        return np.where(shapely.contains_xy(shapely.union_all(exits), points), 0.0, out.metres(points))

    def with_one_way(points: Array) -> Array:
        metres = np.full(len(points), np.nan)
        is_single = np.isin(one_way.compartments.at(points), list(one_way.ends))
        metres[is_single] = to_a_choice.metres(points[is_single])
        return metres

    floors = []
    for number, name in enumerate(site.atlas.floor_names):
        inner = areas_of(ground.areas[number].buffer(-MARGIN, join_style="mitre"))
        shapely.prepare(inner)
        (x, y), shift = _grid_over(inner), site.atlas.shifts[number]
        lattice, cell = np.stack(np.meshgrid(x, y), axis=-1), x[1] - x[0]
        is_on_it = shapely.contains_xy(inner, lattice[..., 0], lattice[..., 1])
        points = np.concatenate([lattice[is_on_it], shapely.get_coordinates(shapely.segmentize(inner, cell))])
        metres, grid = outside_exits(points), np.full(is_on_it.shape, np.nan)
        grid[is_on_it] = metres[: is_on_it.sum()]
        longest, start = _farthest(outside_exits, inner, points, metres, cell)
        own = [shape for shape in single if site.atlas.surface_at(shape.centroid.x) == number]
        cut_off = cell**2 * float(np.isinf(grid).sum())
        floors.append(
            FloorTravel(
                name,
                longest,
                {} if longest is None else _by_floor(out.walk(start).points, ground),
                shapely.transform(shapely.MultiPolygon(own), site.atlas.in_plan),
                _farthest(with_one_way, inner, points, with_one_way(points), cell)[0],
                cut_off,
                grid,
                (x[0] - cell / 2 - shift, x[-1] + cell / 2 - shift, y[0] - cell / 2, y[-1] + cell / 2),
            )
        )
    return floors


def _walks_to(shapes: list[shapely.Geometry], ground: Ground) -> ShortestWalks:
    pieces = (piece for shape in shapes for piece in parts(shape, shapely.Geometry))
    return ShortestWalks(ground, np.concatenate([np.empty((0, 2, 2)), *map(ground.lines_within, pieces)]))


def _grid_over(area: shapely.Geometry) -> tuple[Array, Array]:
    west, south, east, north = (0, 0, 1, 1) if area.is_empty else area.bounds
    cell = max(FINEST_GRID, math.sqrt((east - west) * (north - south) / MOST_POINTS))
    return np.arange(west + cell / 2, east + 2 * cell, cell), np.arange(south + cell / 2, north + cell, cell)


def _farthest(
    measure: Measure, area: shapely.Geometry, points: Array, metres: Array, cell: float
) -> tuple[float | None, Array]:
    """Find the greatest finite value of a measure, by closing in on it from the best of some points a `cell` apart."""
    for zoom in range(ZOOMS + 1):
        metres = np.where(np.isfinite(metres), metres, -1.0)
        best = np.argsort(-metres, kind="stable")[:CANDIDATES]
        if not len(best) or metres[best[0]] < 0:
            return None, points[:0]
        points, metres = points[best], metres[best]
        nearby = np.unique((points[:, None] + AROUND * cell / 2**zoom).reshape(-1, 2), axis=0)
        nearby = nearby[shapely.contains_xy(area, nearby)]
        points, metres = np.concatenate([points, nearby]), np.concatenate([metres, measure(nearby)])
    farthest = np.where(np.isfinite(metres), metres, -1.0).argmax()
    return round(float(metres[farthest]), 2), points[farthest]


def _by_floor(points: Array, ground: Ground) -> dict[str, list[Array]]:
    """Cut a walk where it steps onto another surface."""
    atlas, lines = ground.atlas, dict[str, list[Array]]()
    for piece in np.split(points, np.flatnonzero(np.diff(atlas.surface_at(points[:, 0]))) + 1):
        surface = atlas.structure.surfaces[int(atlas.surface_at(piece[0, 0]))]
        for floor in set(surface.floors):
            lines.setdefault(atlas.floor_names[floor], []).append(atlas.in_plan(piece))
    return lines
