"""Whole commands against those of an earlier commit, turn about, in this environment.

python benchmarks/commands.py c0ba8fa SCENARIO.toml...
"""

import io
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path
from statistics import median

ROUNDS = 3


def checked_out(commit: str, folder: Path) -> Path:
    archive = subprocess.check_output(["git", "archive", commit], cwd=Path(__file__).parent.parent)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder / "tree", filter="data")
    return folder / "tree"


def seconds(tree: Path, cache: Path, *words: str) -> float:
    with tempfile.TemporaryDirectory() as out:
        start, command = time.perf_counter(), [sys.executable, "-m", "crowd_abm", *words, "--out", out]
        settings = {"NUMBA_CACHE_DIR": str(cache), "PYTHONDONTWRITEBYTECODE": ""}  # an installation has its bytecode
        subprocess.run(command, check=True, capture_output=True, cwd=tree, env=os.environ | settings)
        return time.perf_counter() - start


def compare(label: str, trees: dict[Path, Path], *words: str, is_first: bool = False) -> None:
    """The median of the rounds' ratios counts, since a machine's speed can change from one round to the next."""

    def turn(tree: Path, cache: Path) -> float:
        if is_first:
            shutil.rmtree(cache, ignore_errors=True)
        return seconds(tree, cache, *words)

    times = [[turn(*pair) for pair in trees.items()] for _ in range(ROUNDS)]
    ratios, (before, now) = sorted(now / before for before, now in times), map(median, zip(*times, strict=True))
    spread = f"{median(ratios):.2f} times as long ({ratios[0]:.2f} to {ratios[-1]:.2f})"
    print(f"{label}: {before:.1f} s then, {now:.1f} s now; {spread}", flush=True)


if __name__ == "__main__":
    commit, *scenarios = sys.argv[1:]
    here = Path(__file__).parent.parent.resolve()
    with tempfile.TemporaryDirectory() as scratch:
        trees = {checked_out(commit, Path(scratch)): Path(scratch, "then"), here: Path(scratch, "now")}
        compare("the first run, with an empty cache", trees, "run", "room", is_first=True)
        compare("100 replications of room", trees, "sweep", "room", "--seeds", "100")
        for tree, cache in trees.items():
            seconds(tree, cache, "run", "tower")  # compiles
        compare("tower with its report", trees, "run", "tower")
        for scenario in map(Path, scenarios):
            compare(scenario.name, trees, "run", str(scenario.resolve()))
