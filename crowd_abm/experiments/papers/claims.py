"""A paper's claim, held against runs: by how much it holds, and whether other seeds could say otherwise."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from spaces.kernels.jit import Array

REPRODUCED, NOT_REPRODUCED, UNDECIDED, NOT_TESTABLE = "reproduced", "not reproduced", "undecided", "not testable"
FAILED = "failed"  # a run did
RESAMPLES = 200
SURE = 0.975  # of the resamples must agree on a verdict
SPREAD = 1.96  # standard errors in a 95% interval


@dataclass(frozen=True)
class Claim:
    """It holds if no margin is negative. One without margins needs a figure of the paper that we did not have."""

    claim: str
    criterion: str
    conditions: Sequence[ArrayLike]
    wording: str  # of what was found, with a format field for each of the figures
    figures: Sequence[ArrayLike] = ()
    fitted: str = ""  # what was fitted to this very claim, which is therefore no evidence

    @property
    def margins(self) -> Array:
        return np.concatenate([[], *map(np.ravel, self.conditions)])

    @property
    def holds(self) -> bool:
        return bool((self.margins >= 0).all())

    @property
    def verdict(self) -> str:
        """By these runs alone."""
        return NOT_TESTABLE if not self.conditions else REPRODUCED if self.holds else NOT_REPRODUCED


Judge = Callable[[pd.DataFrame], list[Claim]]


def at_least(more: ArrayLike, less: ArrayLike) -> Array:
    """The margin of a comparison: the difference as a share of the larger one. What is unknown or endless fails."""
    more, less = np.asarray(more, float), np.asarray(less, float)
    with np.errstate(invalid="ignore"):
        return np.nan_to_num((more - less) / np.maximum(np.maximum(abs(more), abs(less)), 1e-12), nan=-1.0)


def above(more: ArrayLike, less: ArrayLike) -> Array:
    return at_least(more, less) - 1e-12


def between(low: ArrayLike, value: ArrayLike, high: ArrayLike) -> Array:
    return np.append(at_least(value, low), at_least(high, value))


def within(share: float, value: ArrayLike, target: ArrayLike) -> Array:
    return between(np.multiply(target, 1 - share), value, np.multiply(target, 1 + share))


def near(points: float, value: ArrayLike, target: ArrayLike, scale: float) -> Array:
    """For a tolerance that is no share. The margin is a share of `scale`."""
    off = np.nan_to_num(np.subtract(value, target), nan=scale + points)
    return np.append(points - off, points + off) / scale


def rising(values: Any) -> Array:
    """Along the first axis."""
    return above(np.asarray(values)[1:], np.asarray(values)[:-1])


@dataclass(frozen=True)
class Judgement:
    claim: Claim
    verdict: str
    found: str


def judged(judge: Judge, runs: pd.DataFrame) -> list[Judgement]:
    """The seeds are drawn again with replacement, each with all its cases. One seed gives no interval."""
    claims, rows = judge(runs), list(runs.groupby("seed").indices.values())
    draws = np.random.default_rng(0).integers(len(rows), size=(RESAMPLES * (len(rows) > 1), len(rows)))
    resampled = [judge(runs.take(np.concatenate([rows[n] for n in draw])).reset_index(drop=True)) for draw in draws]
    return [_judgement(claim, [others[n] for others in resampled]) for n, claim in enumerate(claims)]


def _judgement(claim: Claim, resampled: Sequence[Claim]) -> Judgement:
    agreeing = sum(other.verdict == claim.verdict for other in resampled)
    figures = [_Figures(values, [other.figures[n] for other in resampled]) for n, values in enumerate(claim.figures)]
    verdict = claim.verdict if agreeing >= SURE * len(resampled) else UNDECIDED
    return Judgement(claim, verdict, claim.wording.format(*figures))


@dataclass(frozen=True)
class _Figures:
    """Formats as a list, each with half its interval."""

    values: ArrayLike
    resampled: Sequence[ArrayLike]

    def __format__(self, form: str) -> str:
        texts = [f"{value:{form}}" if np.isfinite(value) else "none" for value in np.ravel(self.values)]
        if self.resampled:
            with np.errstate(invalid="ignore"):
                halves = SPREAD * np.std([np.ravel(other) for other in self.resampled], axis=0)
            pairs = zip(texts, halves, strict=True)
            texts = [f"{text} ± {half:{form.lstrip('+')}}" if np.isfinite(half) else text for text, half in pairs]
        return ", ".join(texts)
