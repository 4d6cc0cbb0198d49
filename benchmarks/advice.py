"""How well `optimise` does: python benchmarks/advice.py [best | none] [--tries N] [--first N]

`best` sweeps an exit along a hall's wall, and then searches for its best place with a fifth of those runs. `none`
searches where there is nothing to gain.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from shapely import LineString, box

from crowd_abm import Scenario, optimise, sweep

KEY, SLIDES, SEEDS = "exits.south.slide", range(-36, 1), 20
CLOSE = 1.03


def hall(exit_at: float, crowds: dict[int, tuple[float, float]]) -> Scenario:
    """Make a hall of 40 by 12 m, with so many people between each two values of x."""
    return Scenario.from_dict(
        {
            "floor": {"walkable": box(0, 0, 40, 12), "obstacles": [box(1, 10, 1.4, 10.4)]},
            "exits": [{"name": "south", "shape": LineString([(exit_at, 0), (exit_at + 2.4, 0)])}],
            "crowds": [{"count": count, "area": box(west, 0, east, 12)} for count, (west, east) in crowds.items()],
        }
    )


def best(folder: Path, tries: int, first: int) -> bool:
    setup = hall(37, {70: (2, 14), 15: (14, 30)})

    def mean_times(slides: list[float], name: str) -> list[float]:
        runs = sweep(setup, {KEY: slides}, seeds=SEEDS, out=folder / name, report=False).runs
        return runs.groupby("case")["evacuation_time"].mean().tolist()

    times, runs, hits = mean_times(list(SLIDES), "sweep"), len(SLIDES) * SEEDS // 5, 0
    close = sum(time <= CLOSE * min(times) for time in times)
    print(f"The sweep's best is {min(times):.1f} s, and its worst {max(times):.1f} s.")
    print(f"{close} of its {len(times)} places are within 3%. Each search has {runs} runs.")
    for number in range(tries):
        seed = {"run.seed": 1000 * (number + first)}
        found = optimise(setup, {KEY: (-36, 0)}, runs=runs, settings=seed, out=folder / str(number), report=False)
        (time,) = mean_times([slide := found.figures["best"][KEY]], f"judged {number}")
        hits += time <= CLOSE * min(times)
        used, verdict = found.figures["runs"], found.figures["verdict"]
        print(f"slide {slide:g} m: {time / min(times) - 1:+.1%} in {used} runs, {verdict}")
    print(f"{hits} of {tries} come within 3%.")
    return hits >= 0.9 * tries


def none(folder: Path, tries: int, first: int) -> bool:
    """The exit is in the middle of an even crowd already, and the column stands where nobody walks."""
    setup, claims = hall(18.8, {80: (4, 36)}), 0
    for name, ranges in {"exit": {KEY: (-10, 10)}, "column": {"floor.obstacles.0.y": (2, 11)}}.items():
        verdicts = []
        for number in range(tries):
            options = {"settings": {"run.seed": 1000 * (number + first)}, "out": folder / f"{name} {number}"}
            verdicts.append(optimise(setup, ranges, runs=148, report=False, **options).figures["verdict"])
        print(f"Moving the {name}: {', '.join(verdicts)}")
        claims += verdicts.count("gain")
    print(f"{claims} of {2 * tries} claim a gain.")
    return not claims


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["best", "none"])
    parser.add_argument("--tries", type=int, default=10)
    parser.add_argument("--first", type=int, default=1, help="the thousand at which the first try's seeds begin")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(not {"best": best, "none": none}[options.what](Path(scratch), options.tries, options.first))
