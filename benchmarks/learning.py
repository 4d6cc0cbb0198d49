"""Does `learn` recover what was planted, and does it carry over from real recordings to another?

python benchmarks/learning.py planted
python benchmarks/learning.py real A.txt B.txt C.txt [--model M] [--preset P]    (bare files are in cm, at 16 fps)
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np

import crowd_abm
from crowd_abm.experiments.learning.report import headlines

PLANTED = {
    "nothing": ("counterflow", "measured", {}),
    "near is stationary": (
        "corridor",
        "paper",
        {
            "rules.avoid_speed.rules": [
                "if front is far then speed is fast",
                "if front is not far then speed is stationary",
            ]
        },
    ),
    "a slower walk": ("room", "measured", {"rules.following.outputs.speed.stroll": [0.3, 0.4, 0.6, 0.7]}),
}


def recorded(folder: Path, scenario: str, settings: dict) -> Path:
    crowd_abm.run(crowd_abm.load_scenario(scenario, settings), out=folder, report=False)
    return folder


def planted(folder: Path) -> None:
    rng = np.random.default_rng(1)
    for number, preset in enumerate(["paper"] * 3 + ["measured"] * 2):
        matrix = rng.dirichlet(np.ones(4), 4)
        settings = {"run.model": "markov", "run.preset": preset, "run.duration": 600, "crowds.0.count": 12}
        source = recorded(folder / f"{number}", "corridor", settings | {"models.markov.sparse_matrix": matrix.tolist()})
        found = crowd_abm.learn(source, "markov", out=source / "learned").matrices[:16]
        covered = ((found["low"] <= matrix.ravel()) & (matrix.ravel() <= found["high"])).sum()
        print(f"a random matrix, {preset}: off by {abs(found['learned'] - matrix.ravel()).max():.3f} at most;", end=" ")
        print(f"{covered} of 16 intervals hold the truth", flush=True)
    for name, (scenario, preset, rules) in PLANTED.items():
        source = recorded(folder / name, scenario, rules | {"run.preset": preset, "run.duration": 120})
        print(
            f"{name}, in {scenario}:", *crowd_abm.learn(source, out=source / "learned").changes, sep="\n  ", flush=True
        )


def real(folder: Path, files: list[Path], model: str, preset: str) -> None:
    for held_out in files:
        start, out = time.perf_counter(), folder / held_out.name
        learned = crowd_abm.learn(files, model, preset=preset, hold_out=held_out, unit="cm", fps=16, out=out)
        print(
            f"{held_out.name} held out, {time.perf_counter() - start:.0f} s, {len(learned.changes)} changes:", end=" "
        )
        print(headlines(learned.errors), *learned.warnings, sep="\n  ", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["planted", "real"])
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--model", default="fuzzy")
    parser.add_argument("--preset", default="paper")
    parser.add_argument("--keep", type=Path, help="a folder for the reports")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if given.part == "planted":
            planted(given.keep or Path(scratch))
        else:
            real(given.keep or Path(scratch), given.files, given.model, given.preset)
