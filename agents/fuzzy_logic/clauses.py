"""Rules as clauses: conditions that are joined by AND alone."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from skfuzzy import control
from skfuzzy.control.term import Term

from spaces.errors import RuleError

Literal = tuple[Term, bool]  # a term, and whether it is negated


def clauses_of(system: control.ControlSystem, consequent: control.Consequent) -> Iterator[tuple[list[Literal], Any]]:
    for rule in system.rules:
        if rule.and_func not in (np.fmin, np.minimum) or rule.or_func not in (np.fmax, np.maximum):
            raise RuleError(f"Rule {rule.label!r} must keep scikit-fuzzy's defaults: min for AND and max for OR.")
        for term in (term for term in rule.antecedent_terms if not isinstance(term.parent, control.Antecedent)):
            raise RuleError(f"A rule asks about {term.full_label}, which another concludes. Ask about inputs only.")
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
