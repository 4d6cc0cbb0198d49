"""Mamdani inference in kernels, from scikit-fuzzy control systems.

A system is compiled to one record for each output. Its rules become clauses, each the AND of one
membership curve for each input. A bit mask for every stretch of every input says which clauses can
fire there, so that a call visits only those. The centroid comes from tables of area and moment: the
union of the clipped output sets is the sum of the sets, less their pairwise overlaps, and so on.
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from spaces.kernels.geometry import clamp
from spaces.kernels.jit import Array, Record, helper, inline, kernel, stack_floats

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
        ("nil_from", "f8", MOST_INPUTS),  # from this value on the output is 0, whatever the other inputs are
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
