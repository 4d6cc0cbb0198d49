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
        self.executor, self._compiling, self._is_too_late = executor, list[Future](), False

    def get_ready_to_render(self) -> None:
        self._begin("crowd_abm.report.rendering", "get_ready")

    def compile_decisions(self, scenario: str, settings: dict[str, Any]) -> None:
        if not self._is_too_late:
            self._compiling = self._begin("crowd_abm.assembly.compiling", "compile_decisions", scenario, settings)

    def finish_compiling(self) -> None:
        """Call this before the first step."""
        self._is_too_late = True
        wait(self._compiling)

    def _begin(self, module: str, function: str, *arguments: Any) -> list[Future]:
        """The function is given by name, so that this process need not import it."""
        with suppress(BrokenExecutor, OSError):
            return [self.executor.submit(_call, module, function, *arguments)] if self.executor else []
        return []


@contextmanager
def assistant(threads: int | None) -> Iterator[Assistant]:
    """It has no process if the command is to use one core."""
    pool = None
    with suppress(OSError, NotImplementedError):  # a system without semaphores
        pool = new_process() if (threads or _cores()) > 1 else None
    try:
        yield Assistant(pool)
    finally:
        if pool:
            end_process(pool)


def _cores() -> int:
    """As Numba counts them. Asking it would delay the second process by as long as Numba takes to load."""
    if (limit := os.environ.get("NUMBA_NUM_THREADS", "")).isdecimal():
        return int(limit)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _call(module: str, function: str, *arguments: Any) -> None:
    gc.set_threshold(SELDOM)
    getattr(import_module(module), function)(*arguments)
