"""Room for someone who is added during a run. Whatever keeps an array by row has an `add_row` that extends it."""

from typing import Any

import numpy as np

from spaces.kernels.jit import Array


def with_row(array: Array, value: Any = 0) -> Array:
    longer = np.empty((len(array) + 1, *array.shape[1:]), array.dtype)
    longer[:-1], longer[-1:] = array, value
    return longer
