"""The linear algebra of a graph that CAR densities need."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse
from scipy.sparse.linalg import SuperLU, splu

from carbridge.areas.graph import Graph
from carbridge.errors import InputError

MOST_AREAS_FOR_EIGENVALUES = 10_000
MOST_AREAS_FOR_SCALING = 30_000
_SOLVES_AT_ONCE = 256


def strength(graph: Graph) -> NDArray[np.float64]:
    """Each area's summed weights."""
    return np.asarray(graph.matrix.sum(axis=1), dtype=float)


def degree(graph: Graph) -> NDArray[np.float64]:
    """The same, but 1 for an island, which gives it an independent effect at the field's scale."""
    return np.where(graph.num > 0, strength(graph), 1.0)


def members(graph: Graph) -> list[NDArray[np.int64]]:
    """The areas of each component."""
    order = np.argsort(graph.components, kind="stable")
    return np.split(order, np.cumsum(np.bincount(graph.components))[:-1])


def _blocks(
    graph: Graph, matrix: sparse.csr_array, most: int, remedy: str
) -> Iterator[tuple[NDArray[np.int64], sparse.csr_array]]:
    largest = np.bincount(graph.components).max()
    if largest > most:
        raise InputError(
            f"The map has {largest:,} connected areas, and this family takes {most:,} at most. "
            f"{remedy}"
        )
    for areas in members(graph):
        yield areas, matrix[areas][:, areas]


def _eigenvalues(graph: Graph, matrix: sparse.csr_array) -> NDArray[np.float64]:
    remedy = "The intrinsic families, such as bym and shared, have no such limit."
    blocks = _blocks(graph, matrix, MOST_AREAS_FOR_EIGENVALUES, remedy)
    return np.concatenate(
        [linalg.eigvalsh(block.toarray(), overwrite_a=True) for _, block in blocks]
    )


def _laplacian(graph: Graph) -> sparse.csr_array:
    return sparse.csr_array(sparse.diags_array(degree(graph)) - graph.matrix)


def adjacency_spectrum(graph: Graph) -> NDArray[np.float64]:
    """The eigenvalues of D^-1/2 W D^-1/2."""
    scale = sparse.diags_array(degree(graph) ** -0.5)
    return _eigenvalues(graph, sparse.csr_array(scale @ graph.matrix @ scale)).clip(-1, 1)


def laplacian_spectrum(graph: Graph) -> NDArray[np.float64]:
    """The eigenvalues of D - W, where an island gives 1."""
    return _eigenvalues(graph, _laplacian(graph)).clip(0)


def _factorise(matrix: sparse.sparray) -> SuperLU:
    """Without pivoting, so that a positive definite matrix gives its LDL'."""
    options = {"SymmetricMode": True}
    return splu(sparse.csc_array(matrix), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)


def square_root(matrix: sparse.sparray) -> sparse.csr_array:
    """A sparse R for which R'R is the given positive definite matrix."""
    factors = _factorise(matrix)
    root = sparse.diags_array(np.sqrt(factors.U.diagonal())) @ factors.L.T
    return sparse.csr_array(sparse.csc_array(root)[:, factors.perm_c])


def typical_variance(graph: Graph) -> NDArray[np.float64]:
    """For each area, the geometric mean variance of a unit ICAR over its component."""
    variances = np.ones(len(graph))
    remedy = "Use bym, which has no such limit."
    for areas, block in _blocks(graph, _laplacian(graph), MOST_AREAS_FOR_SCALING, remedy):
        size = len(areas)
        if size == 1:
            continue
        # Holding the last area at 0 gives an inverse G; the pseudo-inverse is G centred both ways.
        factors = _factorise(block[:-1, :-1])
        diagonal = np.zeros(size)
        for first in range(0, size - 1, _SOLVES_AT_ONCE):
            count = min(_SOLVES_AT_ONCE, size - 1 - first)
            solved = factors.solve(np.eye(size - 1, count, -first))
            diagonal[first : first + count] = solved.diagonal(-first)
        row_means = np.append(factors.solve(np.ones(size - 1)), 0) / size
        variances[areas] = np.exp(np.log(diagonal - 2 * row_means + row_means.mean()).mean())
    return variances
