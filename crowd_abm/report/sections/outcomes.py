"""The report's tables of what happened: people's times, the jams, and the spread over seeds."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from crowd_abm.features.registry import FEATURES
from crowd_abm.measures.breakdown import breakdown, shelter_times
from crowd_abm.measures.outcome import NOT_EMPTIED
from crowd_abm.report.plan_drawing import colour, shortened
from crowd_abm.report.words import figure_words
from crowd_abm.scenario.scenario import Scenario

MOST_JAMS = 20
FEWEST_FOR_P95 = 20  # runs; with fewer, it is hardly more than a guess, and too low
SPREAD_FIGURES: tuple[str, ...] = ("evacuation_time", "mean_travel_time", "longest_jam", "peak_density")
SPREAD_FIGURES += tuple(name for feature in FEATURES for name in feature.headline_figures)


def time_tables(summary: dict[str, Any], people: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """By heading, and then by name. A table with one row would say nothing that everyone's does not."""
    fates = people["entry_time"].to_numpy(float), people["exit_time"].to_numpy(float), shelter_times(people)
    tables = {"": breakdown(np.full(len(people), "everyone", object), *fates)}
    orders = {"floor": list(summary.get("floors", {}))[::-1], "exit": list(summary["exits"])}
    for column, heading in {
        "crowd": "By crowd",
        "profile": "By profile",
        "floor": "By starting floor",
        "exit": "By exit",
    }.items():
        if column in people and people[column].nunique(dropna=column == "exit") > 1:
            table = breakdown(people[column].to_numpy(object), *fates)
            tables[heading] = {name: table[name] for name in orders.get(column, table) if name in table}
    return tables


def jam_chart(jams: list[dict[str, Any]], end: float) -> Figure:
    figure = Figure(figsize=(9, 0.9 + 0.24 * len(jams)), layout="constrained")
    axes, table = figure.add_subplot(xlabel="time (s)", xlim=(0, end)), pd.DataFrame(jams)
    spans = table["end"] - table["start"]
    bars = axes.barh(range(len(jams)), spans, 0.6, table["start"], color=colour(1))
    for bar, share in zip(bars, table["duration"] / spans, strict=True):
        bar.set_alpha(min(1.0, 0.2 + 0.8 * share))
    axes.set_yticks(range(len(jams)), map(shortened, table["name"]))
    axes.set_ylim(len(jams) - 0.5, -0.5)
    axes.grid(axis="x", alpha=0.25)
    return figure


def spread(runs: pd.DataFrame, scenario: Scenario) -> dict[str, Any]:
    """A figure that any run lacks is unknown: those of the others would flatter."""
    rows = []
    for column in (column for column in SPREAD_FIGURES if column in runs and not scenario.periodic):
        values = runs[column].to_numpy(float)
        p95 = np.percentile(values, 95) if len(values) >= FEWEST_FOR_P95 else np.nan
        figures = values[0], values.mean(), values.std(ddof=1), values.min(), p95, values.max()
        rows.append((figure_words(column, [scenario]), figures))
    return {
        "seeds": runs["seed"],
        "rows": rows,
        "fewest": FEWEST_FOR_P95,
        "not_emptied": int(runs["status"].isin(NOT_EMPTIED).sum()),
        "errors": runs["error"].value_counts().to_dict(),
    }
