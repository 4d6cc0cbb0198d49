"""The ticket gates that lie between two places. A table of trips does not name them."""

import itertools
import math

import networkx as nx
import numpy as np
import shapely

from crowd_abm.schema.scenario import CoreTables
from spaces.kernels.geometry import parts
from spaces.surfaces.connectors import DOWN, UP

A_GATE = 1e4  # m of walking that people would prefer to another line of gates
BESIDE = 0.3  # m


class GatedBuilding:
    """The gates cut the floors into regions, which stairs and lifts join."""

    def __init__(self, setup: CoreTables) -> None:
        self._lines = {table.name: (table.floor, table.layout()) for table in setup.gates}
        self._regions, self._open = dict[str, shapely.STRtree](), nx.DiGraph()
        for floor in setup.floors if self._lines else ():
            blocks = [
                line.block.buffer(0.05, join_style="mitre") for on, line in self._lines.values() if on == floor.name
            ]
            self._regions[floor.name] = shapely.STRtree(
                parts(floor.ground - shapely.union_all([shapely.Polygon(), *blocks]), shapely.Polygon)
            )
        for table in setup.stairs if self._lines else ():
            stair = table.layout(setup.floors)
            low = self._region(table.lower, shapely.LineString(stair.flights[0].foot))
            high = self._region(table.upper, shapely.LineString(stair.flights[-1].head))
            self._open.add_edges_from(
                [(low, high)] * (stair.direction != DOWN) + [(high, low)] * (stair.direction != UP)
            )
        for lift in setup.lifts if self._lines else ():
            stops = {name: self._region(name, lift.door.geometry) for name in lift.floors}
            pairs = itertools.permutations(stops, 2)
            self._open.add_edges_from((stops[a], stops[b]) for a, b in pairs if lift.discharge in (None, b))

    def gates_between(self, start: tuple[str, shapely.Geometry], end: tuple[str, shapely.Geometry]) -> list[str]:
        """List the fewest lines of gates from one floor and shape to another, and of those the nearest."""
        if not self._lines:
            return []
        # Nodes are 0 and 1 for the two places, and the names of the lines.
        before: dict[str | int, tuple[str, shapely.Geometry]] = {1: end}
        behind: dict[str | int, tuple[str, shapely.Geometry]] = {0: start}
        for name, (floor, line) in self._lines.items():
            before[name] = floor, shapely.Point(np.mean(line.fronts(BESIDE), axis=0))
            behind[name] = floor, shapely.Point(np.mean(line.backs(BESIDE), axis=0))
        walks, regions = nx.DiGraph(), {name: self._region(*place) for name, place in before.items()}
        for one, (floor, shape) in behind.items():
            self._open.add_node(region := self._region(floor, shape))
            reached = nx.descendants(self._open, region) | {region}
            for other in (name for name in before if regions[name] in reached):
                metres = math.dist(shape.centroid.coords[0], before[other][1].centroid.coords[0])
                walks.add_edge(one, other, weight=A_GATE + metres)
        is_linked = 0 in walks and 1 in walks and nx.has_path(walks, 0, 1)
        return nx.shortest_path(walks, 0, 1, "weight")[1:-1] if is_linked else []

    def _region(self, floor: str, shape: shapely.Geometry) -> tuple[str, int | None]:
        return floor, self._regions[floor].nearest(shape.representative_point())
