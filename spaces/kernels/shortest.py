"""Dijkstra's search, as a kernel. SciPy's takes longer to start than a small graph takes, and uses one thread."""

import math

import numpy as np

from spaces.kernels.jit import Array, helper, inline, kernel
from spaces.kernels.threads import in_parallel

NO_NODE = -1
WORTH_A_THREAD = 200_000  # edges


def search(
    threads: int, sources: Array, first: Array, ends: Array, lengths: Array, tolls: Array, metres: Array, before: Array
) -> None:
    """Fill a row of `metres` and of `before` for each source. Their columns are the first of the nodes.

    The edges from node n are ends[first[n]:first[n + 1]]. They lead only to those nodes, each of which has a toll.
    """
    graph, share = (
        (first.astype(np.int64), ends.astype(np.int32, copy=False), lengths, tolls),
        1 + WORTH_A_THREAD // (1 + len(ends)),
    )
    in_parallel(threads, _search, np.arange(len(sources)), sources, *graph, metres, before, smallest_share=share)


@kernel
def _search(
    slots: Array, sources: Array, first: Array, ends: Array, lengths: Array, tolls: Array, metres: Array, before: Array
) -> None:
    heap, places = np.empty(metres.shape[1], np.int32), np.empty(metres.shape[1], np.int32)
    for slot in slots:
        found, previous = metres[slot], before[slot]
        for node in range(len(found)):
            found[node], previous[node], places[node] = math.inf, NO_NODE, NO_NODE
        node, so_far, count = int(sources[slot]), 0.0, 0
        while True:
            for edge in range(np.uint64(first[node]), np.uint64(first[node + 1])):
                end = np.uint32(ends[edge])
                total = so_far + (lengths[edge] + tolls[end])
                if total < found[end]:
                    found[end], previous[end] = total, node if node < len(found) else NO_NODE
                    if places[end] == NO_NODE:
                        places[end], count = count, count + 1
                    _rise(heap, places, found, ends[edge])
            if not count:
                break
            node, count = int(heap[0]), count - 1
            so_far = found[node]
            _sink(heap, places, found, count)


@inline
def _is_sooner(found: Array, node: int, other: int) -> bool:
    return (found[node] < found[other]) | ((found[node] == found[other]) & (node > other))


@helper
def _rise(heap: Array, places: Array, found: Array, node: int) -> None:
    place = np.int64(places[node])
    while place and _is_sooner(found, node, heap[(place - 1) >> 1]):
        heap[place] = heap[(place - 1) >> 1]
        places[heap[place]], place = place, (place - 1) >> 1
    heap[place], places[node] = node, place


@helper
def _sink(heap: Array, places: Array, found: Array, count: int) -> None:
    """Put the node that follows the first `count` in the place of the heap's top."""
    node, place = heap[count], 0
    while 2 * place + 1 < count:
        child = 2 * place + 1
        child += child + 1 < count and _is_sooner(found, heap[child + 1], heap[child])
        if not _is_sooner(found, heap[child], node):
            break
        heap[place] = heap[child]
        places[heap[place]], place = place, child
    heap[place], places[node] = node, place
