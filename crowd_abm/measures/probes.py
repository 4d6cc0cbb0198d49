"""Measurement lines and areas."""

import math
from typing import Any

import numpy as np
import shapely

from spaces.building.places import LINE
from spaces.kernels.geometry import as_segments, crossing, edges
from spaces.kernels.jit import Array, kernel
from spaces.space import Space


def steady_period(times: list[float]) -> tuple[float, float]:
    """From 10% to 90% of some sorted times, which leaves out the build-up and the stragglers."""
    return (times[int(0.1 * len(times))], times[int(0.9 * len(times))]) if times else (0.0, 0.0)


def steady_flow(times: list[float]) -> float | None:
    start, end = steady_period(times)
    return (int(0.9 * len(times)) - int(0.1 * len(times))) / (end - start) if end > start else None


class LineProbe:
    """Counts everyone's first crossing; on a periodic floor, their first in each lap."""

    def __init__(self, space: Space, shape: shapely.Geometry) -> None:
        self._space, self._segments, self._length = (
            space,
            as_segments(space.atlas.with_copies(edges(shape)), LINE),
            shape.length,
        )
        self._walked_at_crossing = space.columns.full(self, -np.inf, float)
        self._times: list[float] = []

    @property
    def count(self) -> int:
        return len(self._times)

    def observe(self, rows: Array, starts: Array, time: float) -> None:
        """Look at the step that these people began at `starts` and at `time`."""
        people, time_step = self._space.people, self._space.time_step
        shares = _crossings(self._segments, starts, people["vx"][rows] * time_step, people["vy"][rows] * time_step)
        if not np.count_nonzero(shares <= 1):
            return
        since = people["walked"][rows] - self._walked_at_crossing[rows]
        new = (shares <= 1) & (since >= (self._space.floor.period / 2 or np.inf))
        self._walked_at_crossing[rows[new]] = people["walked"][rows[new]]
        self._times += sorted((time + shares[new] * time_step).tolist())

    def steady_period(self) -> tuple[float, float]:
        return steady_period(self._times)

    def summary(self) -> dict[str, Any]:
        flow = steady_flow(self._times)
        return {"count": self.count, "flow": flow, "specific_flow": flow and flow / self._length}


class AreaProbe:
    """Classic density and mean speed, on the part of an area that is floor."""

    def __init__(self, space: Space, area: shapely.Geometry) -> None:
        self._space, self._area, self._size = space, area, area.area
        shapely.prepare(area)
        self.density, self.speed = 0.0, math.nan
        self._steps, self._heads, self._speeds, self._peak = 0, 0, 0.0, 0.0

    def observe(self) -> None:
        people, rows = self._space.people, self._space.present
        inside = rows[shapely.contains_xy(self._area, people["x"][rows], people["y"][rows])]
        speeds = float(np.hypot(people["vx"][inside], people["vy"][inside]).sum())
        self.density, self.speed = len(inside) / self._size, speeds / len(inside) if len(inside) else math.nan
        self._steps, self._heads, self._speeds = self._steps + 1, self._heads + len(inside), self._speeds + speeds
        self._peak = max(self._peak, self.density)

    def summary(self) -> dict[str, Any]:
        return {
            "mean_density": self._heads / self._steps / self._size,
            "peak_density": self._peak,
            "mean_speed": self._speeds / self._heads if self._heads else None,
        }


@kernel
def _crossings(segments: Array, starts: Array, dx: Array, dy: Array) -> Array:
    shares = np.full(len(starts), np.inf)
    for person in range(len(starts)):
        for segment in segments:
            share = crossing(segment, starts[person, 0], starts[person, 1], dx[person], dy[person])
            shares[person] = min(shares[person], share)
    return shares
