"""The tables of a scenario that connect its floors: stairs, ramps and escalators."""

import itertools
import math
from dataclasses import replace
from typing import Literal, Self

import numpy as np
import shapely
from pydantic import Field, model_validator

from crowd_abm.inputs.notes import counted
from crowd_abm.inputs.wkt import Shape
from crowd_abm.schema.shapes import Area, LineOrArea
from crowd_abm.schema.tables import MEAN_SPEED, Name, Number, Seconds, StoreyTable, Table
from spaces.kernels.jit import Array
from spaces.surfaces.connectors import BOTH_WAYS, CLIMB, DESCENT, DOWN, UP, Flight, Stair
from spaces.surfaces.structure import SHORTFALL

ESCALATOR_SPEED = 0.5  # m/s
SHORTEST_FLIGHT = 0.1  # m


class FlightTable(Table):
    foot: LineOrArea
    head: LineOrArea

    @model_validator(mode="after")
    def _has_steps_between(self) -> Self:
        flight = self.layout()
        outline = flight.outline
        if flight.length < SHORTEST_FLIGHT or not outline.is_valid or outline.area < 0.999 * outline.convex_hull.area:
            raise ValueError(
                "`foot` and `head` must face each other, with the steps between them. "
                "Draw a turn of more than a right angle as several flights"
            )
        return self

    def layout(self) -> Flight:
        return Flight.between(ends_of(self.foot, "foot"), ends_of(self.head, "head"))


class StairTable(Table):
    name: Name
    lower: Name
    upper: Name
    kind: Literal["stair", "ramp", "escalator"] = "stair"
    flights: list[FlightTable] = Field(min_length=1, max_length=100)
    landings: list[Area] = Field(default=[])
    keeps_floor: bool | None = None
    lost: bool | None = None
    up_speed: Number | None = Field(default=None, ge=0.05, le=MEAN_SPEED)
    down_speed: Number | None = Field(default=None, ge=0.05, le=MEAN_SPEED)
    direction: Literal["up", "down"] | None = None
    speed: Number | None = Field(default=None, ge=0, le=3)
    stops: Seconds | None = None
    walkers: Number | None = Field(default=None, ge=0, le=1)

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        given = [key for key in ("direction", "speed", "stops", "walkers") if getattr(self, key) is not None]
        if given and self.kind != "escalator":
            raise ValueError(f'`{given[0]}` is for an escalator. Set kind = "escalator", or leave it out')
        if self.kind == "escalator" and not self.direction:
            raise ValueError('an escalator needs a `direction`: "up" or "down"')
        self._landing_after_each_flight()
        return self

    def layout(self, floors: list[StoreyTable]) -> Stair:
        lower, upper = ([floor.name for floor in floors].index(name) for name in (self.lower, self.upper))
        flights = [table.layout() for table in self.flights]
        run = np.cumsum([0.0, *(flight.length for flight in flights)])
        heights = np.interp(run, run[[0, -1]], (floors[lower].elevation, floors[upper].elevation)).tolist()
        flights = [replace(f, bottom=heights[n], top=heights[n + 1]) for n, f in enumerate(flights)]
        belt, slope = ESCALATOR_SPEED if self.speed is None else self.speed, max(flights[0].slope, 1e-9)
        runs = self.kind == "escalator" and belt > 0 and self.stops != 0
        return Stair(
            self.name,
            self.kind,
            lower,
            upper,
            flights,
            self._landing_after_each_flight(),
            direction=(UP if self.direction == "up" else DOWN) if runs else BOTH_WAYS,
            belt=belt * runs,
            stops=self.stops or math.inf,
            walkers=self.walkers or 0.0,
            keeps_floor=bool(self.keeps_floor),
            climb=(MEAN_SPEED / self.up_speed - 1) / slope if self.up_speed else CLIMB,
            descent=(MEAN_SPEED / self.down_speed - 1) / slope if self.down_speed else DESCENT,
        )

    def _landing_after_each_flight(self) -> list[shapely.Geometry | None]:
        """A flight that begins at the head of the last, as on a winding stair, needs none."""
        joined = [
            below.head.geometry.distance(above.foot.geometry.centroid) <= SHORTFALL
            for below, above in itertools.pairwise(self.flights)
        ]
        if len(self.landings) == len(joined):
            return [None if direct else area.geometry for direct, area in zip(joined, self.landings, strict=True)]
        if len(self.landings) != joined.count(False):
            raise ValueError(
                f"it has {counted(len(self.landings), 'landing')}, but its flights leave "
                f"{counted(joined.count(False), 'gap')}. Give one landing between each two flights, from the bottom up"
            )
        areas = iter(self.landings)
        return [None if direct else next(areas).geometry for direct in joined]


def ends_of(line: Shape, key: str) -> Array:
    if line.geometry.area or len(ends := shapely.get_coordinates(line.geometry)) != 2:
        raise ValueError(f"`{key}` must be a LINESTRING of two points")
    return ends
