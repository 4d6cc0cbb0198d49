"""Layouts, and their runs. A run is known by its layout and seed, so none is ever made twice."""

import hashlib
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np

from crowd_abm.dry_run import check
from crowd_abm.experiments.sweeps.cases import Row, Source, Task, changed
from crowd_abm.experiments.sweeps.journal import Journal, plain
from crowd_abm.experiments.sweeps.own_code import OwnCode
from crowd_abm.experiments.sweeps.running import OnProgress
from crowd_abm.experiments.sweeps.tables import BOOKKEEPING
from crowd_abm.experiments.sweeps.workers import Workers
from crowd_abm.findings import Finding, Kind
from crowd_abm.scenario.scenario import Scenario
from spaces.errors import ResultsError, ScenarioError

CUTTING_OFF = (Kind.NO_WAY, Kind.STRANDED)


@dataclass(eq=False)
class Layout:
    """The scenario with some `values`. One that cannot be used has a `refusal` in place of a scenario."""

    values: dict[str, Any]
    scenario: Scenario | None = None
    refusal: str = ""
    rows: dict[int, Row] = field(default_factory=dict)  # by seed

    @property
    def number(self) -> int:
        """Give its case in the journal."""
        return int(hashlib.sha256(json.dumps(self.values, default=plain).encode()).hexdigest()[:13], 16)

    def is_emptied(self, seeds: Sequence[int]) -> bool:
        return all(self.rows[seed]["status"] == "done" for seed in seeds)

    def means(self, seeds: Sequence[int]) -> dict[str, Any]:
        """Give its values, and its mean figures. A figure that any of the runs lacks is NaN."""
        rows = [self.rows[seed] for seed in seeds]
        names = figure_names(rows[0]) if rows else []
        return {n: float(np.mean([math.nan if r.get(n) is None else r[n] for r in rows])) for n in names} | self.values


def figure_names(row: Row) -> list[str]:
    return [name for name, own in row.items() if isinstance(own, Real | None) and name not in BOOKKEEPING]


class Trials:
    """Makes layouts of a scenario, and runs them. `used` counts the runs, whether or not the journal had them."""

    def __init__(
        self,
        source: Source,
        settings: Mapping[str, Any],
        journal: Journal,
        perform: Workers,
        code: OwnCode,
        budget: int,
        on_progress: OnProgress | None,
    ) -> None:
        self._source, self._settings, self._journal, self._perform = source, settings, journal, perform
        self._code, self._budget, self._tell = code, budget, on_progress or (lambda *_: None)
        self._layouts: dict[int, Layout] = {}
        self._warned_of: list[Finding] | None = None
        self.used = 0
        self.drawn = self.layout({})
        if self.drawn.refusal:
            raise ScenarioError(self.drawn.refusal)

    def layout(self, values: dict[str, Any]) -> Layout:
        layout = Layout(values)
        if layout.number not in self._layouts:
            try:
                scenario = changed(self._source, {**self._settings, **values})
                layout.refusal = self._refusal(scenario)
                layout.scenario = None if layout.refusal else scenario
            except ScenarioError as error:
                layout.refusal = str(error)
        return self._layouts.setdefault(layout.number, layout)

    def run(self, layouts: Sequence[Layout], seeds: Sequence[int]) -> None:
        journal, wanted = self._journal, [(own, seed) for own in dict.fromkeys(layouts) for seed in seeds]
        wanted = [(layout, seed) for layout, seed in wanted if seed not in layout.rows]
        tasks = [
            Task(layout.number, seed, layout.scenario, self._code)
            for layout, seed in wanted
            if layout.scenario and (layout.number, seed) not in journal.rows
        ]
        self.used += len(wanted) - len(tasks)
        for row in self._perform(tasks) if tasks else ():
            journal.add(row)
            self.used += 1
            self._tell(self.used, self._budget)
        for layout, seed in wanted:
            layout.rows[seed] = row = journal.rows[layout.number, seed]
            if row["status"] == "failed":
                raise ResultsError(
                    f"The run of {layout.values or 'the scenario'} on seed {seed} failed: {row['error']}"
                )

    def _refusal(self, scenario: Scenario) -> str:
        """Besides errors, refuse a layout that newly cuts people off: they would start elsewhere, and flatter it."""
        found = check(scenario, threads=1)
        if self._warned_of is None:
            self._warned_of = found.findings
        before = {(own.kind, own.key): _size(own) for own in self._warned_of}
        cut_off = [
            f for f in found.findings if f.kind in CUTTING_OFF and _size(f) > before.get((f.kind, f.key), -1) + 0.5
        ]
        return "\n".join(found.errors or [finding.text for finding in cut_off])


def _size(finding: Finding) -> float:
    return finding.shape.area if finding.shape else 0.0
