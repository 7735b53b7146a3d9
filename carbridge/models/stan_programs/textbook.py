"""The Stan program that a statistician would write. It has the tuned program's posterior."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from carbridge.engines.program import Output, SmoothField, Values
from carbridge.models.context import Written, template_context
from carbridge.models.model import Model
from carbridge.models.parameters import Settled
from carbridge.models.program_data import covariate_columns, used_cells
from carbridge.models.stan_programs.assembling import assemble
from carbridge.models.stan_programs.field_layout import mirrored
from carbridge.models.stan_programs.priors import prior_data, stan_parameter, starting_parameters
from carbridge.models.stan_programs.textbook_data import (
    has_same_covariates,
    on_plain_map,
    size_warnings,
    textbook_data,
)
from carbridge.models.term import Term
from carbridge.models.terms.timeline import Timeline
from carbridge.structures.independent import Copies, Independent
from carbridge.structures.intrinsic import Intrinsic, LaplaceCAR
from carbridge.structures.kronecker import Array
from carbridge.templating import render_template

_FOLDER = "stan/textbook"
_AS_IN_THE_EQUATIONS = {"spatial": "u", "own": "u", "noise": "v"}


def _unit_name(term: Term) -> str:
    """The parameter of unit scale that the term multiplies."""
    return _AS_IN_THE_EQUATIONS.get(term.name, f"{term.name.removesuffix('_weight')}_unit")


def _time(model: Model) -> dict[str, Any]:
    periods, timeline = model.counts.periods, Timeline(model.counts)
    if len(periods) < 2:
        return {"forecasts": False, "evenly_spaced": True, "skips_steps": False, "n_steps": ""}
    shortest = np.diff(timeline.centred[timeline.counted]).min(initial=np.inf)
    on_a_grid = "ar1" in (model.options["trend"], model.options["interaction"])
    skips_steps = on_a_grid and timeline.steps[-1] >= len(periods)
    return {
        "forecasts": not timeline.counted.all(),
        "evenly_spaced": np.allclose(np.diff(timeline.centred), shortest, rtol=1e-12, atol=0),
        "skips_steps": skips_steps,
        "n_steps": "n_steps" if skips_steps else "n_periods",
    }


def _of_one_disease(settled: Settled) -> Settled:
    """A plain number, in place of a vector over the diseases."""
    if settled.parameter.dim != "disease":
        return settled
    meaning = settled.parameter.meaning.replace("each disease's", "the")
    return replace(settled, parameter=replace(settled.parameter, dim=None, meaning=meaning))


def _context(model: Model) -> dict[str, Any]:
    counts, exact = model.counts, used_cells(model)[0]
    context = template_context(on_plain_map(model)) | _time(model)
    context |= {
        "textbook": True,
        "pooled": False,
        "unit_name": _unit_name,
        "n_rows": "n_rows" if context["layered"] else "n",
        "row_axes": [axis.replace("time", "period") for axis in counts.axes][:-1],
        "n_diseases": len(counts.diseases),
        "any_exact": bool(exact.any()),
        "complete": bool(exact.all()),
        "weighted": bool((model.graph.weights != 1).any()),
        "same_covariates": has_same_covariates(counts),
        "single": False,
    }
    asking = partial(render_template, **context, section="keeps_arrays")
    single = len(counts.diseases) == 1 and not any(
        asking(f"{_FOLDER}/terms/{term.fragment}.stan", term=term).strip()
        for term in model.definition.terms
    )
    settled = {
        name: _of_one_disease(each) if single else each
        for name, each in model.priors.settled.items()
    }
    parameters = {name: stan_parameter(each) for name, each in settled.items()}
    return context | {"single": single, "settled": settled, "parameters": parameters}


def _inits(model: Model, numbers: list[str], chain: int, rng: np.random.Generator) -> Values:
    start = starting_parameters(model, chain, rng)
    level = start.pop("level")
    if "coef" in start and model.priors.settled["intercept"].is_flat:
        of_coefs = start["coef"] * covariate_columns(model).mean(axis=0)
        diseases = np.nonzero(model.counts.applies)[0]
        start["intercept"] = level - np.bincount(diseases, of_coefs, len(level))
    return {
        name: np.squeeze(value) if name.removesuffix("_share") in numbers else value
        for name, value in start.items()
    }


def _smooth_fields(model: Model, source: str) -> Iterator[SmoothField]:
    """They speed the sampler up, and are no part of the program."""
    graph, steps = model.graph, len(model.parts.graph) // len(model.graph)
    connected = on_plain_map(model).parts.connected
    for term in model.terms:
        structure, copies = term.structure, steps
        if structure is None or "area" not in term.effect.dims:
            continue
        columns = structure.columns
        if isinstance(structure, Copies):
            copies, structure = structure.copies, structure.each
        if isinstance(structure, Independent | LaplaceCAR):
            continue
        name = _unit_name(term) if f" {_unit_name(term)};" in source else term.name
        sums_to_zero = isinstance(structure, Intrinsic) and connected
        for field in range(columns * copies):
            first = field * (len(graph) - sums_to_zero)
            yield SmoothField(name, first, len(graph), graph.edges, sums_to_zero)


def _reversed(draws: Array) -> Array:
    """A program's effects run over diseases, areas and then periods, and a run's the other way."""
    return draws.transpose(0, 1, *range(draws.ndim - 1, 1, -1))


def textbook_source(model: Model) -> str:
    """The text alone, which computes no data, to keep beside what a run sampled."""
    return assemble(_FOLDER, _context(model) | {"is_beside_a_run": True})[0]


def write_textbook(model: Model) -> Written:
    context = _context(model)
    source, names = assemble(_FOLDER, context | {"is_beside_a_run": False})
    available = textbook_data(model) | prior_data(model, context["parameters"])
    numbers = [name for name, each in context["settled"].items() if not each.parameter.dim]
    return Written(
        source,
        {name: available[name]() for name in names},
        partial(_inits, model, numbers),
        size_warnings(model, names),
        tuple(_smooth_fields(model, source)),
        tuple(Output(e.name, e.name, e.dims, "stored", _reversed) for e in model.effects),
        mirrored=mirrored(model, lambda term: [_unit_name(term)]),
    )
