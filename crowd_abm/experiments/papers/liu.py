"""Liu, Yang, Wang, Zhou and Xia (2020), section III."""

from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes

from crowd_abm.experiments.papers.experiment import Claim, Experiment, against, listed, mean_times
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
# How the detour is made, how width counts, and whether a cell is free at once are all open to reading.
OPEN_VALUES: list[dict[str, Any]] = [
    {"models.cellular.detour": False},
    {"models.cellular.view_distance": 10.0},
    {"models.cellular.time_gap": 0.35},
    {"choices.fuzzy.exponential_width": True},
    {"choices.fuzzy.width_exponent": 0.0},
]
SAME = 0.05  # times within this share count as equal
TIME = "evacuation_time"


def heat(model: CrowdModel) -> dict[str, Any]:
    model.run_model()
    cells = model.space.heat_map() or {}
    exits = shapely.union_all([exit_.shape for exit_ in model.space.exits])
    hottest = np.argsort(cells["heat"])[-20:]
    near = shapely.dwithin(exits, shapely.points(cells["x"][hottest], cells["y"][hottest]), 4)
    picture = np.histogram2d(cells["y"], cells["x"], 50, [(0, 50)] * 2, weights=cells["heat"] / 4)[0]
    return {"near_exits": near.mean(), "picture": picture.round(3)}


def judge_heat(runs: pd.DataFrame) -> list[Claim]:
    share = runs["near_exits"].mean()
    criterion = "nine in ten of the 20 hottest cells are within 4 m of an exit"
    return [Claim("Paths gather at the exits", criterion, f"{share:.0%}", share >= 0.9)]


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
            f"{listed(times.mean(axis=1), 0)} s for {listed(times.index, 0)} people",
            bool((times.diff().dropna() > 0).all(axis=None)),
        ),
        Claim(
            "The starting region matters",
            "by more than 5%",
            f"{last.min():.0f} s ({last.idxmin()}) to {last.max():.0f} s ({last.idxmax()})",
            last.max() > (1 + SAME) * last.min(),
        ),
    ]


def judge_shares(runs: pd.DataFrame) -> list[Claim]:
    shares = runs.filter(like="exit:").mean()
    holds = (abs(shares - 100 * np.array([1, 1.5, 2]) / 4.5) <= 6).all()
    return [
        Claim(
            "Exits are used in the ratio of their widths",
            "within 6 points of 22, 33, 44%",
            f"{listed(shares, 0)}%",
            bool(holds),
        )
    ]


def plot_shares(axes: Axes, runs: pd.DataFrame) -> None:
    axes.bar(["1 m", "1.5 m", "2 m"], runs.filter(like="exit:").mean(), color=colour(0))
    axes.plot(100 * np.array([1, 1.5, 2]) / 4.5, "k_", markersize=30)
    axes.set_ylabel("% of people; marks: of width")


def judge_layouts(runs: pd.DataFrame) -> list[Claim]:
    times = mean_times(runs, "crowd_size", "layout").unstack()
    found = "; ".join(f"{listed(row, 0)} s for {people}" for people, row in times.iterrows())
    holds = ((times["E1"] < times["E2"]) & (times["E2"] < times["E3"])).all()
    return [
        Claim("Facing exits are best, and exits on one wall worst", "E1 < E2 < E3 for each crowd", found, bool(holds))
    ]


def judge_table_2(runs: pd.DataFrame) -> list[Claim]:
    times = mean_times(runs, "exits")
    holds = all(abs(times[exits] / seconds - 1) <= 0.1 for exits, seconds in TABLE_2.items())
    return [
        Claim(
            "Two exits take 36.7 s, and three 32.4 s",
            "within 10% (the step was fitted to this)",
            f"{listed(times)} s",
            holds,
        )
    ]


def judge_widths(runs: pd.DataFrame) -> list[Claim]:
    times = mean_times(runs, "widths")
    holds = times["A7"] > (1 + SAME) * times["A3"] and abs(times["A2"] / times["A1"] - 1) <= SAME
    criterion = "A7 is over 5% slower than A3; A1 and A2 are within 5%"
    return [Claim("Wider exits help, up to a point", criterion, f"{listed(times)} s for A1 to A7", bool(holds))]


def obstructed(gap: float, length: float = 2.0, offset: float = 0.5) -> Scenario:
    """A gap of 0 stands for no obstacle."""
    return three_exits(200, obstacle_length=length * bool(gap), obstacle_gap=gap, obstacle_offset=offset)


def _trends(runs: pd.DataFrame, key: str, wording: dict[float, tuple[str, int]]) -> list[Claim]:
    """For each gap, whether the time rises (1), falls (-1) or stays (0) from a key's first value to its last."""
    times, claims = mean_times(runs, key, "gap").unstack(), []
    for gap, (claim, trend) in wording.items():
        change = times[gap].iloc[-1] / times[gap].iloc[0] - 1
        criterion = ("within 5%", "up by over 5%", "down by over 5%")[trend]
        found = f"{listed(times[gap])} s at {key} {listed(times.index)} m"
        claims.append(Claim(claim, criterion, found, trend == np.sign(change) * (abs(change) > SAME)))
    return claims


def judge_lengths(runs: pd.DataFrame) -> list[Claim]:
    wording = {1.5: ("At G = 1.5 m a longer obstacle hurts", 1), 5.0: ("At G = 5 m it helps", -1)}
    return _trends(runs, "length", wording | {10.0: ("At G = 10 m it does not matter", 0)})


def judge_gaps(runs: pd.DataFrame) -> list[Claim]:
    times = mean_times(runs, "gap")
    found = f"{listed(times.iloc[1:])} s at {listed(times.index[1:])} m; {times[0]:.1f} s with none"
    holds = times.iloc[2:-1].min() < (1 - SAME) * min(times[0], times.iloc[1])
    return [
        Claim("There is a best distance G", "over 5% quicker than both the nearest and no obstacle", found, bool(holds))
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
        lambda: three_exits(500),
        {},
        judge_heat,
        plot_heat,
        seeds=5,
        measure=heat,
    ),
    Experiment(
        "count",
        "Fig. 11",
        "Time against head count and starting region",
        "cellular",
        lambda crowd_size, start: three_exits(crowd_size, start=start),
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
        lambda: three_exits(100),
        {},
        judge_shares,
        plot_shares,
        seeds=20,
    ),
    Experiment(
        "layouts",
        "Fig. 14",
        "Exit layouts",
        "cellular",
        lambda crowd_size, layout: three_exits(crowd_size, exit_positions=LAYOUTS[layout], exit_widths=1.0),
        {"crowd_size": [100, 300, 500], "layout": list(LAYOUTS)},
        judge_layouts,
        against("crowd_size", TIME, "s", "layout"),
        seeds=10,
    ),
    Experiment(
        "table-2",
        "Table 2",
        "Two exits or three",
        "cellular",
        lambda exits: three_exits(exit_positions=[*LAYOUTS["E1"], (50, 25)][:exits], exit_widths=1.5),
        {"exits": list(TABLE_2)},
        judge_table_2,
        against("exits", TIME, "s"),
        seeds=20,
    ),
    Experiment(
        "widths",
        "Fig. 16",
        "Exit widths",
        "cellular",
        lambda widths: three_exits(exit_widths=WIDTHS[widths]),
        {"widths": list(WIDTHS)},
        judge_widths,
        against("widths", TIME, "s"),
        seeds=20,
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
        seeds=12,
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
        seeds=12,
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
        seeds=12,
        attempts=OPEN_VALUES,
    ),
]
