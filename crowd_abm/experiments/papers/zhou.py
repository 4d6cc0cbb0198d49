"""Zhou, Dong, Wang, Wang and Yang (2016), section 4."""

from typing import Any

import numpy as np
import pandas as pd

from crowd_abm.experiments.papers import corridors
from crowd_abm.experiments.papers.experiment import Claim, Experiment, against, listed, mean_times
from crowd_abm.model import CrowdModel
from crowd_abm.scenario.builtin import counterflow, room
from crowd_abm.scenario.scenario import Scenario

# The membership functions are in figures, and the paper has nothing on contact.
OPEN_VALUES = [
    {"models.fuzzy.personal_space": 0.5},
    {"models.fuzzy.personal_space": 2.0},
    {"models.fuzzy.risk_saturation": 2.0},
    {"models.fuzzy.widest_deviation": 80.0},
    {"models.fuzzy.give_way_speed": 0.2},
]
DOOR = np.array([15.0, 7.5])
TWO_WAYS = ("east", "west")


def arch(model: CrowdModel) -> dict[str, Any]:
    """The crowd's shape once a quarter has left."""
    while model.running and model.inside > 0.75 * len(model.space.people):
        model.step()
    points = model.space.positions(model.space.present)
    depth, breadth = np.sqrt(((points - DOOR) ** 2).mean(axis=0))
    # In a filled half-disc, the mean square distance from the centre is half the radius squared.
    density = len(points) / (np.pi * (depth**2 + breadth**2))
    return {"roundness": depth / breadth, "density": density, "snapshot": np.c_[points, np.zeros(len(points))].round(2)}


def judge_arch(runs: pd.DataFrame) -> list[Claim]:
    roundness, density = runs[["roundness", "density"]].mean()
    criterion = "a half-disc (depth over half-width from 0.67 to 1.5) of over 2 people/m²"
    found = f"ratio {roundness:.2f}, {density:.1f} people/m²"
    return [Claim("The crowd forms an arch at the door", criterion, found, 2 / 3 <= roundness <= 1.5 and density > 2)]


def judge_speeds(runs: pd.DataFrame) -> list[Claim]:
    times = mean_times(runs, "desired_speed")
    found = f"{listed(times, 0)} s at {listed(times.index)} m/s"
    return [
        Claim("Up to 1.5 m/s, faster is quicker", "times fall", found, bool((times[:1.5].diff().dropna() < 0).all())),
        Claim(
            "Beyond 1.5 m/s, faster is slower",
            "5 m/s takes a tenth longer than 1.5",
            found,
            times[5.0] > 1.1 * times[1.5],
        ),
    ]


def judge_widths(runs: pd.DataFrame) -> list[Claim]:
    times = mean_times(runs, "door_width", "crowd_size").unstack()
    gains = -times.diff().div(times.index.to_series().diff(), axis=0).dropna()
    found = f"{listed(times[200], 0)} s at {listed(times.index)} m, for 200 people"
    holds = (gains > 0).all(axis=None) and (gains.iloc[-1] < gains.iloc[0] / 5).all()
    criterion = "for each crowd, times fall, and the last metre gains under a fifth of what the first does"
    return [Claim("A wider door helps, less and less", criterion, found, bool(holds))]


def judge_lanes(runs: pd.DataFrame) -> list[Claim]:
    order, chance, lanes = runs[["order", "chance", "lanes"]].mean()
    return [
        Claim(
            "Two streams form lanes",
            "twice the lane order of chance",
            f"{order:.2f} against {chance:.2f}",
            order > 2 * chance,
        ),
        Claim("There are four lanes in 8 m", "the mean rounds to 4", f"{lanes:.1f}", round(lanes) == 4),
    ]


def judge_two_ways(runs: pd.DataFrame) -> list[Claim]:
    flows = runs.groupby("density")["flow"].mean()
    found = f"{listed(flows, 2)} people/(m s) at {listed(flows.index)} people/m²"
    criterion = "the highest flow is between 1.3 and 2.3 people/m²"
    return [
        Claim("Two-way flow rises up to 1.8 people/m², and no further", criterion, found, 1.3 <= flows.idxmax() <= 2.3)
    ]


def with_habit(density: float, k_s: float) -> Scenario:
    return corridors.endless(20, 8, density, TWO_WAYS).with_settings({"models.fuzzy.left_probability": k_s})


def judge_habit(runs: pd.DataFrame) -> list[Claim]:
    flows = runs.groupby(["density", "k_s"])["flow"].mean().unstack()
    spread = (flows.max(axis=1) - flows.min(axis=1)) / flows.max(axis=1)
    found = f"flows differ by {listed(100 * spread, 0)}% at {listed(spread.index)} people/m²"
    return [
        Claim("K_s has next to no effect on flow", "within 10% at each density", found, bool((spread <= 0.1).all()))
    ]


EXPERIMENTS = [
    Experiment(
        "arching", "Fig. 8", "Arching", "fuzzy", room, {}, judge_arch, corridors.plot_snapshot, seeds=10, measure=arch
    ),
    Experiment(
        "speed",
        "Fig. 9",
        "Time against desired speed",
        "fuzzy",
        lambda desired_speed: room(speed=desired_speed, speed_sd=0),
        {"desired_speed": [0.6, 1.0, 1.5, 2.5, 5.0]},
        judge_speeds,
        against("desired_speed", "evacuation_time", "s"),
        seeds=4,
        attempts=OPEN_VALUES,
    ),
    Experiment(
        "width",
        "Fig. 10",
        "Time against door width",
        "fuzzy",
        lambda door_width, crowd_size: room(people=crowd_size, door_width=door_width),
        {"door_width": [0.8, 1.2, 2.0, 3.0, 5.0], "crowd_size": [100, 200, 300]},
        judge_widths,
        against("door_width", "evacuation_time", "s", "crowd_size"),
        seeds=4,
        quick={"crowd_size": [200]},
    ),
    Experiment(
        "diagram",
        "Fig. 12",
        "Speed against density",
        "fuzzy",
        lambda density: corridors.endless(15, 3, density),
        {"density": [0.44, 1.0, 1.5, 2.0, 2.5, 3.0]},
        lambda runs: [corridors.like_weidmann(runs)],
        corridors.plot_speeds,
        seeds=4,
        measure=corridors.streams,
        attempts=OPEN_VALUES,
    ),
    Experiment(
        "lanes",
        "Fig. 13",
        "The number of lanes",
        "fuzzy",
        lambda: counterflow(people=400),
        {},
        judge_lanes,
        corridors.plot_snapshot,
        seeds=10,
        measure=corridors.streams,
        attempts=OPEN_VALUES,
    ),
    Experiment(
        "two-way",
        "Fig. 14",
        "Two-way flow against density",
        "fuzzy",
        lambda density: with_habit(density, 0.5),
        {"density": [0.5, 1.0, 1.5, 2.0, 2.5]},
        judge_two_ways,
        against("density", "flow", "people/(m s)"),
        seeds=3,
        measure=corridors.streams,
        attempts=OPEN_VALUES,
    ),
    Experiment(
        "habit",
        "Fig. 15",
        "The habit K_s",
        "fuzzy",
        with_habit,
        {"density": [0.5, 1.0, 2.0], "k_s": [0.5, 0.7, 1.0]},
        judge_habit,
        against("density", "flow", "people/(m s)", "k_s"),
        seeds=3,
        measure=corridors.streams,
        attempts=OPEN_VALUES,
    ),
]
