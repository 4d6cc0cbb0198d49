"""Turn scikit-fuzzy control systems into the tables that `agents.fuzzy_logic.inference` reads."""

import itertools
from collections.abc import Mapping, Sequence
from functools import reduce

import numpy as np
from skfuzzy import control

from agents.fuzzy_logic.checking import check_against_compute
from agents.fuzzy_logic.clauses import Literal, clauses_of
from agents.fuzzy_logic.inference import LEVELS, MOST_CLAUSES, MOST_CURVES, MOST_INPUTS, MOST_POINTS, MOST_TERMS, RULES
from agents.fuzzy_logic.systems import ALWAYS, check_defaults
from spaces.errors import RuleError
from spaces.kernels.jit import Array, Record


def compile_rules(
    system: control.ControlSystem,
    inputs: Sequence[str],
    output: str,
    summed: bool = False,
    edited: bool = True,
    universes: Mapping[str, Array] | None = None,
) -> Record:
    """Compile the rules that conclude on `output`. `infer` takes the inputs in the order given here.

    If `summed`, the rules' clipped sets are added up, which scikit-fuzzy's `compute()` cannot do.
    An `edited` system is compared with `compute()`. The project's own are compared in the tests, to start faster.
    `universes` are those of inputs that no rule may ask about.
    """
    universes = {**(universes or {}), **{variable.label: variable.universe for variable in system.antecedents}}
    consequent = next((variable for variable in system.consequents if variable.label == output), None)
    if consequent is None:
        raise RuleError(f"No rule concludes on {output!r}. Add at least one.")
    asked = [
        rule.antecedent_terms for rule in system.rules if any(c.term.parent is consequent for c in rule.consequent)
    ]
    if unknown := {term.parent.label for terms in asked for term in terms} & universes.keys() - {*inputs, ALWAYS}:
        raise RuleError(f"The rules for {output!r} use {sorted(unknown)}; their inputs are {list(inputs)}.")
    check_defaults(system)
    clauses = list(clauses_of(system, consequent))
    _check_size(output, "inputs", len(inputs), MOST_INPUTS)
    _check_size(output, "rules, with each OR counted as two", len(clauses), MOST_CLAUSES)
    _check_size(output, "terms", len(consequent.terms), MOST_TERMS)
    if summed and len(clauses) > len(list(system.rules)):
        raise RuleError(f"The rules for {output!r} are summed, so none may have an OR. Write it as two rules.")
    if summed and any(conclusion.weight > 1 for _, conclusion in clauses):
        raise RuleError(f"The rules for {output!r} are summed, so no weight may be above 1. Lower the others instead.")

    rules = np.zeros(1, RULES)[0]
    for index, (_, conclusion) in enumerate(clauses):
        rules["term"][index] = list(consequent.terms).index(conclusion.term.label)
        rules["weight"][index] = conclusion.weight
    rules["input_count"], rules["column"] = len(inputs), np.arange(MOST_INPUTS)
    for slot, label in enumerate(inputs or [ALWAYS]):
        universe = universes.get(label, np.array([0.0, 1.0]))
        conditions = [frozenset(c for c in literals if c[0].parent.label == label) for literals, _ in clauses]
        _tabulate_input(rules, slot, universe, conditions, output)
    _tabulate_output(rules, consequent)
    _tabulate_verdicts(rules, len(clauses), consequent)
    _check_cover(rules, inputs, output)
    _find_nil_ends(rules, len(inputs))
    if edited:
        check_against_compute(rules, system, inputs, consequent)
    rules["summed"] = summed  # only now: the same tables serve, and `compute()` can check them unsummed only
    return rules


def _check_size(output: str, what: str, count: int, limit: int) -> None:
    if count > limit:
        raise RuleError(f"{output!r} has {count} {what}; at most {limit} can be compiled.")


def _tabulate_input(
    rules: Record, slot: int, universe: Array, conditions: list[frozenset[Literal]], output: str
) -> None:
    evenly_spaced = np.allclose(np.diff(universe), universe[1] - universe[0])
    count = len(universe) if evenly_spaced and len(universe) <= MOST_POINTS else MOST_POINTS
    if any(len(literals) > 1 for literals in conditions):  # the lower of two curves bends between the points too
        count = 1 + (MOST_POINTS - 1) // (count - 1) * (count - 1)
    points = np.linspace(universe[0], universe[-1], count)
    rules["low"][slot], rules["last_point"][slot] = points[0], count - 1
    rules["points_per_unit"][slot] = (count - 1) / (points[-1] - points[0])
    curves = list(dict.fromkeys(conditions))
    _check_size(output, "different conditions on one input", len(curves), MOST_CURVES)
    for index, literals in enumerate(curves):
        grades = [abs(negated - np.interp(points, term.parent.universe, term.mf)) for term, negated in literals]
        rules["grade"][slot, index, :count] = reduce(np.minimum, grades, np.ones(count)).round(12)
    for clause, literals in enumerate(conditions):
        rules["curve"][clause, slot] = curves.index(literals)
        positive = rules["grade"][slot, curves.index(literals), : count + 1] > 0
        rules["live"][slot, :count] |= (positive[:-1] | positive[1:]).astype(np.uint64) << np.uint64(clause)


def _tabulate_output(rules: Record, consequent: control.Consequent) -> None:
    points = np.union1d(consequent.universe, np.linspace(consequent.universe[0], consequent.universe[-1], 801))
    sets = [np.interp(points, consequent.universe, term.mf).round(12) for term in consequent.terms.values()]
    heights = np.minimum(np.arange(LEVELS + 1) / (LEVELS - 1), 1.0)[:, None]
    for size in range(1, len(sets) + 1):
        for members in itertools.combinations(range(len(sets)), size):
            common = reduce(np.minimum, (sets[member] for member in members))
            if common.any():
                clipped, index = np.minimum(common, heights) * (-1) ** (size + 1), rules["overlap_count"]
                rules["overlap"][index] = sum(1 << member for member in members)
                rules["integrals"][index] = np.trapezoid([clipped, clipped * points], points).T
                rules["overlap_count"] += 1
            elif size == 1:
                name = list(consequent.terms)[members[0]]
                raise RuleError(f"The set {name!r} of {consequent.label!r} is zero everywhere on its universe.")


def _tabulate_verdicts(rules: Record, clauses: int, consequent: control.Consequent) -> None:
    """A symmetric set has one centroid however low it is clipped, so rules that all agree on it need no weighing."""
    terms, points = rules["term"][:clauses], consequent.universe
    for term, own in enumerate(consequent.terms.values()):
        first, last = np.flatnonzero(own.mf)[[0, -1]]
        centre = (points[max(first - 1, 0)] + points[min(last + 1, len(points) - 1)]) / 2
        if np.allclose(np.interp(2 * centre - points, points, own.mf, 0, 0), own.mf, rtol=0, atol=1e-6):
            agreeing = np.flatnonzero(terms == term)
            rules["agreeing"][agreeing] = sum(1 << clause for clause in agreeing.tolist())
            rules["verdict"][agreeing] = round(centre, 9)


def _find_nil_ends(rules: Record, inputs: int) -> None:
    """Where some rule concludes on 0 and all others that can fire agree, a kernel need not ask."""
    nil = rules["agreeing"][(rules["agreeing"] > 0) & (rules["verdict"] == 0.0)].max(initial=0)
    for slot in range(inputs):
        live = rules["live"][slot, : int(rules["last_point"][slot]) + 1]
        first = np.flatnonzero(live & ~nil).max(initial=-1) + 1
        value = rules["low"][slot] + first / rules["points_per_unit"][slot]
        rules["nil_from"][slot] = value if first < len(live) else np.inf


def _check_cover(rules: Record, inputs: Sequence[str], output: str) -> None:
    """Refuse rules that leave some input without an answer, where scikit-fuzzy would give a stale one."""
    clauses = np.flatnonzero(rules["weight"])
    live, cases = np.array([sum(1 << clause for clause in clauses.tolist())], np.uint64), np.zeros((1, 0))
    for slot in range(len(inputs)):
        fires = rules["grade"][slot, rules["curve"][clauses, slot], : int(rules["last_point"][slot]) + 1] > 0
        masks, points = np.unique((1 << clauses.astype(np.uint64)) @ fires.astype(np.uint64), return_index=True)
        # Where all the clauses of another point fire, and more, no gap can be worse than at that one.
        are_least = ((masks[:, None] & masks) == masks).sum(axis=1) == 1
        masks, values = masks[are_least], rules["low"][slot] + points[are_least] / rules["points_per_unit"][slot]
        live, firsts = np.unique(live[:, None] & masks, return_index=True)
        cases = np.column_stack([cases[firsts // len(masks)], values[firsts % len(masks)]])
    if not live[0]:
        where = ", ".join(f"{label} = {value:.4g}" for label, value in zip(inputs, cases[0], strict=True))
        raise RuleError(f"No rule for {output!r} fires at {where}. Add a rule, or widen a set.")
