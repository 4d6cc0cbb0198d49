"""The table [demand]."""

from typing import Any, Self

import numpy as np
import pandas as pd
from pydantic import Field, field_validator, model_validator

from agents.distributions import Speed
from crowd_abm.inputs.tables.clock import DAY, by_the_clock
from crowd_abm.schema.shapes import Trips
from crowd_abm.schema.tables import Name, Number, Seconds, Shares, Table
from spaces.errors import ScenarioError


class DemandTable(Table):
    trips: Trips
    begins: Name | None = None  # the time by the clock at which the run does
    period: list[Seconds] | None = Field(default=None, min_length=2, max_length=2)
    scale: Number = Field(default=1.0, gt=0, le=1000)
    speed: Speed | None = None
    profiles: Shares | None = None
    lifts: bool | None = None

    @field_validator("begins", mode="before")
    @classmethod
    def _as_text(cls, value: Any) -> Any:
        """TOML has times of its own."""
        return value.isoformat() if hasattr(value, "isoformat") else value

    @model_validator(mode="after")
    def _has_times(self) -> Self:
        if self.trips.table["start"].isna().all() != bool(self.period):
            raise ValueError(
                "the trips have times of their own. Leave `period` out"
                if self.period
                else "the trips have no times. Add the columns start and end, or give `period = [0, 3600]` in seconds"
            )
        if self.period and self.period[1] < self.period[0]:
            raise ValueError("`period` ends before it starts")
        try:
            if self.begins and (by_the_clock(self.begins) is None or not self.trips.is_by_the_clock):
                raise ValueError('`begins` is a time such as "07:25", and is for trips with times by the clock')
        except ScenarioError as error:
            raise ValueError(str(error)) from None
        if self.begins and self.trips.table["start"].min() < (self.clock_at_start or 0.0):
            raise ValueError(f"the first trips start before {self.begins}. Let the run begin earlier")
        return self

    @property
    def clock_at_start(self) -> float | None:
        """Give the seconds from midnight to the run's time 0, if the trips go by the clock."""
        if not self.trips.is_by_the_clock:
            return None
        return (by_the_clock(self.begins) or 0.0) % DAY if self.begins else float(self.trips.table["start"].min())

    def in_the_run(self) -> pd.DataFrame:
        """Give the trips in the run's seconds and in whole people. What rounding leaves goes to the next row."""
        table = self.trips.table.sort_values(["from", "to", "start"], kind="stable")
        counts = np.diff(np.floor(self.scale * table["count"].cumsum().to_numpy() + 0.5), prepend=0).astype(int)
        start, end = self.period or (table[key] - (self.clock_at_start or 0.0) for key in ("start", "end"))
        return table.assign(start=start, end=end, count=counts)[counts > 0].sort_index()
