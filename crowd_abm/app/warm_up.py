"""Compile every model ahead, in a process of its own, so that nobody's first use has to wait."""

import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from agents.registry import WALKING_MODELS
from crowd_abm.model import CrowdModel
from crowd_abm.scenario.buildings import metro, tower
from crowd_abm.scenario.builtin import counterflow, three_exits
from crowd_abm.scenario.scenario import Scenario
from spaces.kernels.jit import Array, stored

JOBS = (*WALKING_MODELS, "buildings", "groups")


class WarmUp:
    """The machine code reaches the server through the cache on the disk."""

    def __init__(self) -> None:
        self._left: list[str] = []
        threading.Thread(target=self._unless_done_before, daemon=True).start()

    def status(self) -> dict[str, object] | None:
        left = list(self._left)
        return {"doing": left[0], "done": len(JOBS) - len(left), "of": len(JOBS)} if left else None

    def _unless_done_before(self) -> None:
        with suppress(OSError, subprocess.CalledProcessError):  # each model is then compiled on its first use
            stored("compiled", "crowd_abm.assembly.journeys", self._compile)  # that module imports nearly all kernels
        self._left = []

    def _compile(self) -> Array:
        self._left, command = list(JOBS), [sys.executable, "-m", __name__]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
            for _ in process.stdout or ():
                self._left = self._left[1:]
        if self._left:
            raise subprocess.CalledProcessError(process.returncode, command)
        return np.array(JOBS)


def _scenarios(job: str) -> Iterator[Scenario]:
    if job == "buildings":
        yield from (tower(1, 4, 1, lifts=1), metro(0.1))
    elif job == "groups":
        yield three_exits(8, 10).with_settings(
            {"run.model": "fuzzy", "crowds.0.groups": {"2": 1}, "crowds.0.follows": 1}
        )
    else:
        yield three_exits(8, 10, obstacle_length=2, obstacle_gap=2).with_settings({"run.model": job})
        yield counterflow(8).with_settings({"run.model": job, "run.preset": "paper"})


def _end_with_the_server() -> None:
    sys.stdin.read()
    os._exit(0)


if __name__ == "__main__":
    threading.Thread(target=_end_with_the_server, daemon=True).start()
    if hasattr(os, "nice"):
        os.nice(10)
    for name in JOBS:
        for setup in _scenarios(name):
            model = CrowdModel(setup, threads=1)
            model.run_for(4 / model.time_step)
            model.agents.do("explain")
        print(name, flush=True)
    os._exit(0)  # the thread that waits for the server holds the lock of stdin
