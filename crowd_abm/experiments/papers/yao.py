"""Yao, Lian and Wei (2019), section III."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from shapely import LineString, Point, box

from agents.walking.markov.chain import STATES
from agents.walking.markov.parameters import MarkovParameters
from crowd_abm.experiments.papers import corridors
from crowd_abm.experiments.papers.claims import Claim, above, at_least
from crowd_abm.experiments.papers.experiment import Experiment, named
from crowd_abm.model import CrowdModel
from crowd_abm.report.pictures import legend
from crowd_abm.report.plan_drawing import colour
from crowd_abm.scenario.builtin import room
from crowd_abm.scenario.scenario import Scenario

# What the preset adds to the paper, each with the settings that take it back.
ADDITIONS: dict[str, dict[str, Any]] = {
    "solid bodies": {"models.markov.solid_bodies": False},
    "anticipation": {"models.markov.anticipation": 0.0, "models.markov.reckoned_speed": 0.0},
    "walls_thin_the_crowd": {"models.markov.walls_thin_the_crowd": False},
    "whole_sectors": {"models.markov.whole_sectors": False},
    "view_faces_goal": {"models.markov.view_faces_goal": False},
    "fitted values": {
        f"models.markov.{name}": MarkovParameters.model_fields[name].default
        for name in ("radius", "speed_spread", "give_way_speed")
    },
}
PATH_X = np.linspace(0.5, 7.5, 29)


def obstacle_course(directions: int) -> Scenario:
    def at(x: float, **keys: Any) -> dict[str, Any]:
        return {"count": 1, "area": Point(x, 0.875).buffer(0.01)} | keys

    return Scenario.from_dict(
        {
            "floor": {"walkable": box(0, 0, 7.88, 1.75)},
            "exits": [{"shape": LineString([(7.88, 0), (7.88, 1.75)])}],
            "crowds": [at(0.3), at(3.94, delay=1000)],
            "run": {"duration": 30},
            "models": {"markov": {"directions": directions}},
        }
    )


def passing(model: CrowdModel) -> dict[str, Any]:
    walker, stander = model.pedestrian(1), model.pedestrian(2)
    start, track = stander.pos, [walker.pos]
    while model.running and model.inside == 2:
        model.step()
        track.append(walker.pos)
    x, y = np.transpose(track)
    undisturbed = model.inside == 1 and bool((stander.pos == start).all())
    return {"passed": float(undisturbed), "path": np.interp(PATH_X, np.maximum.accumulate(x), abs(y - 0.875)).round(3)}


def judge_passing(runs: pd.DataFrame) -> list[Claim]:
    passed = runs.groupby("directions")["passed"].mean()
    widest = runs["path"].map(max).groupby(runs["directions"]).mean()
    return [
        Claim(
            "A walker gets past a standing person for N from 3 to 20",
            "in every run, without moving them",
            [at_least(passed, 1)],
            f"{{:.0f}}% of runs for N = {named(passed.index)}",
            [100 * passed],
        ),
        Claim("N = 17 is nearest to human paths", "needs the measured paths", [], "widest swerve {:.2f} m", [widest]),
    ]


def plot_passing(axes: Axes, runs: pd.DataFrame) -> None:
    groups = runs.groupby("directions")["path"]
    for index, (_, paths) in enumerate(groups):
        axes.plot(PATH_X, np.mean(paths.tolist(), axis=0), color=colour(index))
    axes.set(xlabel="x (m); someone stands at 3.94", ylabel="mean distance from the middle (m)")
    legend(axes, [f"N = {count}" for count, _ in groups])


def judge_diagram(runs: pd.DataFrame) -> list[Claim]:
    flows = runs.groupby("density")["flow"].mean()
    peaks = Claim(
        "Flow rises with density, then falls",
        "a peak between 1 and 2.5 people/m², and a tenth less at the end",
        [corridors.peak_between(1, 2.5, flows), above(0.9 * flows.max(), flows.iloc[-1])],
        "{:.2f} people/(m s) at those densities",
        [flows],
    )
    return [corridors.like_weidmann(runs), peaks]


def stages(model: CrowdModel) -> dict[str, Any]:
    """The stages are the first sixth, the middle two thirds and the last sixth of those who leave."""
    model.run_model()
    series, times = model.timeseries(), np.sort(model.people()["exit_time"])
    edges = [0, len(times) // 6, len(times) - 1 - len(times) // 6, len(times) - 1]
    figures: dict[str, Any] = {"exit_times": times.round(2)}
    for stage, first, last in zip(("early", "middle", "late"), edges, edges[1:], strict=False):
        figures[f"rate:{stage}"] = (last - first) / (times[last] - times[first])
        during = series[series["time"].between(times[first] if first else 0, times[last])]
        figures |= {f"{stage}:{state}": during[f"state:{state}"].mean() for state in STATES}
    return figures


def judge_stages(runs: pd.DataFrame) -> list[Claim]:
    mean = runs.filter(regex="^(rate|early|middle|late):").astype(float).mean(skipna=False)  # every run must empty
    rates = [mean[f"rate:{stage}"] for stage in ("early", "middle", "late")]
    pairs = [("early", "jogging", "running"), ("middle", "static", "walking"), ("late", "walking", "jogging")]
    shares = [mean[f"{stage}:{one}"] + mean[f"{stage}:{other}"] for stage, one, other in pairs]
    return [
        Claim(
            "People mostly jog or run at first, stand or walk in the jam, and walk or jog at the end",
            "over half in each stage",
            [above(shares, 0.5)],
            "{:.0f}%",
            [np.multiply(shares, 100)],
        ),
        Claim(
            "The outflow is fast, then slow, then fast",
            "the first and last sixth leave faster than the rest",
            [above(rates[::2], rates[1])],
            "{:.2f} people/s",
            [rates],
        ),
    ]


def plot_stages(axes: Axes, runs: pd.DataFrame) -> None:
    for times in runs["exit_times"]:
        axes.plot(np.array([0, *times], float), np.arange(len(times), -1, -1), color=colour(0), alpha=0.3)
    axes.set(xlabel="time (s)", ylabel="people in the room")


def judge_lanes(runs: pd.DataFrame) -> list[Claim]:
    means = runs.groupby("density")[["order", "chance", "speed"]].mean()
    return [
        Claim(
            "Two streams form lanes",
            "twice the lane order of chance, and moving at over 0.3 m/s",
            [above(means["order"], 2 * means["chance"]), above(means["speed"], 0.3)],
            f"order {{:.2f}} against {{:.2f}} by chance, at {{:.2f}} m/s, for {named(means.index)} people/m²",
            [means["order"], means["chance"], means["speed"]],
        )
    ]


EXPERIMENTS = [
    Experiment(
        "passing",
        "Fig. 4",
        "Passing a standing person",
        "markov",
        obstacle_course,
        {"directions": [3, 8, 16, 17, 18, 20]},
        judge_passing,
        plot_passing,
        seeds=20,
        measure=passing,
    ),
    Experiment(
        "diagram",
        "Figs. 6, 7",
        "Speed and flow against density",
        "markov",
        lambda density: corridors.endless(20, 4, density),
        {"density": [0.25, 0.5, 1.0, 1.5, 2.0, 3.0, 3.8]},
        judge_diagram,
        corridors.plot_speeds,
        seeds=16,
        measure=corridors.streams,
    ),
    Experiment(
        "stages",
        "Figs. 8, 9",
        "Three stages of an evacuation",
        "markov",
        lambda: room(people=60),
        {},
        judge_stages,
        plot_stages,
        seeds=160,
        measure=stages,
    ),
    Experiment(
        "lanes",
        "Fig. 10",
        "Lanes",
        "markov",
        lambda density: corridors.endless(20, 4, density, ("east", "west")),
        {"density": [1.0, 0.5]},
        judge_lanes,
        corridors.plot_snapshot,
        seeds=100,
        measure=corridors.streams,
    ),
]
