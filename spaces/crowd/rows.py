"""Small jobs on rows, for which NumPy's own functions take longer to start than a small crowd takes."""

import numpy as np

from spaces.kernels.jit import Array

FEW = 200


def distinct(numbers: Array) -> list[int]:
    """List the values that occur, in order."""
    return sorted(set(numbers.tolist())) if len(numbers) <= FEW else np.unique(numbers).tolist()


def in_order(rows: Array, without: Array | None = None) -> Array:
    """Sort rows, and leave out repeats and those that are in `without`."""
    others = rows[:0] if without is None else without
    if len(rows) + len(others) <= FEW:
        return np.array(sorted(set(rows.tolist()).difference(others.tolist())), np.int64)
    return np.setdiff1d(rows, others)


def points_of(table: Array, rows: Array, x: str = "x", y: str = "y") -> Array:
    """Give two fields of some rows as an (n, 2) array."""
    points = np.empty((len(rows), 2))
    points[:, 0], points[:, 1] = table[x][rows], table[y][rows]
    return points
