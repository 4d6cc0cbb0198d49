"""What all exit choices share, and the simplest of them."""

from typing import Any, ClassVar

import numpy as np

from agents.parameters import Parameters
from spaces.jit import Array
from spaces.space import Space


class ExitChoice:
    """The exit with the shortest walk, chosen once.

    Other rules override `scores`, and `due` if people choose again on the way.
    """

    parameters_class: ClassVar[type[Parameters]] = Parameters

    def __init__(self, parameters: Any, space: Space, crowds: Array) -> None:
        """`crowds` says of each crowd whether its people choose by this rule."""
        self.parameters, self.space, self.crowds = parameters, space, crowds

    def scores(self, rows: Array, distances: Array) -> Array:
        """By person and exit, given the walking distances: the highest wins."""
        return -distances

    def due(self, step: int) -> Array:
        """The rows of those who think again in this step, whatever their crowd."""
        return self.space.present[:0]

    def update(self, step: int, entered: Array) -> None:
        """Have newcomers choose, and those who are due choose again."""
        if len(self.space.exits) == 1:
            self.space.send(self._own(entered), 0)
            return
        rows = self._own(np.union1d(entered, self.due(step)))
        if len(rows):
            self.space.freeze(step)  # choosers look at where everyone is now
            self.space.send(rows, self.rate(rows).argmax(axis=1))

    def rate(self, rows: Array) -> Array:
        """The scores, with minus infinity for exits that cannot be reached."""
        distances = self.space.walking_distances(rows)
        return np.where(np.isfinite(distances), self.scores(rows, distances), -np.inf)

    def _own(self, rows: Array) -> Array:
        return rows[self.crowds[self.space.people["crowd"][rows]]]
