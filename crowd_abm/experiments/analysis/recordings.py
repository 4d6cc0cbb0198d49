"""Trajectories and their floor, from a results folder or a file."""

import gc
import sqlite3
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pedpy
import shapely

from crowd_abm.document.storeys import Unfolded
from crowd_abm.experiments.analysis.frames import on_every_frame, usual_interval
from crowd_abm.experiments.analysis.levels import on_one_floor
from crowd_abm.experiments.analysis.text_formats import read_positions
from crowd_abm.inputs.compressed import starts_with, unpacked
from crowd_abm.inputs.messages import about, choices
from crowd_abm.inputs.recordings import HDF5, SQLITE
from crowd_abm.inputs.text import read_text
from crowd_abm.results.folder import PEOPLE, SUMMARY, TRAJECTORIES, Results
from crowd_abm.results.trajectories import read_floors, read_fps, read_trajectories
from spaces.errors import ResultsError, ScenarioError

PEDPY_LOADERS = {
    SQLITE: (pedpy.load_trajectory_from_jupedsim_sqlite, pedpy.load_walkable_area_from_jupedsim_sqlite),
    HDF5: (pedpy.load_trajectory_from_ped_data_archive_hdf5, pedpy.load_walkable_area_from_ped_data_archive_hdf5),
}
"""By a file's first bytes, the loaders of its trajectories and of its floor."""
_UNREADABLE = (pedpy.errors.PedPyError, shapely.errors.ShapelyError, sqlite3.Error, OSError, ValueError, LookupError)


@dataclass
class Recording:
    trajectories: pedpy.TrajectoryData  # someone who is seen twice has two ids here
    people: int
    floor: shapely.Geometry | None
    measurements: list[shapely.Geometry] = field(default_factory=list)
    period: float = 0.0
    departures: pd.DataFrame | None = None  # by id, the x and y at which people left, after their last frame
    results: Results | None = None  # if it is a run of ours

    def with_other_people(self, rows: pd.DataFrame, fps: float, departures: pd.DataFrame) -> "Recording":
        """Copy it with the positions from another run on the same floor."""
        data = pedpy.TrajectoryData(data=rows[["id", "frame", "x", "y"]], frame_rate=fps)
        return replace(self, trajectories=data, people=rows["id"].nunique(), departures=departures)


def read_recording(source: Path, unit: str | None, fps: float | None, floor: str | None = None) -> Recording:
    """`floor` is the name of the one to take, if the source has several."""
    if source.is_dir():
        return _read_results(Results(source), floor)
    if not source.is_file():
        raise ResultsError(f"There is no file or folder {str(source)!r}. Check the path.")
    if source.name == TRAJECTORIES and all(source.with_name(name).is_file() for name in (SUMMARY, PEOPLE)):
        return _read_results(Results(source.parent), floor)
    return _read_file(source, unit, fps, floor)


def floors_in(source: Path) -> list[str]:
    """The names of the floors in one of our results that has several."""
    path = source / TRAJECTORIES if source.is_dir() else source
    with suppress(*_UNREADABLE):  # reading it will say what is wrong
        return list(read_floors(path)) if starts_with(path, SQLITE) else []
    return []


def _read_results(results: Results, floor: str | None) -> Recording:
    if results.fps is None:
        raise ResultsError(f"{results.folder} has no trajectories. Run again without --no-trajectories.")
    scenario, recording = (
        Unfolded(results.scenario()).tables,
        _read_file(results.folder / TRAJECTORIES, None, None, floor),
    )
    recording.measurements = [table.shape.geometry for table in scenario.measurements if floor in (None, table.floor)]
    west, _, east, _ = scenario.floors[0].walkable.geometry.bounds
    recording.results, recording.period = results, (east - west) * scenario.periodic
    if (results.folder / PEOPLE).is_file():  # a killed run has none
        left = results.people().dropna(subset="exit_time").set_index("id")
        recording.departures = (left[left["last_floor"] == floor] if floor else left)[["x", "y"]]
    return recording


def _read_file(source: Path, unit: str | None, fps: float | None, floor_name: str | None) -> Recording:
    try:
        with about(source), unpacked(source) as path:
            if floors := floors_in(path):
                return _read_floor(path, floors, floor_name)
            if loaders := next((own for mark, own in PEDPY_LOADERS.items() if starts_with(path, mark)), None):
                rows, rate, floor = _read_with_pedpy(path, *loaders)
                return _recording(on_one_floor(rows, floor_name), rate, None, floor)
            rows, text_rate = read_positions(read_text(path), unit, fps)
            return _recording(on_one_floor(rows, floor_name), text_rate, fps, None)
    except ScenarioError:
        raise
    except (ResultsError, *_UNREADABLE) as error:
        raise ResultsError(f"{source}: {error}") from None


def _read_floor(path: Path, floors: list[str], floor: str | None) -> Recording:
    """Read one floor of a result of ours, without those on stairs and in lifts."""
    if floor is None or floor not in floors:
        raise ResultsError(f"it has several floors. Name one with --floor. {choices(floor or '', floors)}")
    rows, outline = read_trajectories(path), shapely.from_wkt(read_floors(path)[floor])
    rows = rows.loc[(rows["floor"] == floor) & rows["connector"].isna(), ["id", "frame", "x", "y"]]
    return _recording(rows, read_fps(path), None, outline)


def _read_with_pedpy(path: Path, load_trajectories: Callable, load_floor: Callable) -> tuple[pd.DataFrame, float, Any]:
    try:
        data, floor = load_trajectories(trajectory_file=path), None
        with suppress(*_UNREADABLE):  # it has none, or one in several parts
            floor = load_floor(trajectory_file=path).polygon
    finally:
        gc.collect()  # PedPy leaves its connections to the collector, and Windows cannot delete an open file
    return data.data[["id", "frame", "x", "y"]], float(data.frame_rate), floor


def _recording(rows: pd.DataFrame, rate: float | None, fps: float | None, floor: shapely.Geometry | None) -> Recording:
    """`rows` have frames at `rate`, or else times, which are put on frames at `fps` or at their usual interval."""
    clock = "frame" if rate else "time"
    if rows.empty:
        raise ResultsError("it has no positions.")
    if not np.isfinite(rows[[clock, "x", "y"]].to_numpy(float)).all():
        raise ResultsError("a time or a position is not a number.")
    if (twice := rows[rows.duplicated(["id", clock])]).size:
        raise ResultsError(f"it has person {twice['id'].iloc[0]} twice in {clock} {twice[clock].iloc[0]:.10g}.")
    rows = rows.sort_values(["id", clock], ignore_index=True)
    interval = usual_interval(rows, clock)
    if rate:
        fps, frames = rate / interval, rows["frame"] / interval
    else:
        fps = fps or float(f"{1 / interval:.4g}")
        frames = rows["time"] * fps
    trajectories = on_every_frame(rows.assign(frame=frames), fps)
    if trajectories.data.empty:
        raise ResultsError("nobody is in it for as long as a frame. Check --fps.")
    # The last position may fall after the last frame. Tracks that were split have other ids.
    ends = rows.groupby("id")[["x", "y"]].last()
    is_whole = not rate and np.array_equal(ends.index, trajectories.data["id"].unique())
    return Recording(trajectories, len(ends), floor, departures=ends if is_whole else None)
