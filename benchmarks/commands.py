"""Whole commands against those of an earlier commit, turn about, in this environment.

python benchmarks/commands.py c0ba8fa SCENARIO.toml...
"""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

ROUNDS = 2


def seconds(tree: Path, cache: Path, *words: str) -> float:
    with tempfile.TemporaryDirectory() as out:
        start, command = time.perf_counter(), [sys.executable, "-m", "crowd_abm", *words, "--out", out]
        subprocess.run(
            command, check=True, capture_output=True, cwd=tree, env=os.environ | {"NUMBA_CACHE_DIR": str(cache)}
        )
        return time.perf_counter() - start


def compare(label: str, trees: dict[Path, Path], rounds: int, *words: str) -> None:
    """The quickest round of each counts, which also leaves out any compiling."""
    times = [[seconds(tree, cache, *words) for tree, cache in trees.items()] for _ in range(rounds)]
    before, now = map(min, zip(*times, strict=True))
    print(f"{label}: {before:.1f} s then, {now:.1f} s now; {now / before:.2f} times as long", flush=True)


if __name__ == "__main__":
    commit, *scenarios = sys.argv[1:]
    here = Path(__file__).parent.parent.resolve()
    with tempfile.TemporaryDirectory() as scratch:
        archive = subprocess.run(["git", "archive", commit], check=True, capture_output=True, cwd=here).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(earlier := Path(scratch, "tree"), filter="data")
        trees = {earlier: Path(scratch, "then"), here: Path(scratch, "now")}
        compare("the first run, with an empty cache", trees, 1, "run", "room")
        compare("100 replications of room", trees, 1, "sweep", "room", "--seeds", "100")
        for scenario in map(Path, scenarios):
            compare(scenario.name, trees, ROUNDS, "run", str(scenario.resolve()))
