"""The tables of a scenario file, each checked on its own. Metres and seconds throughout."""

import unicodedata
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, field_validator, model_validator
from scipy.special import ndtr, ndtri

from crowd_abm.scenario.shapes import Area, LineOrArea
from spaces.jit import Array

MOST_PEOPLE = 5_000_000
FASTEST = 10.0  # m/s
SLOWEST_DRAWN = 0.3  # m/s; the tail of a normal distribution would otherwise set the evacuation time


def _no_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"must be a number, not {str(value).lower()}")
    return value


def _one_line(name: str) -> str:
    if any(unicodedata.category(character) == "Cc" for character in name):
        raise ValueError(f"{name!r} holds a line break or other control character. Keep a name on one line")
    return name


Number = Annotated[float, BeforeValidator(_no_boolean)]
Whole = Annotated[int, BeforeValidator(_no_boolean)]
Seconds = Annotated[Number, Field(ge=0, le=1e7)]
Name = Annotated[str, Field(min_length=1, max_length=200), AfterValidator(_one_line)]


class Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)


class FloorTable(Table):
    walkable: Area
    periodic: bool = False


class ExitTable(Table):
    name: Name
    shape: LineOrArea


class Speed(Table):
    """Desired speeds: a normal distribution, cut off at `min` and `max`."""

    mean: Number = Field(1.34, gt=0, le=FASTEST)
    sd: Number = Field(0.0, ge=0, le=FASTEST)
    min: Number | None = Field(default=None, gt=0)
    max: Number | None = Field(default=None, le=FASTEST)

    @model_validator(mode="after")
    def _mean_is_within_limits(self) -> Self:
        low, high = self.limits
        if not low <= self.mean <= high:
            raise ValueError(f"the mean {self.mean} must lie between min and max")
        return self

    @property
    def limits(self) -> tuple[float, float]:
        low = max(self.mean - 3 * self.sd, min(SLOWEST_DRAWN, self.mean / 2))
        high = min(self.mean + 3 * self.sd, FASTEST)
        return low if self.min is None else self.min, high if self.max is None else self.max

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        if not self.sd:
            return np.full(count, self.mean)
        low, high = ndtr((np.array(self.limits) - self.mean) / self.sd)
        return np.clip(self.mean + self.sd * ndtri(rng.uniform(low, high, count)), *self.limits)


class Arrivals(Table):
    """When people are due: at listed `times`, or at a `rate` a second from `start` on."""

    times: list[Seconds] | None = None
    rate: Number | None = Field(default=None, gt=0)
    process: Literal["steady", "poisson"] | None = None
    start: Seconds = 0.0

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        if (self.times is None) == (self.rate is None):
            raise ValueError("give either `times` or `rate`")
        if self.process and self.rate is None:
            raise ValueError("`process` goes with `rate`. Leave it out")
        return self

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """The times, in order."""
        if self.rate is None:
            return self.start + np.sort(self.times or [])
        counted = rng.exponential(size=count).cumsum() if self.process == "poisson" else np.arange(count)
        return self.start + counted / self.rate


class CrowdTable(Table):
    name: Name
    count: Whole = Field(ge=0, le=MOST_PEOPLE)
    area: Area
    exit: Name | None = None
    direction: Literal["east", "west"] | None = None
    speed: Speed = Speed(mean=1.34, sd=0.26)
    arrivals: Arrivals | None = None
    model: Name | None = None
    exit_choice: Name | None = None

    @field_validator("speed", mode="before")
    @classmethod
    def _one_speed_for_all(cls, speed: Any) -> Any:
        return {"mean": speed} if isinstance(speed, int | float) else speed

    @model_validator(mode="after")
    def _one_time_a_person(self) -> Self:
        if self.arrivals and self.arrivals.times is not None and len(self.arrivals.times) != self.count:
            raise ValueError(
                f"count is {self.count} but arrivals.times has {len(self.arrivals.times)}. Give one a person"
            )
        return self


class RunTable(Table):
    model: Name = "fuzzy"
    preset: Name = "measured"
    exit_choice: Name = "quickest"
    duration: Seconds = Field(600.0, gt=0)
    seed: Whole = Field(1, ge=0, lt=2**63)
    fps: Number = Field(4.0, ge=0.001, le=100)
