"""The table [[lifts]]."""

import math
from collections.abc import Mapping
from typing import Self

import numpy as np
import shapely
from pydantic import Field, model_validator

from crowd_abm.inputs.limits import MOST_FLOORS
from crowd_abm.schema.connectors import ends_of
from crowd_abm.schema.shapes import Area, LineOrArea
from crowd_abm.schema.tables import Name, Number, Seconds, StoreyTable, Table, Whole
from spaces.kernels.jit import Array
from spaces.surfaces.connectors import Shaft, leftwards
from spaces.surfaces.structure import SHORTFALL


class LiftTable(Table):
    name: Name
    car: Area
    door: LineOrArea
    floors: list[Name] = Field(min_length=1, max_length=MOST_FLOORS)
    discharge: Name | None = None
    order: list[Name] = Field(default=[], max_length=MOST_FLOORS)
    capacity: Whole = Field(default=8, ge=1, le=200)
    speed: Number = Field(default=1.0, ge=0.01, le=25)
    door_time: Seconds = 3.0

    @model_validator(mode="after")
    def _has_a_door(self) -> Self:
        self._doorway()
        if self.order and not self.discharge:
            raise ValueError("`order` is for a lift with a `discharge` floor. Leave it out")
        return self

    def floors_named(self) -> list[tuple[str, str]]:
        """Pair each floor that it names with its key."""
        return [
            *([("discharge", self.discharge)] if self.discharge else []),
            *((key, name) for key in ("floors", "order") for name in getattr(self, key)),
        ]

    def unfolded(self, storeys: Mapping[str, list[str]]) -> Self:
        """Replace each floor that repeats by its `storeys`."""
        floors = [copy for name in filter(None, [*self.floors, self.discharge]) for copy in storeys[name]]
        order = [copy for name in self.order for copy in storeys[name][::-1]]
        return self.model_copy(update={"floors": list(dict.fromkeys(floors)), "order": order})

    def layout(self, floors: list[StoreyTable]) -> Shaft:
        names = [floor.name for floor in floors]
        served, discharge = (
            tuple(map(names.index, self.floors)),
            names.index(self.discharge) if self.discharge else None,
        )
        return Shaft(self.name, self.car.geometry, self._doorway(), served, discharge, self.speed, self.door_time)

    def _doorway(self) -> Array:
        """Move the door exactly onto the car's outline, with the car on its left."""
        car, drawn = self.car.geometry, ends_of(self.door, "door")
        ends = shapely.get_coordinates(shapely.shortest_line(shapely.points(drawn), car.boundary))[1::2]
        is_near = np.linalg.norm(ends - drawn, axis=1).max() <= SHORTFALL and math.dist(*ends) > SHORTFALL
        if not is_near or not car.boundary.buffer(1e-4).covers(shapely.LineString(ends)):
            raise ValueError("`door` must lie along one straight side of `car`")
        return ends if shapely.contains_xy(car, *(ends.mean(axis=0) + 0.01 * leftwards(ends))) else ends[::-1]
