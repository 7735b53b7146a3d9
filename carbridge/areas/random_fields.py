"""Draws of Markov random fields, by sparse factorisation."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from carbridge.areas.factors import factorise
from carbridge.areas.graph import Graph

_SMALLEST_PIVOT = 1e-13
# Successive sweeps have a correlation below a half, so this many forget the start.
_LAPLACE_SWEEPS = 50


def proper_field(precision: sparse.sparray, rng: np.random.Generator) -> NDArray[np.float64]:
    """An exact normal draw. Raises LinAlgError unless the precision is positive definite."""
    try:
        factors = factorise(precision)
    except RuntimeError as error:
        raise np.linalg.LinAlgError(str(error)) from error
    pivots = factors.U.diagonal()
    least = _SMALLEST_PIVOT * np.abs(precision.diagonal())
    if (factors.perm_r != factors.perm_c).any() or not (pivots[factors.perm_c] > least).all():
        raise np.linalg.LinAlgError("the precision is not positive definite")
    # This has the precision as its covariance, so solving leaves the precision's inverse.
    forcing = factors.L @ (np.sqrt(pivots) * rng.standard_normal(len(pivots)))
    return factors.solve(forcing[factors.perm_c])


def intrinsic_field(
    graph: Graph, rng: np.random.Generator, edge_weights: NDArray[np.float64] | None = None
) -> NDArray[np.float64]:
    """An exact unit ICAR that sums to zero in each component, and so is 0 on an island."""
    weights = graph.edge_weights if edge_weights is None else edge_weights
    upper = sparse.csr_array((weights, tuple(graph.edges.T)), shape=graph.matrix.shape)
    matrix = upper + upper.T
    strength = matrix.sum(axis=1)
    # Only differences have a law, so each component's best-linked area is held at 0 meanwhile.
    order = np.argsort(-strength, kind="stable")
    free = np.ones(len(graph), bool)
    free[order[np.unique(graph.components[order], return_index=True)[1]]] = False
    field = np.zeros(len(graph))
    laplacian = sparse.csr_array(sparse.diags_array(strength) - matrix)
    field[free] = proper_field(laplacian[free][:, free], rng)
    means = np.bincount(graph.components, field) / np.bincount(graph.components)
    return field - means[graph.components]


def laplace_field(graph: Graph, rng: np.random.Generator) -> NDArray[np.float64]:
    """The same with density ∝ exp(-Σ w·|difference|), which no factorisation gives outright.

    Each difference is normal given an inverse Gaussian precision, so the two are drawn in turn.
    """
    weights = graph.edge_weights
    field = intrinsic_field(graph, rng, weights**2)
    for _ in range(_LAPLACE_SWEEPS):
        gaps = np.abs(np.subtract(*field[graph.edges.T]))
        field = intrinsic_field(graph, rng, rng.wald(weights / gaps, weights**2))
    return field
