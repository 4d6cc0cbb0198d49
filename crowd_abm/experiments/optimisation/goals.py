"""Aims and limits: sums of the keys that are varied and of a run's figures. They are parsed, never evaluated."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

from crowd_abm.experiments.sensitivity.factors import Factor
from crowd_abm.inputs.messages import choices
from spaces.errors import ScenarioError

NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
GREATEST = "max:"


@dataclass(frozen=True)
class Sum:
    """Such as `exits.south.width + 2 * exits.north.width`."""

    text: str
    terms: tuple[tuple[float, str], ...]

    @classmethod
    def read(cls, text: str) -> "Sum":
        terms = []
        for term in text.split("+"):
            if not (found := re.fullmatch(rf"\s*(?:({NUMBER})\s*\*\s*)?(\S.*?)\s*", term)):
                raise ScenarioError(f"{text!r}: write a figure, or a sum such as exits.a.width+exits.b.width.")
            terms.append((float(found[1] or 1), found[2]))
        return cls(text.strip(), tuple(terms))

    @property
    def names(self) -> set[str]:
        return {name for _, name in self.terms}

    def of(self, values: Mapping[str, Any]) -> float:
        """Add it up. It is NaN if a run lacks one of its figures."""
        return sum(weight * (math.nan if values.get(name) is None else values[name]) for weight, name in self.terms)

    def check(self, factors: Sequence[Factor], figures: Collection[str]) -> None:
        numeric = [own.key for own in factors if all(isinstance(value, Real) for value in own.values)]
        for name in sorted(self.names - {*numeric, *figures}):
            advice = choices(name, [*numeric, *figures])
            raise ScenarioError(f"{self.text}: {name!r} is neither a figure nor a number that is varied. {advice}")


@dataclass(frozen=True)
class Aim:
    """It is made as small as can be, or after `max:` as large."""

    sum: Sum
    sign: float

    @classmethod
    def read(cls, text: str) -> "Aim":
        return cls(Sum.read(text.removeprefix(GREATEST)), -1.0 if text.startswith(GREATEST) else 1.0)

    def cost(self, values: Mapping[str, Any]) -> float:
        """Give a number that is the lower the better, and infinity where it is unknown."""
        return math.inf if math.isnan(value := self.sum.of(values)) else self.sign * value


@dataclass(frozen=True)
class Limit:
    text: str
    sum: Sum
    sign: float
    bound: float

    @classmethod
    def read(cls, text: str) -> "Limit":
        if not (found := re.fullmatch(rf"(.+?)(<=|>=)\s*({NUMBER})\s*", text)):
            raise ScenarioError(f"limit {text!r}: write it as in exits.a.width+exits.b.width<=3, or peak_density<=4.")
        return cls(text.strip(), Sum.read(found[1]), 1.0 if found[2] == "<=" else -1.0, float(found[3]))

    def excess(self, values: Mapping[str, Any]) -> float:
        """Give the share of the bound by which it is passed, which is 0 or less where it is met."""
        value = self.sum.of(values)
        return 1e6 if math.isnan(value) else round(self.sign * (value - self.bound) / (abs(self.bound) or 1.0), 9)
