"""The floor of a recording, and the area and the line at which it is measured."""

from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from pydantic import Field

from crowd_abm.experiments.analysis.recordings import Recording, floors_in, read_recording
from crowd_abm.inputs.messages import validated
from crowd_abm.inputs.notes import notes_about, noting
from crowd_abm.inputs.text import in_any_case
from crowd_abm.inputs.wkt import WKT_START
from crowd_abm.schema.shapes import Area, LineOrArea, opener
from crowd_abm.schema.tables import Number, Table
from spaces.errors import ResultsError
from spaces.kernels.geometry import parts

DEFAULT_SIDE = 2.0  # m


class _Options(Table):
    area: Area | None = None
    line: LineOrArea | None = None
    floor: Area | None = None
    fps: Number | None = Field(default=None, gt=0)


def open_recording(
    source: Path, notes: list[str], *, floor: Any = None, unit: str | None = None, **options: Any
) -> tuple[Recording, _Options]:
    """Read a recording with the floor that is given, or else its own, or else that of a WKT file beside it."""
    name, floor = (str(floor), None) if floor is not None and _names_a_floor(source, floor) else (None, floor)
    given = validated(_Options, {"floor": floor, **options}, context={"open": opener(Path(), None)})
    with noting() as noted, notes_about(source.name):
        recording = read_recording(source, unit, given.fps, name)
    notes += noted
    outline = given.floor
    if not outline and recording.floor is None and (beside := in_any_case(source.with_suffix(".wkt"))).is_file():
        notes.append(f"The floor is from {beside.name}.")
        outline = validated(_Options, {"floor": beside.name}, context={"open": opener(beside.parent, None)}).floor
    if outline:
        recording.floor = outline.geometry
    return recording, given


def _names_a_floor(source: Path, floor: Any) -> bool:
    """Tell whether a value picks a floor, and is not the outline of one."""
    if not isinstance(floor, str):
        return isinstance(floor, Real)
    is_a_file = Path(floor[-20:]).suffix[1:].isalpha() or ("(" not in floor and Path(floor[:200]).is_file())
    return bool(floors_in(source)) or not (is_a_file or WKT_START.match(floor.lstrip()))


def measuring_places(given: _Options, recording: Recording, floor: Any, notes: list[str]) -> tuple[Any, Any]:
    """Give the area and the line: as asked for, or as in the scenario, or else where the crowd was."""
    rows = recording.trajectories.data
    area = given.area.geometry if given.area else next((s for s in recording.measurements if s.area), None)
    line = given.line.geometry if given.line else next((s for s in recording.measurements if not s.area), None)
    if line is not None and (line.area or len(shapely.get_coordinates(line)) != 2):
        raise ResultsError("line: must be a LINESTRING of two points.")
    if area is None:
        busiest = np.array((rows[["x", "y"]] // (DEFAULT_SIDE / 2)).value_counts().idxmax())
        middle = shapely.Point((busiest + 0.5) * DEFAULT_SIDE / 2) if line is None else line.centroid
        square = middle.buffer(DEFAULT_SIDE / 2, cap_style="square")
        area = max(parts(square & floor, shapely.Polygon), key=shapely.area, default=square).convex_hull
        notes.append(f"With no --area, it is {shapely.to_wkt(area, rounding_precision=2)}.")
    if line is None:
        line = _across_the_stream(rows, area, floor)
        notes.append(f"With no --line, it is {shapely.to_wkt(line, rounding_precision=2)}.")
    return area, shapely.LineString(shapely.get_coordinates(line))


def _across_the_stream(rows: pd.DataFrame, area: Any, floor: Any) -> shapely.LineString:
    """From wall to wall through the area's middle, square to the main direction of walking in it."""
    rows = rows.sort_values(["id", "frame"])
    tracks = rows.groupby("id")[["x", "y"]]
    steps = tracks.diff().fillna(-tracks.diff(-1))[shapely.contains_xy(area, rows["x"], rows["y"])]
    moves = steps.groupby(rows["id"]).sum().to_numpy()
    across = np.linalg.eigh(moves.T @ moves)[1][:, 0] * floor.envelope.length
    middle = shapely.get_coordinates(area.centroid)[0]
    whole = shapely.LineString([middle - across, middle + across])
    nearest = min(parts(whole & floor, shapely.LineString), key=area.centroid.distance, default=whole)
    return shapely.LineString(shapely.get_coordinates(nearest)[[0, -1]])
