"""What all exit choices share, and the simplest of them."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from agents.fuzzy_logic.rulebook import Rulebook, Signatures
from agents.parameters import Parameters
from spaces.kernels.jit import Array
from spaces.space import Space


class ExitChoice:
    """The exit with the shortest walk, chosen once.

    Other rules override `scores`, and `due` if people choose again on the way.
    """

    parameters_class: ClassVar[type[Parameters]] = Parameters
    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = {}
    """What a run's preset changes in the parameters."""
    unit: ClassVar[str] = "m"
    """Scores are minus a cost in this unit; if it is empty, they are shares."""
    by_route_choice: ClassVar[bool] = False
    """Whether people go on choosing their exit together with their way."""

    signatures: ClassVar[Signatures] = {}
    rulebook: Rulebook | None = None

    @classmethod
    def rulebook_of(cls) -> Rulebook | None:
        """Give its fuzzy rule bases, if it has any. They are not compiled yet."""
        return None

    def __init__(self, parameters: Any, space: Space) -> None:
        self.parameters, self.space = parameters, space

    def scores(self, rows: Array, distances: Array) -> Array:
        """By person and exit, given the walking distances: the highest wins. Infinity rules an exit out."""
        return -distances

    def explain(self, row: int) -> dict[str, Any]:
        """Tell which of its fuzzy rules fire for the exit that someone is bound for, by base."""
        return {}

    def due(self, step: int) -> Array:
        """The rows of those who would think again in this step, if they follow this rule."""
        return self.space.present[:0]

    def choose(self, rows: Array, step: int) -> None:
        if len(self.space.exits) == 1:
            self.space.send(rows, 0)
        elif len(rows):
            self.space.freeze(step)  # choosers look at where everyone is now
            self.space.send(rows, self.rate(rows, self.distances(rows)).argmax(axis=1))

    def distances(self, rows: Array) -> Array:
        """Walks to the open exits. Someone who can reach no open one considers the shut ones, to wait there."""
        return self.space.distances_to_exits(rows)

    def rate(self, rows: Array, distances: Array) -> Array:
        return np.where(np.isfinite(distances), self.scores(rows, distances), -np.inf)
