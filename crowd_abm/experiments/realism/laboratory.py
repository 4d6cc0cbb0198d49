"""The laboratory runs as scenarios, and how a simulation of one is measured."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

import numpy as np
import shapely

from crowd_abm.experiments.realism.set_ups import SET_UPS
from crowd_abm.measures.trajectories import TrajectoryLog
from crowd_abm.model import CrowdModel
from crowd_abm.scenario.scenario import Scenario

FREE_SPEED = {"mean": 1.5, "sd": 0.2}  # m/s; near the mean speed in the sparsest runs
TIME_LIMIT = 300  # s; every real run was over within 120 s
HALF_WINDOW = 0.5  # s each way, over which speed is taken


@dataclass(frozen=True)
class Trial:
    """A scenario, and what was measured in the real thing."""

    name: str
    scenario: Scenario
    targets: Mapping[str, float]
    kind: str = ""
    source: str = ""
    held_out: bool = False
    weight: float = 1.0  # in a fit

    def error(self, row: Mapping[str, Any]) -> float:
        """The mean relative error of one run's figures, or of several runs' means. Each counts for 1 at most."""
        misses = np.array([row.get(name) for name in self.targets], float) / list(self.targets.values()) - 1
        return float(np.minimum(1, abs(np.nan_to_num(misses, nan=1))).mean())


def laboratory_runs() -> list[Trial]:
    """Every third run of each kind is held out of fitting."""
    runs = tomllib.loads((files("crowd_abm.experiments.realism") / "laboratory.toml").read_text(encoding="utf-8"))[
        "runs"
    ]
    ranks = [[earlier["kind"] for earlier in runs[:index]].count(run["kind"]) for index, run in enumerate(runs)]
    return [
        Trial(run["name"], _scenario(run), run["measured"], run["kind"], run["source"], held_out=rank % 3 == 1)
        for run, rank in zip(runs, ranks, strict=True)
    ]


def _scenario(run: dict[str, Any]) -> Scenario:
    floor, streams, places = SET_UPS[run["kind"]](run)
    crowds = []
    for index, ((area, _), count) in enumerate(zip(streams, run["counts"], strict=True)):
        crowds.append({"count": count, "area": area, "exit": f"exit {index + 1}", "speed": FREE_SPEED})
        if "arrivals" in run:
            quantiles = run["arrivals"][index]
            times = np.interp(np.linspace(0, 1, count), np.linspace(0, 1, len(quantiles)), quantiles)
            crowds[-1]["arrivals"] = {"times": times.round(2).tolist()}
    tables = {"exits": [{"shape": exit_} for _, exit_ in streams], "measurements": [{"shape": p} for p in places]}
    tables |= {"crowds": crowds}
    return Scenario.from_dict(
        {"name": run["name"], "floor": {"walkable": floor}, "run": {"duration": TIME_LIMIT}} | tables
    )


def steady_state(model: CrowdModel) -> dict[str, Any]:
    """`flow` at the first measurement line, and `density` and `speed` in the first area, as `analyse` takes them."""
    if not model.measures.lines:
        return {}
    log = TrajectoryLog(model.space, model.steps_a_frame)
    while model.running:
        model.step()
        log.record()
    line = next(iter(model.measures.lines.values()))
    figures, (start, end) = {"flow": line.summary()["flow"]}, line.steady_period()
    area = next((shape for table in model.setup.measurements if (shape := table.shape.geometry).area), None)
    if area is not None and end > start:
        rows, frames = log.as_table(), max(1, round(HALF_WINDOW * log.fps))
        tracks = rows.groupby("id")[["x", "y"]]
        rows["speed"] = np.hypot(*(tracks.shift(-frames) - tracks.shift(frames)).T.to_numpy()) * log.fps / (2 * frames)
        first, last = round(start * log.fps), round(end * log.fps)
        inside = rows[rows["frame"].between(first, last) & shapely.contains_xy(area, rows["x"], rows["y"])]
        figures["density"] = len(inside) / (last - first + 1) / area.area
        figures["speed"] = inside.groupby("frame")["speed"].mean().mean()
    return figures
