"""Room for arrays that are filled anew in every step."""

import numpy as np

from spaces.kernels.jit import CACHE_LINE, Array


class Memory:
    """It is kept from step to step, since the system takes longer to hand out fresh pages than we to fill them."""

    def __init__(self) -> None:
        self._rooms: dict[str, Array] = {}

    def array(self, name: str, count: int, dtype: np.dtype) -> Array:
        """It overwrites the last one of this name, and begins at the start of a cache line."""
        if name not in self._rooms or len(self._rooms[name]) < count:
            size = (count + count // 8) * dtype.itemsize
            room = np.zeros(size + CACHE_LINE, np.uint8)
            self._rooms[name] = room[-room.ctypes.data % CACHE_LINE :][:size].view(dtype)
        return self._rooms[name][:count]

    def __reduce__(self) -> tuple:
        return Memory, ()
