"""Values of a scenario that are given in place or in a file: shapes, lists of people and tables of trips."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path, PurePath
from typing import Annotated, Any

import shapely
from pydantic import AfterValidator, BeforeValidator, GetPydanticSchema, PlainSerializer, ValidationInfo

from crowd_abm.inputs.messages import about
from crowd_abm.inputs.notes import notes_about
from crowd_abm.inputs.plans.reading import DRAWINGS, MODELS, read_plan
from crowd_abm.inputs.tables.people import PeopleList, read_people
from crowd_abm.inputs.tables.trips import TripList, read_trips
from crowd_abm.inputs.text import decode, name_in_any_case, read_bytes
from crowd_abm.inputs.wkt import WKT_START, Shape, read_shape, to_wkt, wkt_in
from spaces.errors import ScenarioError

Opener = Callable[[str], bytes]


def opener(folder: str | Path | None, files: Mapping[str, bytes] | None) -> Opener | None:
    """How the paths in a scenario are followed: among given files, from a folder, or not at all."""

    def from_files(path: str) -> bytes:
        if (name := name_in_any_case(re.split(r"[/\\]", path)[-1], files or ())) not in (files or {}):
            raise ScenarioError(f"it names the file {name!r}. Select that file too when you open the scenario.")
        return (files or {})[name]

    def from_folder(path: str) -> bytes:
        return read_bytes(Path(folder or "") / path.replace("\\", "/"))

    return from_files if files is not None else None if folder is None else from_folder


@contextmanager
def _as_value_error() -> Iterator[None]:
    """Pydantic puts the key before a ValueError's message, and goes on to the other keys."""
    try:
        yield
    except ScenarioError as error:
        raise ValueError(str(error)) from None


@_as_value_error()
def _as_wkt(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, shapely.Geometry):
        return to_wkt(value)
    open_file = (info.context or {}).get("open")
    if not isinstance(value, str) or open_file is None or WKT_START.match(value.lstrip()) or "((" in value:
        return value
    try:
        content, name = open_file(value), PurePath(value).name
    except ScenarioError as error:
        raise ScenarioError(f"this is not WKT, and {error}") from None
    suffix = PurePath(value).suffix.lower()
    if suffix in DRAWINGS and info.field_name == "walkable":
        return to_wkt(read_plan(content, name).floor)
    if suffix in MODELS:
        raise ScenarioError(f"this is a whole building. `crowd-abm new --from {name}` makes a scenario from it.")
    if suffix in (".dxf", ".dwg"):
        raise ScenarioError(f"only the floor can be a DXF file. `crowd-abm new --from {name}` takes its other shapes.")
    text = decode(content, name)
    with about(name), notes_about(name):
        if suffix not in DRAWINGS:
            return wkt_in(text)
        from crowd_abm.inputs.plans.geojson import read_features  # slow to import

        return to_wkt(shapely.GeometryCollection([shape for shape, _ in read_features(text)]))


@_as_value_error()
def _as_table(read: Callable[[str], str], value: str, info: ValidationInfo) -> str:
    if "\n" in value:
        return read(value)
    if not value.strip():
        raise ScenarioError("it is empty. Give a table, or the name of its file.")
    if (open_file := (info.context or {}).get("open")) is None:
        raise ScenarioError("no file is read for data from no folder. Give the list's own text, or a `folder`.")
    text = decode(open_file(value), name := PurePath(value).name)
    with about(name), notes_about(name):
        return read(text)


@_as_value_error()
def _as_area(wkt: str) -> Shape:
    if not (shape := read_shape(wkt)).geometry.area:
        raise ScenarioError("must be a POLYGON that encloses some area")
    return shape


@_as_value_error()
def _as_line_or_area(wkt: str) -> Shape:
    if not (shape := read_shape(wkt)).geometry.length:
        raise ScenarioError("must be a LINESTRING or a POLYGON of some length")
    return shape


def as_shape(geometry: shapely.Geometry) -> Shape:
    return read_shape(to_wkt(geometry))


_FROM_TEXT = GetPydanticSchema(lambda _type, schema_of: schema_of(str))
_TO_TEXT = PlainSerializer(str, str)
Area = Annotated[Shape, _FROM_TEXT, BeforeValidator(_as_wkt), AfterValidator(_as_area), _TO_TEXT]
LineOrArea = Annotated[Shape, _FROM_TEXT, BeforeValidator(_as_wkt), AfterValidator(_as_line_or_area), _TO_TEXT]
People = Annotated[
    PeopleList, _FROM_TEXT, AfterValidator(lambda text, info: _as_table(read_people, text, info)), _TO_TEXT
]
Trips = Annotated[TripList, _FROM_TEXT, AfterValidator(lambda text, info: _as_table(read_trips, text, info)), _TO_TEXT]
