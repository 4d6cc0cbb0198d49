"""What a person's step costs, and how that changes with the crowd's size, its density, threads and recording.

Cases that are compared take turns, so that a noisy machine slows them alike. Each figure is a median over turns.
"""

import argparse
import itertools
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import shapely
from shapely import box

from agents.registry import WALKING_MODELS
from crowd_abm import CrowdModel, Scenario
from crowd_abm.results.trajectories import TrajectoryFile

TURNS = 9
MILLION = """
import resource, time
start = time.perf_counter()
from crowd_abm import CrowdModel
from speed import hall
model = CrowdModel(hall(1_000_000))
ready = time.perf_counter() - start
for _ in range(5):
    model.step()
print(f"a million people: ready in {ready:.0f} s, {resource.getrusage(0).ru_maxrss / 1e6:.1f} GB")
"""


def hall(people: int) -> Scenario:
    """A square crowd of 1 person/m² among 16 pillars, and an exit 400 m beyond it."""
    side = people**0.5
    pillars = [box(x, y, x + 1, y + 1) for x, y in itertools.product([side * k / 5 for k in range(1, 5)], repeat=2)]
    floor = {"walkable": box(0, 0, side + 400, side) - shapely.union_all(pillars)}
    exits = [{"shape": shapely.LineString([(side + 399, 0), (side + 399, side)])}]
    crowds = [{"count": people, "area": box(0, 0, side, side)}]
    return Scenario.from_dict({"floor": floor, "exits": exits, "crowds": crowds, "run": {"fps": 2}})


def jam(people: int) -> Scenario:
    """A square room at 4 people/m², with one door."""
    side = (people / 4) ** 0.5
    room, door = box(0, 0, side, side), shapely.LineString([(side, side / 2 - 2), (side, side / 2 + 2)])
    return Scenario.from_dict(
        {"floor": {"walkable": room}, "exits": [{"shape": door}], "crowds": [{"count": people, "area": room}]}
    )


def stepper(model: CrowdModel, after: Callable[[], None] = lambda: None) -> Callable[[], float]:
    """A function that simulates a few seconds, and returns the wall time for each person and step."""

    def turn() -> float:
        start, work = time.perf_counter(), 0
        for _ in range(round(2.4 / model.time_step)):
            work += model.inside
            model.step()
            after()
        return (time.perf_counter() - start) / work

    turn()
    return turn


def peer_cost(python: str) -> tuple[float, float]:
    """JuPedSim's wall time for each person and step, and its step. It starts from the wider bodies of `paper`."""
    setup = hall(5000)
    people = CrowdModel(setup, preset="paper").people()[["x", "y", "desired_speed"]].to_numpy().tolist()
    data = json.dumps({"floor": setup.floor.walkable, "exit": setup.exits[0].shape, "people": people})
    cost, step = subprocess.check_output([python, Path(__file__).with_name("peer.py")], input=data, text=True).split()
    return float(cost), float(step)


def measure(name: str, options: argparse.Namespace, folder: Path) -> None:
    def built(setup: Scenario | str, threads: int = 2) -> CrowdModel:
        return CrowdModel(setup, model=name, threads=threads)

    large, recorded = built(hall(100_000)), built(hall(100_000))
    cases = {
        "100,000": stepper(large),
        "one thread": stepper(built(hall(100_000), threads=1)),
        "10,000": stepper(built(hall(10_000))),
        "jam": stepper(built(jam(10_000))),
        "recording": stepper(
            recorded, TrajectoryFile(recorded.space, recorded.steps_a_frame, folder / f"{name}.sqlite").record
        ),
    } | {Path(path).name: stepper(built(path)) for path in options.scenario}
    turns = [{case: turn() for case, turn in cases.items()} for _ in range(TURNS)]
    cost = statistics.median(turn["100,000"] for turn in turns)
    print(f"{name}: {cost * 1e6:.2f} µs a step of {large.time_step} s; {large.time_step / cost:,.0f} in real time")
    ratios = {case: statistics.median(turn[case] / turn["100,000"] for turn in turns) for case in cases}
    print("  cost against that:", ", ".join(f"{case} {ratio:.2f}" for case, ratio in ratios.items()))
    if options.peer:
        theirs, step = peer_cost(options.peer)
        times = (large.time_step / cost) / (step / theirs)
        print(f"  JuPedSim: {theirs * 1e6:.1f} µs a step of {step} s; {step / theirs:,.0f} in real time; {times:.0f}×")


def start_up(folder: Path) -> None:
    def seconds(*words: object) -> float:
        start, cache = time.perf_counter(), {"NUMBA_CACHE_DIR": str(folder / "cache")}
        command = [sys.executable, "-m", "crowd_abm", *map(str, words)]
        subprocess.run(command, check=True, capture_output=True, env=os.environ | cache)
        return time.perf_counter() - start

    first, *warm = (seconds("run", "room", "--no-report", "--out", folder / str(n)) for n in range(6))
    helped = statistics.median(seconds("--help") for _ in range(5))
    print(f"run room: {first:.0f} s at first, then {statistics.median(warm):.1f} s; --help: {helped:.2f} s", flush=True)
    subprocess.run([sys.executable, "-c", MILLION], check=True, cwd=Path(__file__).parent)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=[*WALKING_MODELS, "start-up"], help="models, or start-up")
    parser.add_argument("--peer", metavar="PYTHON", help="an interpreter that has jupedsim")
    parser.add_argument("--scenario", action="append", default=[], help="a further scenario to time")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for part in options.parts:
            start_up(Path(folder)) if part == "start-up" else measure(part, options, Path(folder))
