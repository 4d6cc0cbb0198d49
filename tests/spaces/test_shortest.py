import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from spaces.kernels.shortest import search


@pytest.mark.parametrize("threads", [1, 2])
def test_the_search_agrees_with_scipy(threads):
    rng, nodes, sources = np.random.default_rng(1), 900, 6
    lengths = rng.random((nodes + sources, nodes)) * (rng.random((nodes + sources, nodes)) < 0.3)
    lengths[:, 7], tolls = 0, rng.random(nodes)  # nothing leads to node 7
    graph = sparse.csr_array(lengths)
    metres, before = np.empty((sources, nodes)), np.empty((sources, nodes), np.int32)
    search(threads, nodes + np.arange(sources), graph.indptr, graph.indices, graph.data, tolls, metres, before)
    whole = np.pad((lengths + tolls) * (lengths > 0), ((0, 0), (0, sources)))
    expected, previous = dijkstra(whole, indices=nodes + np.arange(sources), return_predecessors=True)
    assert metres == pytest.approx(expected[:, :nodes]) and np.isinf(metres[:, 7]).all()
    assert (before == np.where((previous < 0) | (previous >= nodes), -1, previous)[:, :nodes]).all()
