"""Take the frames of a run."""

import numpy as np
import pandas as pd

from spaces.kernels.jit import Array
from spaces.space import Space


class Recorder:
    """Takes a frame whenever `record` is called on a step that has one."""

    def __init__(self, space: Space, steps_a_frame: int) -> None:
        self._space, self._steps_a_frame = space, steps_a_frame
        self.fps = 1 / (steps_a_frame * space.time_step)

    def record(self) -> None:
        frame, between = divmod(self._space.step, self._steps_a_frame)
        if not between:
            space = self._space
            rows = np.sort(space.present)
            self._store(frame, rows + 1, *(space.people[field][rows] for field in ("x", "y", "heading")))

    def _store(self, frame: int, ids: Array, x: Array, y: Array, heading: Array) -> None:
        raise NotImplementedError


class TrajectoryLog(Recorder):
    """Keeps frames in memory."""

    def __init__(self, space: Space, steps_a_frame: int) -> None:
        super().__init__(space, steps_a_frame)
        self._frames: list[tuple[Array, ...]] = []
        self.record()

    def as_table(self) -> pd.DataFrame:
        return trajectory_table(self.fps, *map(np.concatenate, zip(*self._frames, strict=True)))

    def _store(self, frame: int, ids: Array, x: Array, y: Array, heading: Array) -> None:
        self._frames.append((np.full(len(ids), frame), ids, x, y, heading))


def trajectory_table(fps: float, frame: Array, ids: Array, x: Array, y: Array, heading: Array) -> pd.DataFrame:
    return pd.DataFrame({"frame": frame, "time": frame / fps, "id": ids, "x": x, "y": y, "heading": heading})
