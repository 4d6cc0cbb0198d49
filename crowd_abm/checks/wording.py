"""Phrases that several checks use."""

import shapely

from crowd_abm.inputs.notes import at
from spaces.building.building import Building


def a_body(building: Building) -> str:
    return f"a body {2 * building.radius:.2f} m wide"


def way_out(exit_: str | None) -> str:
    return f"the exit {exit_!r}" if exit_ else "any exit"


def somewhere_in(area: shapely.Geometry) -> str:
    return at(*area.representative_point().coords[0])
