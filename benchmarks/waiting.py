"""Where users wait, beside an earlier commit: python benchmarks/waiting.py COMMIT [steps | ready | growth]

`steps` times a person's step in small runs, on one thread. `ready` times the set-up of 50 lifts and of 420 offices.
`growth` sets up ten times the lifts, exits or rooms, in this commit alone. commands.py times whole commands.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import shapely
from commands import checked_out
from shapely import LineString, box

from crowd_abm import CrowdModel, Scenario
from floors import large_plans

HERE = Path(__file__).parent.parent.resolve()
STEP = """
import sys, time
from crowd_abm import CrowdModel
CrowdModel(sys.argv[1], threads=1).run_model()
model, steps, start = CrowdModel(sys.argv[1], threads=1), 0, time.perf_counter()
while model.running:
    steps += model.inside
    model.step()
print(1e6 * (time.perf_counter() - start) / steps)
"""
READY = """
import sys, time
from crowd_abm import CrowdModel
CrowdModel(sys.argv[2]).step()  # a small one of its kind, which loads the kernels
start = time.perf_counter()
CrowdModel(sys.argv[1]).step()
print(time.perf_counter() - start)
"""


def lifts(count: int) -> Scenario:
    """Make a tower of 20 storeys with a row of lifts along its north wall."""
    ground, wests = box(0, 0, 110, 10), [1 + 2.1 * number for number in range(count)]
    cars = [{"car": box(x, 10, x + 1.6, 12.1), "door": LineString([(x + 0.3, 10), (x + 1.3, 10)])} for x in wests]
    upper = {"name": "upper", "walkable": ground, "elevation": 3.5, "storeys": 20, "storey_height": 3.5}
    return Scenario.from_dict(
        {
            "floors": [{"name": "ground", "walkable": ground}, upper],
            "exits": [{"floor": "ground", "shape": LineString([(0, 4), (0, 6)])}],
            "lifts": [{"floors": ["ground", "upper"], "discharge": "ground"} | car for car in cars],
            "crowds": [{"floor": "upper", "count": 15, "area": ground}],
        }
    )


def one_floor(ground: shapely.Geometry, exits: int) -> Scenario:
    doors = [{"shape": LineString([(x, 0), (x + 1.5, 0)])} for x in [1 + 196 * n / exits for n in range(exits)]]
    crowds = [{"count": 1000, "area": ground.envelope}]
    return Scenario.from_dict({"floor": {"walkable": ground}, "exits": doors, "crowds": crowds})


def offices(rows: int) -> Scenario:
    """Make a floor with rows of 20 offices, which have corridors between them."""
    return one_floor(large_plans()["420 offices"] & box(0, 0, 200, 2 + 11 * rows + 2 * (rows == 21)), 20)


def compare(label: str, unit: str, trees: list[Path], rounds: int, script: str, *arguments: object) -> None:
    command = [sys.executable, "-c", script, *map(str, arguments)]
    figures = [[float(subprocess.check_output(command, cwd=tree)) for tree in trees] for _ in range(rounds)]
    (before, now), ratio = map(median, zip(*figures, strict=True)), median(now / before for before, now in figures)
    print(f"{label}: {before:.1f} {unit} then, {now:.1f} now; {ratio:.2f} times as much", flush=True)


def growth() -> None:
    kinds = {
        "lifts": (lifts, 5),
        "exits": (lambda count: one_floor(box(0, 0, 200, 50), count), 10),
        "rows of 20 offices": (offices, 2),
    }
    for name, (make, few) in kinds.items():
        seconds = []
        for setup in map(make, (few, few, 10 * few)):  # the first loads the kernels
            start = time.perf_counter()
            CrowdModel(setup.with_settings({"run.seed": len(seconds)})).step()
            seconds.append(time.perf_counter() - start)
        print(
            f"{few} and {10 * few} {name}: {seconds[1]:.2f} and {seconds[2]:.2f} s, {seconds[2] / seconds[1]:.1f} times"
        )


if __name__ == "__main__":
    commit, *parts = sys.argv[1:]
    with tempfile.TemporaryDirectory() as scratch:
        trees, small, large = (
            [checked_out(commit, Path(scratch)), HERE],
            Path(scratch, "a.toml"),
            Path(scratch, "b.toml"),
        )
        for part in parts or ("steps", "ready", "growth"):
            for name in ("room", "metro", "station") if part == "steps" else ():
                compare(f"a person's step in {name}", "µs", trees, 3, STEP, name)
            for name, make, count in [("50 lifts", lifts, 50), ("420 offices", offices, 21)] * (part == "ready"):
                small.write_text(make(2).to_toml())
                large.write_text(make(count).to_toml())
                compare(f"{name} are ready", "s", trees, 1, READY, large, small)
            if part == "growth":
                growth()
