"""What a standard test is, and the measures and judges that several share."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from shapely import Point

from crowd_abm.experiments.papers.experiment import listed
from crowd_abm.experiments.sweeps.cases import Measure
from crowd_abm.measures.trajectories import TrajectoryLog
from crowd_abm.model import CrowdModel
from crowd_abm.scenario.scenario import Scenario

JAM = 2.0  # people/m2, kept up for 10 s: level of service F
TIME = "evacuation_time"
SEEDS = 10
Judge = Callable[[pd.DataFrame], tuple[str, bool | None]]


@dataclass(frozen=True)
class Standard:
    """`judge` gets one seed's row for each case, by its label, and returns what was found and whether that passes.

    It gives None for a figure that is only reported. Those have one seed, as have the tests that count their own.
    """

    name: str
    title: str
    criterion: str
    cases: Callable[[], Mapping[Any, Scenario]]
    judge: Judge
    measure: Measure | None = None
    seeds: int = SEEDS
    status: str = "done"  # with which each run must end


def one_person(x: float, y: float, speed: float) -> dict[str, Any]:
    return {"count": 1, "area": Point(x, y).buffer(0.01), "speed": speed}


def tracks_of(model: CrowdModel) -> pd.DataFrame:
    model.steps_a_frame = 1
    log = TrajectoryLog(model.space, model.steps_a_frame)
    while model.running:
        model.step()
        log.record()
    return log.as_table().sort_values(["id", "frame"])


def pace_along_x(rows: pd.DataFrame) -> pd.Series:
    """Measure each person's speed along x."""
    spans = rows.groupby("id")[["x", "time"]].agg(np.ptp)
    return spans["x"] / spans["time"]


def watching(**areas: Any) -> list[dict[str, Any]]:
    return [{"name": name, "shape": area} for name, area in areas.items()]


def jams(model: CrowdModel) -> dict[str, float]:
    """Find the highest density that each area keeps up for 10 s, on average."""
    model.run_model()
    means = model.timeseries().filter(like="density:").rolling(round(10 / model.time_step)).mean().max()
    return {column.removeprefix("density:"): density for column, density in means.items()}


def jam_in(first: bool, second: bool) -> Judge:
    def judge(runs: pd.DataFrame) -> tuple[str, bool]:
        densities = runs[["first", "second"]].iloc[0]
        return f"{listed(densities)} people/m²", (densities > JAM).tolist() == [first, second]

    return judge


def showing(column: str, unit: str, passes: Callable[[pd.Series], Any], digits: int = 1) -> Judge:
    """Make a judge that shows one figure of every case."""
    return lambda runs: (f"{listed(runs[column], digits)} {unit}", bool(passes(runs[column])))


def reporting(column: str, unit: str, digits: int = 1) -> Judge:
    """Make a judge that shows one figure of every case, and gives no verdict."""
    return lambda runs: (f"{listed(runs[column], digits)} {unit}", None)


def is_rising(values: pd.Series) -> bool:
    return bool((np.diff(values) > 0).all())
