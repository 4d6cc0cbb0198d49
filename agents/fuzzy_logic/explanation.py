"""Which rules of a base fire for given inputs, for explanations."""

from collections.abc import Mapping
from typing import Any

from agents.fuzzy_logic.bases import RuleBase
from agents.fuzzy_logic.syntax import Condition, Is


def explained(base: RuleBase, values: Mapping[str, float]) -> dict[str, Any]:
    """List the inputs with their grades of membership, and the rules that fire, strongest first, with their texts."""
    grades = {name: variable.grades_at(values[name]) for name, variable in base.inputs.items() if name in values}
    strengths = ((rule, _strength(rule.condition, grades) if rule.condition else 1.0) for rule in base.rules)
    firing = sorted((pair for pair in strengths if pair[1] > 1e-6), key=lambda pair: -pair[1])
    fired = [
        {
            "if": rule.label,
            "then": ", ".join(f"{variable}={term}" for variable, term, _ in rule.conclusions),
            "strength": strength,
        }
        for rule, strength in firing
    ]
    inputs = {name: {"value": float(values[name]), "grades": own} for name, own in grades.items()}
    return {"inputs": inputs, "fired": fired, "texts": [str(rule) for rule, _ in firing]}


def curves_of(base: RuleBase) -> dict[str, Any]:
    """Give each input's membership functions."""
    return {
        name: {"x": own.universe.tolist(), "terms": {term: curve.tolist() for term, curve in own.curves.items()}}
        for name, own in base.inputs.items()
    }


def _strength(condition: Condition, grades: Mapping[str, Mapping[str, float]]) -> float:
    if isinstance(condition, Is):
        return grades[condition.variable][condition.term]
    parts = [_strength(part, grades) for part in condition.parts]
    return {"and": min(parts), "or": max(parts), "not": 1 - parts[0]}[condition.word]
