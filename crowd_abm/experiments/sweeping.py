"""A whole sweep of a scenario, from its values to its report."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from crowd_abm.experiments.sweeps.cases import Measure, Source, combinations, designs
from crowd_abm.experiments.sweeps.journal import DIFFERENCES
from crowd_abm.experiments.sweeps.own_code import AgentClasses
from crowd_abm.experiments.sweeps.running import OnProgress, Replication, SweepResults, run_cases
from crowd_abm.experiments.sweeps.workers import workers
from crowd_abm.results.csvfiles import write_csv
from crowd_abm.scenario.scenario import Scenario


def sweep(
    scenario: Source | Sequence[Source] | Mapping[str, Source],
    vary: Mapping[str, Sequence[Any]] | None = None,
    *,
    seeds: int,
    out: str | Path,
    settings: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    precision: float | None = None,
    figure: str = "evacuation_time",
    max_seeds: int = 200,
    measure: Measure | None = None,
    agent_classes: AgentClasses | None = None,
    report: bool = True,
    on_progress: OnProgress | None = None,
) -> SweepResults:
    """Run every combination of the values in `vary`, each on `seeds` seeds from the scenario's own on.

    Several scenarios, as a list or by name, are designs to compare with the first.
    Calling it again with the same arguments makes only the runs that are missing.
    """
    if isinstance(scenario, Scenario | str | Path):
        cases = combinations(scenario, vary or {}, settings or {})
    else:
        cases = designs(scenario, vary or {}, settings or {})
    replication = Replication(seeds, precision, figure, max_seeds)
    with workers(jobs, scheduler) as perform:
        results = run_cases(
            cases, replication, Path(out), perform, measure, on_progress, agent_classes=agent_classes, any_version=True
        )
    if len(results.differences):
        write_csv(results.differences, results.folder / DIFFERENCES)
    if results.other_version:
        advice = "Choose another folder to run them with this version."
        warnings.warn(f"The runs in {out} were made by crowd-abm {results.other_version}. {advice}", stacklevel=2)
    if report:
        from crowd_abm.experiments.sweep_report import write_sweep_report  # slow to import

        write_sweep_report(results, cases, figure, agent_classes or {})
    return results
