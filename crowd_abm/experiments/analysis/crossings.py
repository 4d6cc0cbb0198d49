"""When people cross a line. PedPy misses a step that ends on the line, and a person's last step."""

import numpy as np
import pandas as pd
import pedpy
import shapely

from spaces.kernels.jit import Array

OVERSHOOT = 0.002  # m
ON_THE_LINE = 1e-4  # m


def crossing_frames(data: pedpy.TrajectoryData, departures: pd.DataFrame | None, line: shapely.LineString) -> Array:
    """Sorted, with everyone's first crossing."""
    rows = _off_the_line(_led_out(data.data[["id", "frame", "x", "y"]], departures), line)
    whole = pedpy.TrajectoryData(data=rows, frame_rate=data.frame_rate)
    _, crossings = pedpy.compute_n_t(traj_data=whole, measurement_line=pedpy.MeasurementLine(line))
    return np.sort(crossings["frame"].to_numpy())


def _led_out(rows: pd.DataFrame, departures: pd.DataFrame | None) -> pd.DataFrame:
    """With the step out through the exit, which no frame shows, and a frame at rest after it."""
    last = rows.loc[rows.groupby("id")["frame"].idxmax()].set_index("id")
    if departures is not None:
        step = (departures - last[["x", "y"]]).reindex(last.index).fillna(0.0)
        last[["x", "y"]] += step.mul(1 + OVERSHOOT / np.hypot(step["x"], step["y"]).clip(lower=1e-9), axis=0)
    later = [last.assign(frame=last["frame"] + frames).reset_index() for frames in (1, 2)]
    return pd.concat([rows, *later]).sort_values(["id", "frame"], ignore_index=True)


def _off_the_line(rows: pd.DataFrame, line: shapely.LineString) -> pd.DataFrame:
    """Positions on the line, as a grid's often are, are put just beyond it as seen from where the person came."""
    start, end = shapely.get_coordinates(line)
    normal = np.array([start[1] - end[1], end[0] - start[0]]) / line.length
    offset = (rows[["x", "y"]] - start) @ normal
    is_on = offset.abs() < ON_THE_LINE
    came_from = pd.Series(np.sign(offset)).mask(is_on).groupby(rows["id"]).ffill().fillna(1.0)
    shift = (-came_from * OVERSHOOT).where(is_on, 0.0)
    return rows.assign(x=rows["x"] + shift * normal[0], y=rows["y"] + shift * normal[1])
