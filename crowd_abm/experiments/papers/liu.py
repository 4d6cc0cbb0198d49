"""Liu, Yang, Wang, Zhou and Xia (2020), section III."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes

from crowd_abm.experiments.papers.claims import Claim, above, at_least, near, rising, within
from crowd_abm.experiments.papers.experiment import Experiment, against, mean_times, named
from crowd_abm.model import CrowdModel
from crowd_abm.report.pictures import DENSITY_COLOURS
from crowd_abm.report.plan_drawing import colour
from crowd_abm.scenario.builtin import START_REGIONS, three_exits
from crowd_abm.scenario.scenario import Scenario

LAYOUTS = {"E1": [(25, 0), (25, 50)], "E2": [(25, 0), (50, 25)], "E3": [(10, 0), (30, 0)]}
TABLE_2 = {2: 36.7, 3: 32.4}
WIDTHS = {
    "A1": (4, 4, 4),
    "A2": (3, 3, 3),
    "A3": (2, 2, 2),
    "A4": (2, 1.5, 1.5),
    "A5": (1.5, 1.5, 1.5),
    "A6": (1.5, 1, 1),
    "A7": (1, 1, 1),
}
# What the preset adds to the paper, each with the settings that take it back.
ADDITIONS: dict[str, dict[str, Any]] = {
    "a power of the width": {"choices.fuzzy.exponential_width": True},
    "changing places": {"models.cellular.swap_probability": 0.0},
    "the fitted step": {"models.cellular.time_step": 0.373},  # a cell of 0.5 m at Weidmann's free speed
}
# The paper's words on the static field, the choice of a cell and the detour could be read otherwise.
OPEN_VALUES: list[dict[str, Any]] = [
    {"models.cellular.detour": False},
    {"models.cellular.takes_likeliest": False},
    {"models.cellular.moore_distance": False},
]
SAME = 0.05  # times within this share count as equal
CELL = 0.5  # m
TIME = "evacuation_time"


def hall(
    people: int = 300,
    exit_positions: Sequence[Sequence[float]] = ((25, 0), (25, 50), (50, 25)),
    exit_widths: Sequence[float] | float = (1.0, 1.5, 2.0),
    **keys: Any,
) -> Scenario:
    """With each exit on whole cells. Across their borders, one of 1.5 m is fed by no more cells than one of 1 m."""
    positions, widths = np.array(exit_positions, float), np.broadcast_to(exit_widths, len(exit_positions))
    positions += (positions % 50 != 0) * (widths[:, None] / 2 % CELL)
    return three_exits(people, exit_positions=positions.tolist(), exit_widths=widths.tolist(), **keys)


def heat(model: CrowdModel) -> dict[str, Any]:
    model.run_model()
    cells = model.space.heat_map() or {}
    exits = shapely.union_all([exit_.shape for exit_ in model.space.exits])
    hottest = np.argsort(cells["heat"])[-20:]
    close = shapely.dwithin(exits, shapely.points(cells["x"][hottest], cells["y"][hottest]), 4)
    picture = np.histogram2d(cells["y"], cells["x"], 50, [(0, 50)] * 2, weights=cells["heat"] / 4)[0]
    return {"near_exits": close.mean(), "picture": picture.round(3)}


def judge_heat(runs: pd.DataFrame) -> list[Claim]:
    share = runs["near_exits"].mean()
    criterion = "nine in ten of the 20 hottest cells are within 4 m of an exit"
    return [Claim("Paths gather at the exits", criterion, [at_least(share, 0.9)], "{:.0f}%", [100 * share])]


def plot_heat(axes: Axes, runs: pd.DataFrame) -> None:
    image = axes.imshow(
        np.mean(runs["picture"].tolist(), axis=0), DENSITY_COLOURS, extent=(0, 50, 0, 50), origin="lower"
    )
    axes.figure.colorbar(image, label="people/s")


def judge_counts(runs: pd.DataFrame) -> list[Claim]:
    times = mean_times(runs, "crowd_size", "start").unstack()
    last = times.iloc[-1]
    return [
        Claim(
            "More people take longer",
            "from every starting region",
            [rising(times)],
            f"{{:.0f}} s for {named(times.index)} people",
            [times.mean(axis=1)],
        ),
        Claim(
            "The starting region matters",
            "by more than 5%",
            [above(last.max(), (1 + SAME) * last.min())],
            f"{{:.0f}} s ({last.idxmin()}) to {{:.0f}} s ({last.idxmax()})",
            [last.min(), last.max()],
        ),
    ]


def judge_shares(runs: pd.DataFrame) -> list[Claim]:
    shares = runs.filter(like="exit:").mean()
    return [
        Claim(
            "Exits are used in the ratio of their widths",
            "within 6 points of 22, 33, 44%",
            [near(6, shares, 100 * np.array([1, 1.5, 2]) / 4.5, 33)],
            "{:.0f}%",
            [shares],
            fitted="the preset's width_exponent",
        )
    ]


def plot_shares(axes: Axes, runs: pd.DataFrame) -> None:
    axes.bar(["1 m", "1.5 m", "2 m"], runs.filter(like="exit:").mean(), color=colour(0))
    axes.plot(100 * np.array([1, 1.5, 2]) / 4.5, "k_", markersize=30)
    axes.set_ylabel("% of people; marks: of width")


def judge_layouts(runs: pd.DataFrame) -> list[Claim]:
    times = mean_times(runs, "crowd_size", "layout").unstack()
    return [
        Claim(
            "Facing exits are best, and exits on one wall worst",
            "E1 < E2 < E3 for each crowd",
            [rising(times[list(LAYOUTS)].T)],
            "; ".join(f"{{:.1f}} s for {people}" for people in times.index),
            list(times.to_numpy()),
        )
    ]


def judge_table_2(runs: pd.DataFrame) -> list[Claim]:
    times = mean_times(runs, "exits")[list(TABLE_2)]
    claim, conditions = "Two exits take 36.7 s, and three 32.4 s", [within(0.1, times, list(TABLE_2.values()))]
    return [Claim(claim, "within 10%", conditions, "{:.1f} s", [times], fitted="the preset's time_step")]


def judge_widths(runs: pd.DataFrame) -> list[Claim]:
    times = mean_times(runs, "widths")
    conditions = [above(times["A7"], (1 + SAME) * times["A3"]), within(SAME, times["A2"], times["A1"])]
    criterion = "A7 is over 5% slower than A3; A1 and A2 are within 5%"
    return [Claim("Wider exits help, up to a point", criterion, conditions, "{:.1f} s for A1 to A7", [times])]


def obstructed(gap: float, length: float = 2.0, offset: float = 0.5) -> Scenario:
    """A gap of 0 stands for no obstacle."""
    return hall(200, obstacle_length=length * bool(gap), obstacle_gap=gap, obstacle_offset=offset)


def _trends(runs: pd.DataFrame, key: str, wording: dict[float, tuple[str, int]]) -> list[Claim]:
    """For each gap, whether the time rises (1), falls (-1) or stays (0) from a key's first value to its last."""
    times, claims = mean_times(runs, key, "gap").unstack(), []
    for gap, (claim, trend) in wording.items():
        first, last = times[gap].iloc[[0, -1]]
        criterion, margins = [
            ("within 5%", within(SAME, last, first)),
            ("up by over 5%", above(last, (1 + SAME) * first)),
            ("down by over 5%", above((1 - SAME) * first, last)),
        ][trend]
        found = f"a change of {{:+.1f}}%; {{:.1f}} s at {key} {named(times.index)} m"
        claims.append(Claim(claim, criterion, [margins], found, [100 * (last / first - 1), times[gap]]))
    return claims


def judge_lengths(runs: pd.DataFrame) -> list[Claim]:
    wording = {1.5: ("At G = 1.5 m a longer obstacle hurts", 1), 5.0: ("At G = 5 m it helps", -1)}
    return _trends(runs, "length", wording | {10.0: ("At G = 10 m it does not matter", 0)})


def judge_gaps(runs: pd.DataFrame) -> list[Claim]:
    times = mean_times(runs, "gap")
    return [
        Claim(
            "There is a best distance G",
            "over 5% quicker than both the nearest and no obstacle",
            [above((1 - SAME) * times.iloc[:2], times.iloc[2:-1].min())],
            f"{{:.1f}} s at {named(times.index[1:])} m; {{:.1f}} s with none",
            [times.iloc[1:], times[0]],
        )
    ]


def judge_offsets(runs: pd.DataFrame) -> list[Claim]:
    wording = {1.5: ("At G = 1.5 m an offset P helps", -1), 5.0: ("At G = 5 m an offset hurts", 1)}
    return _trends(runs, "offset", wording | {10.0: ("At G = 10 m an offset does not matter", 0)})


EXPERIMENTS = [
    Experiment(
        "heat",
        "Fig. 10",
        "Heat map",
        "cellular",
        lambda: hall(500),
        {},
        judge_heat,
        plot_heat,
        seeds=8,
        measure=heat,
    ),
    Experiment(
        "count",
        "Fig. 11",
        "Time against head count and starting region",
        "cellular",
        lambda crowd_size, start: hall(crowd_size, start=start),
        {"crowd_size": [100, 300, 500], "start": list(START_REGIONS)[1:]},
        judge_counts,
        against("crowd_size", TIME, "s", "start"),
        seeds=8,
        quick={"crowd_size": [100, 500]},
    ),
    Experiment(
        "shares",
        "Fig. 13",
        "Exit shares",
        "cellular",
        lambda: hall(100),
        {},
        judge_shares,
        plot_shares,
        seeds=40,
    ),
    Experiment(
        "layouts",
        "Fig. 14",
        "Exit layouts",
        "cellular",
        lambda crowd_size, layout: hall(crowd_size, exit_positions=LAYOUTS[layout], exit_widths=1.0),
        {"crowd_size": [100, 300, 500], "layout": list(LAYOUTS)},
        judge_layouts,
        against("crowd_size", TIME, "s", "layout"),
        seeds=16,
    ),
    Experiment(
        "table-2",
        "Table 2",
        "Two exits or three",
        "cellular",
        lambda exits: hall(exit_positions=[*LAYOUTS["E1"], (50, 25)][:exits], exit_widths=1.5),
        {"exits": list(TABLE_2)},
        judge_table_2,
        against("exits", TIME, "s"),
        seeds=24,
    ),
    Experiment(
        "widths",
        "Fig. 16",
        "Exit widths",
        "cellular",
        lambda widths: hall(exit_widths=WIDTHS[widths]),
        {"widths": list(WIDTHS)},
        judge_widths,
        against("widths", TIME, "s"),
        seeds=24,
    ),
    Experiment(
        "length",
        "Fig. 19",
        "The obstacle's length L",
        "cellular",
        obstructed,
        {"length": [0.0, 3.0, 6.0], "gap": [1.5, 5.0, 10.0]},
        judge_lengths,
        against("length", TIME, "s", "gap"),
        seeds=24,
        attempts=OPEN_VALUES,
    ),
    Experiment(
        "gap",
        "Fig. 20",
        "The obstacle's distance G",
        "cellular",
        obstructed,
        {"gap": [0.0, 1.0, 3.0, 5.0, 7.0, 12.0]},
        judge_gaps,
        against("gap", TIME, "s; gap 0 is no obstacle"),
        seeds=24,
        attempts=OPEN_VALUES,
    ),
    Experiment(
        "offset",
        "Fig. 21",
        "The obstacle's offset P",
        "cellular",
        lambda offset, gap: obstructed(gap, 3.0, offset),
        {"offset": [0.0, 3.0], "gap": [1.5, 5.0, 10.0]},
        judge_offsets,
        against("offset", TIME, "s", "gap"),
        seeds=32,
        attempts=OPEN_VALUES,
    ),
]
