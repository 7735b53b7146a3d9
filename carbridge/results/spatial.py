"""Moran's I and LISA clusters, with row-standardised weights.

They are esda's, down to its permutations. esda takes the areas one at a time, and importing it
takes longer than a small map's whole report.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from carbridge.areas.graph import Graph
from carbridge.results.elements import by_blocks
from carbridge.results.run import Floats

type Positions = NDArray[np.int64]

PERMUTATIONS = 999
SIGNIFICANCE = 0.05
NO_CLUSTER = "not significant"


def _usable(graph: Graph, values: Floats) -> tuple[Positions, Floats, sparse.csr_array] | None:
    """The areas that have a value and a neighbour with one, their deviations and their weights."""
    known = np.isfinite(values)
    kept = np.flatnonzero(known & (graph.matrix @ known.astype(float) > 0))
    if len(kept) < 4 or np.ptp(values[kept]) <= 1e-12 * np.abs(values[kept]).max():
        return None
    weights = graph.matrix[kept][:, kept].astype(float).sorted_indices()
    weights.data /= weights.sum(axis=1).repeat(np.diff(weights.indptr))
    deviations = values[kept] - values[kept].mean()
    return kept, deviations / np.abs(deviations).max(), weights


def moran(graph: Graph, values: Floats) -> float:
    if (usable := _usable(graph, values)) is None:
        return np.nan
    _, z, weights = usable
    return float(z @ (weights @ z) / (z @ z))


def lisa(graph: Graph, values: Floats) -> NDArray[np.object_]:
    """Each area's quadrant where its two-sided permutation test rejects; None where undefined."""
    clusters = np.full(len(values), None, dtype=object)
    if (usable := _usable(graph, values)) is None:
        return clusters
    kept, z, weights = usable
    lag = weights @ z
    names = np.array([["low-low", "low-high"], ["high-low", "high-high"]])
    quadrants = names[(z > 0).astype(int), (lag > 0).astype(int)]
    rejected = _p_values(z, lag, weights) < SIGNIFICANCE
    clusters[kept] = np.where(rejected, quadrants, NO_CLUSTER).tolist()
    return clusters


@lru_cache(maxsize=8)
def _strangers(areas: int, most: int) -> Positions:
    """For each permutation, some of the other areas, to stand in for an area's neighbours."""
    rng = np.random.RandomState(1)
    return np.column_stack([rng.permutation(areas - 1)[:most].copy() for _ in range(PERMUTATIONS)])


def _p_values(z: Floats, lag: Floats, weights: sparse.csr_array) -> Floats:
    sizes = np.diff(weights.indptr)
    strangers = _strangers(len(z), int(sizes.max()))
    before, after = z[strangers], z[strangers + 1]
    by_size = np.argsort(-sizes)  # so that those with one more neighbour come first in any block

    def of_block(block: slice) -> Floats:
        areas = by_size[block]
        lags = np.zeros((len(areas), PERMUTATIONS))
        for rank in range(sizes[areas[0]]):
            has = areas[sizes[areas] > rank, None]
            # The area itself is skipped, so those beyond it move up by one.
            drawn = np.where(strangers[rank] < has, before[rank], after[rank])
            drawn *= weights.data[weights.indptr[has] + rank]
            lags[: len(has)] += drawn
        sign = np.sign(z[areas, None])
        return _two_sided(sign * lag[areas, None], np.sort(sign * lags, axis=1))

    return np.concatenate(by_blocks(of_block, len(z), PERMUTATIONS))[by_size.argsort()]


def _two_sided(observed: Floats, ascending: Floats) -> Floats:
    """The share that lie as far into either tail, by rank, as the observed value does."""
    below = (ascending <= observed).sum(axis=1, keepdims=True)
    depth = np.minimum(below, PERMUTATIONS - below) * (PERMUTATIONS - 1) // PERMUTATIONS
    low, high = (np.take_along_axis(ascending, end, axis=1) for end in (depth, -1 - depth))
    outside = (ascending <= low).sum(axis=1) + (ascending >= high).sum(axis=1)
    return (outside + 1) / (PERMUTATIONS + 1)
