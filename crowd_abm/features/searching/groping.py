"""The time that it takes to find an exit by touch, from the lookout nearest to it."""

import math

import numpy as np
import shapely

from crowd_abm.features.searching.chart import Chart
from spaces.building.smoke import LIT, Smoke, shows_through
from spaces.kernels.jit import Array, kernel
from spaces.space import Space


class Groping:
    """Where smoke hides it, they need as long as for half a circle at its distance. That is our estimate."""

    def __init__(self, space: Space, chart: Chart, exits_in_view: Array) -> None:
        self._space, self._lookouts = space, np.c_[chart.lookouts["x"], chart.lookouts["y"]]
        self._exits = self._lookouts.copy()  # by lookout: the nearest point of its exit, or else itself
        for lookout, exit_ in np.argwhere(exits_in_view).tolist():
            way = shapely.shortest_line(space.exits[exit_].shape, shapely.Point(self._lookouts[lookout]))
            self._exits[lookout] = way.coords[0]
        self._until = space.columns.full(self, np.nan, float)

    def who_gropes(self, rows: Array, now: float) -> Array:
        return rows[now < self._until[rows]]

    def who_have_found(self, arrivals: Array, lookouts: Array, now: float) -> Array:
        """Give those at their lookouts who see all that is there, or have felt for it long enough."""
        if len(self._space.smoke.extinction) == 1 or not len(arrivals):
            return arrivals
        people, metres = (
            self._space.people,
            _hidden_metres(self._lookouts[lookouts], self._exits[lookouts], self._space.smoke),
        )
        speeds = np.maximum(people["desired_speed"][arrivals] * people["slowdown"][arrivals], 0.1)
        self._until[arrivals] = np.fmin(self._until[arrivals], now + math.pi * metres / speeds)
        done = arrivals[self._until[arrivals] <= now]
        self._until[done] = np.nan
        return done


@kernel
def _hidden_metres(starts: Array, ends: Array, smoke: Smoke) -> Array:
    metres = np.zeros(len(starts))
    for slot, (x, y) in enumerate(starts):
        if not shows_through(smoke, x, y, ends[slot, 0], ends[slot, 1], LIT):
            metres[slot] = math.hypot(ends[slot, 0] - x, ends[slot, 1] - y)
    return metres
