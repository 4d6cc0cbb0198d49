"""The shapes of the membership functions. The paper's Figs. 3 and 4 give their kind, not these numbers."""

from collections.abc import Mapping, Sequence

import numpy as np
import skfuzzy
from skfuzzy import control


def graded(
    label: str, terms: Sequence[str], knots: Sequence[float], end: float, points: int, start: float = 0.0
) -> control.Antecedent:
    """An input from `start` to `end` whose terms hand over to each other between successive pairs of knots."""
    variable = control.Antecedent(np.linspace(start, end, points), label)
    corners = [start - 1, start - 1, *knots, end + 1, end + 1]
    for index, term in enumerate(terms):
        variable[term] = skfuzzy.trapmf(variable.universe, corners[2 * index : 2 * index + 4]).round(9)
    return variable


def peaked(label: str, peaks: Mapping[str, float], points: int) -> control.Antecedent:
    """An input whose terms are triangles, each reaching to its neighbours' peaks."""
    places = list(peaks.values())
    variable = control.Antecedent(np.linspace(places[0], places[-1], points), label)
    for term in peaks:
        variable[term] = np.interp(variable.universe, places, [term == other for other in peaks])
    return variable


def valued(label: str, values: Mapping[str, float], half_width: float) -> control.Consequent:
    """An output whose terms are equal trapezoids, so that a term which fires alone gives exactly its value."""
    low, high = min(values.values()) - half_width, max(values.values()) + half_width
    variable = control.Consequent(np.linspace(low, high, round(8 * (high - low) / half_width) + 1), label)
    for term, value in values.items():
        variable[term] = skfuzzy.trapmf(variable.universe, value + half_width * np.array([-1, -0.5, 0.5, 1])).round(9)
    return variable
