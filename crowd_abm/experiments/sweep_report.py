"""The report of a sweep."""

from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from crowd_abm.experiments.sweeps.cases import DESIGN, Case
from crowd_abm.experiments.sweeps.own_code import AgentClasses
from crowd_abm.experiments.sweeps.running import SweepResults
from crowd_abm.experiments.sweeps.tables import ONLY_IF_EMPTIED, half_width
from crowd_abm.features.registry import SHELTERS
from crowd_abm.measures.outcome import NOT_EMPTIED
from crowd_abm.report.pictures import legend
from crowd_abm.report.plan_drawing import colour, shortened
from crowd_abm.report.rendering import STYLE, as_data_url
from crowd_abm.report.sections.assumptions import assumptions
from crowd_abm.report.templates import write_page
from crowd_abm.report.words import Words, figure_words, key_words
from crowd_abm.results.folder import REPORT

MOST_CHARTS = 12
UNCHARTED = ("people", "simulated_time", "person_seconds", "level:A", "level:B", "level:C", "level:D")


def write_sweep_report(results: SweepResults, cases: Sequence[Case], figure: str, classes: AgentClasses) -> None:
    runs, means, setups = results.runs, results.means, [case.scenario for case in cases]
    varying = [f for f in means["figure"].unique() if f not in UNCHARTED and runs[f].nunique() > 1]
    charted = [figure] * bool(runs[figure].count() or runs["status"].isin(NOT_EMPTIED).any()) if figure in runs else []
    charted = list(dict.fromkeys(charted + sorted(varying, key=lambda name: ":" in name)))[:MOST_CHARTS]
    tabled = charted[0] if charted else "evacuation_time"
    if not runs.get("waited_outside", pd.Series()).any():  # it would repeat the time inside
        charted = [
            column for column in charted if column not in ("mean_time_from_due", "mean_wait") or column == tabled
        ]
    words = {column: figure_words(column, setups) for column in [*charted, tabled]}
    words |= {key: key_words(key, setups[0]) for key in results.keys}
    with matplotlib.rc_context(STYLE):
        charts = {words[column].name: as_data_url(_chart(runs, results.keys, column, words)) for column in charted}
    firsts = {case.labels.get(DESIGN): case.scenario for case in cases[::-1]}
    own = {crowd: agent_class.__qualname__ for crowd, agent_class in classes.items()}
    differences = results.differences
    write_page(
        results.folder / REPORT,
        "sweep",
        title=f"{'Designs' if DESIGN in results.keys else 'Sweep'}: {setups[0].name}",
        runs=len(runs),
        seeds=runs["seed"],
        not_emptied=int(runs["status"].isin(NOT_EMPTIED).sum()),
        shelters=[kind.noun for kind, shelter in SHELTERS.items() if runs.get(shelter.headcount, pd.Series()).any()],
        imprecise=results.imprecise,
        errors=runs["error"].value_counts().to_dict(),
        charts=charts,
        subject=words[tabled],
        keys={key: words[key] for key in results.keys},
        means=means[means["figure"] == tabled].to_dict("records"),
        differences=differences[differences["figure"] == tabled].to_dict("records"),
        designs={
            name: assumptions(firsts[name], results.other_version, own)
            for name in dict.fromkeys(case.labels.get(DESIGN) for case in cases)
        },
    )


def _chart(runs: pd.DataFrame, keys: list[str], column: str, words: Mapping[str, Words]) -> Figure:
    figure = Figure(figsize=(4.8, 3.4), layout="constrained")
    axes = figure.add_subplot(ylabel=words[column].wrapped)
    if keys:
        across, *by = keys[1:2] + keys[:1] + keys[2:] if keys[0] == DESIGN else keys
        plot_means(axes, runs, across, column, by, words)
        axes.set_xlabel(words[across].wrapped)
    else:
        axes.hist(runs[column].dropna(), bins="auto", color=colour(0))
        axes.set(xlabel=words[column].wrapped, ylabel="runs")
    return figure


def plot_means(
    axes: Axes,
    runs: pd.DataFrame,
    across: str,
    column: str,
    by: Sequence[str] = (),
    words: Mapping[str, Words] | None = None,
) -> None:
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
        name_the_levels(axes, levels)
    axes.set_xlabel(shortened(across))
    axes.grid(alpha=0.25)
    if by:
        legend(axes, [", ".join(_level(k, v, words) for k, v in zip(by, key, strict=True)) for key, _ in groups])


def name_the_levels(axes: Axes, levels: list[Any]) -> None:
    """For values that are no numbers, and stand at 0, 1, 2 and so on."""
    names = [shortened(str(level)) for level in levels]
    if len(set(names)) < len(names):  # shapes tend to begin alike
        names = [f"{number}: {name}" for number, name in enumerate(names, 1)]
    slanted = sum(map(len, names)) > 36
    axes.set_xticks(range(len(levels)), names, rotation=20 * slanted, ha="right" if slanted else "center")
    axes.set_xlim(-0.5, len(levels) - 0.5)


def _level(key: str, value: Any, words: Mapping[str, Words] | None) -> str:
    if not words:
        return f"{key.split('.')[-1]} {value}"
    if isinstance(value, str):
        return value
    return f"{value} {words[key].unit}" if words[key].unit else f"{value}: {words[key].lower}"
