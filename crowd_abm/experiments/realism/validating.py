"""Simulated against measured."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from agents.registry import WALKING_MODELS
from crowd_abm.experiments.realism.figures import measure
from crowd_abm.experiments.realism.laboratory import Trial, laboratory_runs
from crowd_abm.experiments.realism.report import write_validation_report
from crowd_abm.experiments.realism.spacing import spacing_runs
from crowd_abm.experiments.sweeps.cases import Case
from crowd_abm.experiments.sweeps.running import OnProgress, Replication, run_cases
from crowd_abm.experiments.sweeps.workers import Workers, workers
from crowd_abm.results.csvfiles import write_csv
from crowd_abm.scenario.settings import run_settings
from spaces.errors import CrowdError


def validate(
    model: str | None = None,
    *,
    out: str | Path,
    preset: str | None = None,
    seeds: int = 3,
    jobs: int | None = None,
    scheduler: str | None = None,
    on_progress: OnProgress | None = None,
) -> pd.DataFrame:
    """Simulate the laboratory runs and the trials of spacing. Returns a row for each, with its figures and error."""
    settings = run_settings(model, preset, None)
    example = laboratory_runs()[0].scenario.with_settings(settings)
    trials = built_in_trials(example.run.model)
    with workers(jobs, scheduler) as perform:
        table = compare(trials, [settings], seeds, Path(out), perform, on_progress).drop(columns="candidate")
    write_csv(table, Path(out) / "validation.csv")
    write_validation_report(Path(out), table, trials, example)
    return table


def built_in_trials(model: str) -> list[Trial]:
    """Collect the trials that a walking model can run. A grid has no stairs, and no room for a circle's marks."""
    is_continuous = WALKING_MODELS[model].brain_class.space_class.takes_floors
    spacing = [run for run in spacing_runs() if is_continuous or not (run.scenario.stairs or run.kind == "circle")]
    return laboratory_runs() + spacing


def compare(
    trials: Sequence[Trial],
    candidates: Sequence[Mapping[str, Any]],
    seeds: int,
    folder: Path,
    perform: Workers,
    on_progress: OnProgress | None = None,
) -> pd.DataFrame:
    """One sweep of every trial under each candidate's settings. The error is that of the seeds' mean figures."""
    pairs = [(number, trial) for number in range(len(candidates)) for trial in trials]
    cases = [Case({"candidate": n, "trial": t.name}, t.scenario.with_settings(candidates[n])) for n, t in pairs]
    wanted: dict[str, list[str]] = {}
    for trial in trials:
        wanted.setdefault(trial.scenario.name, []).extend(trial.targets)
    runs = run_cases(cases, Replication(seeds), folder, perform, partial(measure, wanted), on_progress).runs
    if (runs["status"] == "failed").all():
        raise CrowdError(f"Every run failed, the first with: {runs['error'].iloc[0]}")
    rows = []
    for (number, trial), (_, group) in zip(pairs, runs.groupby("case"), strict=True):
        means = group.reindex(columns=list(trial.targets)).astype(float).mean(skipna=False).to_dict()
        row = {"candidate": number, "trial": trial.name, "kind": trial.kind, "held_out": trial.held_out}
        row |= {"error": trial.error(means), "faults": int((group["status"] != "done").sum())}
        row |= means | {f"measured_{name}": value for name, value in trial.targets.items()}
        rows.append(row | {f"leeway_{name}": value for name, value in trial.leeway.items() if value})
    return pd.DataFrame(rows)
