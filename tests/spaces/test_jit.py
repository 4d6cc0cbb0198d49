import numba

from spaces.kernels.jit import helper


def test_a_helper_can_be_called_from_a_kernel_and_from_python():
    @helper
    def double(number):
        return 2 * number

    assert numba.njit(lambda number: double(number) + 1)(3) == 7
    assert double(4) == 8
