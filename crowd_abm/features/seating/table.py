"""The table [[seating]]."""

import re
from typing import Any, Self

import numpy as np
import shapely
from pydantic import Field, field_validator, model_validator

from crowd_abm.schema.drafting import geometry
from crowd_abm.schema.shapes import LineOrArea
from crowd_abm.schema.tables import Number, PlacedTable, Seconds, Table, Whole, listed
from spaces.kernels.jit import Array

NARROWEST_SEATWAY = 0.3  # m
STEEPEST = 1.0  # 45 degrees
PLAY = 0.01  # m


class AisleTable(Table):
    at: Number = Field(ge=0)
    width: Number = Field(ge=0.6, le=20)


class SeatingTable(PlacedTable):
    front: LineOrArea
    rows: Whole = Field(ge=1, le=200)
    row_depth: Number = Field(default=0.9, le=3)
    seat_depth: Number = Field(default=0.5, ge=0.25)
    seat_width: Number = Field(default=0.5, ge=0.4, le=2)
    rise: Number = Field(default=0.0, ge=0)
    aisles: list[AisleTable] = Field(default=[], max_length=200)
    wheelchair_places: Whole = Field(default=0, ge=0, le=500)
    until: Seconds | None = None

    @field_validator("aisles", mode="before")
    @classmethod
    def _as_typed(cls, aisles: Any) -> Any:
        """Read what was typed into the editor's box, such as "0-1.2 11.2-12.4"."""
        if not isinstance(aisles, str):
            return aisles
        spans = [re.fullmatch(r"(\d*\.?\d+)-(\d*\.?\d+)", own) for own in listed(re.sub(r"\s*-\s*", "-", aisles))]
        if not all(spans):
            raise ValueError("give each aisle as metres along the front, from and to, as in 0-1.2 11.2-12.4")
        return [{"at": float(own[1]), "width": round(float(own[2]) - float(own[1]), 9)} for own in spans if own]

    @model_validator(mode="after")
    def _can_be_built(self) -> Self:
        if self.front.geometry.area or len(self.front.geometry.geoms) > 1:
            raise ValueError("`front` must be one LINESTRING")
        if self.seatway < NARROWEST_SEATWAY - 1e-9:
            raise ValueError(
                f"`row_depth` less `seat_depth` leaves {self.seatway:.2f} m to walk in. It needs {NARROWEST_SEATWAY:g}"
            )
        if self.rise > STEEPEST * self.row_depth:
            raise ValueError(f"a `rise` of {self.rise:g} m in each row is steeper than any stair. Give it in metres")
        for aisle in (own for own in self.aisles if own.at + own.width > self.front.geometry.length + PLAY):
            raise ValueError(
                f"the aisle at {aisle.at:g} m ends beyond the front, which is {self.front.geometry.length:.2f} m long"
            )
        front, back = self.line_at(0.0), self.line_at(self.depth)
        if ((np.diff(front, axis=0) * np.diff(back, axis=0)).sum(axis=1) <= 0).any() or not self.outline.is_valid:
            raise ValueError(
                "the rows, which lie to the left of `front`, run into each other. Bend it less, or reverse it"
            )
        return self

    @property
    def seatway(self) -> float:
        return self.row_depth - self.seat_depth

    @property
    def depth(self) -> float:
        return self.rows * self.row_depth

    @property
    def outline(self) -> shapely.Polygon:
        return shapely.Polygon([*self.line_at(0.0), *self.line_at(self.depth)[::-1]])

    def line_at(self, depth: float) -> Array:
        """Give the points of the line that runs so far behind the front. They are in the plan, even in a run."""
        points = shapely.get_coordinates(shapely.remove_repeated_points(geometry(str(self.front)), 1e-6))
        along = np.diff(points, axis=0)
        left = along[:, ::-1] * (-1, 1) / np.linalg.norm(along, axis=1, keepdims=True)
        before, after = np.concatenate([left[:1], left]), np.concatenate([left, left[-1:]])
        return points + depth * (before + after) / np.maximum(1 + (before * after).sum(axis=1, keepdims=True), 1e-6)
