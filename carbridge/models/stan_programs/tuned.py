"""The Stan program that is sampled by default. Its changes of variable make it quick."""

import math
from functools import partial
from typing import Any

import numpy as np

from carbridge.engines.program import Output, Values
from carbridge.models.context import Written, template_context
from carbridge.models.model import Model
from carbridge.models.program_data import (
    catalogue,
    coef_scale,
    short_spectra,
    used_cells,
)
from carbridge.models.stan_programs.assembling import assemble
from carbridge.models.stan_programs.field_layout import field_layout, mirrored
from carbridge.models.stan_programs.observations import observations
from carbridge.models.stan_programs.priors import (
    prior_data,
    stan_parameter,
    starting_parameters,
    tightness,
)
from carbridge.models.term import Catalogue, Effect


def _data_share(model: Model, name: str, sd: Any) -> Any:
    """Near 1 where the data, which fix a parameter to within sd, know more than its prior does."""
    return (not model.prior_only) / (1 + tightness(model.priors.settled[name]) * sd**2)


def _level_weight(model: Model) -> Any:
    """Weights that make `level` what the data know best; nothing where a prior knows better."""
    crude = model.crude
    share = _data_share(model, "intercept", crude.level_sd)
    return share * crude.information / crude.information.sum(axis=0)


def _crude_look(model: Model) -> Catalogue:
    counts, crude = model.counts, model.crude
    coef_sd = coef_scale(model) / np.sqrt(len(counts.design))
    return {
        "crude": lambda: crude.estimate,
        "crude_var": lambda: crude.variance.T,
        "row_crude": lambda: crude.estimate,
        "row_var": lambda: crude.variance.T,
        "pooled_var": lambda: crude.variance.min(axis=1) / len(counts.diseases) ** 0.5,
        "best_first": lambda: np.argsort(crude.level_sd / crude.spread, kind="stable") + 1,
        "crude_sd": lambda: crude.spread,
        "level_guess": lambda: crude.level,
        "level_sd": lambda: crude.level_sd,
        "level_weight": lambda: _level_weight(model).T,
        "coef_sd": lambda: coef_sd,
        "coef_share": lambda: _data_share(model, "coef", coef_sd),
    }


def _inits(
    model: Model, uses_level: bool, folded: list[str], chain: int, rng: np.random.Generator
) -> Values:
    """The fields are left to Stan: their raw values are already on the posterior's scale."""
    start = starting_parameters(model, chain, rng) | dict(
        model.definition.start(model.crude.spread, rng)
    )
    del start["intercept" if uses_level else "level"]
    for name in folded:
        start[f"{name}_signed"] = np.arcsinh(start.pop(name) / model.crude.spread)
    return start


def _row_names(model: Model) -> dict[str, Any]:
    """With several rows an area, most families' fields are built on what the rows say together."""
    layered = len(model.counts.axes) > 2
    pooled = layered and not all(term.reaches_rows for term in model.definition.terms)
    return {
        "pooled": pooled,
        "n_rows": "n_rows" if layered else "n",
        "row_crude": "row_crude" if layered else "crude",
        "row_var": "row_var" if layered else "crude_var",
    }


def _effect(model: Model, effect: Effect) -> Output:
    """Stan holds it as an array of columns."""
    if len(effect.dims) == 1:
        return Output(effect.name, effect.name, effect.dims, "stored")
    *rows, columns = (len({**model.labels, **model.counts.axes}[dim]) for dim in effect.dims)
    transposed = partial(np.swapaxes, axis1=-1, axis2=-2)
    shape = (columns, math.prod(rows))
    return Output(effect.name, effect.name, effect.dims, "stored", transposed, shape)


def write_stan(model: Model) -> Written:
    parameters = {name: stan_parameter(each) for name, each in model.priors.settled.items()}
    # A derived intercept cannot be held within limits.
    uses_level = bool(np.isinf(model.priors.settled["intercept"].bounds).all())
    context = template_context(model) | _row_names(model)
    any_exact = bool(used_cells(model)[0].any())
    context |= {"parameters": parameters, "uses_level": uses_level, "any_exact": any_exact}
    source, names = assemble("stan", context | {"textbook": False})
    available = catalogue(model) | short_spectra(model)
    available |= observations(model) | _crude_look(model) | prior_data(model, parameters)
    data = {name: available[name]() for name in names}
    folded = [name for name, parameter in parameters.items() if parameter.folded]
    inits = partial(_inits, model, uses_level, folded)
    effects = tuple(_effect(model, effect) for effect in model.effects)
    signed = mirrored(model, lambda term: [f"{term.name}_raw", f"{term.name}_mean_raw"])
    return Written(source, data, inits, (), field_layout(model), effects, mirrored=signed)
