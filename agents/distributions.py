"""Quantities that differ from person to person."""

import math
from functools import lru_cache
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import ndtr, ndtri

from agents.parameters import Parameters
from spaces.kernels.jit import Array

FASTEST = 10.0  # m/s
Z_99 = float(ndtri(0.99))  # standard deviations
WIDEST_SPREAD = 1e4
SLOWEST_DRAWN = 0.3  # m/s; the tail of a normal distribution would otherwise set the evacuation time


class Distribution(Parameters):
    """Normal, lognormal or Weibull with a `mean` and `sd`, cut off at `min` and `max`; or uniform between those.

    `p1` and `p99`, the 1st and 99th percentiles, can stand in for `mean` and `sd`; it is then lognormal by default.
    A plain number stands for that value every time.
    """

    highest: ClassVar[float] = 1e7

    mean: float | None = Field(default=None, ge=0)
    sd: float = Field(default=0.0, ge=0)
    min: float | None = Field(default=None, ge=0)
    max: float | None = Field(default=None, ge=0)
    p1: float | None = Field(default=None, ge=0, le=1e7)
    p99: float | None = Field(default=None, ge=0, le=1e7)
    shape: Literal["normal", "lognormal", "weibull"] = "normal"

    @model_validator(mode="before")
    @classmethod
    def _from_a_number(cls, data: Any) -> Any:
        if isinstance(data, dict) and data.get("p1") is not None:
            return {"shape": "lognormal"} | data
        return {"mean": data} if isinstance(data, int | float) and not isinstance(data, bool) else data

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.p1 is not None or self.p99 is not None:
            if self.p1 is None or self.p99 is None or self.mean is not None or self.sd:
                raise ValueError("give both `p1` and `p99`, and neither `mean` nor `sd` with them")
            if self.p1 > self.p99:
                raise ValueError(f"`p1` is {self.p1:g}, and must not be above `p99`, which is {self.p99:g}")
            if self.shape == "lognormal" and self.p1 <= self.p99 / WIDEST_SPREAD:
                raise ValueError(f"a lognormal distribution needs a `p1` above 0, and above `p99` / {WIDEST_SPREAD:g}")
        elif self.mean is None and (self.min is None or self.max is None or self.sd):
            raise ValueError("give a number, or `mean` and `sd`, or `min` and `max` alone, or `p1` and `p99`")
        low, high = self.limits
        if max(high, self.average) > self.highest:
            raise ValueError(f"must be at most {self.highest:g}")
        if not low <= self.average <= high:
            raise ValueError(f"the mean {self.average:g} must lie between min and max")
        if self.shape == "lognormal" and not self._moments()[0]:
            raise ValueError("a lognormal distribution needs a `mean` above 0")
        if self.shape == "weibull" and not (self.mean and self.mean / 100 <= self.sd <= 10 * self.mean):
            raise ValueError("a Weibull distribution needs a `mean`, and an `sd` from 0.01 to 10 times that")
        return self

    @property
    def average(self) -> float:
        mean, _ = self._moments()
        return sum(self.limits) / 2 if mean is None else mean

    @property
    def limits(self) -> tuple[float, float]:
        low, high = self._usual_limits(self._moments()[0] or 0.0)
        return low if self.min is None else self.min, high if self.max is None else self.max

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        mean, sd = self._moments()
        return self.quantiles(rng.random(count) if sd or mean is None else np.zeros(count))

    def quantiles(self, shares: Array) -> Array:
        """The values below which these shares of all lie."""
        mean, sd = self._moments()
        if mean is None:
            return self.limits[0] + (self.limits[1] - self.limits[0]) * shares
        if not sd:
            return np.full(len(shares), mean)
        if self.shape == "weibull":
            from scipy.optimize import brentq  # slow to load, and seldom needed

            form = brentq(lambda own: _weibull_variation(own) - sd / mean, 0.1, 200.0)
            scale = mean / math.gamma(1 + 1 / form)
            with np.errstate(over="ignore"):
                low, high = -np.expm1(-((np.array(self.limits) / scale) ** form))
            return np.clip(scale * (-np.log1p(-low - (high - low) * shares)) ** (1 / form), *self.limits)
        centre, spread, low, high, least, most = _cut_off_normal(self)
        values = centre + spread * ndtri(low + (high - low) * shares)
        return np.minimum(np.maximum(np.exp(values) if self.shape == "lognormal" else values, least), most)

    def _moments(self) -> tuple[float | None, float]:
        """The mean and standard deviation before any cut-off. A uniform distribution has no such mean."""
        if self.p1 is None or self.p99 is None:
            return self.mean, self.sd
        if self.shape == "normal":
            return (self.p1 + self.p99) / 2, (self.p99 - self.p1) / (2 * Z_99)
        variance = (math.log(self.p99 / self.p1) / (2 * Z_99)) ** 2
        mean = math.sqrt(self.p1 * self.p99) * math.exp(variance / 2)
        return mean, mean * math.sqrt(math.expm1(variance))

    def _usual_limits(self, mean: float) -> tuple[float, float]:
        if self.shape != "normal":
            return 0.0, self.highest
        _, sd = self._moments()
        return max(0.0, mean - 3 * sd), min(mean + 3 * sd, self.highest)


class Speed(Distribution):
    """A distribution of speeds, in m/s."""

    highest = FASTEST

    @model_validator(mode="after")
    def _is_positive(self) -> Self:
        if not self.limits[0] > 0:
            raise ValueError("speeds must be above 0")
        return self

    def _usual_limits(self, mean: float) -> tuple[float, float]:
        low, high = super()._usual_limits(mean)
        return max(low, min(SLOWEST_DRAWN, mean / 2)), high


@lru_cache(maxsize=256)
def _cut_off_normal(values: Distribution) -> tuple[float, ...]:
    """Give the centre and spread of the values or their logarithms, the shares below the limits, and the limits."""
    (centre, spread), limits = values._moments(), np.array(values.limits)
    assert centre is not None
    if values.shape == "lognormal":
        spread = math.sqrt(math.log(1 + (spread / centre) ** 2))
        centre, limits = math.log(centre) - spread**2 / 2, np.log(limits.clip(1e-12))
    return centre, spread, *ndtr((limits - centre) / spread).tolist(), *values.limits


def _weibull_variation(form: float) -> float:
    """Give the standard deviation, as a share of the mean, for a shape parameter."""
    return math.sqrt(math.gamma(1 + 2 / form) / math.gamma(1 + 1 / form) ** 2 - 1)


def _weibull(scale: float, form: float) -> Distribution:
    mean = scale * math.gamma(1 + 1 / form)
    return Distribution(mean=round(mean, 2), sd=round(mean * _weibull_variation(form), 2), shape="weibull")


PUBLISHED_DELAYS = {
    "office": _weibull(139.3, 1.195),
    "lecture hall": _weibull(28.9, 1.127),
    "library": _weibull(84.4, 1.798),
    "theatre": _weibull(61.0, 2.579),
    "hotel awake": _weibull(90.5, 1.79),
}
"""Seconds from the alarm to setting off (Lovreglio and others 2019). Only the office's has been seen in two sources."""
