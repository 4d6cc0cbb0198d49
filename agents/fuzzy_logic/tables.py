"""Write rules as the tables in which papers print them."""

import itertools
import operator
from collections.abc import Mapping, Sequence
from functools import reduce

from skfuzzy import control


def rule(conditions: Mapping[control.Antecedent, str], conclusion: control.term.Term | list) -> control.Rule:
    """Make a rule that is labelled with its conditions, such as "front=near, left=far"."""
    condition = reduce(operator.and_, (variable[term] for variable, term in conditions.items()))
    label = ", ".join(f"{variable.label}={term}" for variable, term in conditions.items())
    return control.Rule(condition, conclusion, label)


def table(axes: Mapping[control.Antecedent, Sequence[str]], output: control.Consequent, cells: str) -> list:
    """Make a rule for each cell, read row by row; the last axis runs fastest. A dot leaves a cell out."""
    cases = zip(itertools.product(*axes.values()), cells.split(), strict=True)
    return [rule(dict(zip(axes, terms, strict=True)), output[cell]) for terms, cell in cases if cell != "."]
