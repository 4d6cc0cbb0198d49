"""Give someone a way through another car than they had meant to take."""

from collections.abc import Sequence

import numpy as np

from spaces.kernels.jit import Array, lean_kernel
from spaces.routing.network import Network, Tables
from spaces.routing.stretches import take_up, trace
from spaces.space import Space


def reroute(space: Space, row: int, stretches: Sequence[int]) -> None:
    """Begin someone's way with some stretches, after which it is the shortest."""
    ways, first = space.ways, np.array(stretches, np.int64)
    _reroute(space.people, row, first, ways.of, ways.network, ways.shortest, ways.walk_on)
    space.find_goals(np.array([row]))


@lean_kernel
def _reroute(
    people: Array, row: int, first: Array, ways: Array, network: Network, tables: Tables, walk_on: Array
) -> None:
    person, way = people[row], ways[row]
    for place, stretch in enumerate(first):
        way[place] = stretch
    trace(tables, network.later[person.access], person.destination, first[-1], way[len(first) - 1 :])
    take_up(network, tables, person, way, walk_on)
