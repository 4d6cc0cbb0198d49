"""The figures of one area and one line."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pedpy
import shapely

from crowd_abm.experiments.analysis.crossings import crossing_frames
from crowd_abm.experiments.analysis.places import measuring_places, open_recording
from crowd_abm.experiments.analysis.recordings import Recording
from crowd_abm.inputs.text import in_any_case
from crowd_abm.measures.probes import steady_flow, steady_period
from spaces.errors import ResultsError
from spaces.kernels.geometry import parts
from spaces.kernels.jit import Array

HALF_WINDOW = 0.5  # s each way, over which speed is taken
VORONOI_FRAMES = 150  # Voronoi cells are slow to make, so they are made for so many frames only
VORONOI_RADIUS = 2.0  # m; no cell reaches farther
NUDGE = 1e-4  # m


@dataclass(frozen=True)
class Analysis:
    """`series` has a row a frame; its density against its speed is the fundamental diagram."""

    figures: dict[str, Any]
    series: pd.DataFrame
    notes: list[str]
    floor: shapely.Geometry
    area: shapely.Geometry
    line: shapely.Geometry
    positions: pd.DataFrame


def analyse(
    source: str | Path,
    *,
    area: Any = None,
    line: Any = None,
    floor: Any = None,
    unit: str | None = None,
    fps: float | None = None,
) -> Analysis:
    """Measure a results folder or a trajectory file. Shapes are WKT, WKT files or Shapely objects, in metres.

    Flow is taken between 10% and 90% of the crossings of `line`, and the other figures in `area` over that time.
    If the source has several floors, `floor` is the name or the height of the one to measure.
    """
    source, notes = in_any_case(Path(source)), list[str]()
    recording, given = open_recording(source, notes, area=area, line=line, floor=floor, unit=unit, fps=fps)
    if (floor := recording.floor) is None:
        notes.append("With no --floor, Voronoi cells ignore walls, which lowers the Voronoi density near them.")
        floor = shapely.box(*recording.trajectories.bounds).buffer(0.3, join_style="mitre")
    try:
        return measure(recording, floor, *measuring_places(given, recording, floor, notes), notes)
    except ResultsError as error:
        raise ResultsError(f"{source}: {error}") from None


def measure(recording: Recording, floor: Any, area: Any, line: Any, notes: list[str], voronoi: bool = True) -> Analysis:
    """Take the figures, and add to the `notes` what is amiss."""
    data = _split_laps(recording.trajectories, recording.period)
    try:
        frames = crossing_frames(data, None if recording.period else recording.departures, line)
        flow_a_frame = steady_flow(frames.tolist())
        start, end = map(int, steady_period(frames.tolist()) if flow_a_frame else data.frame_range)
        sampled = np.unique(np.linspace(start, end, VORONOI_FRAMES * voronoi).round())
        series = _series(data, floor, pedpy.MeasurementArea(area), sampled, notes)
    except pedpy.errors.PedPyError as error:
        raise ResultsError(str(error)) from None
    if not flow_a_frame:
        notes.append("Too few people cross the line for a flow. The other figures are for the whole recording.")
    if not series["density"].any():
        raise ResultsError("nobody is ever in the area. Check --area, which is in metres, and --unit.")
    series["crossings"] = frames.searchsorted(series.index, "right")
    flow = flow_a_frame * data.frame_rate if flow_a_frame else math.nan
    figures: dict[str, Any] = {"people": recording.people, "crossings": len(frames)}
    figures |= {"start": start / data.frame_rate, "end": end / data.frame_rate}
    figures |= {"flow": flow, "specific_flow": flow / line.length}
    figures |= series.loc[start:end, ["density", "voronoi_density", "speed", "voronoi_speed"]].mean().to_dict()
    figures = {name: None if pd.isna(value) else np.asarray(value).item() for name, value in figures.items()}
    return Analysis(figures, series.reset_index(), notes, floor, area, line, data.data[["id", "frame", "x", "y"]])


def _series(
    data: pedpy.TrajectoryData, floor: Any, area: pedpy.MeasurementArea, sampled: Array, notes: list[str]
) -> pd.DataFrame:
    """Make a row for each frame. Only the `sampled` ones get Voronoi figures."""
    rows = data.data
    series = pedpy.compute_classic_density(traj_data=data, measurement_area=area).set_index("frame")
    series.insert(0, "time", series.index / data.frame_rate)
    speeds = pedpy.compute_individual_speed(traj_data=data, frame_step=max(1, round(HALF_WINDOW * data.frame_rate)))
    # PedPy's own mean would count an empty area as standing still.
    inside = rows[shapely.contains_xy(area.polygon, rows["x"], rows["y"])]
    series["speed"] = inside.merge(speeds, on=["id", "frame"]).groupby("frame")["speed"].mean()

    near = floor & area.polygon.buffer(2 * VORONOI_RADIUS)
    near = max(parts(near, shapely.Polygon), key=lambda part: (part & area.polygon).area, default=shapely.Polygon())
    rows = rows[rows["frame"].isin(sampled) & shapely.contains_xy(near, rows["x"], rows["y"])]
    series[["voronoi_density", "voronoi_speed"]] = math.nan
    if data.data.duplicated(["frame", "x", "y"]).any():
        notes.append("Two people are on the very same spot in a frame, and share its Voronoi cell. Check the tracking.")
    if len(rows):
        rows = _nudged(rows, near)
        cells = pedpy.compute_individual_voronoi_polygons(
            traj_data=pedpy.TrajectoryData(data=rows[["id", "frame", "x", "y"]], frame_rate=data.frame_rate),
            walkable_area=pedpy.WalkableArea(near),
            cut_off=pedpy.Cutoff(radius=VORONOI_RADIUS, quad_segments=4),
        )
        density, overlaps = pedpy.compute_voronoi_density(individual_voronoi_data=cells, measurement_area=area)
        series["voronoi_density"] = density.set_index("frame")["density"].reindex(sampled, fill_value=0.0)
        overlaps = overlaps.assign(weight=shapely.area(overlaps["intersection"])).merge(speeds, on=["id", "frame"])
        sums = overlaps.assign(speed=overlaps["speed"] * overlaps["weight"]).groupby("frame")[["speed", "weight"]].sum()
        series["voronoi_speed"] = sums["speed"] / sums["weight"]
    return series


def _nudged(rows: pd.DataFrame, floor: shapely.Geometry) -> pd.DataFrame:
    """GEOS makes no sound cells for points that coincide or, as on a grid, lie on one circle."""
    points = rows[["x", "y"]].to_numpy()
    moved = points + np.random.default_rng(0).uniform(-NUDGE, NUDGE, points.shape)
    x, y = np.where(shapely.contains_xy(floor, moved)[:, None], moved, points).T
    return rows.assign(x=x, y=y).drop_duplicates(["frame", "x", "y"])


def _split_laps(data: pedpy.TrajectoryData, period: float) -> pedpy.TrajectoryData:
    """On a periodic floor each lap becomes a person of its own, so that the jump is no step."""
    if not period:
        return data
    rows = data.data.sort_values(["id", "frame"])
    new = (rows["id"].diff() != 0) | (rows["x"].diff().abs() > period / 2)
    return pedpy.TrajectoryData(data=rows[["frame", "x", "y"]].assign(id=new.cumsum()), frame_rate=data.frame_rate)
