"""The rates of a chain that a scenario writes as a table."""

import networkx as nx
import numpy as np

from crowd_abm.features.behaviours.store import Store
from crowd_abm.schema.states import ChainTable
from spaces.crowd.neighbours import blank_finds, find_neighbours, offset
from spaces.crowd.snapshot import Snapshot, in_sight
from spaces.kernels.jit import Array, kernel
from spaces.space import Space


def written_rates(chain: ChainTable, store: Store, space: Space, rows: Array) -> Array:
    """Give some people's rates: by slot, state before and state after."""
    rates = np.zeros((len(rows), *[len(store.states)] * 2))
    for own in chain.rates:
        heads: Array | int = 1
        if own.for_each:
            counted = np.zeros(len(store.values), bool)
            counted[space.present] = store.values[space.present] == store.encoded(own.for_each)
            snapshot = space.snapshot  # which gives each person their `body`
            heads = _count_in_sight(space.people["body"][rows], snapshot, counted, own.within)
        rates[:, store.encoded(own.was), store.encoded(own.becomes)] += own.rate * heads
    return rates


def sure_to_end(chain: ChainTable) -> list[str]:
    """List the waiting states that people will leave even if they see nobody."""
    graph = nx.DiGraph((own.was, own.becomes) for own in chain.rates if own.rate and not own.for_each)
    return [state for state in chain.waits if state in graph and nx.descendants(graph, state) - {*chain.waits}]


@kernel
def _count_in_sight(bodies: Array, snapshot: Snapshot, counted: Array, reach: float) -> Array:
    neighbours, heads = snapshot.neighbours, np.zeros(len(bodies))
    found = blank_finds(neighbours, reach)
    for slot, me in enumerate(bodies):
        for other in found[: find_neighbours(neighbours, me, reach, 0.0, found)]:
            if counted[neighbours.bodies[other].row]:
                dx, dy = offset(neighbours, neighbours.bodies[me], neighbours.bodies[other])
                heads[slot] += in_sight(snapshot.walls, neighbours.bodies[me], dx, dy, reach)
    return heads
