"""Measure a simulation as the real thing was measured."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from crowd_abm.measures.trajectories import TrajectoryLog
from crowd_abm.model import CrowdModel

HALF_WINDOW = 0.5  # s each way, over which speed is taken
AT_REST = 10.0  # s before an exit opens
A_PASS = 1.5  # m; those who stay farther apart have not met
UNDER_WAY = 0.5  # m from their start or their goal, a trip across a circle begins or ends

Figures = dict[str, Any]


def measure(wanted: Mapping[str, Collection[str]], model: CrowdModel) -> Figures:
    """Run a model, and take the figures that are `wanted` for its scenario's name, unless a sweep has them anyway."""
    methods = [method for names, method in METHODS.items() if set(names) & set(wanted[model.setup.name])]
    if not methods:
        return {}
    log = TrajectoryLog(model.space, model.steps_a_frame)
    while model.running:
        model.step()
        log.record()
    return {name: value for method in methods for name, value in method(model, log).items()}


def steady_state(model: CrowdModel) -> Figures:
    """Run a model, and take `flow` at its first measurement line, and `density` and `speed` in its first area."""
    return measure({model.setup.name: ["flow"]}, model)


def _steady_state(model: CrowdModel, log: TrajectoryLog) -> Figures:
    """These are as `analyse` takes them."""
    if not model.measures.lines:
        return {}
    line = next(iter(model.measures.lines.values()))
    figures, (start, end), area = {"flow": line.summary()["flow"]}, line.steady_period(), _first_area(model)
    if area is not None and end > start:
        rows, frames = log.as_table(), max(1, round(HALF_WINDOW * log.fps))
        tracks = rows.groupby("id")[["x", "y"]]
        rows["speed"] = np.hypot(*(tracks.shift(-frames) - tracks.shift(frames)).T.to_numpy()) * log.fps / (2 * frames)
        first, last = round(start * log.fps), round(end * log.fps)
        inside = rows[rows["frame"].between(first, last) & shapely.contains_xy(area, rows["x"], rows["y"])]
        figures["density"] = len(inside) / (last - first + 1) / area.area
        figures["speed"] = inside.groupby("frame")["speed"].mean().mean()
    return figures


def _at_rest(model: CrowdModel, log: TrajectoryLog) -> Figures:
    """Take the density just before the first exit opens: in the first area, or else on the flights of stairs."""
    opens, area = min(exit_.opens or 0.0 for exit_ in model.setup.exits), _first_area(model)
    rows = model.stair_load().query("part == 'flight'") if area is None else log.as_table()
    rows = rows[rows["time"].between(opens - AT_REST, opens)]
    if opens < AT_REST or rows.empty:
        return {}
    if area is None:
        return {"density_at_rest": rows["density"].mean()}
    heads = shapely.contains_xy(area, rows["x"], rows["y"]).sum() / rows["frame"].nunique()
    return {"density_at_rest": heads / area.area}


def _nearest(_model: CrowdModel, log: TrajectoryLog) -> Figures:
    """Take the distance between centres that a twentieth of people are within of their nearest neighbour."""
    frames = (frame[["x", "y"]] for _, frame in log.as_table().groupby("frame") if len(frame) > 1)
    distances = [KDTree(points).query(points, 2)[0][:, 1] for points in frames]
    return {"nearest": np.quantile(np.concatenate(distances), 0.05)} if distances else {}


def _passes(model: CrowdModel, log: TrajectoryLog) -> Figures:
    """Take the tenth percentile and the median of the distance at which people pass those who come the other way.

    The street runs along x, and only the first area counts.
    """
    rows, area = log.as_table(), _first_area(model)
    rows = rows if area is None else rows[shapely.contains_xy(area, rows["x"], rows["y"])]
    eastward = rows.groupby("id")["x"].transform("last") > rows.groupby("id")["x"].transform("first")
    pairs = rows[eastward].merge(rows[~eastward], on="frame", suffixes=("", "_other"))
    pairs = pairs.assign(ahead=pairs["x_other"] - pairs["x"], aside=pairs["y_other"] - pairs["y"])
    after = pairs.groupby(["id", "id_other"])[["ahead", "aside"]].shift(-1)
    share = pairs["ahead"] / (pairs["ahead"] - after["ahead"])
    gaps = abs(pairs["aside"] + share * (after["aside"] - pairs["aside"]))[(pairs["ahead"] > 0) & (after["ahead"] <= 0)]
    return dict(zip(("close_pass", "median_pass"), gaps[gaps < A_PASS].quantile([0.1, 0.5]), strict=True))


def _trips(model: CrowdModel, log: TrajectoryLog) -> Figures:
    """Take the figures of trips to the opposite point of a circle round the origin."""
    rows = log.as_table()
    xs, ys = (rows.pivot(index="time", columns="id", values=axis) for axis in "xy")
    places, clock, trips = xs.to_numpy() + 1j * ys.to_numpy(), xs.index.to_numpy(), []
    for column, fate in enumerate(model.people().set_index("id").loc[xs.columns].to_dict("records")):
        track, is_there = places[:, column], ~np.isnan(places[:, column])
        start, times = track[is_there][0], np.append(clock[is_there], np.fmin(fate["exit_time"], model.elapsed))
        # Turned so that the trip runs along the real axis, from 0 to its length, with the left side positive.
        path = (np.append(track[is_there], fate["x"] + 1j * fate["y"]) - start) / (-start / abs(start))
        sets_off = np.interp(UNDER_WAY, np.maximum.accumulate(abs(path)), times)
        arrives = np.interp(-UNDER_WAY, np.maximum.accumulate(-abs(path - 2 * abs(start))), times)
        apart = abs(np.delete(places, column, axis=1) - track[:, None])[(sets_off <= clock) & (clock <= arrives)]
        to_the_left = np.interp(abs(start), np.maximum.accumulate(path.real), path.imag)
        trips.append(
            {"time": arrives - sets_off, "closest": np.fmin.reduce(apart, None, initial=np.inf), "left": to_the_left}
        )
    table = pd.DataFrame(trips)
    return {
        "trip_time": table["time"].mean(),
        "trip_spread": table["time"].std(),
        "closest": table["closest"].median(),
        "offset": table["left"].abs().mean(),
        "share_right": (table["left"] < 0).mean(),
    }


def _first_area(model: CrowdModel) -> shapely.Geometry | None:
    return next((shape for table in model.setup.measurements if (shape := table.shape.geometry).area), None)


METHODS: dict[tuple[str, ...], Callable[[CrowdModel, TrajectoryLog], Figures]] = {
    ("flow", "density", "speed"): _steady_state,
    ("density_at_rest",): _at_rest,
    ("nearest",): _nearest,
    ("close_pass", "median_pass"): _passes,
    ("trip_time", "trip_spread", "closest", "offset", "share_right"): _trips,
}
