"""A scenario's places: exits, doors, waypoints, refuges, gates, slow zones and measurements."""

import math
from typing import Any, Literal, Self

import numpy as np
import shapely
from pydantic import Field, field_serializer, model_validator

from agents.choice.gates import GateChoiceParameters
from agents.distributions import Distribution, Speed
from crowd_abm.inputs.wkt import Shape
from crowd_abm.schema.shapes import Area, LineOrArea
from crowd_abm.schema.tables import Number, PlacedTable, Seconds, Table, Whole
from spaces.building.bottlenecks import Door
from spaces.building.gate_line import GateLineShape

COMPASS = {"east": 0.0, "north": 90.0, "west": 180.0, "south": 270.0}
Direction = Literal["east", "north", "west", "south"] | Number
THINNEST_CABINET = 0.02  # m


class ExitTable(PlacedTable):
    shape: LineOrArea
    capacity: Number | None = Field(default=None, gt=0)
    opens: Seconds | None = None
    closes: Seconds | None = None


class DoorTable(ExitTable):
    direction: Direction | None = None

    @model_validator(mode="after")
    def _is_a_line(self) -> Self:
        if self.shape.geometry.area or len(shapely.get_coordinates(self.shape.geometry)) != 2:
            raise ValueError("`shape` must be a LINESTRING of two points, across a gap in a wall")
        if self.direction is not None:
            _way_through(self.shape, self.direction)
        return self

    def layout(self) -> Door:
        return Door(self.shape.geometry, None if self.direction is None else _way_through(self.shape, self.direction))


class Timetable(Table):
    every: Seconds = Field(gt=0)
    start: Seconds = 0.0


class WaypointTable(PlacedTable):
    shape: LineOrArea
    wait: Distribution | None = None
    departures: Timetable | None = None


class RefugeTable(PlacedTable):
    shape: Area


class GateLineTable(PlacedTable):
    """The defaults are the ticket gates of Gao's survey."""

    line: LineOrArea
    direction: Direction
    count: Whole = Field(ge=1, le=200)
    width: Number = Field(default=0.6, gt=0)
    length: Number = Field(default=1.4, ge=0.1, le=200)
    feed_time: Distribution = Distribution(mean=1.1, sd=0.5, shape="lognormal", max=7.4)
    clear_time: Seconds = 0.9
    speed: Speed = Speed(mean=0.65, sd=0.1)
    local_choice: bool = True
    choice: GateChoiceParameters = GateChoiceParameters()
    observed: list[Number] | None = None

    @model_validator(mode="after")
    def _can_be_built(self) -> Self:
        shape = self.line.geometry
        if shape.area or len(shapely.get_coordinates(shape)) != 2:
            raise ValueError("`line` must be a LINESTRING of two points")
        if self.width + THINNEST_CABINET > shape.length / self.count + 1e-9:
            raise ValueError(
                f"{self.count} gates {self.width:g} m wide, and cabinets between them, do not fit a line of "
                f"{shape.length:.2f} m. Lengthen it, or lower `count` or `width`"
            )
        _way_through(self.line, self.direction)
        if self.observed is not None and (len(self.observed) != self.count or min(self.observed) <= 0):
            raise ValueError(f"`observed` needs a count above 0 for each of the {self.count} gates")
        return self

    @field_serializer("choice")
    def _only_what_was_given(self, choice: GateChoiceParameters) -> dict[str, Any]:
        """The rest is for the run's preset to say."""
        return choice.model_dump(exclude_unset=True)

    @property
    def gate_names(self) -> list[str]:
        """Numbered from the line's first point, so that they also sort in that order."""
        return [f"{self.name} {number:0{len(str(self.count))}}" for number in range(1, self.count + 1)]

    def layout(self) -> GateLineShape:
        direction = _way_through(self.line, self.direction)
        ends = shapely.get_coordinates(self.line.geometry)
        return GateLineShape(self.name, self.gate_names, ends, direction, self.width, self.length)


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


def _way_through(line: Shape, direction: str | float) -> np.ndarray:
    """The unit vector that is square to a line, and roughly in a direction."""
    dx, dy = np.diff(shapely.get_coordinates(line.geometry), axis=0)[0]
    normal = np.array([-dy, dx]) / math.hypot(dx, dy)
    angle = math.radians(COMPASS[direction] if isinstance(direction, str) else direction)
    if abs(alignment := normal @ (math.cos(angle), math.sin(angle))) < 0.1:
        raise ValueError("`direction` runs along the line. Give the way that people go through it")
    return normal * np.sign(alignment)
