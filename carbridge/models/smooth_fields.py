"""Tells Stan's sampler which raw values make up each field, as `fields.stan` lays them out."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from carbridge.engines.program import SmoothField
from carbridge.models.family import Field
from carbridge.models.model import Model

# A smaller part has no waves slow enough to repay the gradients that measuring it takes.
_FEWEST_AREAS, _LEAST_SHARE = 5, 0.02


def _parts(model: Model, field: Field) -> Iterator[SmoothField]:
    layout = model.layout
    parts = np.split(np.arange(len(layout.graph)), max(len(model.counts.periods), 1))
    if field.intrinsic:
        parts = layout.components if layout.rule == "separate" else layout.mainlands
    first = 0
    for _ in model.labels[field.dim] if field.dim else [None]:
        for areas in parts:
            if len(areas) >= max(_FEWEST_AREAS, _LEAST_SHARE * len(layout.graph)):
                links = sparse.triu(layout.graph.matrix[areas][:, areas])
                edges = np.column_stack([links.row, links.col]).astype(np.int64)
                yield SmoothField(f"{field.name}_raw", first, len(areas), edges)
            first += max(len(areas) - 1, 1)


def smooth_fields(model: Model) -> tuple[SmoothField, ...]:
    if model.options.get("field") == "laplace":  # its density has no curvature to measure
        return ()
    return tuple(part for field in model.definition.fields for part in _parts(model, field))
