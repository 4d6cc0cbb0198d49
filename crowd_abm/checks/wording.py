"""Phrases that several checks use."""

import numpy as np
import shapely

from crowd_abm.inputs.notes import at
from spaces.building.building import Building


def a_body(building: Building) -> str:
    return f"a body {2 * building.radius:.2f} m wide"


def way_out(exit_: str | None) -> str:
    return f"the exit {exit_!r}" if exit_ else "any exit"


def where(building: Building, x: float, y: float) -> str:
    """A point of the atlas, as the user knows it."""
    atlas = building.atlas
    return at(*atlas.in_plan(np.array([x, y]))) + f" on {atlas.floor_at(x)!r}" * atlas.has_floors


def somewhere_in(building: Building, area: shapely.Geometry) -> str:
    return where(building, *area.representative_point().coords[0])
