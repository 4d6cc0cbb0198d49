"""Geometry in a scenario: WKT, given in place or in a file."""

import re
from functools import lru_cache
from typing import Annotated, Any

import numpy as np
import shapely
from pydantic import AfterValidator, BeforeValidator, ValidationInfo

from crowd_abm.scenario.text import read_text
from spaces.errors import ScenarioError
from spaces.floor import as_area
from spaces.geometry import parts

FARTHEST = 1e8  # m from the origin; beyond any map projection, and still resolved to a micrometre
_WKT_START = re.compile(r"\s*(multi|geometry)?(point|linestring|linearring|polygon|collection)\b(?!\.)", re.IGNORECASE)


@lru_cache(maxsize=64)
def read_shape(wkt: str) -> tuple[shapely.Geometry, tuple[str, ...]]:
    """The area that WKT describes, or else its lines, and the faults that had to be repaired."""
    try:
        with np.errstate(invalid="ignore"):
            shape = shapely.from_wkt(wkt)
    except (shapely.errors.ShapelyError, NotImplementedError) as error:
        raise ValueError(f"this is not valid WKT ({error}). Write, say, POLYGON ((0 0, 4 0, 4 3, 0 3, 0 0))") from None
    if not (abs(shapely.get_coordinates(shape)) < FARTHEST).all():
        raise ValueError(f"every coordinate must be a number of metres within {FARTHEST:.0e} of the origin")
    area, faults = as_area(shape)
    if area.is_empty:
        return shapely.MultiLineString(parts(shapely.force_2d(shape), shapely.LineString)), ()
    return area, tuple(faults)


def _as_wkt(value: Any, info: ValidationInfo) -> Any:
    """Paths are followed only when the scenario itself comes from a folder."""
    if isinstance(value, shapely.Geometry):
        return shapely.to_wkt(value, rounding_precision=-1)
    folder = (info.context or {}).get("folder")
    if not isinstance(value, str) or folder is None or _WKT_START.match(value) or "((" in value:
        return value
    try:
        return read_text(folder / value).strip()
    except ScenarioError as error:
        raise ValueError(f"this is not WKT, and {error}") from None


def _is_area(wkt: str) -> str:
    if not read_shape(wkt)[0].area:
        raise ValueError("must be a POLYGON that encloses some area")
    return wkt


def _is_line_or_area(wkt: str) -> str:
    if not read_shape(wkt)[0].length:
        raise ValueError("must be a LINESTRING or a POLYGON of some length")
    return wkt


Area = Annotated[str, BeforeValidator(_as_wkt), AfterValidator(_is_area)]
LineOrArea = Annotated[str, BeforeValidator(_as_wkt), AfterValidator(_is_line_or_area)]
