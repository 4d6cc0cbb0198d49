"""Where there is only one way out: every way from there passes the same door, stair or narrow place."""

from collections.abc import Iterator
from typing import NamedTuple

import networkx as nx
import numpy as np
import shapely

from crowd_abm.assembly.site import Site
from crowd_abm.experiments.assessment.ground import is_never_open
from crowd_abm.experiments.assessment.losses import touching_exits
from crowd_abm.features.registry import FEATURES
from spaces.building.bottlenecks import find_bottlenecks
from spaces.building.compartments import Compartments
from spaces.kernels.jit import Array
from spaces.routing.network import just_before

WIDEST = 4.0  # m; a wider place is open floor, on which people can pass a danger
CLEARANCE = 0.1  # m
OUTSIDE = "outside"


class Passage(NamedTuple):
    """An exit, a line of gates or a bottleneck. It leads from compartments to others, or outside."""

    shape: shapely.Geometry  # on the side from which people come
    links: tuple[tuple[int, int | str], ...]


class OneWay:
    """`ends` has, for each compartment with only one way out, the last passage before a second way opens."""

    def __init__(self, site: Site) -> None:
        doors = {door.name: door.layout() for door in site.setup.doors}
        self._site, self._gaps = site, find_bottlenecks(site.atlas, doors, {}, CLEARANCE, WIDEST)[0]
        self.compartments = Compartments(site.atlas.floor, self._gaps, in_pieces=True)
        passages, backwards = list(self._passages()), nx.DiGraph()
        backwards.add_node(OUTSIDE)
        for number, passage in enumerate(passages):
            for start, end in passage.links:
                nx.add_path(backwards, [end, ("passage", number), start])
        dominators, self.ends = nx.immediate_dominators(backwards, OUTSIDE), dict[int, shapely.Geometry]()
        for compartment in (node for node in dominators if isinstance(node, int)):
            node = compartment
            while (node := dominators[node]) != OUTSIDE:
                if isinstance(node, tuple):
                    self.ends[compartment] = passages[node[1]].shape

    def _passages(self) -> Iterator[Passage]:
        setup, compartments = self._site.setup, self.compartments
        for exits in touching_exits([own for own in setup.exits if not is_never_open(own)]):
            shape = shapely.union_all([own.shape.geometry for own in exits])
            yield Passage(shape, tuple((own, OUTSIDE) for own in compartments.touching(shape.buffer(0.03))))
        for line in (line for feature in FEATURES for line in feature.barriers(setup)):
            yield Passage(shapely.LineString(line.line), self._links(line.fronts(0.01), line.backs(0.01)))
        shut = {door.name for door in setup.doors if is_never_open(door)}
        stairs = {stair.name for stair in setup.stairs if not stair.lost}
        for gap in self._gaps:
            if gap.is_slit or gap.door in shut or (gap.joint and gap.connector not in stairs):
                continue
            sides = np.array([just_before(gap, side) for side in (0, 1)])
            ways = np.array(gap.approaches)
            shapes = [gap.line + gap.on_side(side) for side in ((0, 1) if gap.joint else (0,))]
            yield Passage(shapely.multilinestrings(shapes), self._links(sides[ways], sides[1 - ways]))

    def _links(self, starts: Array, ends: Array) -> tuple[tuple[int, int | str], ...]:
        return tuple(zip(self.compartments.at(starts).tolist(), self.compartments.at(ends).tolist(), strict=True))
