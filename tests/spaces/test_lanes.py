import math

import numba
import numpy as np
import pytest

from spaces.kernels.batches import append_lanes, load, store
from spaces.kernels.lanes import LANES, how_many, least, total, where
from spaces.kernels.trigonometry import bearing_of, cos_and_sin

A, B = np.random.default_rng(1).normal(0, 3, (2, LANES)).astype(np.float32).astype(float)


def test_lanes_calculate_as_numpy_does():
    @numba.njit
    def calculate(first, second, out):
        a, b = load(first, 0, 0.0), load(second, 0, 0.0)
        store(out, 0, where((a < b) | ~(a > 2), -a * b + 1, math.sqrt(abs(a)) / 2 - b))
        store(out, LANES, min(a, b) + max(np.floor(a), 0.5))
        return total(a), least(b), how_many((a >= b) & (a != 0.0)), a[3], bool(a > 99), bool(a == a[3])

    figures = calculate(A, B, out := np.zeros(2 * LANES))
    assert out[:LANES] == pytest.approx(np.where((A < B) | (A <= 2), 1 - A * B, np.sqrt(abs(A)) / 2 - B), abs=1e-5)
    assert out[LANES:] == pytest.approx(np.minimum(A, B) + np.maximum(np.floor(A), 0.5), abs=1e-5)
    assert figures == pytest.approx((A.sum(), B.min(), (A >= B).sum(), A[3], False, True), abs=1e-5)


def test_a_large_origin_is_taken_off_before_rounding():
    moved = numba.njit(lambda places: load(places, 0, 5_268_000.0)[5])
    assert moved(A + 5_268_000) == pytest.approx(A[5], abs=1e-6)


def test_the_lanes_that_are_set_come_in_order():
    @numba.njit
    def listed(values, limit, indices):
        flags = load(values, 0, 0.0) > limit
        return [lane for lane in flags], append_lanes(indices, 2, flags, 100)  # noqa: C416 (Numba needs the loop)

    for limit in (-99.0, *A):
        looped, count = listed(A, limit, indices := np.zeros(2 * LANES, np.uint32))
        assert looped == (indices[2:count] - 100).tolist() == np.flatnonzero(limit < A).tolist()


def test_angles_are_right_to_a_millionth():
    @numba.njit
    def angles(turns, ahead, aside, out):
        for start in range(0, len(turns), LANES):
            cos, sin = cos_and_sin(load(turns, start, 0.0))
            store(out[0], start, cos)
            store(out[1], start, sin)
            store(out[2], start, bearing_of(load(ahead, start, 0.0), load(aside, start, 0.0)))

    turns = np.linspace(-math.pi, math.pi, 64 * LANES)
    angles(turns, 3 * np.cos(turns / 2), 3 * np.sin(turns / 2), out := np.zeros((3, len(turns))))
    assert abs(out - [np.cos(turns), np.sin(turns), turns / 2]).max() < 1e-6
