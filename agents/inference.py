"""Mamdani inference in kernels, from scikit-fuzzy control systems.

A system is compiled to one record for each output. Its rules become clauses, each the AND of one
membership curve for each input. A bit mask for every stretch of every input says which clauses can
fire there, so that a call visits only those. The centroid comes from tables of area and moment: the
union of the clipped output sets is the sum of the sets, less their pairwise overlaps, and so on.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import reduce
from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from skfuzzy import control
from skfuzzy.control.antecedent_consequent import accumulation_max
from skfuzzy.control.term import Term

from spaces.errors import RuleError
from spaces.geometry import clamp
from spaces.jit import Array, Record, helper, inline, kernel, stack_floats

MOST_INPUTS = 4
MOST_CLAUSES = 64  # the bits of a mask
MOST_CURVES = 16  # for one input
MOST_TERMS = 8  # of the output
MOST_POINTS = 513  # on an input's universe; a finer one is resampled
MOST_OVERLAPS = 2**MOST_TERMS - 1
LEVELS = 65  # heights at which area and moment are tabulated

RULES = np.dtype(
    [
        ("low", "f8", MOST_INPUTS),
        ("points_per_unit", "f8", MOST_INPUTS),
        ("last_point", "f8", MOST_INPUTS),
        ("summed", "i8"),
        ("overlap_count", "i8"),
        ("curve", "u1", (MOST_CLAUSES, MOST_INPUTS)),
        ("term", "u1", MOST_CLAUSES),
        ("weight", "f8", MOST_CLAUSES),
        ("agreeing", "u8", MOST_CLAUSES),  # the clauses with the same conclusion, if that alone gives `verdict`
        ("verdict", "f8", MOST_CLAUSES),
        ("overlap", "u8", MOST_OVERLAPS),  # a bit for each term in it
        ("live", "u8", (MOST_INPUTS, MOST_POINTS)),
        ("grade", "f4", (MOST_INPUTS, MOST_CURVES, MOST_POINTS + 1)),
        ("integrals", "f8", (MOST_OVERLAPS, LEVELS + 1, 2)),
    ],
    align=True,
)

Literal = tuple[Term, bool]  # a term, and whether it is negated


def compile_rules(system: control.ControlSystem, inputs: Sequence[str], output: str, summed: bool = False) -> Record:
    """Compile the rules that conclude on `output`. `infer` takes the inputs in the order given here.

    If `summed`, the rules' clipped sets are added up, which scikit-fuzzy's `compute()` cannot do.
    """
    variables = {variable.label: variable for variable in system.antecedents}
    consequent = next((variable for variable in system.consequents if variable.label == output), None)
    if consequent is None:
        raise RuleError(f"No rule concludes on {output!r}. Add at least one.")
    if unknown := set(variables) - set(inputs):
        raise RuleError(f"The rules for {output!r} use {sorted(unknown)}; their inputs are {list(inputs)}.")
    if consequent.defuzzify_method != "centroid" or consequent.accumulation_method not in (accumulation_max, np.fmax):
        raise RuleError(f"{output!r} must keep scikit-fuzzy's defaults: the maximum of the rules, and the centroid.")
    clauses = list(_clauses(system, consequent))
    _check_size(output, "rules, with each OR counted as two", len(clauses), MOST_CLAUSES)
    _check_size(output, "terms", len(consequent.terms), MOST_TERMS)
    if summed and len(clauses) > len(list(system.rules)):
        raise RuleError(f"The rules for {output!r} are summed, so none may have an OR. Write it as two rules.")

    rules = np.zeros(1, RULES)[0]
    rules["summed"] = summed
    for index, (_, conclusion) in enumerate(clauses):
        rules["term"][index] = list(consequent.terms).index(conclusion.term.label)
        rules["weight"][index] = conclusion.weight
    for slot, label in enumerate(inputs):
        universe = variables[label].universe if label in variables else np.array([0.0, 1.0])
        conditions = [frozenset(c for c in literals if c[0].parent.label == label) for literals, _ in clauses]
        _tabulate_input(rules, slot, universe, conditions, output)
    _tabulate_output(rules, consequent)
    _tabulate_verdicts(rules, len(clauses))
    _check_cover(rules, inputs, output)
    return rules


def _check_size(output: str, what: str, count: int, limit: int) -> None:
    if count > limit:
        raise RuleError(f"{output!r} has {count} {what}; at most {limit} can be compiled.")


def _clauses(system: control.ControlSystem, consequent: control.Consequent) -> Iterator[tuple[list[Literal], Any]]:
    for rule in system.rules:
        if rule.and_func not in (np.fmin, np.minimum) or rule.or_func not in (np.fmax, np.maximum):
            raise RuleError(f"Rule {rule.label!r} must keep scikit-fuzzy's defaults: min for AND and max for OR.")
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


def _tabulate_input(
    rules: Record, slot: int, universe: Array, conditions: list[frozenset[Literal]], output: str
) -> None:
    evenly_spaced = np.allclose(np.diff(universe), universe[1] - universe[0])
    count = len(universe) if evenly_spaced and len(universe) <= MOST_POINTS else MOST_POINTS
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
    stretches = len(consequent.universe) - 1
    points = np.linspace(consequent.universe[0], consequent.universe[-1], stretches * math.ceil(800 / stretches) + 1)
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


def _tabulate_verdicts(rules: Record, clauses: int) -> None:
    """A symmetric set has one centroid however low it is clipped, so rules that all agree on it need no weighing."""
    terms = rules["term"][:clauses]
    for clause, term in enumerate(terms):
        areas, moments = rules["integrals"][term, 1:].T
        if np.ptp(moments / areas) < 1e-9:
            rules["agreeing"][clause] = sum(1 << other for other in np.flatnonzero(terms == term).tolist())
            rules["verdict"][clause] = round(moments[-1] / areas[-1], 12)


def _check_cover(rules: Record, inputs: Sequence[str], output: str) -> None:
    """Refuse rules that leave some input without an answer, where scikit-fuzzy would give a stale one."""
    clauses = np.flatnonzero(rules["weight"])
    cases = []
    for slot in range(len(inputs)):
        fires = rules["grade"][slot, rules["curve"][clauses, slot], : int(rules["last_point"][slot]) + 1] > 0
        masks, points = np.unique((1 << clauses.astype(np.uint64)) @ fires.astype(np.uint64), return_index=True)
        cases.append(zip(masks.tolist(), rules["low"][slot] + points / rules["points_per_unit"][slot], strict=True))
    for case in itertools.product(*cases):
        if not reduce(int.__and__, (mask for mask, _ in case)):
            where = ", ".join(f"{label} = {value:.4g}" for label, (_, value) in zip(inputs, case, strict=True))
            raise RuleError(f"No rule for {output!r} fires at {where}. Add a rule, or widen a set.")


@inline
def infer(rules: Record, values: tuple) -> float:
    """The crisp output for a tuple of floats, as scikit-fuzzy's `compute()` gives it."""
    places = stack_floats(MOST_INPUTS)
    live = ~np.uint64(0)
    for slot in range(len(values)):
        place = (values[slot] - rules.low[slot]) * rules.points_per_unit[slot]
        places[slot] = clamp(place, 0.0, rules.last_point[slot])
        live &= rules.live[slot, np.uint64(np.int64(places[slot]))]
    first = trailing_zeros(live)
    return _weigh(rules, values, places, live) if live & ~rules.agreeing[first] else rules.verdict[first]


@inline
def ceiling(rules: Record, slot: int) -> float:
    """The value of an input beyond which the output no longer changes."""
    return rules.low[slot] + rules.last_point[slot] / rules.points_per_unit[slot]


@helper
def _weigh(rules: Record, values: tuple, places: Array, live: np.uint64) -> float:
    """Fire the `live` clauses at `places` on the inputs' tables, and take the centroid."""
    heights = stack_floats(MOST_TERMS)
    for term in range(MOST_TERMS):
        heights[term] = 0.0
    fired, area, moment = np.uint64(0), 0.0, 0.0
    while live:
        clause = trailing_zeros(live)
        live &= live - np.uint64(1)
        strength = 1.0
        for slot in range(len(values)):
            point, curve = np.uint64(places[slot]), rules.curve[clause, slot]
            below, above = rules.grade[slot, curve, point], rules.grade[slot, curve, point + np.uint64(1)]
            strength = min(strength, below + (places[slot] - point) * (above - below))
        concluded, strength = rules.term[clause], strength * rules.weight[clause]
        if rules.summed:
            area, moment = _add_set(rules, concluded, strength, area, moment)
        else:
            heights[concluded] = max(heights[concluded], strength)
            fired |= np.uint64(1) << concluded
    for index in range(rules.overlap_count):
        members = rules.overlap[index]
        if not members & ~fired:
            area, moment = _add_set(rules, index, _lowest(heights, members), area, moment)
    return moment / area


@inline
def _lowest(heights: Array, members: np.uint64) -> float:
    height = 1.0
    while members:
        height = min(height, heights[trailing_zeros(members)])
        members &= members - np.uint64(1)
    return height


@inline
def _add_set(rules: Record, index: int, height: float, area: float, moment: float) -> tuple[float, float]:
    """Add an output set, or an overlap of some, clipped at a height. The sets themselves come first, in order."""
    level = np.uint64(height * (LEVELS - 1))
    share, above = height * (LEVELS - 1) - level, level + np.uint64(1)
    area += (1 - share) * rules.integrals[index, level, 0] + share * rules.integrals[index, above, 0]
    moment += (1 - share) * rules.integrals[index, level, 1] + share * rules.integrals[index, above, 1]
    return area, moment


@kernel
def evaluate(rules: Record, values: tuple) -> float:
    """`infer`, for calls from Python."""
    return infer(rules, values)
