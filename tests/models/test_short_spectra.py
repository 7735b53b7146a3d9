"""The weighted nodes that Stan takes, against every eigenvalue."""

import numpy as np
import pytest
from scipy import linalg, sparse, spatial, stats

from carbridge.areas import quadrature, spectra
from carbridge.areas.graph import Graph
from carbridge.errors import InputError

NEAR = np.geomspace(1e-8, 1, 301)


def graph_from(*blocks):
    matrix = sparse.csr_array(sparse.block_diag(blocks), dtype=float)
    matrix.eliminate_zeros()
    matrix.sort_indices()
    return Graph(tuple(map(str, range(matrix.shape[0]))), matrix)


def path(n):
    return sparse.diags_array([np.ones(n - 1)] * 2, offsets=[-1, 1])


def ring(n):
    return path(n) + sparse.diags_array([[1.0], [1.0]], offsets=[1 - n, n - 1])


def triangles(n, spread=0.0):
    """An irregular map, with lognormal weights."""
    rng = np.random.default_rng(n)
    starts, others = spatial.Delaunay(rng.random((n, 2))).vertex_neighbor_vertices
    weights = np.exp(spread * rng.normal(size=len(others)))
    upper = sparse.triu(sparse.csr_array((weights, others, starts)))
    return upper + upper.T


def star(n):
    spokes = sparse.coo_array((np.ones(n - 1), (np.zeros(n - 1, int), np.arange(1, n))), (n, n))
    return spokes + spokes.T


def weakly_joined(block, weight):
    matrix = sparse.block_diag([block, block], format="lil")
    matrix[0, -1] = matrix[-1, 0] = weight
    return matrix


MAPS = {
    "irregular": lambda: [triangles(900)],
    "dense route": lambda: [triangles(300)],
    "uneven weights": lambda: [triangles(700, spread=3)],
    "tiny weights": lambda: [triangles(700) * 1e-6],
    "large weights": lambda: [triangles(700) * 1e3],
    "grid": lambda: [sparse.kronsum(path(27), path(27))],
    "repeated eigenvalues": lambda: [sparse.kronsum(ring(27), ring(27))],
    "odd ring": lambda: [ring(701)],
    "star": lambda: [star(650)],
    "nearly in two": lambda: [weakly_joined(triangles(350), 1e-7)],
    "twins": lambda: [triangles(610), triangles(610)],
    "archipelago": lambda: [triangles(650), np.zeros((9, 9)), path(2), path(2), triangles(40)],
    "pairs": lambda: [path(2)] * 150,
}


def assert_same_log_determinants(short, eigenvalues, alphas, *, ends_are_exact=False):
    """Beside a singular matrix, both sums are only as good as the last bits of their nodes."""
    assert len(short.nodes) <= quadrature.MOST_EXACT_NODES
    assert abs(short.weights).max() < 2 * len(eigenvalues)  # or they would magnify rounding
    found = np.log1p(-np.outer(alphas, short.nodes)) @ short.weights
    expected = [np.log1p(-alpha * eigenvalues).sum() for alpha in alphas]
    sensitivity = 1 / (1 - np.outer(alphas, short.nodes)) @ abs(short.weights)
    rounding = 0 if ends_are_exact else np.finfo(float).eps * abs(eigenvalues).max() * sensitivity
    np.testing.assert_array_less(abs(found - expected), quadrature.TOLERANCE + rounding)


@pytest.mark.parametrize("name", MAPS)
def test_adjacency_over_the_whole_range(name):
    graph = graph_from(*MAPS[name]())
    exact = linalg.eigvalsh(graph.matrix.toarray(), np.diag(spectra.degree(graph)))
    assert spectra.least_adjacency_eigenvalue(graph) == pytest.approx(exact[0], abs=1e-13)
    alphas = np.concatenate([NEAR[:-1], 1 - NEAR, (1 - NEAR) / exact[0]])
    assert_same_log_determinants(spectra.short_adjacency_spectrum(graph), exact, alphas)


@pytest.mark.parametrize("name", MAPS)
def test_laplacian_over_the_whole_range(name):
    graph = graph_from(*MAPS[name]())
    exact = linalg.eigvalsh(np.diag(spectra.degree(graph)) - graph.matrix.toarray())
    exact[: (np.bincount(graph.components) > 1).sum()] = 0
    nodes, weights = spectra.short_laplacian_spectrum(graph)
    assert nodes.min() >= 0
    short = quadrature.Spectrum(1 - nodes, weights)
    assert_same_log_determinants(short, 1 - exact, np.append(NEAR[:-1], 1 - NEAR))


def test_dependence_within_rounding_of_one():
    graph = graph_from(triangles(900))
    exact = np.sort(spectra.adjacency_spectrum(graph))
    exact[-1] = 1
    alphas = 1 - np.geomspace(1e-15, 1e-8, 20)
    short = spectra.short_adjacency_spectrum(graph)
    assert_same_log_determinants(short, exact, alphas, ends_are_exact=True)


def test_the_quadratic_of_bcar():
    """A is a symmetric matrix times the inverse of Sigma, so the quadratic's roots are real."""
    graph = graph_from(triangles(900))
    exact, short = spectra.adjacency_spectrum(graph), spectra.short_adjacency_spectrum(graph)
    rng = np.random.default_rng(1)
    for _ in range(300):
        (s1, s12), (_, s2) = stats.wishart(2, np.eye(2)).rvs(random_state=rng)
        a1, a2 = rng.beta(0.3, 0.3, 2) * [2 * s2 / (s2 + abs(s12)), 2 * s1 / (s1 + abs(s12))]
        lower = max(a1 * (s12 + s2) - 2 * s2, a2 * (s12 + s1) - 2 * s1)
        upper = min(a1 * (s12 - s2) + 2 * s2, a2 * (s12 - s1) + 2 * s1)
        alpha0 = rng.uniform(lower, upper)
        determinant = a1 * a2 - (alpha0 - s12 * a1) * (alpha0 - s12 * a2) / (s1 * s2)
        quadratic = np.polynomial.Polynomial([1, -(a1 + a2) / 2, determinant / 4])
        assert np.log(quadratic(short.nodes)) @ short.weights == pytest.approx(
            np.log(quadratic(exact)).sum(), abs=2 * quadrature.TOLERANCE
        )


def test_small_maps_keep_their_eigenvalues():
    graph = graph_from(triangles(60), np.zeros((2, 2)))
    nodes, weights = spectra.short_adjacency_spectrum(graph)
    exact = linalg.eigvalsh(graph.matrix.toarray(), np.diag(spectra.degree(graph)))
    np.testing.assert_allclose(np.sort(nodes), exact, atol=1e-13)
    assert (weights == 1).all()


def test_a_wrong_gap_is_caught(monkeypatch):
    monkeypatch.setattr(quadrature._Component, "gap_above_zero", 0.5)
    with pytest.raises(InputError, match="cannot be computed accurately"):
        spectra.short_adjacency_spectrum(graph_from(triangles(900)))


def test_maps_past_each_limit_are_refused():
    with pytest.raises(InputError, match=r"10,001 connected areas.*--engine stan"):
        spectra.adjacency_spectrum(graph_from(path(10_001)))
    with pytest.raises(InputError, match=r"200,001 connected areas.*bym"):
        spectra.short_adjacency_spectrum(graph_from(path(200_001)))


@pytest.mark.full
def test_a_grid_of_100_000_areas():
    """A torus, whose eigenvalues are known."""
    graph = graph_from(sparse.kronsum(ring(317), ring(316)))
    exact = np.add.outer(*(np.cos(2 * np.pi * np.arange(n) / n) for n in (317, 316))).ravel() / 2
    alphas = np.append(1 - NEAR, (1 - NEAR) / exact.min())
    assert_same_log_determinants(spectra.short_adjacency_spectrum(graph), exact, alphas)
