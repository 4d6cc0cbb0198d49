"""What a rule base that is replaced as text costs: in a step, and at the start of a run."""

import subprocess
import sys
import tempfile
import time
import tomllib
from statistics import median

import crowd_abm

TURNS = 9
HALL = {"floor.walkable": "POLYGON ((0 0, 100 0, 100 100, 0 100, 0 0))", "exits.0.shape": "LINESTRING (100 20, 100 80)"}
HALL |= {"crowds.0.area": "POLYGON ((0 0, 90 0, 90 100, 0 100, 0 0))", "crowds.0.count": 10_000, "measurements": []}
REPLACED = '["if front is far then speed is fast", "if front is not far then speed is slow"]'
DENSE = {"inputs": {"density": {"high": [4, 6, 6], "low": [0, 0, 4]}}, "add": ["if density is high then speed is slow"]}
VARIANTS = {
    "one base replaced": {"rules.avoid_speed": tomllib.loads(f"rules = {REPLACED}")},
    "all bases pasted": tomllib.loads(crowd_abm.rules_as_text("fuzzy")),
    "a rule on `density` added": {"rules.avoid_speed": DENSE},
}


def seconds_a_person_step(settings: dict) -> float:
    model = crowd_abm.CrowdModel("room", settings=settings, threads=1)
    start = time.perf_counter()
    model.run_for(40)
    return (time.perf_counter() - start) / model.person_seconds


def seconds_of_a_short_run(*changes: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "crowd_abm", "run", "room", "--no-report", "--out", folder, *changes]
        start = time.perf_counter()
        subprocess.run([*command, "--set", "crowds.0.count=1"], check=True, capture_output=True)
        return time.perf_counter() - start


if __name__ == "__main__":
    for place, floor in {"room": {}, "a hall of 10,000": HALL}.items():
        for name, rules in VARIANTS.items():
            ratios = [seconds_a_person_step(floor | rules) / seconds_a_person_step(floor) for _ in range(TURNS)]
            print(f"{place}, {name}: {median(ratios):.2f} of the built-in step")
    for name, changes in {"built in": (), "replaced": ("--set", f"rules.avoid_speed.rules={REPLACED}")}.items():
        print(f"a whole run of one person, {name}: {median(seconds_of_a_short_run(*changes) for _ in range(5)):.1f} s")
