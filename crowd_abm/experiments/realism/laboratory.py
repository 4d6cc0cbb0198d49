"""The laboratory runs as scenarios, with what was measured in them."""

import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib.resources import files
from typing import Any

import numpy as np

from crowd_abm.experiments.realism.set_ups import SET_UPS
from crowd_abm.scenario.scenario import Scenario

FREE_SPEED = {"mean": 1.5, "sd": 0.2}  # m/s; near the mean speed in the sparsest runs
TIME_LIMIT = 300  # s; every real run was over within 120 s


@dataclass(frozen=True)
class Trial:
    """A scenario, and what was measured in the real thing."""

    name: str
    scenario: Scenario
    targets: Mapping[str, float]
    kind: str = ""
    source: str = ""
    held_out: bool = False
    weight: float = 1.0  # in a fit
    leeway: Mapping[str, float] = field(default_factory=dict)  # by which a figure may miss its target without error

    def error(self, row: Mapping[str, Any]) -> float:
        """The mean relative error of one run's figures, or of several runs' means. Each counts for 1 at most."""
        misses = np.array([row.get(name) for name in self.targets], float) / list(self.targets.values()) - 1
        return float((np.nan_to_num(abs(misses) - self.relative_leeway(), nan=1)).clip(0, 1).mean())

    def relative_leeway(self) -> list[float]:
        """Give each target's leeway as a share of it."""
        return [self.leeway.get(name, 0.0) / abs(target) for name, target in self.targets.items()]


def with_ranges(trial: Trial, targets: Mapping[str, float | Sequence[float]]) -> Trial:
    """Give a trial its targets. A pair of numbers is a range: its middle is the target, and the rest is leeway."""
    middles = {name: float(np.mean(target)) for name, target in targets.items()}
    return replace(trial, targets=middles, leeway={name: float(np.ptp(target)) / 2 for name, target in targets.items()})


def laboratory_runs() -> list[Trial]:
    """Every third run of each kind is held out of fitting."""
    runs = tomllib.loads((files("crowd_abm.experiments.realism") / "laboratory.toml").read_text(encoding="utf-8"))[
        "runs"
    ]
    ranks = [[earlier["kind"] for earlier in runs[:index]].count(run["kind"]) for index, run in enumerate(runs)]
    return [
        Trial(run["name"], _scenario(run), run["measured"], run["kind"], run["source"], held_out=rank % 3 == 1)
        for run, rank in zip(runs, ranks, strict=True)
    ]


def _scenario(run: dict[str, Any]) -> Scenario:
    floor, streams, places = SET_UPS[run["kind"]](run)
    crowds = []
    for index, ((area, _), count) in enumerate(zip(streams, run["counts"], strict=True)):
        crowds.append({"count": count, "area": area, "exit": f"exit {index + 1}", "speed": FREE_SPEED})
        if "arrivals" in run:
            quantiles = run["arrivals"][index]
            times = np.interp(np.linspace(0, 1, count), np.linspace(0, 1, len(quantiles)), quantiles)
            crowds[-1]["arrivals"] = {"times": times.round(2).tolist()}
    tables = {"exits": [{"shape": exit_} for _, exit_ in streams], "measurements": [{"shape": p} for p in places]}
    tables |= {"crowds": crowds}
    return Scenario.from_dict(
        {"name": run["name"], "floor": {"walkable": floor}, "run": {"duration": TIME_LIMIT}} | tables
    )
