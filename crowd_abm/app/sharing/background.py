"""The requests about what goes on behind a tab: more seeds, a download or an assessment, and the first compiling."""

from typing import Any

from crowd_abm.app.sharing.download import Download
from crowd_abm.app.sharing.spread import Spread
from crowd_abm.app.warm_up import WarmUp
from crowd_abm.results.folder import Results
from crowd_abm.scenario.scenario import Scenario
from spaces.errors import ScenarioError


class Background:
    """A tab has at most one job of each kind."""

    requests = ("status", "stop_seeds", "fetch_piece", "end_download")

    def __init__(self, warm_up: WarmUp | None) -> None:
        self._warm_up = warm_up
        self._spread: Spread | None = None
        self._download: Download | None = None

    def status(self) -> dict[str, Any]:
        jobs = {"seeds": self._spread, "download": self._download, "compiling": self._warm_up}
        return {name: job and job.status() for name, job in jobs.items()}

    def run_seeds(self, setups: list[Scenario]) -> dict[str, Any]:
        if any(setup.periodic for setup in setups):
            raise ScenarioError("Nobody leaves an endless floor, so there is no time to compare.")
        self.stop_seeds()
        self._spread = Spread(setups)
        return self.status()

    def stop_seeds(self) -> dict[str, Any]:
        if self._spread:
            self._spread.stop()
        return {}

    def start_download(self, source: Scenario | Results) -> dict[str, Any]:
        self.end_download()
        self._download = Download(source)
        return self.status()

    def start_assessment(
        self, setup: Scenario, limit: float | None, travel: float | None, seeds: int
    ) -> dict[str, Any]:
        from crowd_abm.app.sharing.assessment import AssessmentDownload  # slow to import

        self.end_download()
        self._download = AssessmentDownload(setup, limit, travel, seeds)
        return self.status()

    def fetch_piece(self, start: int) -> dict[str, Any]:
        return {"content": self._download.piece(start) if self._download else b""}

    def end_download(self) -> dict[str, Any]:
        if self._download:
            self._download.stop()
        self._download = None
        return {}

    def close(self) -> None:
        self.stop_seeds()
        self.end_download()
