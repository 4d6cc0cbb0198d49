import pickle
from functools import partial
from typing import NamedTuple

import numba
import numpy as np

from spaces.kernels.bundles import bundle
from spaces.kernels.jit import allocating_helper, helper
from spaces.kernels.mode import MODE

compiled = numba.njit
if MODE == "fast":
    from spaces.kernels.private.linking import KernelCompiler

    compiled = partial(numba.njit, pipeline_class=KernelCompiler)


def test_a_helper_can_be_called_from_a_kernel_and_from_python():
    @helper
    def double(number):
        return 2 * number

    assert numba.njit(lambda number: double(number) + 1)(3) == 7
    assert double(4) == 8


@bundle
class Inner(NamedTuple):
    values: np.ndarray
    scale: float


@bundle
class Outer(NamedTuple):
    place: int
    inner: Inner


def test_a_kernel_reads_a_bundle_in_a_bundle_and_writes_to_its_arrays():
    @helper
    def scale(inner, index):
        inner.values[index] *= inner.scale

    @compiled
    def scaled(outer):
        scale(outer.inner, outer.place)
        return outer.inner.values[outer.place]

    values = np.arange(3.0)
    assert [scaled(Outer(2, Inner(values, 1.5))), scaled(Outer(1, Inner(values, 4.0)))] == [3.0, 4.0]
    assert values.tolist() == [0.0, 4.0, 3.0]
    assert scaled(Outer(2, Inner(np.arange(3), 5))) == 10  # other types get other code
    other = Outer(0, Inner(values, 1.5))._replace(inner=Inner(np.full(2, 0.5, np.float32), 3.0))
    assert scaled(pickle.loads(pickle.dumps(other))) == scaled(other) == 1.5


def test_a_kernels_copy_of_a_helper_is_not_lent_to_code_compiled_later():
    """LLVM drops the unused argument from that copy, which would then take the 9 for `x`."""

    @allocating_helper
    def double(unused, x):
        return sorted([x, 2 * x, -x])[2]  # too much code to be copied into the callers

    assert compiled(lambda x, y: double(y, x) + double(x, y))(1.0, 2.0) == 6.0
    assert numba.njit(lambda x: double(9.0, x))(1.0) == 2.0
