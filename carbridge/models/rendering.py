"""Turns a model into a program for an engine."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from carbridge.engines.program import Output, Program
from carbridge.errors import InputError
from carbridge.models.bugs_programs.jags import write_jags
from carbridge.models.bugs_programs.openbugs import write_openbugs
from carbridge.models.context import Written
from carbridge.models.latent.modes import Modes
from carbridge.models.latent.writing import write_gmrf
from carbridge.models.model import Model
from carbridge.models.parameters import Settled
from carbridge.models.stan_programs.textbook import write_textbook
from carbridge.models.stan_programs.tuned import write_stan

STAN_ENGINES = ("stan", "cmdstan")
_WRITERS: dict[str, Callable[[Model], Written]] = {
    "stan": write_stan,
    "gmrf": write_gmrf,
    "cmdstan": write_stan,
    "jags": write_jags,
    "openbugs": write_openbugs,
}
_MANY_CELLS = 5000
"""Past this, the saved effects would take gigabytes, and seven figures of them are plenty."""


def _by_disease_and_column(
    applies: NDArray[np.bool_], draws: NDArray[np.float64]
) -> NDArray[np.float64]:
    table = np.full((*draws.shape[:2], *applies.shape), np.nan)
    table[..., applies] = draws.reshape(*draws.shape[:2], -1)
    return table


def _parameter(model: Model, settled: Settled) -> Output:
    name, by = settled.name, settled.parameter.by
    if not by:
        return Output(name, name, tuple(filter(None, [settled.parameter.dim])))
    pairs = [[f"{d},{column}" for column in model.labels[by]] for d in model.counts.diseases]
    spread_out = partial(_by_disease_and_column, np.isin(pairs, settled.labels))
    shape = (len(settled.labels),)
    return Output(name, name, ("disease", by), transform=spread_out, node_shape=shape)


def _outputs(model: Model, written: Written) -> tuple[Output, ...]:
    settled = model.priors.settled.values()
    outputs = [_parameter(model, each) for each in settled if each.parameter.reported]
    outputs += written.family_outputs or model.definition.outputs
    judged = {output.name for output in outputs}
    counts = model.counts
    risk = Output("risk", "eta", tuple(counts.axes), "area", model.likelihood.link.risk)
    dtype = np.float32 if counts.observed.size > _MANY_CELLS else np.float64
    effects = (replace(each, dtype=dtype) for each in written.effects if each.name not in judged)
    return (*outputs, *effects, risk)


def _write(model: Model, engine: str, *, literal: bool) -> Written:
    if literal and engine in STAN_ENGINES:
        return write_textbook(model)
    written = _WRITERS[engine](model)
    unchanged = f"--literal changes only the Stan program, so {engine} keeps its usual one."
    return replace(written, warnings=(*written.warnings, unchanged)) if literal else written


def render_program(
    model: Model, engine: str, *, literal: bool = False
) -> tuple[Program, tuple[str, ...]]:
    """The program, and any warnings about running it on this engine.

    `literal` asks for Stan's textbook program in place of the tuned one.
    """
    if reason := {**model.definition.refusals, **model.likelihood.refusals}.get(engine):
        raise InputError(
            f"{engine} cannot run this {model.family.name} model: {reason}. Use --engine stan."
        )
    written = _write(model, engine, literal=literal)
    counts = model.counts
    correlated = model.definition.correlated
    coords = {
        **model.labels,
        **counts.axes,
        f"other_{correlated}": model.labels[correlated],
        "covariate": counts.covariates,
    }
    modes = Modes(model, engine)
    program = Program(
        engine,
        written.source,
        written.data,
        written.inits,
        _outputs(model, written),
        coords,
        written.smooth_fields,
        latent=written.latent,
        mirrored=written.mirrored,
        missed_modes=modes.missed,
    )
    unsearched = () if engine == "gmrf" else modes.warnings  # its chains search for themselves
    return program, (*written.warnings, *unsearched)
