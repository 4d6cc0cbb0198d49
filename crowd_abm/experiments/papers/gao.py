"""Gao, Chen and Wang (2019), sections 3.3 to 4.2."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from crowd_abm.experiments.papers.claims import Claim, above, near, rising, within
from crowd_abm.experiments.papers.experiment import Experiment, against
from crowd_abm.features.gates.choice import TEMPERAMENTS
from crowd_abm.features.gates.figures import PERIODS, mean_deviation
from crowd_abm.model import CrowdModel
from crowd_abm.report.pictures import legend
from crowd_abm.report.plan_drawing import colour
from crowd_abm.scenario.scenario import Scenario
from crowd_abm.scenario.stations import gates_asymmetric, gates_symmetric, station

# What the preset adds to the paper, each with the settings that take it back.
ADDITIONS = {
    "least_gain": {"gates.*.choice.least_gain": 0.0},
    "the fitted queue_depth": {"gates.*.choice.queue_depth": 3.0},  # as far as the first choice
}
FITTED_LAYOUT = "the asymmetric layout, which is used as printed too"
LAYOUTS = {"symmetric": gates_symmetric, "asymmetric": gates_asymmetric}
GATES = [f"gate:gate {number}" for number in range(1, 6)]
SHARES = np.array([2, 9, 22, 32, 36])
TABLE_2 = {"adventurous": [4, 12, 28, 31, 24], "mild": [0, 5, 21, 32, 43], "conservative": [1, 9, 17, 31, 41]}
MIXES = [*TEMPERAMENTS, "mixed"]
TABLE_3 = {"symmetric": [4.0, 3.0, 5.6, 3.6], "asymmetric": [2.8, 3.6, 4.8, 2.8]}  # in the order of MIXES


def by_temperament(model: CrowdModel) -> dict[str, Any]:
    model.run_model()
    uses = model.summary()["gate_lines"]["gate"]["temperaments"]
    return {f"{name}:{key}": use[key] for name, use in uses.items() for key in ("counts", *PERIODS)}


def _shares(counts: Any) -> np.ndarray:
    """Of the counts of all runs together."""
    total = np.sum(np.asarray(counts.to_numpy().tolist()), axis=0)
    return 100 * total / total.sum()


def judge_normal_load(runs: pd.DataFrame) -> list[Claim]:
    symmetric, asymmetric = (runs[runs["layout"] == layout] for layout in LAYOUTS)
    even, uneven = _shares(symmetric[GATES]), _shares(asymmetric[GATES])
    kinds = np.array([_shares(asymmetric[f"{name}:counts"]) for name in TEMPERAMENTS])
    nearest, printed = kinds[:, -1], [TABLE_2[name] for name in TEMPERAMENTS]
    t1, t2, t3, t = (np.array([asymmetric[f"{name}:{key}"].mean() for name in TEMPERAMENTS]) for key in PERIODS)
    order = "adventurous, mild, conservative"
    return [
        Claim(
            "Symmetric: the middle three gates are used most",
            "each more than either outer one",
            [above(even[1:4, None], even[::4])],
            "{:.0f}%",
            [even],
        ),
        Claim(
            "Asymmetric: shares of 2, 9, 22, 32, 36%",
            "within 5 points",
            [near(5, uneven, SHARES, 20)],
            "{:.0f}%",
            [uneven],
            fitted=FITTED_LAYOUT,
        ),
        Claim(
            "Table 2: the adventurous use the nearest gate least",
            "less than both others",
            [above(nearest[1:], nearest[0])],
            f"{{:.0f}}% ({order})",
            [nearest],
            fitted=FITTED_LAYOUT,
        ),
        Claim(
            "Table 2's shares by temperament",
            "all within 10 points",
            [near(10, kinds, printed, 20)],
            "largest difference {:.1f} points",
            [abs(kinds - printed).max()],
            fitted=FITTED_LAYOUT,
        ),
        Claim(
            "The adventurous walk longest, and take longest in all",
            "the highest t1 + t3 and t",
            [above(times[0], times[1:]) for times in (t1 + t3, t)],
            f"t1 + t3 {{:.1f}} s; t {{:.1f}} s ({order})",
            [t1 + t3, t],
        ),
        Claim(
            "The adventurous wait least (1.86 s), and the conservative most (1.94 s)",
            "that order of t2, each within 15%",
            [rising(t2), within(0.15, t2[::2], [1.86, 1.94])],
            f"{{:.2f}} s ({order})",
            [t2],
        ),
        Claim("Table 4: errors of 0.33 and 0.29 against the survey", "needs the survey's counts", [], "–"),
    ]


def plot_shares(axes: Axes, runs: pd.DataFrame) -> None:
    for index, layout in enumerate(LAYOUTS):
        axes.bar(
            np.arange(1, 6) + 0.4 * index - 0.2,
            _shares(runs[runs["layout"] == layout][GATES]),
            0.4,
            color=colour(index),
        )
    axes.plot(np.arange(1, 6) + 0.2, SHARES, "k_", markersize=16)
    axes.set(xlabel="gate", ylabel="% of passengers; marks: the paper")
    legend(axes, list(LAYOUTS))


def triple_load(layout: str, mix: str, passengers: int) -> Scenario:
    return LAYOUTS[layout](passengers, rate=2.0, temperaments={mix: 1} if mix in TEMPERAMENTS else None)


def judge_triple_load(runs: pd.DataFrame) -> list[Claim]:
    claims = []
    for layout, printed in TABLE_3.items():
        of_layout = runs[runs["layout"] == layout]
        found = np.array([mean_deviation(_shares(of_layout[of_layout["mix"] == mix][GATES])) for mix in MIXES])
        text, own = f"{{:.1f}} ({', '.join(MIXES)})", MIXES.index("conservative")
        claims += [
            Claim(
                f"{layout.capitalize()}: the conservative use the gates least evenly",
                "the highest MD, over 1 point above the lowest",
                [above(found[own], np.delete(found, own)), above(found[own], found.min() + 1)],
                text,
                [found],
            ),
            Claim(
                f"{layout.capitalize()}: MD is {', '.join(map(str, printed))}",
                "each within 1.5 points",
                [near(1.5, found, printed, 4)],
                text,
                [found],
            ),
        ]
    return claims


def crowding(model: CrowdModel) -> dict[str, Any]:
    model.run_model()
    exposure = model.summary()["level_of_service"]["person_seconds"]
    return {"crowded": exposure["E"] + exposure["F"]}


def judge_station(runs: pd.DataFrame) -> list[Claim]:
    means = (
        runs[["local_choice", "crowded"]]
        .assign(journey=runs["mean_time_from_due"].fillna(np.inf))
        .groupby("local_choice")[["crowded", "journey"]]
        .mean()
    )
    (crowded, journey), (crowded_without, journey_without) = means.loc[True], means.loc[False]
    return [
        Claim(
            "Local choice relieves the bottlenecks",
            "fewer person-seconds at levels E and F",
            [above(crowded_without, crowded)],
            "{:,.0f} against {:,.0f}",
            [crowded, crowded_without],
        ),
        Claim(
            "Local choice shortens journeys",
            "a lower mean, counted from when people are due",
            [above(journey_without, journey)],
            "{:.0f} s against {:.0f} s",
            [journey, journey_without],
        ),
    ]


EXPERIMENTS = [
    Experiment(
        "shares",
        "Figs. 10, 12; Tables 2, 4",
        "Gate shares and passing times",
        "social-force",
        lambda layout, passengers: LAYOUTS[layout](passengers),
        {"layout": list(LAYOUTS), "passengers": [200]},
        judge_normal_load,
        plot_shares,
        seeds=24,
        measure=by_temperament,
        quick={"passengers": [60]},
    ),
    Experiment(
        "temperaments",
        "Table 3",
        "Temperaments at triple load",
        "social-force",
        triple_load,
        {"layout": list(LAYOUTS), "mix": MIXES, "passengers": [200]},
        judge_triple_load,
        against("mix", "mean_deviation:gate", "MD (points)", "layout"),
        seeds=6,
        quick={"passengers": [40]},
    ),
    Experiment(
        "station",
        "Fig. 16",
        "Level of service with and without local choice",
        "social-force",
        lambda local_choice, minutes: station(minutes, local_choice=local_choice),
        {"local_choice": [True, False], "minutes": [2.0]},
        judge_station,
        against("local_choice", "crowded", "person-seconds at E and F"),
        seeds=6,
        measure=crowding,
        quick={"minutes": [0.5]},
    ),
]
