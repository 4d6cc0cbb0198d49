"""Which exit to take."""

from spaces.jit import Array
from spaces.space import Space


def choose_nearest(space: Space, rows: Array) -> None:
    """Send people to the exit with the shortest walk."""
    space.send(rows, space.walking_distances(rows).argmin(axis=1))
