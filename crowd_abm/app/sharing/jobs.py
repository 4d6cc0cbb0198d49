"""Long work for a tab. It is done in a few processes that all tabs share, and that yield to whoever is watching."""

import logging
import os
import pickle
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from pathlib import Path
from typing import Any

from crowd_abm.experiments.sweeps.own_code import OwnCode, parcel
from crowd_abm.model import CrowdModel
from crowd_abm.processes import new_process
from crowd_abm.scenario.scenario import Scenario
from spaces.errors import CrowdError
from spaces.kernels.threads import DEFAULT_THREADS

LONGEST_RUN = 600.0  # s of a worker's time
GLANCE = 0.2  # s between two reports of progress
WANTED, PROGRESS = "wanted", "progress"  # the files by which a job and its worker talk
Task = Callable[[CrowdModel, Path, Callable[[CrowdModel], None]], Any]
"""Gets a fresh model, the job's folder, and what to call after each step."""

_log = logging.getLogger(__name__)
_pools: list[ProcessPoolExecutor] = []
_opening = threading.Lock()


class StoppedError(CrowdError):
    """The user has cancelled the job, or left."""


class Job:
    """A thread that does its `work`, by way of `in_a_worker`."""

    def __init__(self) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="crowd-abm-", ignore_cleanup_errors=True)
        self.folder, self.problem = Path(self._folder.name), ""
        (self.folder / WANTED).touch()
        self._thread = threading.Thread(target=self._guarded, daemon=True)
        self._thread.start()

    def work(self) -> None:
        raise NotImplementedError

    @property
    def is_running(self) -> bool:
        return self._thread.is_alive() and (self.folder / WANTED).exists()

    @property
    def share_done(self) -> float | None:
        """Of the run in hand. It is None while the job waits for a worker."""
        with suppress(OSError):
            return float((self.folder / PROGRESS).read_text() or 0)
        return None

    def stop(self) -> None:
        """End it soon, and delete its files."""
        (self.folder / WANTED).unlink(missing_ok=True)
        if not self._thread.is_alive():
            self._folder.cleanup()

    def in_a_worker(self, task: Task, setup: Scenario) -> Any:
        packed = parcel((task, setup, OwnCode.of([setup], None, None), self.folder))
        with _opening:
            _pools[:] = _pools or [new_process(__name__, count=DEFAULT_THREADS)]
            pool = _pools[0]
        try:
            future = pool.submit(_perform, packed)
            while not wait([future], GLANCE).done:
                if not (self.folder / WANTED).exists() and future.cancel():
                    raise StoppedError
            return future.result()
        except BrokenProcessPool:
            _pools[:] = [own for own in _pools if own is not pool]
            raise CrowdError("The process that made this run has died. It may have run out of memory.") from None

    def _guarded(self) -> None:
        try:
            self.work()
        except CrowdError as error:
            self.problem = str(error)
        except Exception as error:  # the browser is waiting for the end
            _log.exception("crowd-abm could not finish a job")
            self.problem = f"Something went wrong in crowd-abm: {error!r}."
        if not (self.folder / WANTED).exists():
            self._folder.cleanup()


def _perform(packed: bytes) -> Any:
    task, setup, code, folder = pickle.loads(packed)
    if hasattr(os, "nice"):
        os.nice(max(0, 10 - os.nice(0)))
    start, told_at = time.monotonic(), 0.0

    def on_step(model: CrowdModel) -> None:
        nonlocal told_at
        if (now := time.monotonic()) < told_at + GLANCE and model.running:
            return
        if not (folder / WANTED).exists():
            raise StoppedError
        if now > start + LONGEST_RUN:
            raise CrowdError("This run takes too long for the app. Download the scenario, and use `crowd-abm run`.")
        share = max(1 - model.remaining / max(1, len(model.space.people)), model.elapsed / setup.run.duration)
        (folder / PROGRESS).write_text(str(share if model.running else 1.0))
        told_at = now

    code.register()
    on_step(model := CrowdModel(setup, threads=1))
    return task(model, folder, on_step)
