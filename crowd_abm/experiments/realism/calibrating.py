"""Fit a walking model's parameters to measurements."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w
from pydantic import Field

from agents.parameters import bounds
from crowd_abm.experiments.realism.laboratory import Trial, laboratory_runs
from crowd_abm.experiments.realism.report import write_calibration_report
from crowd_abm.experiments.realism.surface import SurfaceSearch
from crowd_abm.experiments.realism.validating import compare
from crowd_abm.experiments.sweeps.workers import workers
from crowd_abm.inputs.messages import about, choices, validated
from crowd_abm.inputs.text import parse_toml, read_text
from crowd_abm.results.csvfiles import write_csv
from crowd_abm.saving import save_text
from crowd_abm.scenario.builtin import BUILT_IN
from crowd_abm.scenario.loading import load_scenario
from crowd_abm.schema.tables import Name, Number, RunTable, Table, Whole
from spaces.errors import ScenarioError

FAULT_PENALTY = 0.5  # added to the error of a case in which people remained
SCATTER = 0.03  # between repeats of an experiment; a closer fit than this earns little
CHECK_SEEDS = 3
CHECK_FIRST_SEED, FIT_FIRST_SEED = 1001, 2001  # the result is judged on seeds that the fit never saw


class _CaseTable(Table):
    scenario: str
    targets: dict[str, Number] = Field(min_length=1)
    held_out: bool = False
    weight: Number = Field(default=1.0, gt=0)


class _Plan(Table):
    version: Whole = Field(default=1, ge=1, le=1)
    name: Name = Field(default="fitted", pattern=r"^[^.]+$")
    model: Name = RunTable.model_validate({}).model
    preset: Name = "measured"
    generations: Whole = Field(default=6, ge=1)
    population: Whole = Field(default=16, ge=4)
    seeds: Whole = Field(default=1, ge=1)
    hold_out: bool = True
    laboratory: bool = False
    start: dict[str, Number] = Field(default={})
    parameters: dict[str, tuple[Number, Number]] = Field(min_length=1)
    cases: list[_CaseTable] = Field(default=[])


@dataclass(frozen=True)
class Calibration:
    """`errors` has a row for each case, with the columns `before` and `after`."""

    values: dict[str, float]
    errors: pd.DataFrame
    preset_file: Path


def calibrate(
    plan: str | Path,
    *,
    out: str | Path,
    jobs: int | None = None,
    scheduler: str | None = None,
    on_progress: Callable[[str, int, int], object] | None = None,
) -> Calibration:
    """Each generation is a sweep and the optimiser is seeded, so the same call resumes after a kill."""
    with about(plan):
        spec = validated(_Plan, parse_toml(read_text(Path(plan))))
        trials, start = _trials(spec, Path(plan).parent), _starting_values(spec)
    out, fitted, history = Path(out), [trial for trial in trials if not trial.held_out], []
    low, high = np.transpose(list(spec.parameters.values()))
    first = (np.array([start[name] for name in spec.parameters]) - low) / (high - low)
    search = SurfaceSearch(first, spec.population, partial(_cost, fitted))

    def values_at(point: np.ndarray) -> dict[str, float]:
        values = (low + point * (high - low)).tolist()
        return {name: float(f"{value:.3g}") for name, value in zip(spec.parameters, values, strict=True)}

    def settings(values: Mapping[str, float], seed: int) -> dict[str, Any]:
        preset = {f"presets.{spec.name}": {spec.model: start | dict(values)}, "run.preset": spec.name}
        return preset | {"run.model": spec.model, "run.seed": seed}

    def progress(label: str) -> Any:
        return partial(on_progress, label) if on_progress else None

    with workers(jobs, scheduler) as perform:
        for generation in range(1, spec.generations + 1):
            points, label = search.ask(), f"generation-{generation}"
            # New seeds for every candidate, so that the fit cannot learn one seed's luck.
            seeds = ((generation - 1) * spec.population + np.arange(spec.population)) * spec.seeds + FIT_FIRST_SEED
            candidates = [settings(values_at(point), int(seed)) for point, seed in zip(points, seeds, strict=True)]
            table = compare(fitted, candidates, spec.seeds, out / label, perform, progress(label))
            _check_targets(table, fitted)
            costs = (table["error"] + FAULT_PENALTY * (table["faults"] > 0)).groupby(table["candidate"]).mean()
            search.tell(points, _responses(table, fitted))
            history.append({"generation": generation, "best": costs.min(), "median": costs.median()})
        values = values_at(search.centre)
        candidates = [settings({}, CHECK_FIRST_SEED), settings(values, CHECK_FIRST_SEED)]
        table = compare(trials, candidates, CHECK_SEEDS, out / "check", perform, progress("check"))

    before, after = (table[table["candidate"] == n].reset_index(drop=True) for n in (0, 1))
    errors = after.drop(columns="candidate").rename(columns={"error": "after"})
    errors.insert(3, "before", before["error"])
    result = Calibration(values, errors, out / "preset.toml")
    preset = {"version": 1, "presets": {spec.name: {spec.model: start | values}}}
    save_text(result.preset_file, tomli_w.dumps(preset))
    write_csv(errors, out / "errors.csv")
    changes = [(name, start[name], values[name], limits) for name, limits in spec.parameters.items()]
    write_calibration_report(out, spec.model, changes, errors, pd.DataFrame(history))
    return result


def _responses(table: pd.DataFrame, trials: list[Trial]) -> np.ndarray:
    """A row for each candidate: the logarithm of simulated over measured for each target, then the share of faults."""
    ratios = [
        table.loc[table["trial"] == trial.name, name].fillna(0).to_numpy() / target
        for trial in trials
        for name, target in trial.targets.items()
    ]
    faults = (table["faults"] > 0).groupby(table["candidate"]).mean()
    return np.column_stack([*np.log(np.clip(ratios, 0.25, 4)), faults])


def _cost(trials: list[Trial], responses: np.ndarray) -> np.ndarray:
    """Each kind of case counts the same, so that none is sacrificed for having few runs."""
    kinds = Counter(trial.kind for trial in trials)
    weights = [
        trial.weight / (len(trial.targets) * kinds[trial.kind] * len(kinds)) for trial in trials for _ in trial.targets
    ]
    return np.hypot(np.expm1(responses[:, :-1]), SCATTER) @ weights + FAULT_PENALTY * responses[:, -1].clip(0)


def _trials(spec: _Plan, folder: Path) -> list[Trial]:
    trials = []
    for index, case in enumerate(spec.cases):
        if not all(case.targets.values()):
            raise ScenarioError(f"cases.{index}.targets: errors are relative, so no target can be 0.")
        scenario = load_scenario(case.scenario if case.scenario in BUILT_IN else folder / case.scenario)
        trials.append(
            Trial(f"{index + 1}. {scenario.name}", scenario, case.targets, held_out=case.held_out, weight=case.weight)
        )
    if trials and spec.hold_out and not spec.laboratory and all(trial.held_out for trial in trials):
        raise ScenarioError("cases: all are held out, which leaves none to fit.")
    trials += laboratory_runs() if spec.laboratory or not trials else []
    return [replace(trial, held_out=trial.held_out and spec.hold_out) for trial in trials]


def _starting_values(spec: _Plan) -> dict[str, Any]:
    parameters = (
        BUILT_IN["room"]().with_settings({"run.model": spec.model, "run.preset": spec.preset}).parameters(spec.model)
    )
    parameters = validated(type(parameters), parameters.model_dump() | spec.start, key="start")
    fields = {name: field for name, field in type(parameters).model_fields.items() if field.annotation is float}
    for name, (low, high) in spec.parameters.items():
        if name not in fields:
            raise ScenarioError(f"parameters.{name}: {spec.model!r} has no such number. {choices(name, fields)}")
        least, most = bounds(fields[name]).values()
        if not least <= low < high <= most:
            raise ScenarioError(f"parameters.{name}: give [low, high] within {least:g} and {most:g}.")
    return parameters.model_dump(mode="json")


def _check_targets(table: pd.DataFrame, trials: list[Trial]) -> None:
    for trial in trials:
        rows = table[(table["trial"] == trial.name) & (table["faults"] == 0)]
        for name in (name for name in trial.targets if len(rows) and rows[name].isna().all()):
            raise ScenarioError(
                f"{trial.name}: its runs have no figure {name!r}. A sweep's runs.csv shows which they have."
            )
