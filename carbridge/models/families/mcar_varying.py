"""Coefficients that vary over the map, under one multivariate CAR with the spatial effect."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from carbridge.areas.graph import Graph
from carbridge.engines.program import Output
from carbridge.errors import InputError, listed
from carbridge.models.families import mcar
from carbridge.models.families._parts import NOT_ON_OPENBUGS, optional_noise
from carbridge.models.family import Definition, Extension
from carbridge.models.layout import Layout
from carbridge.models.truth import Array, Truth
from carbridge.tables.counts import Counts

_LAST_TERM = "intercept"
_USUAL_SD = (0.2, 5)
_FAR_FROM_ZERO = 3  # in sd


def _places(counts: Counts) -> list[int]:
    return [counts.covariates.index(name) for name in counts.varying]


def _multipliers(counts: Counts) -> Array:
    """Areas by terms: what each field is multiplied by."""
    return np.column_stack([counts.design[:, _places(counts)], np.ones(len(counts.ids))])


def define(options: Mapping[str, str], graph: Graph, counts: Counts) -> Definition:
    _check(options, graph, counts)
    plain = mcar.define(options, graph, (*counts.varying, _LAST_TERM), "term")
    slope = Output("slope", "slope", ("area", "covariate"), "area", partial(_by_covariate, counts))
    own = {
        "z": lambda: _multipliers(counts),
        "varies": lambda: np.equal.outer(range(len(counts.covariates)), [*_places(counts), -1]) * 1,
    }
    return replace(
        plain,
        fields=tuple(replace(each, meaning="the slopes, then phi") for each in plain.fields),
        outputs=(*plain.outputs, slope),
        data={**plain.data, **own},
        refusals=NOT_ON_OPENBUGS,
        warnings=_warnings(counts),
    )


def _check(options: Mapping[str, str], graph: Graph, counts: Counts) -> None:
    if len(counts.diseases) > 1:
        raise InputError(
            f"--varying is for one disease; found {listed(counts.diseases)}. Choose it with "
            "--diseases."
        )
    if _LAST_TERM in counts.varying:
        raise InputError(f"The {_LAST_TERM} varies already. Leave it out of --varying.")
    if options["smoothing"] == "intrinsic" and Layout(graph, options["islands"]).contrasts:
        raise InputError(
            "With --varying and islands=geobugs, the separate parts of this map have more flat "
            "levels than the data are sure to identify. Use islands=separate."
        )


def _warnings(counts: Counts) -> tuple[str, ...]:
    columns = counts.design[:, _places(counts)]
    return tuple(
        f"{name} has mean {mean:.3g} and sd {sd:.3g}. Its slopes multiply it as given, and their "
        "default prior suits a covariate with mean 0 and sd 1. Standardise it, or check the prior "
        "on Lambda."
        for name, mean, sd in zip(counts.varying, columns.mean(0), columns.std(0), strict=True)
        if not _USUAL_SD[0] <= sd <= _USUAL_SD[1] or abs(mean) > _FAR_FROM_ZERO * sd
    )


def _by_covariate(counts: Counts, draws: Array) -> Array:
    """A covariate that does not vary has no slopes."""
    table = np.full((*draws.shape[:2], *counts.design.shape), np.nan)
    table[..., _places(counts)] = draws.reshape(*table.shape[:3], -1)
    return table


def simulate(truth: Truth) -> Array:
    counts, fields = truth.model.counts, mcar.true_fields(truth)
    truth.values["slope"] = _by_covariate(counts, fields[None, None, :, :-1])[0, 0]
    return (fields * _multipliers(counts)).sum(axis=1, keepdims=True) + optional_noise(truth)


EXTENSION = Extension(
    family="mcar",
    flag="varying",
    usage="--varying X,Y",
    title="Multivariate CAR with varying coefficients",
    when_to_choose=(
        "For one disease, when a covariate may matter more in some places than in others. The "
        "columns named become covariates too. The slopes multiply them as given, so centre and "
        "scale them first. One count an area says little about several fields: vary few "
        "covariates, and expect the prior on Lambda to matter."
    ),
    equations="""\
η[i] = intercept + x[i] · coef + Σk slope[i,k] x[i,k] + φ[i], over the varying covariates k.
The slopes and φ, in that order, share one mcar prior, in which p is their number. Sigma, corr, B
and alpha run over the covariates' names and then `intercept`, which stands for φ.
An area's own coefficient is coef[k] + slope[i,k], which is what the report maps.""",
    define=define,
    simulate=simulate,
)
