"""An optimisation as a page: the verdict, the plans before and after, and what was tried."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from crowd_abm.experiments.optimisation.goals import Aim
from crowd_abm.experiments.sensitivity.factors import Factor
from crowd_abm.experiments.sweeps.tables import cell
from crowd_abm.report.plan_drawing import PlanDrawing, colour, shortened
from crowd_abm.report.rendering import STYLE, as_data_url
from crowd_abm.report.sections.assumptions import all_inputs, assumptions
from crowd_abm.report.sections.first_page import FEWEST_SEEDS, doubts
from crowd_abm.report.templates import write_page
from crowd_abm.report.words import Words, figure_words, key_words
from crowd_abm.scenario.scenario import Scenario

MOST_FLOORS = 2


def write_optimisation(
    path: Path,
    drawn: Scenario,
    best: Scenario,
    figures: dict[str, Any],
    factors: Sequence[Factor],
    aims: Sequence[Aim],
    layouts: pd.DataFrame,
) -> None:
    keys = {factor.key: key_words(factor.key, drawn) for factor in factors}
    words = {a.sum.text: _words(a, drawn, keys) for a in aims} | keys
    pairs = list(zip(PlanDrawing.of_each_floor(drawn), PlanDrawing.of_each_floor(best), strict=False))
    changed = [(a, b) for a, b in pairs if (a.floor, a.exits, a.marks) != (b.floor, b.exits, b.marks)] or pairs[:1]
    against = [(key, figures["tested"]) for key in keys] + [tuple(a.sum.text for a in aims[::-1])] * (len(aims) > 1)
    with matplotlib.rc_context(STYLE):
        plans = {pair[0].name: [as_data_url(_small(plan)) for plan in pair] for pair in changed[:MOST_FLOORS]}
        charts = [as_data_url(_scatter(layouts, x, y, words)) for x, y in dict.fromkeys(against[::-1])]
    write_page(
        path,
        "optimisation",
        title=f"A search for a better layout: {drawn.name}",
        figures=figures,
        words=words,
        aims=[f"the {'least' if aim.sign > 0 else 'greatest'} {words[aim.sum.text].lower}" for aim in aims],
        values=[(keys[own.key], str(own), cell(figures["best"][own.key])) for own in factors],
        plans=plans,
        has_floors=len(pairs) > 1,
        charts=charts,
        layouts=layouts,
        front=layouts[layouts["unbeaten"]].sort_values(aims[0].sum.text)[list(words)] if len(aims) > 1 else None,
        refusals=layouts["refusal"][layouts["refusal"] != ""].value_counts().head(5).to_dict(),
        doubts=list(doubts(drawn, FEWEST_SEEDS)),
        assumed=assumptions(drawn),
        inputs=all_inputs(drawn),
    )


def _words(aim: Aim, setup: Scenario, keys: dict[str, Words]) -> Words:
    if aim.sum.text in keys or aim.sum.text not in aim.sum.names:
        return keys.get(aim.sum.text, Words(aim.sum.text))
    return figure_words(aim.sum.text, [setup])


def _small(plan: PlanDrawing) -> Figure:
    figure = plan.draw()[0]
    figure.set_size_inches(5, min(figure.get_size_inches()[1], 3.8))
    return figure


def _scatter(layouts: pd.DataFrame, x: str, y: str, words: dict[str, Words]) -> Figure:
    figure = Figure(figsize=(4.8, 3.2), layout="constrained")
    axes: Axes = figure.add_subplot(xlabel=words[x].wrapped, ylabel=words[y].wrapped)
    ran = layouts[layouts["outcome"] != "refused"]
    places = ran[x] if pd.api.types.is_numeric_dtype(ran[x]) else ran[x].map(lambda own: shortened(str(own)))
    is_feasible = ran["outcome"] == "meets the limits"
    axes.scatter(places, ran[y], 18, [colour(0) if own else "#bbbbbb" for own in is_feasible], alpha=0.7, linewidths=0)
    axes.scatter(places[ran["best"]], ran[y][ran["best"]], 140, colour(1), marker="*")
    axes.grid(alpha=0.25)
    return figure
