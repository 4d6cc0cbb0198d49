"""Response-surface search (Box and Wilson 1951) in the unit cube.

A run's total error is too noisy to climb directly. Each single figure depends smoothly on the parameters, though,
so a plane through many runs averages the noise out, and the optimiser works on those planes.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import differential_evolution
from scipy.stats import qmc

from spaces.kernels.jit import Array

FIRST_REACH = 0.25  # of each range, to either side
SHRINKAGE = 0.8  # of the reach, each generation
LEAST_REACH = 0.04
RIDGE = 0.3  # keeps a slope small until the runs show it


class SurfaceSearch:
    """Ask for points, tell their responses, and read the best point so far from `centre`.

    `cost` gives a number for each row of responses.
    """

    def __init__(self, start: Array, population: int, cost: Callable[[Array], Array]) -> None:
        self.centre, self._reach, self._population, self._cost = start.clip(0, 1), FIRST_REACH, population, cost
        self._rng = np.random.default_rng(0)
        self._points: list[Array] = []
        self._responses: list[Array] = []

    def ask(self) -> Array:
        design = qmc.LatinHypercube(len(self.centre), seed=self._rng).random(self._population)
        return qmc.scale(design, *self._region())

    def tell(self, points: Array, responses: Array) -> None:
        self._points.append(points)
        self._responses.append(responses)
        planes = self._fit()
        self.centre = differential_evolution(
            lambda trials: self._cost(self._terms(trials.T) @ planes),
            np.transpose(self._region()),
            x0=self.centre,
            seed=self._rng,
            tol=1e-4,
            polish=False,
            vectorized=True,
            updating="deferred",
        ).x
        self._reach = max(LEAST_REACH, self._reach * SHRINKAGE)

    def _region(self) -> tuple[Array, Array]:
        return (self.centre - self._reach).clip(0, 1), (self.centre + self._reach).clip(0, 1)

    def _terms(self, points: Array) -> Array:
        return np.column_stack([np.ones(len(points)), (points - self.centre) / self._reach])

    def _fit(self) -> Array:
        """Ridge regression on all runs so far, of which the nearer count for more."""
        terms, responses = self._terms(np.concatenate(self._points)), np.concatenate(self._responses)
        weighted = terms.T * np.exp(-(terms[:, 1:] ** 2).mean(axis=1))
        ridge = np.diag([0.0] + [RIDGE] * len(self.centre))
        return np.linalg.solve(weighted @ terms + ridge, weighted @ responses)
