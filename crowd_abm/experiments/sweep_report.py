"""The report of a sweep."""

from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from crowd_abm.experiments.sweeps.running import SweepResults
from crowd_abm.experiments.sweeps.tables import ONLY_IF_EMPTIED, half_width
from crowd_abm.measures.outcome import NOT_EMPTIED
from crowd_abm.report.pictures import legend
from crowd_abm.report.plan_drawing import STYLE, as_data_url, colour, shortened
from crowd_abm.report.templates import write_page
from crowd_abm.results.folder import REPORT

MOST_CHARTS = 16
UNCHARTED = ("people", "simulated_time", "level:A", "level:B", "level:C", "level:D")


def write_sweep_report(results: SweepResults, name: str, figure: str) -> None:
    runs, means = results.runs, results.means
    varying = [f for f in means["figure"].unique() if f not in UNCHARTED and runs[f].nunique() > 1]
    charted = [figure] * bool(runs[figure].count() or runs["status"].isin(NOT_EMPTIED).any()) if figure in runs else []
    charted = list(dict.fromkeys(charted + varying))[:MOST_CHARTS]
    tabled = charted[0] if charted else "evacuation_time"
    with matplotlib.rc_context(STYLE):
        charts = {column: as_data_url(_chart(runs, results.keys, column)) for column in charted}
    write_page(
        results.folder / REPORT,
        "sweep",
        title=f"Sweep: {name}",
        runs=len(runs),
        not_emptied=int(runs["status"].isin(NOT_EMPTIED).sum()),
        imprecise=results.imprecise,
        errors=runs["error"].value_counts().to_dict(),
        charts=charts,
        figure=tabled,
        table=means[means["figure"] == tabled].drop(columns="figure").astype(dict.fromkeys(results.keys, str)),
    )


def _chart(runs: pd.DataFrame, keys: list[str], column: str) -> Figure:
    figure = Figure(figsize=(4.8, 3.4), layout="constrained")
    axes = figure.add_subplot(ylabel=shortened(column))
    if keys:
        plot_means(axes, runs, keys[0], column, keys[1:])
    else:
        axes.hist(runs[column].dropna(), bins="auto", color=colour(0))
        axes.set(xlabel=shortened(column), ylabel="runs")
    return figure


def plot_means(axes: Axes, runs: pd.DataFrame, across: str, column: str, by: Sequence[str] = ()) -> None:
    """A figure against one key, with a line for each combination of the others."""
    numeric = pd.api.types.is_numeric_dtype(runs[across]) and not pd.api.types.is_bool_dtype(runs[across])
    levels = list(dict.fromkeys(runs[across]))
    # The copy joins the blocks of a wide table, which pandas would warn of.
    runs = runs.copy().assign(_x=runs[across] if numeric else runs[across].map(levels.index))
    groups = list(runs[runs["status"] != "failed"].groupby(list(by) or (lambda _: 0), sort=False))
    for index, (_, group) in enumerate(groups):
        cut = group["status"].isin(NOT_EMPTIED) & (column in ONLY_IF_EMPTIED)
        values = group[~group["_x"].isin(group["_x"][cut])].dropna(subset=column).groupby("_x")[column]
        means = values.mean().reindex(np.unique(group["_x"]))
        halves = values.agg(lambda series: half_width(series.tolist())).reindex(means.index)
        style: Any = {"color": colour(index), "marker": "o", "markersize": 4, "linestyle": "-" if numeric else ""}
        axes.errorbar(means.index, means, halves.astype(float), capsize=3, **style)
        axes.plot(group["_x"], group[column], ".", color=colour(index), alpha=0.2)
        axes.plot(group["_x"][cut], group["simulated_time"][cut], "x", color="#c62828")
    if not numeric:
        names = [shortened(str(level)) for level in levels]
        slanted = sum(map(len, names)) > 36
        axes.set_xticks(range(len(levels)), names, rotation=20 * slanted, ha="right" if slanted else "center")
        axes.set_xlim(-0.5, len(levels) - 0.5)
    axes.set_xlabel(shortened(across))
    axes.grid(alpha=0.25)
    if by:
        legend(axes, [", ".join(f"{k.split('.')[-1]} {v}" for k, v in zip(by, key, strict=True)) for key, _ in groups])
