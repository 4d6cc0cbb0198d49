"""A rule base as plain data, from which both its text and its scikit-fuzzy system are made."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from agents.fuzzy_logic.syntax import Is, Joined, Rule, in_words, parse_rule
from agents.fuzzy_logic.terms import Variable


@dataclass(frozen=True)
class RuleBase:
    variables: tuple[Variable, ...]
    rules: tuple[Rule, ...]

    @classmethod
    def of(cls, variables: Iterable[Variable], rules: Iterable[str | Rule]) -> Self:
        """Make one of the project's own."""
        return cls(tuple(variables), tuple(labelled(rule) if isinstance(rule, str) else rule for rule in rules))

    @cached_property
    def inputs(self) -> dict[str, Variable]:
        return {variable.name: variable for variable in self.variables if not variable.is_output}

    @cached_property
    def outputs(self) -> dict[str, Variable]:
        return {variable.name: variable for variable in self.variables if variable.is_output}

    def with_variables(self, variables: Iterable[Variable]) -> Self:
        """Copy it with some inputs or outputs replaced or added."""
        merged = {(own.name, own.is_output): own for own in (*self.variables, *variables)}
        return replace(self, variables=tuple(merged.values()))

    def asked_about(self, output: str) -> list[str]:
        """List the inputs that the rules for an output use."""
        rules = (rule for rule in self.rules if any(own.variable == output for own in rule.conclusions))
        return list(dict.fromkeys(question.variable for rule in rules for question in rule.questions))


def labelled(text: str, label: str = "") -> Rule:
    """Parse one of the project's rules. By default its label lists its conditions, as in "front=near, left=far"."""
    rule = parse_rule(text)
    assert rule.condition
    parts = rule.condition.parts if isinstance(rule.condition, Joined) else (rule.condition,)
    usual = ", ".join("=".join(part) if isinstance(part, Is) else in_words(part) for part in parts)
    return replace(rule, text="", label=label or usual)


def table(axes: Mapping[str, Sequence[str]], output: str, cells: str) -> list[str]:
    """Write a rule for each cell of a paper's table, row by row; the last axis runs fastest. A dot leaves one out."""
    conditions = (zip(axes, terms, strict=True) for terms in itertools.product(*axes.values()))
    return [
        f"if {' and '.join(map(' is '.join, condition))} then {output} is {cell}"
        for condition, cell in zip(conditions, cells.split(), strict=True)
        if cell != "."
    ]
