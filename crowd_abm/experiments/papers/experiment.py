"""What an experiment consists of."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from crowd_abm.experiments.papers.claims import Judge
from crowd_abm.experiments.sweep_report import plot_means
from crowd_abm.experiments.sweeps.cases import Case, Measure, Variants
from crowd_abm.scenario.scenario import Scenario

MOST_SEEDS = 4
Settings = Mapping[str, Any]
ALL_GATES = "gates.*."  # at the start of a key


@dataclass(frozen=True)
class Experiment:
    """`make` gets one value from each list in `vary`.

    `attempts` are other readings of what the paper leaves open. They are judged where a claim is not reproduced, to
    show what it depends on, and do not change the verdict.
    """

    name: str
    figure: str
    title: str
    model: str
    make: Callable[..., Scenario]
    vary: Mapping[str, Sequence[Any]]
    judge: Judge
    plot: Callable[[Axes, pd.DataFrame], object]
    seeds: int
    """At first. They are doubled while a claim is undecided, up to `MOST_SEEDS` times as many."""
    measure: Measure | None = None
    attempts: Variants = ()
    quick: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    """Replaces lists of `vary` in a quick run."""

    def cases(self, quick: bool, variants: Variants = ({},)) -> list[Case]:
        """Each combination under each variant's settings. The label `variant` has its number."""
        vary = {**self.vary, **self.quick} if quick else self.vary
        combinations = [dict(zip(vary, values, strict=True)) for values in itertools.product(*vary.values())]
        made = [self.make(**labels) for labels in combinations]
        preset = {"run.model": self.model, "run.preset": "paper"}
        return [
            Case({"variant": number, **labels}, scenario.with_settings(preset | _spelt_out(settings, scenario)))
            for number, settings in enumerate(variants)
            for labels, scenario in zip(combinations, made, strict=True)
        ]


def _spelt_out(settings: Settings, scenario: Scenario) -> dict[str, Any]:
    """Repeat a setting that is meant for all lines of gates for each of them."""
    lines = [f"gates.{number}." for number in range(len(scenario.gates))]
    return {
        key.replace(ALL_GATES, line): value
        for key, value in settings.items()
        for line in (lines if key.startswith(ALL_GATES) else [""])
    }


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


def named(values: Any) -> str:
    """The values that an experiment varies, as they are written."""
    return ", ".join(f"{value:g}" for value in values)
