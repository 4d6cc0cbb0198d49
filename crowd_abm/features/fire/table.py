"""The tables [[hazards]] and [fire]."""

from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from crowd_abm.features.fire.laws import QUANTITIES
from crowd_abm.features.kinds import OnAnyFloors
from crowd_abm.schema.scenario import CoreTables
from crowd_abm.schema.shapes import Area
from crowd_abm.schema.tables import Number, Seconds, Table, listed

MOST_TIMES = 10_000


Course = Annotated[list[Number] | None, BeforeValidator(listed)]


class HazardTable(OnAnyFloors):
    """The air at head height in an area. A value is one number, or a list along `times`: linear between, then held."""

    area: Area
    times: Annotated[list[Seconds] | None, BeforeValidator(listed)] = None
    extinction: Course = None
    temperature: Course = None
    co: Course = None
    hcn: Course = None
    co2: Course = None
    o2: Course = None

    @field_validator("times")
    @classmethod
    def _rise(cls, times: list[float] | None) -> list[float] | None:
        if times is not None and not (0 < len(times) <= MOST_TIMES and (np.diff(times) > 0).all()):
            raise ValueError(f"give 1 to {MOST_TIMES:,} times, each later than the one before")
        return times

    @field_validator(*QUANTITIES)
    @classmethod
    def _fit_the_times(cls, values: list[float] | None, info: ValidationInfo) -> list[float] | None:
        quantity, count = QUANTITIES[info.field_name or ""], len(info.data.get("times") or [0])
        if values is not None and "times" in info.data and len(values) not in (1, count):
            wanted = f"one for each of the {count} `times`" if count > 1 else "`times` to go with them"
            raise ValueError(f"it has {len(values)} values. Give one number, or {wanted}")
        for value in (value for value in values or () if not quantity.least <= value <= quantity.most):
            raise ValueError(f"must be from {quantity.least:,g} to {quantity.most:,g} {quantity.unit}, not {value:g}")
        return values

    @model_validator(mode="after")
    def _has_a_value(self) -> Self:
        if not self.courses:
            raise ValueError(f"say what is in the air, by one or more of {', '.join(QUANTITIES)}")
        return self

    @property
    def courses(self) -> dict[str, list[float]]:
        return {name: values for name in QUANTITIES if (values := getattr(self, name))}


class Limits(Table):
    """A place is untenable from when the first of these is passed."""

    visibility: Number = Field(default=10.0, gt=0, lt=30)  # m
    dose: Number = Field(default=0.3, gt=0, le=100)
    temperature: Number = Field(default=60.0, gt=20, le=2000)  # °C


class FireTable(Table):
    fds: str | None = Field(default=None, min_length=1)
    cfast: str | None = Field(default=None, min_length=1)
    stored: str | None = Field(default=None, min_length=1)
    """The fire.sqlite of a result. It takes the place of the other two."""
    speed_law: Literal["frantzich-nilsson", "fridolf"] = "frantzich-nilsson"
    limits: Limits = Limits()
    height: Number = Field(default=1.8, ge=0.3, le=3)  # m above the floor
    offset: list[Number] = Field(default=[0.0, 0.0, 0.0], min_length=3, max_length=3)  # m added to the fire's x, y, z
    visibility_factor: Number = Field(default=3.0, gt=0, le=100)  # with which FDS made its slices of visibility

    @field_validator("fds", "cfast", "stored")
    @classmethod
    def _from_the_scenarios_folder(cls, path: str | None, info: ValidationInfo) -> str | None:
        """Make a path whole, since the files are read later, and perhaps by another process."""
        if path and "\0" in path:
            raise ValueError("this is no path")
        folder = (info.context or {}).get("folder")
        return str((Path(folder) / path.replace("\\", "/")).absolute()) if path and folder is not None else path

    @model_validator(mode="after")
    def _is_one_fire(self) -> Self:
        if self.fds and self.cfast:
            raise ValueError("give `fds` or `cfast`, and not both")
        return self

    @property
    def source(self) -> tuple[str, Path] | None:
        """Give the key and the path of the file that is read."""
        return next(((key, Path(own)) for key in ("stored", "fds", "cfast") if (own := getattr(self, key))), None)


def fire_of(setup: CoreTables) -> FireTable:
    return dict(setup)["fire"] or FireTable()


def has_a_fire(setup: CoreTables) -> bool:
    return bool(setup.hazards or fire_of(setup).source)
