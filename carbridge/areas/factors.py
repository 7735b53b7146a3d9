"""What a sparse factorisation tells of a symmetric matrix."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu


def factorise(matrix: sparse.sparray, ordering: str = "MMD_AT_PLUS_A") -> SuperLU:
    """Without pivoting, so that a positive definite matrix gives its LDL'."""
    return splu(
        sparse.csc_array(matrix),
        ordering,
        diag_pivot_thresh=0,
        relax=1,
        panel_size=1,  # a map's factors are too sparse to gain from dense panels
        options={"SymmetricMode": True, "Equil": False},
    )


def square_root(matrix: sparse.sparray) -> sparse.csr_array:
    """A sparse R for which R'R is the given positive definite matrix."""
    factors = factorise(matrix)
    root = sparse.diags_array(np.sqrt(factors.U.diagonal())) @ factors.L.T
    return sparse.csr_array(sparse.csc_array(root)[:, factors.perm_c])


def inverse_diagonal(factors: SuperLU) -> NDArray[np.float64]:
    """By Takahashi's equations, which need the inverse only where L has entries.

    The rows of a column of L are among those of its parent, the first of them below the diagonal.
    So each column hands its dense block of the inverse down the tree to its children.
    """
    lower, pivots = sparse.csc_array(factors.L), factors.U.diagonal()
    lower.sort_indices()
    starts = lower.indptr.tolist()
    children: list[list[int]] = [[] for _ in pivots]
    waiting = []
    for column in range(len(pivots)):
        if starts[column + 1] - starts[column] > 1:
            children[lower.indices[starts[column] + 1]].append(column)
        else:
            waiting.append((column, lower.indices[:0], np.empty((0, 0))))

    diagonal = np.empty(len(pivots))
    while waiting:
        column, known_rows, known = waiting.pop()
        rows = lower.indices[starts[column] : starts[column + 1]]
        below = lower.data[starts[column] + 1 : starts[column + 1]]
        if len(below) < len(known_rows):
            places = known_rows.searchsorted(rows[1:])
            known = known.take(places, 0).take(places, 1)
        block = np.empty((len(rows), len(rows)))
        block[1:, 1:] = known
        block[0, 1:] = block[1:, 0] = -(known @ below)
        block[0, 0] = diagonal[column] = 1 / pivots[column] - below @ block[0, 1:]
        waiting += [(child, rows, block) for child in children[column]]
    return diagonal[factors.perm_c]
