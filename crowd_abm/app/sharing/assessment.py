"""An assessment of the open plan, made in the background and fetched like any download."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from crowd_abm.app.sharing.download import Download
from crowd_abm.experiments.assessment.assessing import Study
from crowd_abm.experiments.assessment.cases import observed
from crowd_abm.experiments.assessment.verdict import Limits
from crowd_abm.experiments.sweeps.cases import Row, Task, summary_row
from crowd_abm.experiments.sweeps.running import SweepResults
from crowd_abm.model import CrowdModel
from crowd_abm.results.folder import REPORT
from crowd_abm.scenario.scenario import Scenario
from spaces.errors import ScenarioError

MOST_SEEDS = 50
OnStep = Callable[[CrowdModel], None]


class AssessmentDownload(Download):
    """It asks for one run at a time, so that several tabs take turns."""

    name = "assessment.html"

    def __init__(self, setup: Scenario, limit: float | None, travel: float | None, seeds: int) -> None:
        if not (isinstance(seeds, int) and 1 <= seeds <= MOST_SEEDS):
            raise ScenarioError(f"Give from 1 to {MOST_SEEDS} runs. For more, use `crowd-abm assess`.")
        self._study, self._share, self._verdict = Study(setup, {}, Limits(limit, travel), seeds), 0.0, ""
        super().__init__(setup)

    def work(self) -> None:
        results = self._study.run(self.folder / "assessment", self._perform, self._note_progress)
        figures = self.in_a_worker(partial(_concluded, self._study, results), self._study.setup)
        (results.folder / REPORT).replace(self.folder / self.name)
        self._verdict = (
            " ".join(["The design fails.", *figures["failures"][:2]]) if figures["failures"] else "The design passes."
        )

    def status(self) -> dict[str, Any]:
        return super().status() | {"share": self._share, "verdict": self._verdict}

    def _perform(self, tasks: Sequence[Task]) -> Iterator[Row]:
        for task in tasks:
            row = self.in_a_worker(_row, task.scenario.with_settings({"run.seed": task.seed}))
            yield {"case": task.case, "seed": task.seed} | row

    def _note_progress(self, done: int, planned: int) -> None:
        self._share = done / planned


def _row(model: CrowdModel, _folder: Path, on_step: OnStep) -> Row:
    details = observed(model, on_step)
    return summary_row(model) | details


def _concluded(study: Study, results: SweepResults, model: CrowdModel, _folder: Path, _on_step: OnStep) -> Any:
    return study.conclude(results, model.warnings).figures
