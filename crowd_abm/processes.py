"""Further processes on this machine."""

import gc
import multiprocessing
import os
import signal
import threading
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from typing import Any


def new_process(*modules: str, count: int = 1) -> ProcessPoolExecutor:
    """A pool, by default of one. It starts with its first task, and imports these modules before it."""
    return ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _start, modules)


def end_process(pool: ProcessPoolExecutor) -> None:
    """Python has no public way to stop a task that is under way before version 3.14."""
    for process in list((pool._processes or {}).values()):
        process.terminate()
    pool.shutdown(cancel_futures=True)


def _start(*modules: str) -> None:
    _follow_the_parent()
    gc.disable()  # libraries are half a million objects, and none of them is garbage
    for module in modules:
        import_module(module)
    gc.freeze()
    gc.enable()


def _follow_the_parent() -> None:
    """Leave Ctrl-C to the parent, and end with it even if it is killed outright."""

    def end_with(parent: Any) -> None:
        parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with, args=[multiprocessing.parent_process()], daemon=True).start()
