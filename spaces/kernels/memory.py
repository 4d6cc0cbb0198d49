"""Room for arrays that are filled anew in every step."""

import numpy as np

from spaces.kernels.intrinsics import CACHE_LINE
from spaces.kernels.jit import Array


class Memory:
    """It is kept from step to step, since the system takes longer to hand out fresh pages than we to fill them."""

    def __init__(self) -> None:
        self._rooms: dict[str, memoryview] = {}

    def array(self, name: str, count: int, dtype: np.dtype) -> Array:
        """It overwrites the last one of this name, and begins at the start of a cache line."""
        size = count * dtype.itemsize
        if name not in self._rooms or len(self._rooms[name]) < size:
            room = np.zeros(size + size // 8 + 2 * CACHE_LINE, np.uint8)
            self._rooms[name] = room[-room.ctypes.data % CACHE_LINE :].data
        return np.frombuffer(self._rooms[name], dtype, count)

    def __reduce__(self) -> tuple:
        """A copy starts empty, as nothing here is read before it is written."""
        return Memory, ()
