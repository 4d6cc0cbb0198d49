"""Random numbers that depend on the seed, the person, the step and the purpose, and on nothing else.

No generator state is shared, so neither the order of work nor the thread count changes a result.
"""

import zlib

import numpy as np

from spaces.kernels.jit import inline


def purpose(name: str) -> int:
    """A number that keeps one use of randomness apart from all others."""
    return zlib.crc32(name.encode())


@inline
def _mix(bits: np.uint64) -> np.uint64:
    """One round of SplitMix64 (Steele, Lea and Flood 2014)."""
    bits += np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inline
def uniform(seed: int, row: int, step: int, use: int) -> float:
    """A draw from [0, 1). Add 1, 2, ... to `use` for several draws in one step."""
    bits = _mix(_mix(_mix(_mix(np.uint64(seed)) ^ np.uint64(row)) ^ np.uint64(step)) ^ np.uint64(use))
    return float(bits >> np.uint64(11)) / 2.0**53
