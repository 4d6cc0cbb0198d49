"""A run's results as a ZIP file, made in the background and fetched in pieces."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from crowd_abm.app.files.archives import save_zipped
from crowd_abm.app.sharing.jobs import Job
from crowd_abm.model import CrowdModel
from crowd_abm.results.folder import Results
from crowd_abm.runner import run
from crowd_abm.scenario.scenario import Scenario

NAME = "results.zip"
PIECE = 4_000_000  # bytes


class Download(Job):
    """A scenario is run to its end. The seed makes it the run that was watched."""

    name = NAME

    def __init__(self, source: Scenario | Results) -> None:
        self._source = source
        super().__init__()

    def work(self) -> None:
        if isinstance(self._source, Results):
            save_zipped(self._source, self.folder / NAME)
        else:
            self.in_a_worker(_run_and_zip, self._source)

    def status(self) -> dict[str, Any]:
        running, path = self.is_running, self.folder / self.name
        size = path.stat().st_size if not (running or self.problem) and path.exists() else None
        return {"running": running, "share": self.share_done, "problem": self.problem, "name": self.name, "size": size}

    def piece(self, start: int) -> bytes:
        with (self.folder / self.name).open("rb") as file:
            file.seek(start)
            return file.read(PIECE)


def _run_and_zip(model: CrowdModel, folder: Path, on_step: Callable[[CrowdModel], None]) -> None:
    save_zipped(run(model, folder / "results", on_step=on_step), folder / NAME)
