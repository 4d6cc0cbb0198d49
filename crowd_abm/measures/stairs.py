"""Who uses each stair, ramp and escalator, and how full its flights and landings are."""

import numpy as np
import pandas as pd

from spaces.kernels.jit import Array
from spaces.space import Space

INTERVAL = 2.0  # s between looks
LOAD_COLUMNS = ["time", "stair", "part", "height", "people", "density"]


class StairUse:
    """Someone has used a stair once they have come off it at the other end. Each person counts once."""

    def __init__(self, space: Space) -> None:
        self._space, self._structure = space, space.atlas.structure
        self.counts = {stair.name: 0 for stair in self._structure.stairs}
        self._every, self._looks = max(1, round(INTERVAL / space.time_step)), list[Array]()
        self._ends: dict[int, tuple[str, int, bool]] = {}  # by approach: the stair, the floor, and whether it leads off
        for number, gap in enumerate(space.building.bottlenecks):
            for side, surface in enumerate(gap.joint.surfaces if gap.joint and gap.connector in self.counts else ()):
                if surface < len(self._structure.storeys):
                    self._ends |= {2 * number + way: (gap.connector or "", surface, way != side) for way in (0, 1)}
        self._came_from, self._users = dict[int, int](), set[tuple[int, str]]()
        self._parts = np.array(
            [n for n, s in enumerate(self._structure.surfaces) if s.kind in ("flight", "landing")], int
        )

    def observe(self) -> None:
        space = self._space
        if not self.counts:
            return
        for row, approach in space.ways.passings.tolist():
            if approach in self._ends:
                self._pass(row, *self._ends[approach])
        if space.step % self._every == 0:
            heads = np.bincount(space.people["surface"][space.present], minlength=len(space.atlas.surfaces))
            occupied = self._parts[heads[self._parts] > 0]
            self._looks.append(np.c_[np.full(len(occupied), space.step), occupied, heads[occupied]].astype(np.int32))

    def table(self) -> pd.DataFrame:
        step, part, heads = np.concatenate([np.empty((0, 3), int), *self._looks]).T
        surfaces, table = self._structure.surfaces, self._space.atlas.surfaces[part]
        columns = [
            (step * self._space.time_step).round(9),
            np.array([connector.name for connector in self._structure.connectors], object)[table["connector"]],
            np.array([surface.kind for surface in surfaces], object)[part],
            table["height"] + table["rise"] / 2,
            heads,
            heads / np.array([surface.area.area for surface in surfaces])[part],
        ]
        return pd.DataFrame(dict(zip(LOAD_COLUMNS, columns, strict=True)))

    def _pass(self, row: int, stair: str, floor: int, leads_off: bool) -> None:
        if not leads_off:
            self._came_from[row] = floor
        elif self._came_from.pop(row, floor) != floor and (row, stair) not in self._users:
            self._users.add((row, stair))
            self.counts[stair] += 1
