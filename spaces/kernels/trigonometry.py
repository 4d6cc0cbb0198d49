"""Angles in lanes, from polynomials. They are right to a millionth."""

import math

from spaces.kernels.jit import inline
from spaces.kernels.lanes import Lanes, where

# In powers of the square, from the highest down.
COSINE = tuple((-1) ** n / math.factorial(2 * n) for n in range(6, -1, -1))
SINE = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(5, -1, -1))
ARC_TANGENT: tuple[float, ...] = (0.0028662257, -0.0161657367, 0.0429096138, -0.07528964, 0.1065626393)
ARC_TANGENT += (-0.1420889944, 0.1999355085, -0.3333314528, 1.0)
"""Abramowitz and Stegun (1964), 4.4.49."""


@inline
def _polynomial(factors: tuple, x: Lanes) -> Lanes:
    value = x * 0.0
    for factor in factors:
        value = value * x + factor
    return value


@inline
def cos_and_sin(angle: Lanes) -> tuple[Lanes, Lanes]:
    """For an angle within half a turn of 0."""
    half = angle / 2
    cos, sin = _polynomial(COSINE, half * half), half * _polynomial(SINE, half * half)
    return 1 - 2 * sin * sin, 2 * sin * cos


@inline
def bearing_of(ahead: Lanes, aside: Lanes) -> Lanes:
    """The angle to the left of a point that is not behind."""
    ratio = min(ahead, abs(aside)) / max(ahead, abs(aside))
    angle = ratio * _polynomial(ARC_TANGENT, ratio * ratio)
    angle = where(abs(aside) > ahead, math.pi / 2 - angle, angle)
    return where(aside < 0.0, -angle, angle)
