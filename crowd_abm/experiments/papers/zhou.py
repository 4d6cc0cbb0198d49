"""Zhou, Dong, Wang, Wang and Yang (2016), section 4."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from agents.walking.fuzzy.parameters import PAPER, FuzzyParameters
from crowd_abm.experiments.papers import corridors
from crowd_abm.experiments.papers.claims import Claim, above, at_least, between, rising
from crowd_abm.experiments.papers.experiment import Experiment, against, mean_times, named
from crowd_abm.model import CrowdModel
from crowd_abm.report.pictures import legend
from crowd_abm.report.plan_drawing import colour
from crowd_abm.scenario.builtin import counterflow, room
from crowd_abm.scenario.scenario import Scenario

# What the preset adds to the paper, each with the settings that take it back.
ADDITIONS = {
    "solid bodies": {"models.fuzzy.solid_bodies": False},
    "a limit on the heading": {"models.fuzzy.widest_deviation": 85.0},  # the edge of the view
    "fitted values": {
        f"models.fuzzy.{name}": FuzzyParameters.model_fields[name].default
        for name in PAPER
        if name != "widest_deviation"
    },
}
TIGHTEST = 4.6  # people/m², if discs of the paper's radius do not overlap
DOOR = np.array([15.0, 7.5])
RATES = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 8.0]  # people a second at each end
DENSITIES = np.array([0.5, 1.0, 1.5, 2.0, 2.5])
MIDDLE = 4 * 8  # m2


def arch(model: CrowdModel) -> dict[str, Any]:
    """The crowd's shape once a quarter has left."""
    while model.running and model.inside > 0.75 * len(model.space.people):
        model.step()
    points = model.space.positions(model.space.present)
    depth, breadth = np.sqrt(((points - DOOR) ** 2).mean(axis=0))
    # In a filled half-disc, the mean square distance from the centre is half the radius squared.
    density = len(points) / (np.pi * (depth**2 + breadth**2))
    people = model.space.people[model.space.present]
    figures = {"roundness": depth / breadth, "density": density, "speed": np.hypot(people["vx"], people["vy"]).mean()}
    return figures | {"snapshot": np.c_[points, np.zeros(len(points))].round(2)}


def judge_arch(runs: pd.DataFrame) -> list[Claim]:
    roundness, density, speed = runs[["roundness", "density", "speed"]].mean()
    criterion = f"a half-disc (depth over half-width from 0.67 to 1.5) of 2 to {TIGHTEST} people/m², at under 0.5 m/s"
    conditions = [between(2 / 3, roundness, 1.5), between(2, density, TIGHTEST), above(0.5, speed)]
    found = "ratio {:.2f}, {:.2f} people/m², {:.2f} m/s"
    return [Claim("The crowd forms an arch at the door", criterion, conditions, found, [roundness, density, speed])]


def judge_speeds(runs: pd.DataFrame) -> list[Claim]:
    times = mean_times(runs, "desired_speed")
    slow, fast = times[:1.5], times[1.5:]
    return [
        Claim(
            "Up to 1.5 m/s, faster is quicker",
            "times fall",
            [rising(slow.iloc[::-1])],
            f"{{:.0f}} s at {named(slow.index)} m/s",
            [slow],
        ),
        Claim(
            "Beyond 1.5 m/s, faster is slower",
            "5 m/s takes a tenth longer than 1.5, and every run empties",
            [above(times[5.0], 1.1 * times[1.5]), at_least(fast, 0)],
            f"{{:.0f}} s at {named(fast.index)} m/s",
            [fast],
        ),
    ]


def judge_widths(runs: pd.DataFrame) -> list[Claim]:
    times = mean_times(runs, "door_width", "crowd_size").unstack()
    gains = -times.diff().div(times.index.to_series().diff(), axis=0)
    return [
        Claim(
            "A wider door helps, less and less",
            "for each crowd, times fall, and the last metre gains under a fifth of what the first does",
            [rising(times.iloc[::-1]), above(gains.iloc[1] / 5, gains.iloc[-1])],
            f"{{:.0f}} s at {named(times.index)} m, for 200 people",
            [times[200]],
        )
    ]


def judge_lanes(runs: pd.DataFrame) -> list[Claim]:
    order, chance, lanes, speed = runs[["order", "chance", "lanes", "speed"]].mean()
    return [
        Claim(
            "Two streams form lanes",
            "twice the lane order of chance, and moving at over 0.3 m/s",
            [above(order, 2 * chance), above(speed, 0.3)],
            "order {:.2f} against {:.2f} by chance; {:.2f} m/s",
            [order, chance, speed],
        ),
        Claim(
            "There are four lanes in 8 m",
            "lanes form, and their mean number rounds to 4",  # a mixture has bands by chance too
            [above(order, 2 * chance), between(3.5, lanes, 4.5)],
            "{:.1f} bands",
            [lanes],
        ),
    ]


def two_ways(rate: float, k_s: float = 0.5) -> Scenario:
    """Section 4.2: so many people a second enter the hallway at each end."""
    settings = {"models.fuzzy.left_probability": k_s}
    return counterflow(round(2 * rate * corridors.DURATION), rate).with_settings(settings)


def in_the_middle(model: CrowdModel) -> dict[str, Any]:
    """Density and flow in the middle 4 m after the warm-up, summed by the nearest of `DENSITIES`."""
    moments, flows = np.zeros((2, len(DENSITIES)))
    while model.running and model.elapsed < corridors.DURATION:
        model.step()
        people = model.space.people[model.space.present]
        there = people[abs(people["x"] - 10) < 2]
        if model.elapsed >= corridors.WARM_UP:
            off = len(there) / MIDDLE - DENSITIES
            is_at = (off >= -0.25) & (off < 0.25)
            moments += is_at
            flows += is_at * (there["vx"] * (1 - 2 * there["crowd"])).sum() / MIDDLE
    return {"moments": moments, "flows": flows}


def _flows(runs: pd.DataFrame) -> pd.Series:
    """By density; unknown at one that never came about."""
    moments, flows = (pd.Series(np.sum(runs[key].tolist(), axis=0), DENSITIES) for key in ("moments", "flows"))
    return flows / moments


def plot_flows(axes: Axes, runs: pd.DataFrame) -> None:
    groups = runs.groupby(runs.get("k_s", pd.Series(0.5, runs.index)))
    for index, (_, group) in enumerate(groups):
        axes.plot(_flows(group), "o-", color=colour(index))
    axes.set(xlabel="people/m²", ylabel="people/(m s)", ylim=(0, None))
    legend(axes, [f"K_s = {k_s:g}" for k_s, _ in groups])


def judge_two_ways(runs: pd.DataFrame) -> list[Claim]:
    flows = _flows(runs)
    return [
        Claim(
            "Two-way flow rises up to 1.8 people/m², and no further",
            "the highest flow is between 1.3 and 2.3 people/m²",
            [corridors.peak_between(1.3, 2.3, flows)],
            f"{{:.2f}} people/(m s) at {named(flows.index)} people/m²",
            [flows],
        )
    ]


def judge_habit(runs: pd.DataFrame) -> list[Claim]:
    flows = pd.DataFrame({k_s: _flows(group) for k_s, group in runs.groupby("k_s")}).loc[[0.5, 1.0, 2.0]]
    least, most = flows.min(axis=1, skipna=False), flows.max(axis=1)
    return [
        Claim(
            "K_s has next to no effect on flow",
            "within 10% at each density",
            [at_least(least, 0.9 * most)],
            f"flows differ by {{:.0f}}% at {named(flows.index)} people/m²",
            [100 * (1 - least / most)],
        )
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
        seeds=8,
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
        seeds=16,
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
        seeds=8,
        measure=corridors.streams,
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
        seeds=64,
        measure=corridors.streams,
    ),
    Experiment(
        "two-way",
        "Fig. 14",
        "Two-way flow against density",
        "fuzzy",
        two_ways,
        {"rate": RATES},
        judge_two_ways,
        plot_flows,
        seeds=16,
        quick={"rate": [1.0, 3.0, 5.0]},
        measure=in_the_middle,
    ),
    Experiment(
        "habit",
        "Fig. 15",
        "The habit K_s",
        "fuzzy",
        two_ways,
        {"rate": RATES, "k_s": [0.5, 0.7, 1.0]},
        judge_habit,
        plot_flows,
        seeds=8,
        quick={"rate": [1.0, 3.0, 5.0], "k_s": [0.5, 1.0]},
        measure=in_the_middle,
    ),
]
