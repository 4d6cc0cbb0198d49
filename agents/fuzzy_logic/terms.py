"""The inputs and outputs of rule bases, and the shapes of their terms."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from agents.fuzzy_logic.inference import MOST_POINTS
from spaces.kernels.jit import Array

SMOOTH = 101  # points that draw a bell, or the union of an output's sets, well enough
STEEP = 1e-6  # of an output's range: the run of an upright edge


@dataclass(frozen=True)
class Polygon:
    """A triangle or a trapezoid, by its corners from left to right."""

    corners: tuple[float, ...]

    @property
    def trapezoid(self) -> tuple[float, ...]:
        return (*self.corners[:2], *self.corners[-2:])

    def grades(self, points: Array) -> Array:
        foot, left, right, end = self.trapezoid
        rising = (points - foot) / (left - foot) if left > foot else points >= foot - 1e-12
        falling = (end - points) / (end - right) if end > right else points <= end + 1e-12
        return np.minimum(rising, falling, dtype=float).clip(0, 1).round(9)


@dataclass(frozen=True)
class Bell:
    """A Gaussian. Only its centre counts towards the range of its variable."""

    centre: float
    spread: float

    @property
    def corners(self) -> tuple[float, ...]:
        return (self.centre,)

    def grades(self, points: Array) -> Array:
        return np.exp(-0.5 * ((points - self.centre) / self.spread) ** 2)


@dataclass(frozen=True)
class Sampled:
    """Any curve that a user's scikit-fuzzy system holds, as its grades on that system's universe."""

    corners: tuple[float, ...]
    heights: tuple[float, ...]

    def grades(self, points: Array) -> Array:
        return np.interp(points, self.corners, self.heights)


Shape = Polygon | Bell | Sampled


@dataclass(frozen=True)
class Variable:
    """An input or output. Its range is that of its terms' corners, and a value beyond it counts as the nearer end."""

    name: str
    terms: tuple[tuple[str, Shape], ...]
    is_output: bool = False
    is_labelled: bool = False  # its values are names, and each is a term

    @cached_property
    def shapes(self) -> dict[str, Shape]:
        return dict(self.terms)

    def with_terms(self, shapes: Mapping[str, Shape]) -> Self:
        """Copy it with some terms changed or added."""
        return type(self)(self.name, tuple((self.shapes | dict(shapes)).items()), self.is_output)

    @cached_property
    def corners(self) -> Array:
        return np.unique(np.concatenate([shape.corners for shape in self.shapes.values()]).astype(float))

    @cached_property
    def universe(self) -> Array:
        """Lay out the points at which the terms are sampled: for an input as few even ones as meet all corners."""
        corners, shapes = self.corners, list(self.shapes.values())
        low, high = corners[0], corners[-1]
        if any(isinstance(shape, Sampled) for shape in shapes):
            return corners
        polygons = [shape.trapezoid for shape in shapes if isinstance(shape, Polygon)]
        upright = np.array([a for p in polygons for a, b in (p[:2], p[2:]) if a == b and low < a < high])
        if self.is_output:
            beside = [upright + side * STEEP * (high - low) for side in (-1, 1)]
            return np.unique(np.concatenate([corners, np.linspace(low, high, SMOOTH), *beside]).round(12))
        places = np.arange(1, MOST_POINTS)[:, None] * (corners - low) / (high - low)
        fitting = 1 + np.flatnonzero((abs(places - places.round()) < 1e-6).all(axis=1))
        if not len(fitting):
            return np.linspace(low, high, MOST_POINTS)
        least = MOST_POINTS if len(upright) else SMOOTH - 1 if len(polygons) < len(shapes) else 1
        return np.linspace(low, high, 1 + fitting[min(int(fitting.searchsorted(least)), len(fitting) - 1)])

    @cached_property
    def curves(self) -> dict[str, Array]:
        """Give each term's grades on the universe."""
        return {term: shape.grades(self.universe) for term, shape in self.terms}

    def grades_at(self, value: float) -> dict[str, float]:
        return {term: float(np.interp(value, self.universe, curve)) for term, curve in self.curves.items()}

    def centre_of(self, term: str) -> float:
        """Give the value of an output at which only this term fires, and fully."""
        curve = self.curves[term]
        return float(np.trapezoid(curve * self.universe, self.universe) / np.trapezoid(curve, self.universe))


def polygon(*corners: float) -> Polygon:
    """Make a shape whose corners print without the noise of arithmetic."""
    return Polygon(tuple(round(corner, 10 - math.floor(math.log10(abs(corner) + 1))) + 0.0 for corner in corners))


def graded(name: str, terms: Sequence[str], knots: Sequence[float], end: float, start: float = 0.0) -> Variable:
    """Make an input from `start` to `end` whose terms hand over to each other between successive pairs of knots."""
    corners = [start, start, *knots, end, end]
    return Variable(name, tuple((term, polygon(*corners[2 * n : 2 * n + 4])) for n, term in enumerate(terms)))


def peaked(name: str, peaks: Mapping[str, float]) -> Variable:
    """Make an input whose terms are triangles, each reaching to its neighbours' peaks."""
    places = [min(peaks.values()), *peaks.values(), max(peaks.values())]
    return Variable(name, tuple((term, polygon(*places[n : n + 3])) for n, term in enumerate(peaks)))


def labelled_input(name: str, labels: Sequence[str]) -> Variable:
    """Make an input whose value is the place of a label in a list."""
    peaks = peaked(name, {label: place for place, label in enumerate(labels)})
    terms = peaks.terms if len(labels) > 1 else ((labels[0], polygon(0, 0, 1, 1)),)
    return Variable(name, terms, is_labelled=True)


def valued(name: str, values: Mapping[str, float], half_width: float) -> Variable:
    """Make an output whose terms are equal trapezoids, so that a term which fires alone gives exactly its value."""
    offsets = [half_width * share for share in (-1, -0.5, 0.5, 1)]
    terms = tuple((term, polygon(*(value + offset for offset in offsets))) for term, value in values.items())
    return Variable(name, terms, is_output=True)
