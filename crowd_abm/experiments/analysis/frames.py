"""Put positions on consecutive frames, which PedPy's measures take for granted."""

import numpy as np
import pandas as pd
import pedpy

from crowd_abm.inputs.limits import within
from crowd_abm.inputs.notes import counted, note

LONGEST_GAP = 2.0  # s; someone who is missing for longer was out of view, and may have gone anywhere
SHORTEST_BREAK = 3  # usual intervals; in a coarse recording, 2 s is no gap
MOST_POSITIONS = 50_000_000
ROUNDING = 1e-3  # of a frame


def usual_interval(rows: pd.DataFrame, clock: str) -> float:
    """Between a person's positions. `rows` are sorted by id and then by the column `clock`."""
    intervals = rows[clock].diff()[rows["id"].diff() == 0]
    return float(intervals.quantile(0.5, interpolation="lower")) if len(intervals) else 1.0


def on_every_frame(rows: pd.DataFrame, fps: float) -> pedpy.TrajectoryData:
    """`rows` are sorted by id and frame, and their frames may be fractions. Gaps are filled in straight lines."""
    frames, ids = rows["frame"].to_numpy(float), rows["id"].to_numpy()
    longest = max(LONGEST_GAP * fps, SHORTEST_BREAK * usual_interval(rows, "frame"))
    new_person = np.r_[True, np.diff(ids) != 0]
    starts = new_person | np.r_[True, np.diff(frames) > longest]
    if returns := int((starts & ~new_person).sum()):
        note(f"{counted(returns, 'time')}, somebody is out of view and comes back. They can then cross the line again.")
    first = np.ceil(frames[starts] - ROUNDING).astype(int)
    counts = np.floor(frames[np.r_[starts[1:], True]] + ROUNDING).astype(int) - first + 1
    within(MOST_POSITIONS, int(counts.sum()), "positions, with one in every frame", "Check --fps.")
    # Laid end to end on one axis, all tracks are interpolated in one call.
    shifts = np.cumsum(counts + 3) - (counts + 3) - first
    track = np.repeat(np.arange(len(first)), counts)
    wanted = first[track] + np.arange(len(track)) - np.repeat(np.cumsum(counts) - counts, counts)
    known = frames + shifts[np.cumsum(starts) - 1]
    places = np.clip(wanted, frames[starts][track], frames[np.r_[starts[1:], True]][track]) + shifts[track]
    table = {"id": track if returns else ids[starts][track], "frame": wanted}
    table |= {axis: np.interp(places, known, rows[axis]) for axis in "xy"}
    return pedpy.TrajectoryData(data=pd.DataFrame(table), frame_rate=fps)
