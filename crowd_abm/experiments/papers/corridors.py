"""Endless corridors and what is measured in them, for Yao's and Zhou's experiments alike."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy import ndimage
from shapely import box

from crowd_abm.experiments.papers.claims import Claim, at_least
from crowd_abm.experiments.papers.experiment import named
from crowd_abm.experiments.sweep_report import plot_means
from crowd_abm.model import CrowdModel
from crowd_abm.report.pictures import weidmann
from crowd_abm.report.plan_drawing import colour
from crowd_abm.scenario.scenario import Scenario
from spaces.kernels.jit import Array

WARM_UP = 30.0  # s before anything is measured
DURATION = 70.0
LANE_WIDTH = 0.7  # m; people this close across the corridor share a lane
WEIDMANN_RMS = 0.2  # m/s; about the scatter between the published measurements behind the curve


def endless(length: float, width: float, density: float, directions: tuple[str, ...] = ("east",)) -> Scenario:
    floor, count = box(0, 0, length, width), round(density * length * width / len(directions))
    crowds = [{"name": f"{way}bound", "count": count, "area": floor, "direction": way} for way in directions]
    tables = {"floor": {"walkable": floor, "periodic": True}, "crowds": crowds, "run": {"duration": DURATION}}
    return Scenario.from_dict({"name": "Endless corridor"} | tables)


def streams(model: CrowdModel) -> dict[str, Any]:
    """Mean forward speed, and the lanes in the middle half, after the warm-up. Crowd 0 is eastbound."""
    rng, rows = np.random.default_rng(0), []
    floor = model.space.floor.area
    while model.running and model.elapsed < DURATION:
        model.step()
        if model.elapsed >= WARM_UP and model.elapsed % 1 == 0:
            people = model.space.people[model.space.present]
            way = 1 - 2 * people["crowd"]
            middle = abs(people["x"] / floor.bounds[2] - 0.5) < 0.25  # at an entrance, people are placed at random
            y, ways = people["y"][middle], way[middle]
            rows.append(
                {
                    "speed": (people["vx"] * way).mean(),
                    "order": lane_order(y, ways),
                    "chance": lane_order(y, rng.permutation(ways)),
                    "lanes": lane_count(y, ways, floor.bounds[3]),
                }
            )
    figures = pd.DataFrame(rows).mean().to_dict()
    snapshot = np.c_[people["x"], people["y"], people["crowd"]].round(2).tolist()
    return figures | {"flow": figures["speed"] * model.inside / floor.area, "snapshot": snapshot}


def lane_order(y: Array, way: Array) -> float:
    """1 if everyone shares their lane with their own kind only: the mean square of each lane's balance."""
    shares_lane = abs(y[:, None] - y) < LANE_WIDTH / 2
    return float(((shares_lane @ way / shares_lane.sum(axis=1)) ** 2).mean()) if len(y) else np.nan


def lane_count(y: Array, way: Array, width: float) -> int:
    """Bands across the corridor in which one direction has at least two in three people."""
    net, everyone = (
        ndimage.gaussian_filter1d(
            np.histogram(y, round(width / 0.1), (0, width), weights=weights)[0].astype(float), 2.5
        )
        for weights in (way, abs(way))
    )
    signs = np.sign(net[(abs(net) > everyone / 3) & (everyone > 0.1 * everyone.mean())])
    return int(np.count_nonzero(np.diff(signs))) + bool(len(signs))


def like_weidmann(runs: pd.DataFrame) -> Claim:
    speeds = runs.groupby("density")["speed"].mean()
    error = float(np.sqrt(((speeds - weidmann(speeds.index.to_numpy())) ** 2).mean()))
    return Claim(
        "Speed against density agrees with measurements",
        f"RMS difference from Weidmann's curve at most {WEIDMANN_RMS} m/s",
        [at_least(WEIDMANN_RMS, error)],
        f"RMS {{:.3f}} m/s; {{:.2f}} m/s at {named(speeds.index)} people/m²",
        [error, speeds],
    )


def peak_between(low: float, high: float, flows: pd.Series) -> Array:
    """The margin by which the highest flow is at a density in this range."""
    inside = (flows.index >= low) & (flows.index <= high)
    return at_least(flows[inside].max(), flows[~inside])


def plot_speeds(axes: Axes, runs: pd.DataFrame) -> None:
    plot_means(axes, runs, "density", "speed")
    densities = np.linspace(0.1, runs["density"].max(), 60)
    axes.plot(densities, weidmann(densities), "--", color="grey", label="Weidmann")
    axes.set(xlabel="people/m²", ylabel="m/s", ylim=(0, None))
    axes.legend()


def plot_snapshot(axes: Axes, runs: pd.DataFrame) -> None:
    """The first run's end; the third column picks the colour."""
    x, y, group = np.array(runs["snapshot"].iloc[0]).T
    axes.scatter(x, y, s=16, c=[colour(int(index)) for index in group])
    axes.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")
