"""Trajectories and their floor, from a results folder or a file."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
import pedpy
import shapely

from crowd_abm.results.folder import TRAJECTORIES, Results
from crowd_abm.scenario.messages import about
from crowd_abm.scenario.shapes import read_shape
from crowd_abm.scenario.text import read_text
from spaces.errors import ResultsError

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001}
_UNIT = re.compile(r"(?:\bx\s*[/\[(]|\bin )\s*([cm]?m)\b")
_FRAME_RATE = re.compile(r"frame ?rate\W*(\d+(?:[.,]\d+)?)")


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
        recording.measurements = [read_shape(table.shape)[0] for table in scenario.measurements]
        west, _, east, _ = read_shape(scenario.floor.walkable)[0].bounds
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
    """PeTrack's format: lines of id, frame, x and y, under comments that may give the unit and frame rate.

    PedPy's own reader is not used: it takes any comment with "in m" in it, such as "in mm", to mean metres.
    """
    if unit is not None and unit not in METRES:
        raise ResultsError(f"--unit: must be m, cm or mm, not {unit!r}.")
    with about(path):
        text = read_text(path)
    comments = "\n".join(re.findall(r"#.*", text)).lower()
    units = {unit} - {None} | set(_UNIT.findall(comments))
    rates = {fps} - {None} | {float(rate.replace(",", ".")) for rate in _FRAME_RATE.findall(comments)} - {0.0}
    options: dict[str, set] = {"unit (--unit m, cm or mm)": units, "frame rate (--fps N)": rates}
    if lacking := [option for option, values in options.items() if not values]:
        raise ResultsError(f"{path} does not say its {' or its '.join(lacking)}. Give it.")
    for option, values in options.items():
        if len(values) > 1:
            both = " and ".join(sorted(map(str, values)))
            raise ResultsError(f"{path}: its {option} is given as both {both}. Mend the header or the option.")
    lines = ((number, line.partition("#")[0].split()) for number, line in enumerate(text.split("\n"), 1))
    cells = {number: words for number, words in lines if words}
    rows = pd.DataFrame([_position(path, *line) for line in cells.items()], columns=["id", "frame", "x", "y"])
    # An empty cell would silently shift the columns after it.
    most = max(map(len, cells.values()), default=0)
    for number in (number for number, words in cells.items() if len(words) < most):
        raise ResultsError(f"{path}, line {number}: it has {len(cells[number])} values, but others have {most}.")
    if rows.empty:
        raise ResultsError(f"{path} has no positions.")
    if (twice := rows[rows.duplicated(["id", "frame"])]).size:
        raise ResultsError(f"{path} has person {twice['id'].iloc[0]} twice in frame {twice['frame'].iloc[0]}.")
    rows[["x", "y"]] *= METRES[str(units.pop())]
    return pedpy.TrajectoryData(data=rows.sort_values(["id", "frame"], ignore_index=True), frame_rate=rates.pop())


def _position(path: Path, number: int, words: list[str]) -> tuple[int, int, float, float]:
    with suppress(ValueError):
        person, frame, x, y = (float(word.strip('"')) for word in words[:4])
        if person.is_integer() and frame.is_integer() and abs(person) + abs(frame) + abs(x) + abs(y) < 1e15:
            return int(person), int(frame), x, y
    found = " ".join(words)[:50]
    raise ResultsError(f"{path}, line {number}: expected id, frame, x and y between spaces, not {found!r}.")
