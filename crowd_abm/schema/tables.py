"""The tables of a scenario file, each checked on its own. Metres and seconds throughout."""

import re
import unicodedata
from typing import Annotated, Any, Literal, Self

import numpy as np
import shapely
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    SerializerFunctionWrapHandler,
    ValidationInfo,
    field_validator,
    model_serializer,
    model_validator,
)
from pydantic_core import PydanticKnownError

from agents.distributions import PUBLISHED_DELAYS, Distribution, Speed
from crowd_abm.inputs.limits import MOST_FLOORS, MOST_PEOPLE
from crowd_abm.inputs.messages import choices
from crowd_abm.schema.shapes import Area, People
from spaces.crowd.people import LARGEST_GROUP
from spaces.kernels.jit import Array

MEAN_SPEED, SPEED_SD = 1.34, 0.26  # m/s (Weidmann 1993)
STAND_INS = {"count": ("seated", "area_per_person"), "area": ("seated", "alights")}
RIVALS = (
    ("people", "area", "seated", "alights"),
    ("people", "seated", "alights", "area_per_person"),
)


def _no_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"must be a number, not {str(value).lower()}")
    return value


def _one_line(name: str) -> str:
    if any(unicodedata.category(character) == "Cc" for character in name):
        raise ValueError(f"{name!r} holds a line break or other control character. Keep a name on one line")
    return name


def _not_all_zero(shares: dict[str, float]) -> dict[str, float]:
    if not any(shares.values()):
        raise ValueError("give at least one a share above 0")
    return shares


def _by_name(delay: Any) -> Any:
    if isinstance(delay, str) and delay not in PUBLISHED_DELAYS:
        raise ValueError(f"give a number, a distribution or a kind of building. {choices(delay, PUBLISHED_DELAYS)}")
    return PUBLISHED_DELAYS[delay] if isinstance(delay, str) else delay


def listed(value: Any) -> Any:
    """Take one number as a list of one, and read a list that was typed into a box."""
    if isinstance(value, str):
        return [item.replace(",", ".") for item in re.split(r"[,;]?\s+|;", value.strip())]
    return value if isinstance(value, list | tuple | np.ndarray) or value is None else [value]


Delay = Annotated[Distribution, BeforeValidator(_by_name)]
Number = Annotated[float, BeforeValidator(_no_boolean)]
Whole = Annotated[int, BeforeValidator(_no_boolean)]
Seconds = Annotated[Number, Field(ge=0, le=1e7)]
Name = Annotated[str, Field(min_length=1, max_length=200), AfterValidator(_one_line)]
Shares = Annotated[dict[Name, Annotated[Number, Field(ge=0, le=1e12)]], AfterValidator(_not_all_zero)]


class Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)


class FloorTable(Table):
    walkable: Area
    obstacles: list[Area] = Field(default=[])
    periodic: bool = False

    @property
    def ground(self) -> shapely.Geometry:
        """Give the walkable area without the obstacles."""
        obstacles = [obstacle.geometry for obstacle in self.obstacles]
        return self.walkable.geometry - shapely.union_all(obstacles) if obstacles else self.walkable.geometry


class StoreyTable(FloorTable):
    """One of several floors. With `storeys`, it stands for so many, one above the other."""

    name: Name
    elevation: Number = Field(default=0.0, ge=-1e4, le=1e4)
    storeys: Whole | None = Field(default=None, ge=1, le=MOST_FLOORS)
    storey_height: Number | None = Field(default=None, gt=0, le=100)

    @model_validator(mode="after")
    def _repeats_by_a_height(self) -> Self:
        if (self.storeys is None) != (self.storey_height is None):
            raise ValueError("a floor that repeats needs both `storeys` and `storey_height`")
        return self


class PlacedTable(Table):
    """Something that is on one floor."""

    name: Name
    floor: Name | None = None


class Arrivals(Table):
    """When people are due: at listed `times`, at a `rate` a second, or in pulses of `size` `every` so often."""

    times: list[Seconds] | None = None
    rate: Number | None = Field(default=None, ge=1e-6)
    process: Literal["steady", "poisson"] | None = None
    every: Seconds | None = None
    size: Whole | None = Field(default=None, ge=1, le=MOST_PEOPLE)
    spread: Seconds | None = None
    start: Seconds = 0.0

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        if sum(form is not None for form in (self.times, self.rate, self.every)) + isinstance(self, Periods) != 1:
            raise ValueError("give one of `times`, `rate` and `every`")
        if self.process and self.rate is None:
            raise ValueError("`process` goes with `rate`. Leave it out")
        if (self.every is None) != (self.size is None) or (self.spread is not None and self.every is None):
            raise ValueError("pulses need `every` and `size`, and may have a `spread`")
        return self

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """The times, in order."""
        if self.size is not None:
            pulses = np.arange(count) // self.size * (self.every or 0.0)
            return self.start + np.sort(pulses + rng.uniform(0, self.spread or 0.0, count))
        if self.rate is None:
            return self.start + np.sort(self.times or [])
        counted = rng.exponential(size=count).cumsum() if self.process == "poisson" else np.arange(count)
        return self.start + counted / self.rate


class Periods(Arrivals):
    """Arrivals that a feature works out: so many people, at random times, from each start to each end."""

    periods: list[tuple[float, float, int]]

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        starts, ends, counts = np.reshape(self.periods, (-1, 3)).T
        return np.sort(rng.uniform(*(np.repeat(own, counts.astype(int)) for own in (starts, ends))))


class CrowdTable(PlacedTable):
    """The keys of a crowd, but for those that features add."""

    people: People | None = None
    seated: Name | None = None
    alights: Name | None = None
    area_per_person: Number | None = Field(default=None, ge=0.1)
    count: Whole = Field(default=None, ge=0, le=MOST_PEOPLE, validate_default=True)
    area: Area | None = Field(default=None, validate_default=True)
    exit: Name | None = None
    via: list[Name] = Field(default=[])
    direction: Literal["east", "west"] | None = None
    speed: Speed = Speed(mean=MEAN_SPEED, sd=SPEED_SD)
    arrivals: Arrivals | None = None
    delay: Delay | None = None
    model: Name | None = None
    exit_choice: Name | None = None
    lifts: bool | None = None
    profiles: Shares | None = None
    groups: Shares | None = None
    apart: bool | None = None

    @property
    def has_groups(self) -> bool:
        if self.people and (self.people.groups != "").any():
            return True
        return any(share and int(size) > 1 for size, share in (self.groups or {}).items())

    @property
    def floors_of_people(self) -> Array:
        """The name of the floor that each starts on."""
        own = np.full(self.count, self.floor, object)
        return np.where(self.people.floors == "", own, self.people.floors) if self.people else own

    @property
    def listed_exits(self) -> list[str]:
        """The exits that its list of people names."""
        return [name for name in dict.fromkeys(self.people.exits) if name] if self.people else []

    @property
    def has_a_count(self) -> bool:
        """Tell whether its `count` was given. If not, it follows from other keys once the scenario is written out."""
        return "count" in self.model_fields_set

    @field_validator("count", "area", mode="before")
    @classmethod
    def _unless_implied(cls, value: Any, info: ValidationInfo) -> Any:
        """A list of people stands in for both, and other keys for one of them."""
        nothing = 0 if info.field_name == "count" else None
        if not {"people", *STAND_INS["count"], *STAND_INS["area"]} <= info.data.keys():  # the one at fault says so
            return nothing
        if listed := info.data["people"]:
            own = len(listed.points) if info.field_name == "count" else None
            if value not in (None, own):
                raise ValueError(f"`people` lists {len(listed.points):,} and where they start. Leave this key out")
            return own
        if value is None and all(info.data[key] is None for key in STAND_INS[info.field_name or ""]):
            raise PydanticKnownError("missing")
        return nothing if value is None else value

    @field_validator("profiles", mode="before")
    @classmethod
    def _or_one_name(cls, value: Any) -> Any:
        return {value: 1} if isinstance(value, str) else value

    @field_validator("groups")
    @classmethod
    def _by_size(cls, shares: dict[str, float] | None) -> dict[str, float] | None:
        for size in (size for size in shares or () if size not in map(str, range(1, LARGEST_GROUP + 1))):
            raise ValueError(f"{size!r} is no size of a group. Give sizes from 1 to {LARGEST_GROUP}, as in {{ 2 = 1 }}")
        return shares

    @model_serializer(mode="wrap")
    def _without_an_implied_count(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        is_implied = self.people or not self.has_a_count
        return {key: value for key, value in dump(self).items() if not (is_implied and key == "count")}

    @model_validator(mode="after")
    def _starts_in_one_way(self) -> Self:
        for keys in RIVALS:
            if len(given := [key for key in keys if getattr(self, key) is not None]) > 1:
                raise ValueError(f"give `{given[0]}` or `{given[1]}`, but not both")
        if (self.seated or self.alights) and self.arrivals and not isinstance(self.arrivals, Periods):
            raise ValueError("those who start in seats or come by train have no `arrivals`. Leave them out")
        if self.area_per_person and self.has_a_count:
            raise ValueError("give `count` or `area_per_person`, but not both")
        return self

    @model_validator(mode="after")
    def _one_time_a_person(self) -> Self:
        if self.people and self.arrivals:
            raise ValueError("give listed people their times in a column `time`, and leave `arrivals` out")
        if self.people and self.groups:
            raise ValueError("give listed people their groups in a column `group`, and leave `groups` out")
        if self.arrivals and self.arrivals.times is not None and len(self.arrivals.times) != self.count:
            raise ValueError(
                f"count is {self.count} but arrivals.times has {len(self.arrivals.times)}. Give one a person"
            )
        return self


class RunTable(Table):
    model: Name = "fuzzy"
    preset: Name = "measured"
    exit_choice: Name = "quickest"
    routes: Literal["quickest", "shortest"] | None = None
    duration: Seconds = Field(600.0, gt=0)
    stuck_after: Seconds = 60.0
    seed: Whole = Field(1, ge=0, lt=2**63)
    fps: Number = Field(4.0, ge=0.001, le=100)
