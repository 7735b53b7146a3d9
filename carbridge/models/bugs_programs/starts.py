"""Starting values, in the forms that a program in the BUGS language samples."""

from typing import Any

import numpy as np

from carbridge.engines.program import Values
from carbridge.laws.penalised import TabulatedPrior
from carbridge.models.bugs_programs.nodes import Nodes, Unknown
from carbridge.models.model import Model
from carbridge.models.program_data import used_cells
from carbridge.models.starts import chain_start


def pinned_area(model: Model) -> int:
    """The one to hold at 0: one that surely lies near the mean."""
    crude = model.crude
    doubt = (crude.estimate**2 + 1 / crude.information).sum(axis=1)
    return int(doubt.reshape(-1, len(model.counts.ids)).min(axis=0).argmin())


def _draw(model: Model, unknown: Unknown, rng: np.random.Generator) -> Any:
    crude, units, shape = model.crude, model.units, unknown.shape
    if unknown.kind == "share":
        return rng.uniform(0.3, 0.7, shape)
    if unknown.kind == "crude":
        return crude.level + crude.estimate + rng.normal(0, crude.level_sd, shape)
    values = rng.normal(0, crude.spread.min() / 2, shape)
    if unknown.kind == "standard":
        values /= units.spread
    elif unknown.kind == "unit field":
        values /= units.spread * units.mean_weight**0.5
    elif unknown.kind == "field" and units.varying_sds:
        values[..., :-1] /= units.varying_sds
    elif unknown.kind == "centred":
        islands = model.parts.graph.num == 0
        by_area = values.T
        by_area -= by_area[~islands].mean(axis=0)
        by_area[islands] = np.nan
    if unknown.pinned:
        values[pinned_area(model)] = np.nan
    if unknown.ends_in_zero:
        values = np.insert(values, len(values), np.nan, axis=0)
    return values


def _hyperparameters(model: Model, names: set[str], natural: Values) -> dict[str, Any]:
    start = {}
    for name, settled in model.priors.settled.items():
        if name == "intercept" and "level" in names:
            start["level"] = natural["level"]
        elif not settled.parameter.random_bounds:
            sampled = [not isinstance(x, TabulatedPrior) and x.name for x in settled.priors]
            for form, power in settled.parameter.forms.items():
                if any(takes_form := [each == form for each in sampled]):
                    values = np.where(takes_form, natural[name] ** power, np.nan)
                    start[form] = values if settled.parameter.dim else values[0]
    for name in [name for name in start if f"ln_{name}" in names]:
        start[f"ln_{name}"] = np.log(start.pop(name))
    return start


def bugs_start(
    model: Model, nodes: Nodes, names: set[str], chain: int, rng: np.random.Generator
) -> Values:
    """`names` are all those in the program."""
    natural = chain_start(model, chain, rng)
    start = {name: _draw(model, unknown, rng) for name, unknown in nodes.unknowns.items()}
    start |= _hyperparameters(model, names, natural)
    if "bartlett_square" in names:
        root = np.diagonal(nodes.known("wishart_root"))
        start["bartlett_square"] = 1 / (np.diagonal(natural["Sigma"]) * root**2)
    elif "Sigma" in natural:
        start["Lambda"] = np.linalg.inv(natural["Sigma"])
    own = model.definition.start(model.crude.spread, rng)
    start |= {name: value for name, value in own.items() if name in names}
    if "hidden" in names:
        _, censored, at_most = used_cells(model)
        start["hidden"] = (model.counts.at_least + at_most).T[censored.T] // 2
    return start
