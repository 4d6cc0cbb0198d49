"""Trajectories and their floor, from a results folder or a file."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
import pedpy
import shapely

from crowd_abm.inputs.columns import METRES, read_columns
from crowd_abm.inputs.messages import about
from crowd_abm.inputs.text import read_text
from crowd_abm.results.folder import TRAJECTORIES, Results
from spaces.errors import ResultsError

SPELLINGS = {
    "id": ("persid", "personid", "person", "pedid", "pedestrian", "agent", "agentid"),
    "frame": ("fr", "frameid", "framenumber"),
    "x": ("posx", "xpos", "positionx"),
    "y": ("posy", "ypos", "positiony"),
}
_UNIT = re.compile(r"(?:\bx\s*[/\[(]|\bin )\s*([cm]?m)\b")
_FRAME_RATE = re.compile(r"(?:frame[ _]?rate|fps *[:=;,])\W*(\d+(?:[.,]\d+)?)|(\d+(?:[.,]\d+)?) ?fps")


@dataclass
class Recording:
    trajectories: pedpy.TrajectoryData
    floor: shapely.Geometry | None
    measurements: list[shapely.Geometry] = field(default_factory=list)
    period: float = 0.0


def read_recording(source: Path, unit: str | None, fps: float | None) -> Recording:
    if source.is_dir():
        results = Results(source)
        if results.fps is None:
            raise ResultsError(f"{source} has no trajectories. Run again without --no-trajectories.")
        scenario, recording = results.scenario(), _read_sqlite(source / TRAJECTORIES)
        recording.measurements = [table.shape.geometry for table in scenario.measurements]
        west, _, east, _ = scenario.floor.walkable.geometry.bounds
        recording.period = (east - west) * scenario.floor.periodic
        return recording
    if not source.is_file():
        raise ResultsError(f"There is no file or folder {str(source)!r}. Check the path.")
    with source.open("rb") as file:
        is_sqlite = file.read(15) == b"SQLite format 3"
    return _read_sqlite(source) if is_sqlite else Recording(_read_columns(source, unit, fps), None)


def _read_sqlite(path: Path) -> Recording:
    try:
        trajectories = pedpy.load_trajectory_from_jupedsim_sqlite(trajectory_file=path)
    except pedpy.errors.PedPyError as error:
        raise ResultsError(f"{path}: {error}") from None
    try:
        return Recording(trajectories, pedpy.load_walkable_area_from_jupedsim_sqlite(trajectory_file=path).polygon)
    except pedpy.errors.PedPyError:  # a floor in several parts, or a later schema
        return Recording(trajectories, None)


def _read_columns(path: Path, unit: str | None, fps: float | None) -> pedpy.TrajectoryData:
    """Columns of id, frame, x and y, as PeTrack writes them, under a title that may give the unit and frame rate.

    PedPy's own reader is not used: it takes any comment with "in m" in it, such as "in mm", to mean metres.
    """
    if unit is not None and unit not in METRES:
        raise ResultsError(f"--unit: must be m, cm or mm, not {unit!r}.")
    with about(path):
        table = read_columns(read_text(path), SPELLINGS, list(SPELLINGS), headless=True)
        rows = pd.DataFrame(table.numbers(*SPELLINGS).T, table.cells.index, list(SPELLINGS))
    title = table.title.lower()
    units = {unit, table.units.get("x"), table.units.get("y"), *_UNIT.findall(title)} - {None}
    for unknown in units - set(METRES):
        raise ResultsError(f"{path} is in {unknown!r}. Give it in m, cm or mm.")
    rates = {fps, *(float("".join(rate).replace(",", ".")) for rate in _FRAME_RATE.findall(title))} - {None, 0.0}
    options: dict[str, set] = {"unit (--unit m, cm or mm)": units, "frame rate (--fps N)": rates}
    if lacking := [option for option, values in options.items() if not values]:
        raise ResultsError(f"{path} does not say its {' or its '.join(lacking)}. Give it.")
    for option, values in options.items():
        if len(values) > 1:
            both = " and ".join(sorted(map(str, values)))
            raise ResultsError(f"{path}: its {option} is given as both {both}. Mend the header or the option.")
    for line in rows.index[(rows[["id", "frame"]] % 1).any(axis=1)][:1]:
        raise ResultsError(f"{path}, line {line}: id and frame must be whole numbers.")
    rows = rows.astype({"id": int, "frame": int})
    if rows.empty:
        raise ResultsError(f"{path} has no positions.")
    if (twice := rows[rows.duplicated(["id", "frame"])]).size:
        raise ResultsError(f"{path} has person {twice['id'].iloc[0]} twice in frame {twice['frame'].iloc[0]}.")
    rows[["x", "y"]] *= METRES[str(units.pop())]
    return pedpy.TrajectoryData(data=rows.sort_values(["id", "frame"], ignore_index=True), frame_rate=rates.pop())
