"""The table [[counters]]."""

from typing import Literal, Self

import numpy as np
import shapely
from pydantic import Field, model_validator

from agents.distributions import Distribution
from crowd_abm.schema.connectors import ends_of
from crowd_abm.schema.shapes import LineOrArea
from crowd_abm.schema.tables import PlacedTable, Whole
from spaces.kernels.jit import Array
from spaces.surfaces.connectors import leftwards

NARROWEST_DESK = 0.75  # m
BEFORE_A_DESK = 0.6  # m at which there must be floor


class CounterTable(PlacedTable):
    line: LineOrArea
    count: Whole = Field(default=1, ge=1, le=100)
    service: Distribution
    queue: Literal["shared", "each"] = "shared"
    path: LineOrArea | None = None

    @model_validator(mode="after")
    def _can_be_built(self) -> Self:
        ends_of(self.line, "line")
        if (length := self.line.geometry.length) < NARROWEST_DESK * self.count - 1e-6:
            raise ValueError(
                f"{self.count} desks of {NARROWEST_DESK:g} m do not fit a line of {length:.2f} m. Lengthen it"
            )
        if self.path and (self.queue != "shared" or self.path.geometry.area or len(self.path.geometry.geoms) > 1):
            raise ValueError('a `path` is one LINESTRING, and goes with queue = "shared"')
        return self

    @property
    def desks(self) -> Array:
        """Give the middle of each desk's front."""
        first, last = ends_of(self.line, "line")
        return first + np.outer((np.arange(self.count) + 0.5) / self.count, last - first)

    def sides(self, floor: shapely.Geometry) -> list[Array]:
        """List the directions in which there is floor before all desks, the line's left first."""
        left, steps = leftwards(ends_of(self.line, "line")), np.linspace(0.1, BEFORE_A_DESK, 6)[:, None, None]
        return [
            own for own in (left, -left) if shapely.contains_xy(floor, (self.desks + steps * own).reshape(-1, 2)).all()
        ]
