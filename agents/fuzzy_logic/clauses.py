"""Rules as clauses: conditions that are joined by AND alone."""

from collections.abc import Iterator
from typing import Any

from skfuzzy import control
from skfuzzy.control.term import Term

Literal = tuple[Term, bool]  # a term, and whether it is negated


def clauses_of(system: control.ControlSystem, consequent: control.Consequent) -> Iterator[tuple[list[Literal], Any]]:
    for rule in system.rules:
        for conclusion in rule.consequent:
            if conclusion.term.parent is consequent and conclusion.weight > 0:
                yield from ((literals, conclusion) for literals in alternatives(rule.antecedent, negated=False))


def alternatives(condition: Any, negated: bool) -> list[list[Literal]]:
    """A condition as an OR of ANDs. De Morgan's and the distributive laws hold for min and max."""
    if isinstance(condition, Term):
        return [[(condition, negated)]]
    if condition.kind == "not":
        return alternatives(condition.term1, not negated)
    first, second = alternatives(condition.term1, negated), alternatives(condition.term2, negated)
    return [a + b for a in first for b in second] if (condition.kind == "and") != negated else first + second
