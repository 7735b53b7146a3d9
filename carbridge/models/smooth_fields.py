"""Tells Stan's sampler which raw values make up each field, as `fields.stan` lays them out."""

from collections.abc import Iterator
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from carbridge.areas.graph import Graph
from carbridge.engines.program import SmoothField
from carbridge.models.family import Field
from carbridge.models.model import Model

# A smaller part has no waves slow enough to repay the gradients that measuring it takes.
_FEWEST_AREAS, _LEAST_SHARE = 5, 0.02


def _edges(graph: Graph, areas: NDArray[np.int64]) -> NDArray[np.int64]:
    links = sparse.triu(graph.matrix[areas][:, areas])
    return np.column_stack([links.row, links.col]).astype(np.int64)


def _parts(model: Model, field: Field) -> Iterator[SmoothField]:
    layout = model.layout
    parts = np.split(np.arange(len(layout.graph)), max(len(model.counts.periods), 1))
    if field.intrinsic:
        parts = layout.components if layout.rule == "separate" else layout.mainlands
    *firsts, length = accumulate((max(len(areas) - 1, 1) for areas in parts), initial=0)
    large = [
        (first, len(areas), _edges(layout.graph, areas))
        for first, areas in zip(firsts, parts, strict=True)
        if len(areas) >= max(_FEWEST_AREAS, _LEAST_SHARE * len(layout.graph))
    ]
    for column in range(len(model.labels[field.dim]) if field.dim else 1):
        for first, size, edges in large:
            yield SmoothField(f"{field.name}_raw", column * length + first, size, edges)


def smooth_fields(model: Model) -> tuple[SmoothField, ...]:
    if model.options.get("field") == "laplace":  # its density has no curvature to measure
        return ()
    smooth = [field for field in model.definition.fields if not field.whitened]
    return tuple(part for field in smooth for part in _parts(model, field))
