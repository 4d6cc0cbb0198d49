"""Maximum likelihood for pace matrices, when a slow step may mean a slow state or something in the way.

The states are hidden. A step's speed is drawn by eq. 4 of Yao's paper, unless the step is cut short, and then it is
any speed up to the state's highest. How often that happens is estimated too, for hindered steps and for free ones.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.optimize import approx_fprime, minimize
from scipy.special import expit, ndtr, softmax

from agents.walking.markov.chain import SPEEDS, STATES
from agents.walking.markov.parameters import MarkovParameters
from spaces.kernels.jit import Array

MATRICES = ("sparse_matrix", "crowded_matrix", "packed_matrix")
LONGEST = 100  # steps in a piece of a track; the pieces are worked through side by side
BLUR = 0.01  # m/s by which a measured speed may lie outside its state
STRAY = 1e-4  # the density of a speed that nothing explains, in s/m
Z = 1.96  # for 95% intervals
SHAPE = (3, len(STATES), len(STATES))
ENTRIES = int(np.prod(SHAPE))
BOUNDS = [(-9, 9)] * ENTRIES + [(-9, 3)] * 2 + [(np.log(0.02), np.log(2))]
"""Of the unknowns: the entries' logits, those of the two shares of steps that are cut short, and the spread's log."""


@dataclass(frozen=True)
class Steps:
    """Arrays by step and piece. A short piece ends in speeds that are NaN."""

    speed: Array
    matrix: Array
    is_hindered: Array

    @classmethod
    def of(cls, table: pd.DataFrame) -> Self:
        table = table.sort_values(["recording", "person", "step"], ignore_index=True)
        unbroken = (table[["recording", "person", "step"]].diff() != np.array([0, 0, 1])).any(axis=1).cumsum()
        place = table.groupby(unbroken).cumcount() % LONGEST
        wide = table.assign(place=place, piece=(place == 0).cumsum()).pivot(index="place", columns="piece")
        return cls(wide["speed"].to_numpy(), *(wide[n].fillna(0).to_numpy(int) for n in ("matrix", "is_hindered")))


def estimate(steps: Steps, parameters: MarkovParameters) -> tuple[pd.DataFrame, float]:
    """Give a row for each entry, with its interval and the strides that it rests on, and the spread of eq. 4."""
    chain, unknowns = _best_fit(steps, parameters)
    entries = softmax(unknowns[:ENTRIES].reshape(SHAPE), axis=2)
    strides = chain.counts(unknowns)[1].sum(axis=2, keepdims=True) * chain.jumping + np.zeros(SHAPE)
    # Wilson's interval, for as many strides as would tell as much if the states could be seen.
    with np.errstate(divide="ignore", invalid="ignore"):
        worth = np.fmax(np.fmin(strides, entries * (1 - entries) / _variances(chain, unknowns, entries)), 1e-6)
    middle = (entries + Z**2 / (2 * worth)) / (1 + Z**2 / worth)
    half = Z * np.sqrt(entries * (1 - entries) / worth + Z**2 / (4 * worth**2)) / (1 + Z**2 / worth)
    columns = {"estimate": entries, "low": middle - half, "high": middle + half, "strides": strides.round()}
    index = pd.MultiIndex.from_product([range(3), STATES, STATES], names=["matrix", "from", "to"])
    table = pd.DataFrame({name: values.ravel().clip(min=0) for name, values in columns.items()}, index)
    return table.reset_index(), float(np.exp(unknowns[-1]))


class _Chain:
    """The likelihood of some steps, with the states' speeds moved by `shifts`, one for each matrix."""

    def __init__(self, steps: Steps, parameters: MarkovParameters, shifts: Array) -> None:
        self._steps, self._seen = steps, ~np.isnan(steps.speed)
        self.jumping = parameters.time_step / max(parameters.stride_time, parameters.time_step)
        free, contrast = parameters.chain().tables["free_speed"], parameters.pace_contrast
        lows = free + contrast * (SPEEDS[:, 0] - free) + (1 - contrast) * shifts[steps.matrix[self._seen], None]
        self._widths, speeds = np.maximum(contrast * np.diff(SPEEDS)[:, 0], BLUR), steps.speed[self._seen, None]
        self._offsets, tops = speeds - lows - self._widths / 2, np.maximum(lows + self._widths, BLUR)
        self._within = ndtr((self._widths / 2 + 2 * BLUR - abs(self._offsets)) / BLUR)
        self._if_cut_short = ndtr((tops - speeds) / BLUR) / tops

    def fit(self, start: Array) -> tuple[float, Array]:
        found = minimize(self.cost, start, jac=True, bounds=BOUNDS, options={"ftol": 1e-8, "maxiter": 300})
        return found.fun, found.x

    def cost(self, unknowns: Array) -> tuple[float, Array]:
        """Give minus the log-likelihood, and its gradient by Fisher's identity."""
        likelihood, counts, states = self.counts(unknowns)
        entries = softmax(unknowns[:ENTRIES].reshape(SHAPE), axis=2)
        jumps = counts * self.jumping * entries / self._transitions(unknowns)
        by_logit = jumps - entries * jumps.sum(axis=2, keepdims=True)
        by_rest = approx_fprime(unknowns[ENTRIES:], lambda rest: (states * np.log(self._densities(rest))).sum(), 1e-6)
        return -likelihood, -np.r_[by_logit.ravel(), by_rest]

    def counts(self, unknowns: Array) -> tuple[float, Array, Array]:
        """Run forward and backward. Returns the log-likelihood, the expected transitions, and each step's states."""
        seen, transitions = self._seen, self._transitions(unknowns)[self._steps.matrix]
        densities = np.ones((*seen.shape, len(STATES)))
        densities[seen] = self._densities(unknowns[ENTRIES:])
        forward, backward, scales = densities / len(STATES), np.ones_like(densities), np.ones((*seen.shape, 1))
        for step in range(len(seen)):
            if step:
                forward[step] = np.einsum("pi,pij->pj", forward[step - 1], transitions[step]) * densities[step]
            scales[step] = forward[step].sum(axis=1, keepdims=True)
            forward[step] /= scales[step]
        densities /= scales
        for step in range(len(seen) - 1, 0, -1):
            backward[step - 1] = np.einsum("pij,pj->pi", transitions[step], densities[step] * backward[step])
        pairs = forward[:-1, :, :, None] * transitions[1:] * (densities * backward)[1:, :, None]
        counts = np.array([pairs[seen[1:] & (self._steps.matrix[1:] == n)].sum(axis=0) for n in range(3)])
        return float(np.log(scales).sum()), counts, (forward * backward)[seen]

    def _transitions(self, unknowns: Array) -> Array:
        """Give the matrices for one step, in which not everyone begins a stride."""
        return self.jumping * softmax(unknowns[:ENTRIES].reshape(SHAPE), axis=2) + (1 - self.jumping) * np.eye(SHAPE[1])

    def _densities(self, rest: Array) -> Array:
        """Give by step and state the probability density of its speed."""
        cut_short, sigmas = expit(rest[:2])[self._steps.is_hindered[self._seen], None], np.exp(rest[2]) * self._widths
        mass = np.sqrt(2 * np.pi) * sigmas * (2 * ndtr((self._widths / 2 + 2 * BLUR) / sigmas) - 1)
        drawn = self._within * np.exp(-0.5 * (self._offsets / sigmas) ** 2) / mass
        return (1 - cut_short) * drawn + cut_short * self._if_cut_short + STRAY


def _best_fit(steps: Steps, parameters: MarkovParameters) -> tuple[_Chain, Array]:
    """With a `pace_contrast` under 1, the states' speeds depend on the matrices. Several places are tried for them."""
    start = np.r_[np.zeros(ENTRIES), -3, -1, np.log(0.3)]

    def fit(shifts: Array, unknowns: Array) -> tuple[float, _Chain, Array]:
        chain = _Chain(steps, parameters, shifts)
        cost, found = chain.fit(unknowns)
        return cost, chain, found

    def refit(unknowns: Array) -> tuple[float, _Chain, Array]:
        matrices = softmax(unknowns[:ENTRIES].reshape(SHAPE), axis=2).tolist()
        own = parameters.model_copy(update=dict(zip(MATRICES, matrices, strict=True)))
        return fit(own.chain().tables["departures"], unknowns)

    if parameters.pace_contrast == 1:
        return fit(np.zeros(3), start)[1:]
    slowest, fastest = SPEEDS.mean(axis=1)[[0, -1]] - parameters.chain().tables["free_speed"]
    places = [np.full(3, shift) for shift in np.linspace(slowest, fastest, 30)]
    likeliest = sorted(places, key=lambda own: -_Chain(steps, parameters, own).counts(start)[0])[:8]
    return min((refit(fit(own, start)[2]) for own in likeliest), key=lambda found: found[0])[1:]


def _variances(chain: _Chain, unknowns: Array, entries: Array) -> Array:
    """Take the entries' variances from the likelihood's curvature."""
    curvature = approx_fprime(unknowns, lambda point: chain.cost(point)[1], 1e-3)
    values, vectors = np.linalg.eigh(curvature + curvature.T)
    covariance = (vectors / np.maximum(values / 2, 0.01)) @ vectors.T  # a flat direction leaves a logit open
    rows = entries.reshape(-1, len(STATES))
    variances = np.empty_like(rows)
    for number, row in enumerate(rows):
        slopes, own = np.diag(row) - np.outer(row, row), slice(number * len(row), (number + 1) * len(row))
        variances[number] = np.diag(slopes @ covariance[own, own] @ slopes)
    return variances.reshape(SHAPE)
