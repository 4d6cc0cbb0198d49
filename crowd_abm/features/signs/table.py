"""The table [[signs]]."""

from typing import Literal, NamedTuple, Self

import numpy as np
import shapely
from pydantic import Field, model_validator

from crowd_abm.schema.shapes import LineOrArea
from crowd_abm.schema.tables import Number, PlacedTable
from spaces.kernels.jit import Array

BARB = 0.3  # m


class Rates(NamedTuple):
    """The share of strangers who notice a sign, and the share of those who follow it."""

    noticed: float
    obeyed: float
    source: str


RATES = {"static": Rates(31 / 82, 30 / 31, "Xie 2012"), "flashing": Rates(41 / 53, 1.0, "Galea 2014")}


class SignTable(PlacedTable):
    shape: LineOrArea
    kind: Literal["static", "flashing"] = "static"
    legible: Number = Field(default=20.0, ge=1, le=100)  # m; our estimate

    @model_validator(mode="after")
    def _is_an_arrow(self) -> Self:
        if self.shape.geometry.area or len(shapely.get_coordinates(self.shape.geometry)) != 2:
            raise ValueError("its `shape` is a LINESTRING of two points: where it hangs, and one that it points to")
        return self

    @property
    def place(self) -> Array:
        return shapely.get_coordinates(self.shape.geometry)[0]

    @property
    def direction(self) -> Array:
        along = shapely.get_coordinates(self.shape.geometry)[-1] - self.place
        return along / np.linalg.norm(along)

    @property
    def arrow(self) -> shapely.Geometry:
        tip, (x, y) = shapely.get_coordinates(self.shape.geometry)[-1], self.direction
        barbs = [tip - BARB * np.array([x - side * y, y + side * x]) for side in (-0.6, 0.6)]
        return shapely.MultiLineString([[self.place, tip], [barbs[0], tip, barbs[1]]])
