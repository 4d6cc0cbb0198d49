"""The table [[trains]]."""

from typing import Annotated, Any, Self

import numpy as np
import shapely
from pydantic import BeforeValidator, Field, field_validator, model_validator

from crowd_abm.inputs.limits import MOST_PEOPLE
from crowd_abm.schema.drafting import geometry
from crowd_abm.schema.shapes import LineOrArea
from crowd_abm.schema.tables import Number, PlacedTable, Seconds, Whole, listed
from spaces.errors import ScenarioError
from spaces.kernels.geometry import edges
from spaces.kernels.jit import Array

MOST_STOPS = 5000
NARROWEST_DOOR = 0.6  # m
DOOR_FLOW = 0.85  # people a second and metre; after Daamen and others (2008), from memory


class TrainTable(PlacedTable):
    doors: LineOrArea
    times: Annotated[list[Seconds], BeforeValidator(listed)] = Field(min_length=1, max_length=MOST_STOPS)
    dwell: Seconds = Field(default=30.0, ge=3)
    capacity: Whole = Field(default=MOST_PEOPLE, ge=0, le=MOST_PEOPLE)
    door_flow: Number = Field(default=DOOR_FLOW, ge=0.05, le=3)

    @field_validator("doors", mode="before")
    @classmethod
    def _as_one_shape(cls, doors: Any) -> Any:
        if not isinstance(doors, list | tuple):
            return doors
        try:
            shapes = [own if isinstance(own, shapely.Geometry) else geometry(str(own)) for own in doors]
        except ScenarioError as error:
            raise ValueError(str(error)) from None
        if not shapes or any(shape.area for shape in shapes):
            raise ValueError("give a LINESTRING for each door")
        return shapely.MultiLineString(list(shapely.get_parts(shapes)))

    @model_validator(mode="after")
    def _can_run(self) -> Self:
        if self.doors.geometry.area or (shapely.get_num_coordinates(shapely.get_parts(self.doors.geometry)) != 2).any():
            raise ValueError("each of the `doors` is a LINESTRING of two points, along the platform's edge")
        if self.widths.min() < NARROWEST_DOOR - 1e-6:
            raise ValueError(
                f"one of the `doors` is {self.widths.min():.2f} m wide. Make it {NARROWEST_DOOR:g} or more"
            )
        for stop in np.flatnonzero(np.diff(self.times) <= self.dwell)[:1].tolist():
            raise ValueError(
                f"the train at {self.times[stop + 1]:g} s comes before the one at {self.times[stop]:g} s has left. "
                "List the `times` in order, more than `dwell` apart"
            )
        return self

    @property
    def ends(self) -> Array:
        """Give the two ends of each door."""
        return edges(self.doors.geometry)

    @property
    def widths(self) -> Array:
        return np.linalg.norm(self.ends[:, 1] - self.ends[:, 0], axis=1)

    @property
    def flow(self) -> float:
        """Give the people a second that all its doors pass."""
        return self.door_flow * float(self.widths.sum())

    @property
    def door_names(self) -> list[str]:
        return [f"{self.name}, door {number + 1}" for number in range(len(self.ends))]
