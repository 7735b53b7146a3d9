import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse, stats

from carbridge.areas import spectra
from carbridge.areas.elimination import plan_elimination
from carbridge.areas.factors import square_root
from tests.models.cases import graph_of


@st.composite
def graphs(draw):
    n = draw(st.integers(2, 12))
    pairs = st.tuples(st.integers(0, n - 1), st.integers(0, n - 1)).filter(
        lambda ends: ends[0] < ends[1]
    )
    links = draw(st.dictionaries(pairs, st.floats(0.1, 5), min_size=1, max_size=25))
    return graph_of(n, [(*ends, weight) for ends, weight in links.items()])


def laplacian(graph):
    W = graph.matrix.toarray()
    return np.diag(W.sum(axis=1)) - W


def eliminate(plan, weights, ground=()):
    link = np.zeros(plan.first_link[-1])
    link[plan.edge_link], link[plan.ground_link] = weights, ground
    total = 0
    for first, last in zip(plan.first_link, plan.first_link[1:], strict=False):
        pivot = link[first:last].sum()
        total += np.log(pivot)
        for left, right, target in plan.updates[
            (first <= plan.updates[:, 0]) & (plan.updates[:, 0] < last)
        ]:
            link[target] += link[left] * link[right] / pivot
    return total


@given(graphs())
def test_elimination_gives_the_pseudo_determinant(graph):
    sizes = np.bincount(graph.components)
    expected = (
        np.log(np.linalg.eigvalsh(laplacian(graph))[len(sizes) :]).sum() - np.log(sizes).sum()
    )
    assert np.isclose(
        eliminate(plan_elimination(graph, grounded=False), graph.edge_weights), expected
    )


@given(graphs())
def test_elimination_with_a_ground_gives_the_determinant(graph):
    ground = np.linspace(0.1, 2, len(graph))
    found = eliminate(plan_elimination(graph, grounded=True), graph.edge_weights, ground)
    assert np.isclose(found, np.linalg.slogdet(laplacian(graph) + np.diag(ground))[1])


@given(graphs())
def test_square_root(graph):
    matrix = laplacian(graph) + np.eye(len(graph))
    root = square_root(sparse.csr_array(matrix)).toarray()
    np.testing.assert_allclose(root.T @ root, matrix, atol=1e-10)


@given(graphs())
def test_typical_variance_is_that_of_the_pseudo_inverse(graph):
    variances = np.diag(np.linalg.pinv(laplacian(graph), rtol=1e-10)) + (graph.num == 0)
    expected = [stats.gmean(variances[graph.components == label]) for label in graph.components]
    np.testing.assert_allclose(spectra.typical_variance(graph), expected, rtol=1e-8)


def test_typical_variance_of_a_long_ring():
    ring = graph_of(600, [(i, (i + 1) % 600, 1) for i in range(600)])
    np.testing.assert_allclose(spectra.typical_variance(ring), (600**2 - 1) / (12 * 600))
