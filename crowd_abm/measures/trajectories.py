"""Take the frames of a run."""

import numpy as np
import pandas as pd

from spaces.crowd.shape import orientations
from spaces.kernels.jit import Array
from spaces.space import Space

COLUMNS = ("frame", "id", "x", "y", "heading", "height", "floor", "connector")
"""The last three are there only with several floors."""


class Recorder:
    """Takes a frame whenever `record` is called on a step that has one."""

    def __init__(self, space: Space, steps_a_frame: int) -> None:
        self._space, self._steps_a_frame = space, steps_a_frame
        self.fps = 1 / (steps_a_frame * space.time_step)
        self._floors = np.array(space.atlas.floor_names, object)
        self._connectors = np.array([*(connector.name for connector in space.atlas.structure.connectors), None], object)

    def record(self) -> None:
        frame, between = divmod(self._space.step, self._steps_a_frame)
        if not between:
            space, levels = self._space, []
            rows = np.sort(space.present)
            if space.atlas.has_floors:
                levels = [space.people["height"][rows], self._floors[space.floors_of(rows)]]
                levels.append(self._connectors[space.connectors_of(rows)])
            x, y = space.plan_positions(rows).T
            self._store(frame, rows + 1, x, y, orientations(space.people, rows), *levels)

    def _store(self, frame: int, ids: Array, x: Array, y: Array, heading: Array, *levels: Array) -> None:
        raise NotImplementedError


class TrajectoryLog(Recorder):
    """Keeps frames in memory."""

    def __init__(self, space: Space, steps_a_frame: int) -> None:
        super().__init__(space, steps_a_frame)
        self._frames: list[tuple[Array, ...]] = []
        self.record()

    def as_table(self) -> pd.DataFrame:
        return trajectory_table(self.fps, *map(np.concatenate, zip(*self._frames, strict=True)))

    def _store(self, frame: int, ids: Array, x: Array, y: Array, heading: Array, *levels: Array) -> None:
        self._frames.append((np.full(len(ids), frame), ids, x, y, heading, *levels))


def trajectory_table(fps: float, frame: Array, *columns: Array) -> pd.DataFrame:
    return pd.DataFrame({"frame": frame, "time": frame / fps} | dict(zip(COLUMNS[1:], columns, strict=False)))
