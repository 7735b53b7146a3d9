"""Moran's I and LISA clusters, by esda, with row-standardised weights."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from carbridge.areas.graph import Graph
from carbridge.results.run import Floats

PERMUTATIONS = 999
SIGNIFICANCE = 0.05
QUADRANTS = ("high-high", "low-high", "low-low", "high-low")
NO_CLUSTER = "not significant"


def _usable(graph: Graph, values: Floats) -> tuple[NDArray[np.int64], Any] | None:
    """The areas that have a value and a neighbour with one, and their weights; if enough do."""
    from libpysal.weights import WSP

    known = np.isfinite(values)
    kept = np.flatnonzero(known & (graph.matrix @ known.astype(float) > 0))
    if len(kept) < 4 or np.ptp(values[kept]) <= 1e-12 * np.abs(values[kept]).max():
        return None
    return kept, WSP(graph.matrix[kept][:, kept]).to_W(silence_warnings=True)


def moran(graph: Graph, values: Floats) -> float:
    from esda import Moran

    if (usable := _usable(graph, values)) is None:
        return np.nan
    kept, weights = usable
    with np.errstate(all="ignore"):
        return float(Moran(values[kept], weights, transformation="r", permutations=0).I)


def lisa(graph: Graph, values: Floats) -> NDArray[np.object_]:
    """Each area's quadrant where its two-sided permutation test rejects; None where undefined."""
    from esda import Moran_Local

    clusters = np.full(len(values), None, dtype=object)
    if (usable := _usable(graph, values)) is None:
        return clusters
    kept, weights = usable
    # Without Numba, esda seeds NumPy's global generator, which belongs to the caller.
    state = np.random.get_state()  # noqa: NPY002
    with warnings.catch_warnings(action="ignore"):
        local = Moran_Local(
            values[kept],
            weights,
            transformation="r",
            permutations=PERMUTATIONS,
            alternative="two-sided",
            keep_simulations=False,
            seed=1,
        )
    np.random.set_state(state)  # noqa: NPY002
    quadrants = np.array(QUADRANTS)[local.q - 1]
    clusters[kept] = np.where(local.p_sim < SIGNIFICANCE, quadrants, NO_CLUSTER).tolist()
    return clusters
