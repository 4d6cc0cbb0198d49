"""The report of a sensitivity analysis."""

from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from crowd_abm.experiments.sensitivity.factors import Factor
from crowd_abm.experiments.sensitivity.methods import Method, Sobol
from crowd_abm.experiments.sweep_report import name_the_levels
from crowd_abm.report.plan_drawing import colour
from crowd_abm.report.rendering import STYLE, as_data_url
from crowd_abm.report.sections.assumptions import assumptions
from crowd_abm.report.templates import write_page
from crowd_abm.report.words import Words, figure_words, key_words
from crowd_abm.scenario.scenario import Scenario

SEED_WORDS = Words("The seed alone")


def write_sensitivity_report(
    path: Path,
    setup: Scenario,
    factors: list[Factor],
    indices: pd.DataFrame,
    runs: pd.DataFrame,
    figure: str,
    design: Method,
    *noise: float,
) -> None:
    subject, keys = figure_words(figure, [setup]), [key_words(factor.key, setup) for factor in factors]
    table = indices.assign(name=[words.name for words in (*keys, SEED_WORDS)])
    table["range"] = [*(f"{factor} {words.unit}" for factor, words in zip(factors, keys, strict=True)), ""]
    table = pd.concat([table[:-1].sort_values(design.main_index, ascending=False, kind="stable"), table[-1:]])
    is_sobol = isinstance(design, Sobol)
    bars = {"first_order": "alone", "total": "in all"} if is_sobol else {"effect": ""}
    with matplotlib.rc_context(STYLE):
        write_page(
            path,
            "sensitivity",
            title=f"Sensitivity: {setup.name}",
            subject=subject,
            is_sobol=is_sobol,
            samples=design.samples,
            values=runs[figure],
            noise=noise,
            rows=table.to_dict("records"),
            ranking=as_data_url(
                _bars(table, bars, "share of the variance" if is_sobol else f"effect on {subject.lower}")
            ),
            charts={
                words.name: as_data_url(_scatter(runs[factor.key], runs[figure], factor, words, subject))
                for factor, words in zip(factors, keys, strict=True)
            },
            assumed=assumptions(setup),
        )


def _bars(table: pd.DataFrame, columns: dict[str, str], label: str) -> Figure:
    figure = Figure(figsize=(8, 1.1 + 0.3 * len(table) * len(columns)), layout="constrained")
    axes, height = figure.add_subplot(xlabel=label), 0.8 / len(columns)
    for index, (column, name) in enumerate(columns.items()):
        places = np.arange(len(table)) + (index + 0.5) * height - 0.4
        axes.barh(places, table[column], height, xerr=table[f"{column}_ci"], color=colour(index), label=name, capsize=2)
    axes.axvline(table[column].iloc[-1], color="#57606a", linestyle="--", linewidth=1)
    axes.set_yticks(range(len(table)), table["name"].str.wrap(40))
    axes.invert_yaxis()
    if len(columns) > 1:
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1.01), ncols=2)
    return figure


def _scatter(values: pd.Series, figures: pd.Series, factor: Factor, key: Words, subject: Words) -> Figure:
    figure = Figure(figsize=(4.8, 3.2), layout="constrained")
    axes = figure.add_subplot(xlabel=key.wrapped, ylabel=subject.wrapped)
    if not factor.is_range:
        values, levels = pd.factorize(values, sort=True)
        name_the_levels(axes, list(levels))
    axes.plot(values, figures, ".", color=colour(0), alpha=0.35, rasterized=len(figures) > 1000)
    axes.grid(alpha=0.25)
    return figure
