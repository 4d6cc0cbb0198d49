"""A scenario's places: exits, doors, slow zones and measurements."""

import math
from typing import Literal, Self

import numpy as np
import shapely
from pydantic import Field, model_validator

from crowd_abm.inputs.wkt import Shape
from crowd_abm.schema.shapes import Area, LineOrArea
from crowd_abm.schema.tables import Number, PlacedTable, Seconds
from spaces.building.bottlenecks import Door

COMPASS = {"east": 0.0, "north": 90.0, "west": 180.0, "south": 270.0}
Direction = Literal["east", "north", "west", "south"] | Number


class ExitTable(PlacedTable):
    shape: LineOrArea
    capacity: Number | None = Field(default=None, gt=0)
    opens: Seconds | None = None
    closes: Seconds | None = None
    lost: bool | None = None


class DoorTable(ExitTable):
    direction: Direction | None = None

    @model_validator(mode="after")
    def _is_a_line(self) -> Self:
        if self.shape.geometry.area or len(shapely.get_coordinates(self.shape.geometry)) != 2:
            raise ValueError("`shape` must be a LINESTRING of two points, across a gap in a wall")
        if self.direction is not None:
            way_through(self.shape, self.direction)
        return self

    def layout(self) -> Door:
        return Door(self.shape.geometry, None if self.direction is None else way_through(self.shape, self.direction))


class ZoneTable(PlacedTable):
    area: Area
    factor: Number | None = Field(default=None, gt=0, le=1)
    speed: Number | None = Field(default=None, gt=0)

    @model_validator(mode="after")
    def _slows(self) -> Self:
        if self.factor is None and self.speed is None:
            raise ValueError("give `factor`, the share of their speed that people keep, or `speed`, a limit in m/s")
        return self


class MeasurementTable(PlacedTable):
    shape: LineOrArea


def way_through(line: Shape, direction: str | float) -> np.ndarray:
    """Give the unit vector that is square to a line, and roughly in a direction."""
    dx, dy = np.diff(shapely.get_coordinates(line.geometry), axis=0)[0]
    normal = np.array([-dy, dx]) / math.hypot(dx, dy)
    angle = math.radians(COMPASS[direction] if isinstance(direction, str) else direction)
    if abs(alignment := normal @ (math.cos(angle), math.sin(angle))) < 0.1:
        raise ValueError("`direction` runs along the line. Give the way that people go through it")
    return normal * np.sign(alignment)
