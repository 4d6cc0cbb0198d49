"""Rule bases as scikit-fuzzy control systems, and back."""

import operator
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np
from skfuzzy import control
from skfuzzy.control.antecedent_consequent import accumulation_max
from skfuzzy.control.term import Term

from agents.fuzzy_logic.bases import RuleBase
from agents.fuzzy_logic.syntax import Conclusion, Condition, Is, Joined, Rule
from agents.fuzzy_logic.terms import Sampled, Variable
from spaces.errors import RuleError

ALWAYS = "always"  # an input whose only term holds everywhere, since scikit-fuzzy has no rule without a condition


class _System(control.ControlSystem):
    """A system in which no rule waits for another. scikit-fuzzy would take cubic time to put them in order."""

    def __init__(self, rules: Sequence[control.Rule]) -> None:
        super().__init__()
        for rule in rules:
            asked, concluded = rule.antecedent_terms, [own.term for own in rule.consequent]
            self.graph.add_edges_from([(term, rule) for term in asked] + [(rule, term) for term in concluded])
        for variable in dict.fromkeys(node.parent for node in self.graph if isinstance(node, Term)):
            self.graph.update(variable.graph)

    @property
    def rules(self) -> Iterator[control.Rule]:
        return iter([node for node in self.graph if isinstance(node, control.Rule)])

    def view_n(self) -> Any:
        return control.ControlSystem(list(self.rules)).view_n()


def as_system(base: RuleBase) -> control.ControlSystem:
    """Build a fresh system."""
    inputs = {name: _fuzzy_variable(control.Antecedent, own) for name, own in base.inputs.items()}
    outputs = {name: _fuzzy_variable(control.Consequent, own) for name, own in base.outputs.items()}
    always = control.Antecedent(np.array([0.0, 1.0]), ALWAYS)
    always["true"] = np.ones(2)
    rules = []
    for rule in base.rules:
        terms = [(outputs[variable][term], weight) for variable, term, weight in rule.conclusions]
        antecedent = _antecedent(rule.condition, inputs) if rule.condition else always["true"]
        rules.append(control.Rule(antecedent, [term if w == 1 else term % w for term, w in terms], rule.label))
    return _System(rules)


def as_base(system: control.ControlSystem) -> RuleBase:
    """Take over a system of a user's, or refuse what cannot be compiled."""
    check_defaults(system)
    rules = [
        Rule(
            _condition(rule.antecedent),
            tuple(Conclusion(own.term.parent.label, own.term.label, own.weight) for own in rule.consequent),
            label=str(rule.label),
        )
        for rule in system.rules
    ]
    terms = [term for rule in system.rules for term in (*rule.antecedent_terms, *(c.term for c in rule.consequent))]
    parents = dict.fromkeys(term.parent for term in terms)
    variables = (Variable(own.label, _sampled_terms(own), isinstance(own, control.Consequent)) for own in parents)
    return RuleBase(tuple(variables), tuple(rules))


def check_defaults(system: control.ControlSystem) -> None:
    for output in system.consequents:
        if output.defuzzify_method != "centroid" or output.accumulation_method not in (accumulation_max, np.fmax):
            raise RuleError(
                f"{output.label!r} must keep scikit-fuzzy's defaults: the maximum of the rules, and the centroid."
            )
    for rule in system.rules:
        if rule.and_func not in (np.fmin, np.minimum) or rule.or_func not in (np.fmax, np.maximum):
            raise RuleError(f"Rule {rule.label!r} must keep scikit-fuzzy's defaults: min for AND and max for OR.")
        for term in (term for term in rule.antecedent_terms if not isinstance(term.parent, control.Antecedent)):
            raise RuleError(f"A rule asks about {term.full_label}, which another concludes. Ask about inputs only.")


def _fuzzy_variable(kind: type, variable: Variable) -> Any:
    made = kind(variable.universe.copy(), variable.name)
    for term, curve in variable.curves.items():
        made[term] = curve.copy()
    return made


def _sampled_terms(variable: Any) -> tuple[tuple[str, Sampled], ...]:
    points = tuple(variable.universe.tolist())
    return tuple((name, Sampled(points, tuple(term.mf.tolist()))) for name, term in variable.terms.items())


def _antecedent(condition: Condition, inputs: Mapping[str, control.Antecedent]) -> Any:
    if isinstance(condition, Is):
        return inputs[condition.variable][condition.term]
    parts = [_antecedent(part, inputs) for part in condition.parts]
    if condition.word == "not":
        return ~parts[0]
    return reduce(operator.and_ if condition.word == "and" else operator.or_, parts)


def _condition(antecedent: Any) -> Condition:
    if isinstance(antecedent, Term):
        return Is(antecedent.parent.label, antecedent.label)
    parts = (antecedent.term1,) if antecedent.kind == "not" else (antecedent.term1, antecedent.term2)
    return Joined(antecedent.kind, tuple(map(_condition, parts)))
