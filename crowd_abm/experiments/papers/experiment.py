"""What an experiment consists of."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from crowd_abm.experiments.sweep_report import plot_means
from crowd_abm.experiments.sweeps.cases import Case, Measure
from crowd_abm.scenario.scenario import Scenario

AS_PRESET = "paper preset"


@dataclass(frozen=True)
class Claim:
    """`holds` is None if the paper's data for it is in a figure that we did not have."""

    claim: str
    criterion: str
    found: str
    holds: bool | None

    @property
    def verdict(self) -> str:
        return "not testable" if self.holds is None else "reproduced" if self.holds else "not reproduced"


@dataclass(frozen=True)
class Experiment:
    """`make` gets one value from each list in `vary`.

    `attempts` are other settings of values that the paper leaves open. Each is run and judged in full,
    but the verdict is that of the preset.
    """

    name: str
    figure: str
    title: str
    model: str
    make: Callable[..., Scenario]
    vary: Mapping[str, Sequence[Any]]
    judge: Callable[[pd.DataFrame], list[Claim]]
    plot: Callable[[Axes, pd.DataFrame], object]
    seeds: int
    measure: Measure | None = None
    attempts: Sequence[Mapping[str, Any]] = ()
    quick: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    """Replaces lists of `vary` in a quick run."""

    def cases(self, quick: bool) -> list[Case]:
        vary = {**self.vary, **self.quick} if quick else self.vary
        cases = []
        for attempt in [{}, *(() if quick else self.attempts)]:
            label = ", ".join(f"{key.split('.')[-1]} {str(value).lower()}" for key, value in attempt.items())
            for values in itertools.product(*vary.values()):
                labels = dict(zip(vary, values, strict=True))
                settings = {"run.model": self.model, "run.preset": "paper", **attempt}
                cases.append(
                    Case({"attempt": label or AS_PRESET, **labels}, self.make(**labels).with_settings(settings))
                )
        return cases


def against(across: str, column: str, label: str, *by: str) -> Callable[[Axes, pd.DataFrame], None]:
    """The usual plot: a figure's means against one key."""

    def plot(axes: Axes, runs: pd.DataFrame) -> None:
        plot_means(axes, runs, across, column, by)
        axes.set(xlabel=across.replace("_", " "), ylabel=label)

    return plot


def mean_times(runs: pd.DataFrame, *keys: str) -> pd.Series:
    """Mean evacuation times. A run that did not empty counts as endless."""
    return runs["evacuation_time"].fillna(float("inf")).groupby([runs[key] for key in keys], sort=False).mean()


def listed(values: Any, digits: int = 1) -> str:
    return ", ".join(f"{value:.{digits}f}" for value in values)
