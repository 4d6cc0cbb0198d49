"""The small changes to a rule base from which learning picks. Each can be told in a sentence."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from agents.fuzzy_logic.bases import RuleBase
from agents.fuzzy_logic.terms import Polygon, Variable, polygon

CONCLUDE, STRETCH, CORNER, SHIFT = "conclude", "stretch", "corner", "shift"
NO_QUANTITIES = ("habit", "ground", "spot", "freer", "direction")  # their values stand for kinds
MOST_STRETCH = 3.0
DIGITS = 3


class Change(NamedTuple):
    """A rule concludes on another term, an input's terms are stretched, a corner moves, or an output's term does."""

    kind: str
    base: str
    variable: str
    place: int = 0  # of the rule, the corner or the term
    term: str = ""
    size: float = 0.0  # from -1 to 1, for all but a conclusion

    def applied_to(self, base: RuleBase) -> RuleBase:
        if self.kind == CONCLUDE:
            rule = base.rules[self.place]
            own = (c._replace(term=self.term) if c.variable == self.variable else c for c in rule.conclusions)
            changed = replace(rule, conclusions=tuple(own), text="")
            return replace(base, rules=(*base.rules[: self.place], changed, *base.rules[self.place + 1 :]))
        if self.kind == SHIFT:
            return base.with_variables([self._shifted(base.outputs[self.variable])])
        variable = base.inputs[self.variable]
        moved = dict(zip(variable.corners.tolist(), self._corners(variable.corners), strict=True))
        shapes = {term: polygon(*map(moved.__getitem__, shape.corners)) for term, shape in variable.terms}
        return base.with_variables([variable.with_terms(shapes)])

    def _corners(self, corners: np.ndarray) -> list[float]:
        if self.kind == STRETCH:
            return [float(f"{corner * MOST_STRETCH**self.size:.{DIGITS}g}") for corner in corners]
        moved, towards = corners.tolist(), corners[self.place + (1 if self.size > 0 else -1)]
        moved[self.place] = float(
            f"{moved[self.place] + 0.9 * abs(self.size) * (towards - moved[self.place]):.{DIGITS}g}"
        )
        return moved

    def _shifted(self, output: Variable) -> Variable:
        """Move a term towards its neighbour but not past it, so that the names stay true, and not across 0."""
        term, shape = output.terms[self.place]
        centres = {own: round(output.centre_of(own), 6) for own in output.shapes}
        centre, way, span = centres.pop(term), np.sign(self.size), np.ptp(output.corners)
        beyond = [abs(other - centre) for other in (*centres.values(), 0.0) if (other - centre) * way > 0]
        if not centre and not any(other * way > 0 for other in centres.values()):
            return output
        moved = round(centre + self.size * min(beyond, default=span / 2), DIGITS - 1 - int(np.floor(np.log10(span))))
        return output.with_terms({term: polygon(*(corner + moved - centre for corner in shape.corners))})


def changes_to(name: str, base: RuleBase, with_corners: bool) -> Iterator[Change]:
    for place, rule in enumerate(base.rules):
        for output, term, _ in rule.conclusions:
            yield from (
                Change(CONCLUDE, name, output, place, own) for own in base.outputs[output].shapes if own != term
            )
    for variable in base.variables:
        is_drawn = all(isinstance(shape, Polygon) for shape in variable.shapes.values())
        if variable.is_labelled or variable.name in NO_QUANTITIES or not is_drawn:
            continue
        if variable.is_output:
            yield from (Change(SHIFT, name, variable.name, place) for place in range(len(variable.terms)))
        else:
            yield Change(STRETCH, name, variable.name)
            inner = range(1, len(variable.corners) - 1) if with_corners else ()
            yield from (Change(CORNER, name, variable.name, place) for place in inner)


def differences(name: str, before: RuleBase, after: RuleBase) -> Iterator[str]:
    """Tell what has changed, in sentences."""
    for old, new in zip(before.rules, after.rules, strict=True):
        for lost in (own for own in old.conclusions if own not in new.conclusions):
            yield f'{name}: "{new}", where {lost.variable} was {lost.term}.'
    for first, last in zip(before.variables, after.variables, strict=True):
        if first.is_output:
            for term in (term for term in first.shapes if first.shapes[term] != last.shapes[term]):
                now, was = (f"{round(own.centre_of(term), 6) + 0.0:.3g}" for own in (last, first))
                yield f"{name}: {first.name} is {term} stands for {now}, and stood for {was}."
        elif first != last:
            now, was = (", ".join(f"{corner:g}" for corner in own.corners) for own in (last, first))
            yield f"{name}: the terms of {first.name} have their corners at {now}, and had them at {was}."
