"""Quantities that differ from person to person."""

import math
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import ndtr, ndtri

from agents.parameters import Parameters
from spaces.kernels.jit import Array

FASTEST = 10.0  # m/s
SLOWEST_DRAWN = 0.3  # m/s; the tail of a normal distribution would otherwise set the evacuation time


class Distribution(Parameters):
    """Normal or lognormal with a `mean` and `sd`, cut off at `min` and `max`; or uniform between those two.

    A plain number stands for that value every time.
    """

    highest: ClassVar[float] = 1e7

    mean: float | None = Field(default=None, ge=0)
    sd: float = Field(default=0.0, ge=0)
    min: float | None = Field(default=None, ge=0)
    max: float | None = Field(default=None, ge=0)
    shape: Literal["normal", "lognormal"] = "normal"

    @model_validator(mode="before")
    @classmethod
    def _from_a_number(cls, data: Any) -> Any:
        return {"mean": data} if isinstance(data, int | float) and not isinstance(data, bool) else data

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.mean is None and (self.min is None or self.max is None or self.sd):
            raise ValueError("give a number, or `mean` and `sd`, or `min` and `max` alone")
        low, high = self.limits
        if max(high, self.average) > self.highest:
            raise ValueError(f"must be at most {self.highest:g}")
        if not low <= self.average <= high:
            raise ValueError(f"the mean {self.average:g} must lie between min and max")
        if self.shape == "lognormal" and not self.mean:
            raise ValueError("a lognormal distribution needs a `mean` above 0")
        return self

    @property
    def average(self) -> float:
        return sum(self.limits) / 2 if self.mean is None else self.mean

    @property
    def limits(self) -> tuple[float, float]:
        low, high = self._usual_limits(self.mean or 0.0)
        return low if self.min is None else self.min, high if self.max is None else self.max

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        if self.mean is None:
            return rng.uniform(*self.limits, count)
        if not self.sd:
            return np.full(count, self.mean)
        centre, spread, limits = self.mean, self.sd, np.array(self.limits)
        if skewed := self.shape == "lognormal":
            spread = math.sqrt(math.log(1 + (self.sd / self.mean) ** 2))
            centre, limits = math.log(self.mean) - spread**2 / 2, np.log(limits.clip(1e-12))
        low, high = ndtr((limits - centre) / spread)
        values = centre + spread * ndtri(rng.uniform(low, high, count))
        return np.clip(np.exp(values) if skewed else values, *self.limits)

    def _usual_limits(self, mean: float) -> tuple[float, float]:
        if self.shape == "lognormal":
            return 0.0, self.highest
        return max(0.0, mean - 3 * self.sd), min(mean + 3 * self.sd, self.highest)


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
