"""A rulebook is one record with all the compiled rules that a kernel calls."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from agents.fuzzy_logic.inference import RULES
from spaces.errors import RuleError
from spaces.kernels.jit import Record

Signatures = Mapping[str, tuple[str, tuple[str, ...], str]]
"""For each name in the kernels: the rule base, its inputs in the order of the call, and the output."""


def rulebook_type(signatures: Signatures) -> np.dtype:
    """Lay out the record."""
    return np.dtype([(name, RULES) for name in signatures], align=True)


def compile_rulebook(signatures: Signatures, rule_bases: Mapping[str, Any], edited: bool = True) -> Record:
    """Compile scikit-fuzzy's control systems into a rulebook."""
    # It loads scikit-fuzzy, which a stored rulebook does without.
    from agents.fuzzy_logic.compiling import compile_rules

    book = np.zeros(1, rulebook_type(signatures))[0]
    for name, (base, inputs, output) in signatures.items():
        if base not in rule_bases:
            raise RuleError(f"The rule base {base!r} is missing. Start from super().rule_bases(parameters).")
        try:
            book[name] = compile_rules(rule_bases[base], inputs, output, edited=edited)
        except RuleError as error:
            raise RuleError(f"Rule base {base!r}: {error}") from None
    return book
