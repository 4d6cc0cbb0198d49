"""A whole assessment, from a scenario and its limits to a verdict."""

from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from agents.registry import WALKING_MODELS
from crowd_abm.document.storeys import in_full
from crowd_abm.dry_run import check
from crowd_abm.experiments.assessment.cases import case_figures, observed
from crowd_abm.experiments.assessment.losses import losses_of
from crowd_abm.experiments.assessment.percentile import UntilConverged
from crowd_abm.experiments.assessment.travel import travel_distances
from crowd_abm.experiments.assessment.verdict import Limits, cautions, failures_of, travel_failures
from crowd_abm.experiments.sweeps.cases import Case, Source, changed
from crowd_abm.experiments.sweeps.journal import RUNS, save_figures
from crowd_abm.experiments.sweeps.own_code import AgentClasses
from crowd_abm.experiments.sweeps.running import OnProgress, Replication, SweepResults, run_cases
from crowd_abm.experiments.sweeps.workers import Workers, workers
from crowd_abm.findings import refuse_errors
from crowd_abm.report.sections.first_page import FEWEST_SEEDS
from crowd_abm.results.folder import REPORT, SCENARIO
from crowd_abm.saving import save_text
from crowd_abm.scenario.scenario import Scenario
from crowd_abm.schema.tables import RunTable
from crowd_abm.versions import ADVICE_FORMAT
from spaces.errors import ResultsError, ScenarioError

ASSESSMENT = "assessment.json"
PRESET = "design"
MOST_SEEDS = 500


@dataclass(frozen=True)
class Assessment:
    """`figures` is what assessment.json holds, and `runs` is the table of runs.csv."""

    folder: Path
    figures: dict[str, Any]
    runs: pd.DataFrame

    @property
    def passes(self) -> bool:
        return self.figures["passes"]


def assess(
    scenario: Source,
    *,
    out: str | Path,
    limit: float | None = None,
    travel: float | None = None,
    one_way: float | None = None,
    margin: float = 0.0,
    seeds: int | None = None,
    max_seeds: int = MOST_SEEDS,
    keep: Collection[str] = (),
    settings: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    agent_classes: AgentClasses | None = None,
    report: bool = True,
    on_progress: OnProgress | None = None,
) -> Assessment:
    """Judge a design as drawn and with each exit or stair lost in turn, but for those that you `keep`.

    The limits are seconds for the time and a fire's `margin`, and metres for the `travel` distance and the walk with
    only `one_way` out. Without `seeds`, runs are added until the 95th percentile of the time has converged.
    Calling it again makes only the runs that are missing.
    """
    study = Study(scenario, settings or {}, Limits(limit, travel, one_way, margin), seeds, max_seeds, keep)
    found = check(study.setup, threads=1)
    refuse_errors(found.findings)
    with workers(jobs, scheduler) as perform:
        results = study.run(Path(out), perform, on_progress, agent_classes)
    return study.conclude(results, found.warnings, report)


class Study:
    """The cases of an assessment, and its limits."""

    def __init__(
        self,
        scenario: Source,
        settings: Mapping[str, Any],
        limits: Limits,
        seeds: int | None,
        max_seeds: int = MOST_SEEDS,
        keep: Collection[str] = (),
    ) -> None:
        self.setup = setup = _prepared(changed(scenario, settings), "run.preset" in settings, limits)
        self.limits, self.kept = limits, [keep] if isinstance(keep, str) else list(keep)
        self.losses = losses_of(setup, self.kept)
        self._replication = (
            UntilConverged(min(FEWEST_SEEDS, max_seeds), most=max_seeds) if seeds is None else Replication(seeds)
        )

    def run(
        self, out: Path, perform: Workers, on_progress: OnProgress | None, classes: AgentClasses | None = None
    ) -> SweepResults:
        cases = [Case({"discounted": ""}, self.setup)]
        cases += [Case({"discounted": own.names[0]}, self.setup.with_settings(own.settings)) for own in self.losses]
        options: dict[str, Any] = {"agent_classes": classes, "with_means": False}
        results = run_cases(cases, self._replication, out, perform, observed, on_progress, **options)
        for name in (ASSESSMENT, REPORT):  # they may be of other limits
            (out / name).unlink(missing_ok=True)
        if len(errors := results.runs["error"].dropna()):
            raise ResultsError(
                f"{len(errors):,} runs could not be made, so there is no verdict. They are in {out / RUNS}. "
                f"The first: {errors.iloc[0]}"
            )
        return results

    def conclude(self, results: SweepResults, warnings: list[str], report: bool = True) -> Assessment:
        """Judge the runs, and write the findings. The `warnings` are those of the checks before a run."""
        setup, limits, travels = self.setup, self.limits, travel_distances(self.setup)
        floors = {floor.name: floor.figures() for floor in travels}
        lost = [[], *(loss.names for loss in self.losses)]
        cases = [case_figures(names, rows) for names, rows in zip(lost, results.rows, strict=True)]
        by_case = [list(failures_of(case, limits)) for case in cases]
        failures = [text for own in by_case for text in own] + list(travel_failures(floors, limits))
        figures = {
            "format_version": ADVICE_FORMAT,
            "crowd_abm_version": version("crowd-abm"),
            "name": setup.name,
            "passes": not failures,
            "failures": failures,
            "cautions": list(cautions(cases, floors, limits)),
            "warnings": warnings,
            "limits": asdict(limits),
            "model": setup.run.model,
            "preset": setup.run.preset,
            "first_seed": setup.run.seed,
            "people": results.rows[0][0]["people"],
            "kept": self.kept,
            **{key: max(own[key] or 0.0 for own in floors.values()) for key in ("travel_distance", "one_way_distance")},
            "floors": floors,
            "cases": [case | {"passes": not own} for case, own in zip(cases, by_case, strict=True)],
        }
        save_text(results.folder / SCENARIO, setup.resolved().to_toml())
        if report:
            from crowd_abm.experiments.assessment.report import write_assessment  # slow to import

            write_assessment(results.folder / REPORT, setup, figures, travels, results.rows)
        return Assessment(results.folder, save_figures(results.folder / ASSESSMENT, figures), results.runs)


def _prepared(setup: Scenario, has_a_preset: bool, limits: Limits) -> Scenario:
    """Take `design` in place of the default preset, and let runs go on for longer than the limit."""
    if setup.periodic:
        raise ScenarioError("Nobody leaves an endless floor, so there is nothing to assess.")
    settings: dict[str, Any] = {}
    models = [WALKING_MODELS[setup.model_of(crowd)] for crowd in in_full(setup).crowds]
    is_default = setup.run.preset == RunTable.model_fields["preset"].default and not has_a_preset
    if is_default and all(PRESET in model.presets for model in models):
        settings["run.preset"] = PRESET
    if (limits.limit or 0.0) > setup.run.duration:
        settings["run.duration"] = min(2 * (limits.limit or 0.0), 1e7)
    return setup.with_settings(settings)
