"""A whole optimisation, from its ranges to best.toml."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from agents.registry import WALKING_MODELS
from crowd_abm.experiments.optimisation.confirming import tests_of, verdict_of
from crowd_abm.experiments.optimisation.goals import Aim, Limit
from crowd_abm.experiments.optimisation.search import Budget, Search, load_optuna
from crowd_abm.experiments.optimisation.trials import Layout, Trials, figure_names
from crowd_abm.experiments.sensitivity.factors import factors_of
from crowd_abm.experiments.sweeps.cases import Case, Measure, Source, changed
from crowd_abm.experiments.sweeps.journal import open_journal, save_figures
from crowd_abm.experiments.sweeps.own_code import AgentClasses, OwnCode
from crowd_abm.experiments.sweeps.running import OnProgress
from crowd_abm.experiments.sweeps.tables import cell
from crowd_abm.experiments.sweeps.workers import workers
from crowd_abm.inputs.messages import choices
from crowd_abm.report.words import figure_words
from crowd_abm.results.csvfiles import write_csv
from crowd_abm.results.folder import REPORT, SCENARIO
from crowd_abm.saving import save_text
from crowd_abm.scenario.scenario import Scenario
from crowd_abm.versions import ADVICE_FORMAT
from spaces.errors import ResultsError, ScenarioError

BEST, OPTIMISATION, LAYOUTS = "best.toml", "optimisation.json", "layouts.csv"
SEEDS = ("seeds", "final_seeds", "fresh")


@dataclass(frozen=True)
class Optimisation:
    """`figures` is what optimisation.json holds, `layouts` is the table of layouts.csv, and `best` is best.toml."""

    folder: Path
    figures: dict[str, Any]
    layouts: pd.DataFrame
    best: Scenario

    @property
    def gains(self) -> bool:
        """Tell whether the best layout beats the design as drawn, on fresh seeds and with both walking models."""
        return self.figures["verdict"] == "gain"


def optimise(
    scenario: Source,
    ranges: Mapping[str, Sequence[Any]],
    *,
    out: str | Path,
    runs: int = 400,
    aims: str | Sequence[str] = "evacuation_time",
    limits: str | Sequence[str] = (),
    seeds: int | None = None,
    second_model: str | None = None,
    settings: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    measure: Measure | None = None,
    agent_classes: AgentClasses | None = None,
    report: bool = True,
    on_progress: OnProgress | None = None,
) -> Optimisation:
    """Search the `ranges` for the layout that is best by one aim or two, in at most so many `runs`.

    An aim is a figure or a sum such as "exits.a.width + exits.b.width", and a limit is one of those with "<= 3".
    Calling it again makes only the runs that are missing.
    """
    load_optuna()
    setup, out = changed(scenario, settings or {}), Path(out)
    factors = factors_of(setup, ranges)
    budget = Budget.of(runs, seeds, setup.run.seed, len(factors))
    goals, bounds = [Aim.read(own) for own in _listed(aims)], [Limit.read(own) for own in _listed(limits)]
    tested = next((aim for aim in goals if aim.sum.names - set(ranges)), None)
    if tested is None or len(goals) > 2:
        raise ScenarioError("Give one aim or two. One of them must be a figure of a run, such as evacuation_time.")
    if second_model is not None and second_model not in WALKING_MODELS.keys() - {setup.run.model}:
        advice = choices(second_model, sorted(WALKING_MODELS.keys() - {setup.run.model}))
        raise ScenarioError(f"second_model: {second_model!r} is no other walking model. {advice}")
    code = OwnCode.of([setup], measure, agent_classes)
    # A path is followed from the scenario's file, which a `Scenario` no longer knows.
    has_paths = any(isinstance(value, str) for factor in factors for value in factor.values)
    source, fixed = (scenario, settings or {}) if has_paths else (setup, {})
    with workers(jobs, scheduler) as perform, open_journal(out, [Case({"optimise": ""}, setup)], code, 1) as journal:
        if journal.other_version:
            raise ResultsError(f"{out} holds runs of crowd-abm {journal.other_version}. Choose another folder.")
        trials = Trials(source, fixed, journal, perform, code, runs, on_progress)
        trials.run([trials.drawn], budget.fresh[:1])  # it shows which figures there are
        for total in [own.sum for own in goals] + [own.sum for own in bounds]:
            total.check(factors, figure_names(trials.drawn.rows[budget.fresh[0]]))
        for name in (BEST, OPTIMISATION, LAYOUTS, REPORT):  # they may answer another question
            (out / name).unlink(missing_ok=True)
        search = Search(trials, factors, goals, bounds, budget)
        best = search.best()
        tests = tests_of(trials, setup, best, tested, budget.fresh, second_model)

    assert best.scenario
    verdict, words = verdict_of(tests, figure_words(tested.sum.text, [setup]).unit)
    figures = {
        "format_version": ADVICE_FORMAT,
        "crowd_abm_version": version("crowd-abm"),
        "name": setup.name,
        "verdict": verdict,
        "conclusion": words,
        "best": best.values,
        "ranges": {factor.key: list(factor.values) for factor in factors},
        "aims": _listed(aims),
        "limits": [limit.text for limit in bounds],
        "limits_passed_on_fresh_seeds": [own.text for own in bounds if own.excess(best.means(budget.fresh)) > 0],
        "preset": setup.run.preset,
        "runs": trials.used,
        "seeds": {name: [getattr(budget, name)[0], getattr(budget, name)[-1]] for name in SEEDS},
        "tested": tested.sum.text,
        "tests": tests,
    }
    table = _layouts_table(search, goals, budget.seeds, best)
    write_csv(table, out / LAYOUTS)
    save_text(out / BEST, best.scenario.to_toml())
    save_text(out / SCENARIO, setup.resolved().to_toml())
    if report:
        from crowd_abm.experiments.optimisation.report import write_optimisation  # slow to import

        write_optimisation(out / REPORT, setup, best.scenario, figures, factors, goals, table)
    return Optimisation(out, save_figures(out / OPTIMISATION, figures), table, best.scenario)


def _listed(texts: str | Sequence[str]) -> list[str]:
    return [texts] if isinstance(texts, str) else list(texts)


def _layouts_table(search: Search, aims: Sequence[Aim], seeds: Sequence[int], best: Layout) -> pd.DataFrame:
    front, rows = search.front(), []
    for layout in search.tried:
        means = layout.means(seeds) if layout.rows else layout.values
        outcome = "meets the limits" if search.is_feasible(layout, seeds) else "passes a limit"
        outcome = "refused" if not layout.rows else outcome if layout.is_emptied(seeds) else "people remained"
        row = {key: cell(value) for key, value in layout.values.items()} | {a.sum.text: a.sum.of(means) for a in aims}
        rows.append(
            row | {"outcome": outcome, "unbeaten": layout in front, "best": layout is best, "refusal": layout.refusal}
        )
    return pd.DataFrame(rows)
