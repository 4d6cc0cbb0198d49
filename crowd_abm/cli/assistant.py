"""A second process for `run`. It compiles on the first run, and helps with the report."""

import gc
import os
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, wait
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any

from crowd_abm.cli.common import SELDOM
from crowd_abm.processes import end_process, new_process


class Assistant:
    """Nothing depends on it: whatever it fails to do, the command does itself."""

    def __init__(self, executor: Executor | None) -> None:
        self.executor, self._tasks = executor, list[Future]()
        self._finished = False

    def begin(self, module: str, function: str, *arguments: Any) -> None:
        """The function is given by name, since this process may not have imported it."""
        if self.executor and not self._finished:
            with suppress(BrokenExecutor, OSError):
                self._tasks.append(self.executor.submit(_call, module, function, *arguments))

    def finish(self) -> None:
        """Wait for what has been begun. From now on it would come too late."""
        self._finished = True
        wait(self._tasks)


@contextmanager
def assistant(threads: int | None) -> Iterator[Assistant]:
    """It has no process if the command is to use one core."""
    pool = None
    with suppress(OSError, NotImplementedError):  # a system without semaphores
        pool = new_process() if (threads or os.cpu_count() or 1) > 1 else None
    try:
        yield Assistant(pool)
    finally:
        if pool:
            end_process(pool)


def _call(module: str, function: str, *arguments: Any) -> None:
    gc.set_threshold(SELDOM)
    getattr(import_module(module), function)(*arguments)
