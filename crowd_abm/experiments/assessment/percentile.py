"""The 95th percentile of a case's times, its interval, and how many runs it takes to converge."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from crowd_abm.experiments.sweeps.cases import Row
from crowd_abm.experiments.sweeps.running import Replication

SHARE, CONFIDENCE = 0.95, 0.95
CONVERGED = 0.05  # the interval's greatest width, as a share of the percentile
FEWEST_FOR_AN_INTERVAL = 3


def times_of(rows: Sequence[Row]) -> list[float]:
    """A run that did not empty is never dropped: its time has no end."""
    return [row["evacuation_time"] if row["status"] == "done" else math.inf for row in rows]


def percentile(times: Sequence[float]) -> float:
    """Give the time of the run that is slower than 95% of all, or of the slowest if there are 20 or fewer."""
    return sorted(times)[min(len(times) - 1, int(SHARE * len(times) + 1e-9))]


def interval(times: Sequence[float]) -> tuple[float, float]:
    """Give the wider of two 95% intervals of the percentile: by the order of the runs, and for lognormal times.

    The first assumes nothing, but below 72 runs even the slowest is too likely to be quicker than the percentile.
    """
    count, ordered, tail = len(times), sorted(times), (1 - CONFIDENCE) / 2
    first, last = stats.binom.ppf([tail, 1 - tail], count, SHARE).astype(int)
    low, high = ordered[max(0, first - 1)], ordered[min(last, count - 1)]
    if last < count:
        return low, high
    if count < FEWEST_FOR_AN_INTERVAL or not 0 < ordered[0] <= ordered[-1] < math.inf:
        return low if count >= FEWEST_FOR_AN_INTERVAL else 0.0, math.inf
    logs, root = np.log(times), math.sqrt(count)
    factors = stats.nct.ppf([tail, 1 - tail], count - 1, stats.norm.ppf(SHARE) * root) / root
    least, most = np.exp(logs.mean() + factors * logs.std(ddof=1)).tolist()
    return min(low, least), max(high, most)


def shortfall(times: Sequence[float]) -> float:
    """Give the interval's width over the width at which it has converged; NaN if the percentile has no end."""
    low, high = interval(times)
    return (high - low) / (CONVERGED * max(percentile(times), 1e-9)) if max(times) < math.inf else math.nan


@dataclass(frozen=True)
class UntilConverged(Replication):
    """A case in which anyone was left has failed, and gets no more runs."""

    def shortfall(self, rows: list[Row]) -> float:
        return shortfall(times_of(rows))
