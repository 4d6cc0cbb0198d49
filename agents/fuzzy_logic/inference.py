"""Mamdani inference in kernels, from scikit-fuzzy control systems.

A system is compiled to one record for each output. Its rules become clauses, each the AND of one
membership curve for each input. A bit mask for every stretch of every input says which clauses can
fire there, so that a call visits only those. The centroid comes from tables of area and moment: the
union of the clipped output sets is the sum of the sets, less their pairwise overlaps, and so on.
"""

from typing import NamedTuple

import numpy as np

from spaces.kernels.geometry import clamp
from spaces.kernels.intrinsics import trailing_zeros
from spaces.kernels.jit import Array, Record, helper, inline, kernel, stack_floats

MOST_INPUTS = 6
MOST_COLUMNS = 12  # that all the rule bases of one kernel ask about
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
        ("nil_from", "f8", MOST_INPUTS),  # from this value on the output is 0, whatever the other inputs are
        ("input_count", "i8"),
        ("column", "i8", MOST_INPUTS),  # where the READINGS have an input that the kernel does not give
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


READINGS = np.dtype([("values", "f8", MOST_COLUMNS)])
"""One person's values in the columns that rules ask about."""


class Rules(NamedTuple):
    """What one person decides by."""

    book: Record  # has RULES under each name of the kernel's signatures
    own: Record  # READINGS


@inline
def reading_of(readings: Array, row: int) -> int:
    """Find where someone's readings are. If no rule asks about a column, one blank row serves everyone."""
    return min(row, len(readings) - 1)


@inline
def infer(rules: Record, values: tuple, own: Record) -> float:
    """Give the crisp output for a tuple of floats and someone's readings, as scikit-fuzzy's `compute()` does."""
    places = stack_floats(MOST_INPUTS)
    live = ~np.uint64(0)
    for slot in range(len(values)):
        live &= _place(rules, slot, values[slot], places)
    if rules.input_count > len(values):
        live &= _place_columns(rules, len(values), own, places)
    first = trailing_zeros(live)
    return _weigh(rules, values, places, live) if live & ~rules.agreeing[first] else rules.verdict[first]


@inline
def _place(rules: Record, slot: int, value: float, places: Array) -> np.uint64:
    """Note where a value lies on its input's table. Returns the clauses that can fire there."""
    places[slot] = clamp((value - rules.low[slot]) * rules.points_per_unit[slot], 0.0, rules.last_point[slot])
    return rules.live[slot, np.uint64(np.int64(places[slot]))]


@helper
def _place_columns(rules: Record, first: int, own: Record, places: Array) -> np.uint64:
    live = ~np.uint64(0)
    for slot in range(first, rules.input_count):
        live &= _place(rules, slot, own.values[rules.column[slot]], places)
    return live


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
            strength = min(strength, _grade(rules, clause, slot, places[slot]))
        for slot in range(len(values), rules.input_count):
            strength = min(strength, _grade(rules, clause, slot, places[slot]))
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
def _grade(rules: Record, clause: int, slot: int, place: float) -> float:
    point, curve = np.uint64(place), rules.curve[clause, slot]
    below, above = rules.grade[slot, curve, point], rules.grade[slot, curve, point + np.uint64(1)]
    return below + (place - point) * (above - below)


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


def evaluate_all(rules: Record, table: Array) -> Array:
    """Give the output for each row of a table that has a column for each input."""
    readings = np.zeros(len(table), READINGS)
    readings["values"][:, : table.shape[1]] = table
    return _infer_each(rules, readings)


def evaluate(rules: Record, values: tuple) -> float:
    return float(evaluate_all(rules, np.array([values]))[0])


@kernel
def _infer_each(rules: Record, readings: Array) -> Array:
    outputs = np.empty(len(readings))
    for row, own in enumerate(readings):
        outputs[row] = infer(rules, (own.values[0],), own)
    return outputs
