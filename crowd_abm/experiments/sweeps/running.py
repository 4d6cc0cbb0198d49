"""Run a sweep, or the rest of one."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from crowd_abm.experiments.sweeps.cases import Case, Measure, Row, Task
from crowd_abm.experiments.sweeps.journal import MEANS, RUNS, open_journal
from crowd_abm.experiments.sweeps.own_code import AgentClasses, OwnCode
from crowd_abm.experiments.sweeps.tables import differences_table, half_width, means_table, runs_table
from crowd_abm.experiments.sweeps.workers import Workers
from crowd_abm.inputs.messages import choices
from crowd_abm.results.csvfiles import write_csv
from spaces.errors import ResultsError, ScenarioError

MOST_RUNS = 1_000_000
OnProgress = Callable[[int, int], object]
"""Gets the number of runs that have ended, and the number planned so far."""


@dataclass(frozen=True)
class SweepResults:
    """The tables of runs.csv and means.csv."""

    folder: Path
    keys: list[str]
    runs: pd.DataFrame
    means: pd.DataFrame
    imprecise: int = 0
    """The cases whose interval did not get as narrow as asked."""
    other_version: str | None = None
    """The version of crowd-abm that made the runs, unless it is this one."""
    rows: Sequence[list[Row]] = field(default=(), repr=False)
    """Each case's rows, as the journal has them."""

    @cached_property
    def differences(self) -> pd.DataFrame:
        """The table of differences.csv."""
        return differences_table(self.runs, self.keys)


@dataclass(frozen=True)
class Replication:
    """At least `seeds` runs a case; and more, up to `most`, until `figure` is known to within `precision`."""

    seeds: int
    precision: float | None = None
    figure: str = "evacuation_time"
    most: int = 200
    suffice: Callable[[pd.DataFrame], bool] | None = None
    """In place of `precision`: the runs of all cases are doubled until it is content with their table."""

    def __post_init__(self) -> None:
        if self.seeds < 1:
            raise ScenarioError(f"seeds: must be 1 or more, not {self.seeds}.")
        if self.precision is not None and not (0 < self.precision < 1 and 3 <= self.seeds <= self.most):
            raise ScenarioError("precision: give a share such as 0.02, and from 3 seeds up to the most seeds.")

    def wanted(self, rows: list[Row]) -> int:
        """How many runs a case needs, judged by those that it has."""
        if not (shortfall := self.shortfall(rows)) > 1:  # NaN too: more runs cannot mend a missing figure
            return len(rows)
        return min(self.most, 2 * len(rows), max(len(rows) + 1, math.ceil(len(rows) * min(shortfall, 2) ** 2)))

    def shortfall(self, rows: list[Row]) -> float:
        """The interval's width over the width asked for; NaN if a run lacks the figure."""
        if self.precision is None:
            return 0.0
        for row in (row for row in rows if row["status"] != "failed" and self.figure not in row):
            raise ScenarioError(f"figure: the runs have no {self.figure!r}. {choices(self.figure, row)}")
        values = pd.to_numeric(pd.Series([row.get(self.figure) for row in rows]), errors="coerce").tolist()
        return half_width(values) / (self.precision * max(abs(float(np.mean(values))), 1e-12))


def run_cases(
    cases: Sequence[Case],
    replication: Replication,
    folder: Path,
    perform: Workers,
    measure: Measure | None = None,
    on_progress: OnProgress | None = None,
    *,
    agent_classes: AgentClasses | None = None,
    any_version: bool = False,
    with_means: bool = True,
) -> SweepResults:
    """Each round depends on finished rounds alone, so a resumed sweep makes the same runs as an unbroken one.

    With `any_version`, a sweep that another version of crowd-abm has finished is read as it is.
    """
    if len(cases) * replication.seeds > MOST_RUNS:
        raise ScenarioError(f"That is {len(cases) * replication.seeds:,} runs; a sweep takes up to {MOST_RUNS:,}.")
    counts, keys = [replication.seeds] * len(cases), list(dict.fromkeys(key for case in cases for key in case.labels))
    code = OwnCode.of([case.scenario for case in cases], measure, agent_classes)
    with open_journal(folder, cases, code, replication.seeds) as journal:
        while True:
            planned = [
                [Task(index, case.scenario.run.seed + n, case.scenario, code) for n in range(count)]
                for index, (case, count) in enumerate(zip(cases, counts, strict=True))
            ]
            missing = [task for tasks in planned for task in tasks if (task.case, task.seed) not in journal.rows]
            if journal.other_version and (missing or not any_version):
                raise ResultsError(
                    f"{folder} holds a different sweep (other version of crowd-abm, {journal.other_version}), "
                    "and runs of two versions are never mixed. Choose another folder."
                )
            tell = on_progress or (lambda *_: None)
            tell(sum(counts) - len(missing), sum(counts))
            for done, row in enumerate(perform(missing) if missing else (), sum(counts) - len(missing) + 1):
                journal.add(row)
                tell(done, sum(counts))
            rows = [[journal.rows[task.case, task.seed] for task in tasks] for tasks in planned]
            runs = runs_table(cases, [row for of_case in rows for row in of_case])
            wanted = [replication.wanted(of_case) for of_case in rows]
            if replication.suffice and counts[0] < replication.most and not replication.suffice(runs):
                wanted = [min(replication.most, 2 * count) for count in counts]
            if counts == (counts := wanted):
                break
        imprecise = sum(not replication.shortfall(of_case) <= 1 for of_case in rows)
        means = means_table(runs, keys) if with_means else pd.DataFrame()
        write_csv(runs, folder / RUNS)
        if with_means:
            write_csv(means, folder / MEANS)
    return SweepResults(folder, keys, runs, means, imprecise, journal.other_version, rows)
