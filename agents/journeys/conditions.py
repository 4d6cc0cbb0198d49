"""What the building demands of everyone: exits that shut or limit their flow, and slow ground."""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from spaces.crowd.people import STANDING
from spaces.kernels.jit import Array
from spaces.space import Space


@dataclass
class ExitControl:
    """An exit's opening hours and capacity. If it `closes` before it `opens`, it is shut in between."""

    target: int
    opens: float = 0.0
    closes: float = math.inf
    capacity: float = math.inf  # people a second
    _allowance: float = 0.0

    def is_open(self, now: float) -> bool:
        if self.closes < self.opens:
            return not self.closes <= now < self.opens
        return self.opens <= now < self.closes

    def bar(self, space: Space, left: Array, now: float) -> None:
        """Let only as many leave in the next step as may, the nearest first. `left` are last step's leavers."""
        people = space.people
        bound = space.present[people["target"][space.present] == self.target]
        open_throughout = self.is_open(now) and self.is_open(now + space.time_step - 1e-9)
        allowed = len(bound) if open_throughout else 0
        if self.capacity < math.inf:
            # Capacity that goes unused is not saved up, beyond what rounding to whole people loses.
            unused = self._allowance - (people["target"][left] == self.target).sum()
            self._allowance = min(unused, 1.0) + self.capacity * min(now, space.time_step)  # earned in the last step
            allowed = min(allowed, int(self._allowance))
        if allowed >= len(bound):
            return
        nearest_first = np.where(people["control"][bound] == STANDING, np.inf, people["remaining"][bound]).argsort(
            kind="stable"
        )
        people["barred"][bound[nearest_first[allowed:]]] = True


@dataclass(frozen=True)
class SlowZone:
    """Ground on which people walk at `factor` times their speed, and no faster than `speed`."""

    area: shapely.Geometry
    factor: float = 1.0
    speed: float = math.inf

    def slow(self, space: Space) -> None:
        people, rows = space.people, space.present
        rows = rows[shapely.intersects_xy(self.area, people["x"][rows], people["y"][rows])]
        allowed = np.minimum(self.factor, self.speed / np.maximum(people["desired_speed"][rows], 0.01))
        people["slowdown"][rows] = np.minimum(people["slowdown"][rows], allowed)


class Conditions:
    def __init__(self, space: Space, controls: list[ExitControl], zones: list[SlowZone]) -> None:
        self._space, self._controls, self._zones = space, controls, zones

    def open_and_shut(self, now: float) -> bool:
        """Returns whether any exit has changed."""
        before = self._space.open_exits.copy()
        for control in self._controls:
            self._space.open_exits[control.target] = control.is_open(now)
        return bool((before != self._space.open_exits).any())

    def slow(self) -> None:
        if self._zones:
            self._space.people["slowdown"][self._space.present] = 1.0
        for zone in self._zones:
            zone.slow(self._space)

    def bar(self, left: Array, now: float) -> None:
        if self._controls:
            self._space.people["barred"][self._space.present] = False
        for control in self._controls:
            control.bar(self._space, left, now)
