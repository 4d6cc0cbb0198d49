"""Which rules of a control system fire for given inputs, for explanations."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from skfuzzy import control

from agents.fuzzy_logic.clauses import alternatives


class RuleExplainer:
    def __init__(self, system: control.ControlSystem) -> None:
        self.system = system

    def at(self, values: Mapping[str, float]) -> dict[str, Any]:
        """The inputs with their grades of membership, and the rules that fire, strongest first."""
        grades = {
            variable.label: {
                name: float(np.interp(values[variable.label], variable.universe, term.mf))
                for name, term in variable.terms.items()
            }
            for variable in self.system.antecedents
        }
        fired = []
        for label, conclusion, clauses in self._rules:
            strength = max(min(abs(negated - grades[t.parent.label][t.label]) for t, negated in c) for c in clauses)
            if strength > 1e-6:
                fired.append({"if": label, "then": conclusion, "strength": strength})
        inputs = {label: {"value": float(values[label]), "grades": grades[label]} for label in grades}
        return {"inputs": inputs, "fired": sorted(fired, key=lambda rule: -rule["strength"])}

    def curves(self) -> dict[str, Any]:
        """Each input's membership functions."""
        return {
            variable.label: {
                "x": variable.universe.tolist(),
                "terms": {name: term.mf.tolist() for name, term in variable.terms.items()},
            }
            for variable in self.system.antecedents
        }

    @cached_property
    def _rules(self) -> list[tuple[str, str, list]]:
        return [
            (
                str(rule.label),
                ", ".join(f"{then.term.parent.label}={then.term.label}" for then in rule.consequent),
                alternatives(rule.antecedent, negated=False),
            )
            for rule in self.system.rules
        ]
