"""Describes a model to the gmrf engine, from its terms alone."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from carbridge.engines.gmrf.latent import Block, LatentModel
from carbridge.engines.program import Output, Values
from carbridge.errors import InputError
from carbridge.models.context import Written, template_context
from carbridge.models.latent.fixed import FixedEffects
from carbridge.models.latent.hyperparameters import Hyperparameters
from carbridge.models.model import Model
from carbridge.models.predictor import added_up
from carbridge.models.program_data import used_cells
from carbridge.models.term import Term
from carbridge.structures.kronecker import Array, KroneckerSum, Theta
from carbridge.structures.structure import Normal
from carbridge.tables.cells import cells_of
from carbridge.templating import render_template

_WIDEST_START = 1.5
_FINAL = "final_"  # marks a node that a family has summarised, and that needs no transform


def is_latent_gaussian(model: Model) -> bool:
    return all(isinstance(term.structure, Normal | None) for term in model.terms)


def _block(term: Term) -> Block:
    assert isinstance(term.structure, Normal)
    size, columns = term.structure.size, term.structure.columns
    return Block(
        term.structure, term.basis or KroneckerSum.identity(columns, size), term.effect.reach
    )


def latent_model(model: Model) -> LatentModel:
    fixed, random = FixedEffects(model), [term for term in model.terms if term.structure]
    hyperparameters = Hyperparameters(model, fixed.is_latent)
    exact, censored, _ = used_cells(model)
    cells = cells_of(model.counts, exact | censored)
    rows = cells.disease * len(exact) + cells.position // exact.shape[1]
    fixed_design = fixed.design[rows]

    def report(theta: Any, tables: Sequence[Array]) -> Values:
        values = {term.name: table for term, table in zip(random, tables, strict=False)}
        values |= fixed.values(theta, *tables[len(random) :])
        eta, effects = added_up(model, theta, values)
        summaries = model.definition.summarise(theta, values)
        finals = {_FINAL + name: value for name, value in summaries.items()}
        return {**summaries, **finals, **theta, **values, **effects, "eta": eta}

    return LatentModel(
        hyperparameters.dimension,
        hyperparameters,
        (*map(_block, random), *fixed.blocks()),
        cells,
        rows,
        lambda theta: fixed_design @ fixed.known(theta),
        model.crude.level[cells.disease],
        report,
        hyperparameters.mirror if hyperparameters.loadings else None,
        hyperparameters.spikes,
    )


def _checksums(matrix: sparse.csr_array) -> Array:
    return matrix @ np.cos(np.arange(matrix.shape[1]))


def _data(latent: LatentModel, theta: Theta) -> Values:
    """What tells this model from another of the same description, so that a run can be resumed."""
    cells, matrices = latent.cells, []
    for block in latent.blocks:
        sums = block.structure.precision, block.basis, block.reach
        matrices += [block.structure.constraints, *(each.matrix(theta) for each in sums)]
    return {
        "cells": [latent.rows, cells.observed, cells.exposure, cells.at_least, cells.at_most],
        "matrices": np.concatenate([_checksums(each) for each in matrices]),
        "offset": latent.offset(theta),
    }


def write_gmrf(model: Model) -> Written:
    if not is_latent_gaussian(model):
        raise InputError(
            f"gmrf cannot run this {model.family.name} model: it takes only effects that are "
            "normal given a few hyperparameters, so no Laplace field and no learned weights. "
            "Use --engine stan."
        )
    latent = latent_model(model)
    theta = latent.hyperparameters(np.full(latent.dimension, 0.5))[0]
    for block in latent.blocks:  # whatever a structure works out once, no chain need repeat
        block.structure.log_determinant(theta)
    context = template_context(model) | {"terms": model.terms, "latent": latent}
    return Written(
        render_template("gmrf/model.txt", **context),
        _data(latent, theta),
        lambda chain, rng: {"position": _WIDEST_START * rng.uniform(-1, 1, latent.dimension)},
        effects=tuple(Output(each.name, each.name, each.dims, "stored") for each in model.effects),
        latent=latent,
        family_outputs=tuple(
            replace(each, node=_FINAL + each.name, transform=None) if each.transform else each
            for each in model.definition.outputs
        ),
    )
