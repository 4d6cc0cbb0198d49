"""What all the ways of learning share: the examples, the model as it is so far, and the sweeps that try it."""

import tomllib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, Self

import pandas as pd

from agents.fuzzy_logic.bases import RuleBase
from crowd_abm.experiments.learning.errors import Example, judged
from crowd_abm.experiments.sweeps.cases import Case, Measure
from crowd_abm.experiments.sweeps.running import Replication, run_cases
from crowd_abm.experiments.sweeps.workers import Workers
from crowd_abm.scenario.scenario import Scenario
from crowd_abm.schema.rules import as_text

PRESET = "learned"
FIT_SEED, CHECK_SEED = 2001, 1001  # the result is judged on seeds that the fit never saw


@dataclass(frozen=True)
class Lore:
    """A walking model as it has been learned so far, with what is to be told about that."""

    model: str
    parameters: Mapping[str, Any]
    starting_rules: Mapping[str, Any]  # the tables of the preset that it started from
    bases: Mapping[str, RuleBase] = field(default_factory=dict)  # those that have changed
    bases_before: Mapping[str, RuleBase] = field(default_factory=dict)
    changes: Sequence[str] = ()
    undetermined: Sequence[str] = ()
    doubts: Sequence[str] = ()
    matrices: pd.DataFrame | None = None

    def having_learned(self, values: Mapping[str, Any], undetermined: Sequence[str] = ()) -> Self:
        """Copy it with other values for some parameters."""
        changed = {name: value for name, value in values.items() if value != self.parameters[name]}
        changes = [
            f"{name} is {value:g}, and was {self.parameters[name]:g}."
            if isinstance(value, float)
            else f"{name} is new."
            for name, value in changed.items()
        ]
        return replace(
            self,
            parameters={**self.parameters, **changed},
            changes=[*self.changes, *changes],
            undetermined=[*self.undetermined, *undetermined],
        )

    @property
    def rules_as_text(self) -> str:
        return "\n".join(as_text(name, base) for name, base in self.bases.items())

    @property
    def settings(self) -> dict[str, Any]:
        rules = {**self.starting_rules, **tomllib.loads(self.rules_as_text).get("rules", {})}
        tables = {self.model: dict(self.parameters)} | ({"rules": rules} if rules else {})
        return {"run.model": self.model, "run.preset": PRESET, f"presets.{PRESET}": tables}


@dataclass(frozen=True)
class Study:
    """`examples` are named like their scenarios. Each sweep has a folder, so the same study resumes after a kill."""

    examples: Mapping[str, Example]
    out: Path
    workers: Workers
    tell: Callable[[str, int, int], object]

    @property
    def fitted(self) -> Self:
        """Leave out the recordings that are held out whole."""
        return replace(self, examples={n: own for n, own in self.examples.items() if not own.is_held_out.all()})

    def scenario(self, name: str, settings: Mapping[str, Any]) -> Scenario:
        return self.examples[name].replica.scenario.with_settings({"name": name, "run.seed": FIT_SEED, **settings})

    def sweep(
        self, label: str, variants: Mapping[Any, Mapping[str, Any]], measure: Measure | None = None, seeds: int = 1
    ) -> pd.DataFrame:
        """Run every recording's scenario under each variant's settings. By default the runs' errors are measured."""
        cases = [
            Case({"variant": variant, "recording": name}, self.scenario(name, settings))
            for variant, settings in variants.items()
            for name in self.examples
        ]
        measure, progress = measure or partial(judged, dict(self.examples)), partial(self.tell, label)
        return run_cases(
            cases, Replication(seeds), self.out / label, self.workers, measure, progress, with_means=False
        ).runs
