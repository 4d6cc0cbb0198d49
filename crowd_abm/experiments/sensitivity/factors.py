"""The keys that a sensitivity analysis varies."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

from crowd_abm.experiments.sweeps.cases import changed
from crowd_abm.experiments.sweeps.tables import cell
from crowd_abm.scenario.scenario import Scenario
from crowd_abm.scenario.settings import RESHAPING
from spaces.errors import ScenarioError


@dataclass(frozen=True)
class Factor:
    """Two numbers are the ends of a range. Any other `values` are alternatives, each as likely."""

    key: str
    values: Sequence[Any]
    is_whole: bool = False

    @property
    def is_range(self) -> bool:
        return len(self.values) == 2 and all(isinstance(v, Real) and not isinstance(v, bool) for v in self.values)

    @property
    def count(self) -> float:
        """Count its values, which for a range of real numbers gives infinity."""
        if not self.is_range:
            return len(self.values)
        return self.values[1] - self.values[0] + 1 if self.is_whole else math.inf

    def step(self, start: float, end: float) -> float:
        """Measure a change between two shares, as a part of the range. Between two alternatives it is 1 or -1."""
        if not self.is_range:
            return math.copysign(1.0, end - start)
        return (self.at(end) - self.at(start)) / (self.values[1] - self.values[0]) if self.is_whole else end - start

    def at(self, share: float) -> Any:
        """The value below which this share of all lie."""
        if not self.is_range:
            return self.values[min(int(share * len(self.values)), len(self.values) - 1)]
        low, high = self.values
        if self.is_whole:
            return int(min(low + share * (high - low + 1), high) // 1)
        return min(max(float(f"{low + share * (high - low):.10g}"), low), high)

    def __str__(self) -> str:
        return "{:g} to {:g}".format(*self.values) if self.is_range else ", ".join(str(cell(v)) for v in self.values)


def factors_of(setup: Scenario, ranges: Mapping[str, Sequence[Any]]) -> list[Factor]:
    if not ranges:
        raise ScenarioError("Give a range for one key or more, such as crowds.0.count=100,200.")
    factors = [_checked(key, values) for key, values in ranges.items()]
    return [replace(factor, is_whole=_takes_only_whole(setup, factor, factors)) for factor in factors]


def _checked(key: str, values: Sequence[Any]) -> Factor:
    if key == "run.seed":
        raise ScenarioError("run.seed: the seed is always varied, to tell noise from effects. Leave it out.")
    if isinstance(values, str) or not hasattr(values, "__len__") or len(set(map(repr, values))) < max(2, len(values)):
        raise ScenarioError(f"{key}: give its lowest and highest number, or two or more values, each once.")
    factor = Factor(key, [value.item() if hasattr(value, "item") else value for value in values])
    if factor.is_range and not -math.inf < factor.values[0] < factor.values[1] < math.inf:
        raise ScenarioError(f"{key}: give two finite numbers, the lower one first.")
    return factor


def _takes_only_whole(setup: Scenario, factor: Factor, factors: list[Factor]) -> bool:
    """The scenario knows: it refuses half a person."""
    if not factor.is_range or any(end % 1 for end in factor.values) or RESHAPING.fullmatch(factor.key):
        return False
    lowest = {other.key: other.values[0] for other in factors if not RESHAPING.fullmatch(other.key)}
    changed(setup, lowest)
    try:
        changed(setup, lowest | {factor.key: factor.values[0] + 1e-6})
    except ScenarioError:
        return True
    return False
