"""What a second thread gains, and what ten times the people, floors or simulated time cost.

python benchmarks/scaling.py [threads | tenfold] [--scenario FILE]...
"""

import argparse
import multiprocessing
import resource
import statistics
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from crowd_abm import CrowdModel, Scenario, run
from crowd_abm.scenario.buildings import tower
from crowd_abm.scenario.builtin import corridor
from speed import hall

TURNS, STEPS = 30, 10
ROUNDS = 3


def compare_threads(name: str, setup: Scenario | str) -> None:
    """Two runs take turns, so that a noisy machine slows them alike."""
    models, seconds = [CrowdModel(setup, threads=threads) for threads in (1, 2)], [0.0, 0.0]
    for turn in range(-2, TURNS):  # the first turns load the kernels
        for index, model in enumerate(models):
            start = time.perf_counter()
            model.run_for(STEPS)
            seconds[index] += (time.perf_counter() - start) * (turn >= 0)
    is_the_same = models[0].people().equals(models[1].people())
    print(f"{name}: two threads are {seconds[0] / seconds[1]:.2f} times as fast; same results: {is_the_same}")


def people(scale: float) -> Scenario:
    return hall(round(50_000 * scale)).with_settings({"run.duration": 10})


def floors(scale: float) -> Scenario:
    return tower(storeys=max(1, round(6 * scale)), people=250).with_settings({"run.duration": 60})


def duration(scale: float) -> Scenario:
    return corridor(people=1000, length=100, width=8).with_settings({"run.duration": 300 * scale})


def cost(make: Callable[[float], Scenario], scale: float) -> tuple[float, float]:
    """The seconds and megabytes of a run with all its files, beyond those of a tiny one. That leaves out start-up."""
    with tempfile.TemporaryDirectory() as folder:
        run(make(0.01), Path(folder, "tiny"))
        start, before = time.perf_counter(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        run(make(scale), Path(folder, "whole"))
        return time.perf_counter() - start, (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1000


def compare_sizes(make: Callable[[float], Scenario]) -> None:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        costs = list(pool.map(partial(cost, make), [1, 10] * ROUNDS))
    figures = []
    for unit, values in zip(("s", "MB"), zip(*costs, strict=True), strict=True):
        small, large = statistics.median(values[::2]), statistics.median(values[1::2])
        figures.append(f"{small:.1f} to {large:.1f} {unit}, {large / small:.1f} times")
    print(f"ten times the {make.__name__}:", "; ".join(figures), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=["threads", "tenfold"])
    parser.add_argument("--scenario", action="append", default=[], help="a further scenario for the threads")
    options = parser.parse_args()
    if options.part in (None, "tenfold"):  # first, since a process inherits its parent's peak memory
        for make in (people, floors, duration):
            compare_sizes(make)
    if options.part in (None, "threads"):
        cases = {"the hall": hall(100_000), "20 storeys of 250": tower(20, 250), "the built-in tower": tower()}
        for name, setup in (cases | {Path(path).name: path for path in options.scenario}).items():
            compare_threads(name, setup)
