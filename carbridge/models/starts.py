"""Dispersed starting values, near the data and inside every prior's support."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from carbridge.laws.priors import Prior
from carbridge.models.model import Model
from carbridge.models.parameters import Settled
from carbridge.models.program_data import coef_scale, covariate_columns

_SHARES_OF_A_START = np.geomspace(1e-4, 1, 60)
_AROUND_A_SPIKE = np.array([0.7, 1.4])


def _inside(
    wanted: NDArray[np.float64], bounds: NDArray[np.float64], rng: np.random.Generator
) -> float:
    (low, high), (lower, upper) = np.sort(wanted), bounds
    if max(low, lower) < min(high, upper):
        low, high = max(low, lower), min(high, upper)
    elif high <= lower:
        low, high = lower, min(upper, lower + max(high - low, abs(lower) / 10))
    else:
        low, high = max(lower, upper - max(high - low, abs(upper) / 10)), upper
    return low + (high - low) * rng.uniform(0.05, 0.95)


def _wanted(model: Model, settled: Settled) -> NDArray[np.float64]:
    """A range for each element."""
    parameter, crude = settled.parameter, model.crude
    either_side = np.array([-1, 1])
    if parameter.start:
        return np.tile(parameter.start, (len(settled.labels), 1)) * model.units.of(parameter)
    if parameter.name == "intercept":
        return crude.level[:, None] + 3 * crude.level_sd[:, None] * either_side
    if parameter.name == "coef":
        return 0.3 * coef_scale(model)[:, None] * either_side
    if parameter.is_scale:
        by_disease = dict(zip(model.counts.diseases, crude.spread, strict=True))
        spread = np.array([by_disease.get(label, crude.spread.mean()) for label in settled.labels])
        relative = spread[:, None] / model.units.spread * [0.3, 1.5]
        return relative**parameter.sd_power * model.units.of(parameter)
    return np.tile(0.5 * either_side, (len(settled.labels), 1))


def _peak(prior: Prior, power: float, values: NDArray[np.float64]) -> int:
    """Where among these the prior, which is on a power of them, is highest on a log scale."""
    return int(np.argmax([prior.log_density(each) + math.log(each) for each in values**power]))


def spikes(model: Model) -> dict[str, dict[int, float]]:
    """By scale and element, the peak of each prior that favours far less spread than the data's.

    The posterior can then have two modes: one where the term does its work, and one where it sits
    at that peak and leaves the work to another.
    """
    found: dict[str, dict[int, float]] = {}
    for name, settled in model.priors.settled.items():
        if not settled.parameter.is_scale:
            continue
        power, forms = settled.parameter.sd_power, settled.parameter.forms
        for k, (wanted, prior) in enumerate(
            zip(_wanted(model, settled), settled.priors, strict=True)
        ):
            smallest_start = (wanted ** (1 / power)).min()
            values = (smallest_start * _SHARES_OF_A_START) ** power
            if 0 < (at := _peak(prior, forms[prior.name], values)) < len(values) - 1:
                found.setdefault(name, {})[k] = values[at]
    return found


def chain_start(model: Model, chain: int, rng: np.random.Generator) -> dict[str, Any]:
    """Chains take turns to start at each spike, so that R-hat sees a mode that the others miss."""
    start, peaks = draw_start(model, rng), list(spikes(model).items())
    if (turn := chain % (len(peaks) + 1)) < len(peaks):
        name, elements = peaks[turn]
        values, bounds = np.array(start[name]), model.priors.settled[name].bounds
        for k, peak in elements.items():
            values.flat[k] = _inside(peak * _AROUND_A_SPIKE, bounds[k], rng)
        start[name] = values[()]
    return start


def draw_start(model: Model, rng: np.random.Generator) -> dict[str, NDArray[np.float64]]:
    """Each parameter as reported, with `level` for the intercept at the covariates' means."""
    start = {}
    for name, settled in model.priors.settled.items():
        ranges = zip(_wanted(model, settled), settled.bounds, strict=True)
        values = np.array([_inside(wanted, bounds, rng) for wanted, bounds in ranges])
        start[name] = values if settled.parameter.dim else values[0]
    start["level"] = start["intercept"]
    if "coef" in start and not model.priors.settled["intercept"].is_flat:
        # Nothing offsets a covariate that lies far from 0, so its coefficient starts smaller.
        columns = covariate_columns(model)
        shrink = columns.std(axis=0) / np.maximum(np.abs(columns).max(axis=0), math.ulp(0))
        lower, upper = model.priors.settled["coef"].bounds.T
        smaller = start["coef"] * shrink
        start["coef"] = np.where((lower < smaller) & (smaller < upper), smaller, start["coef"])
    if model.priors.wishart:
        sds = model.crude.spread * model.units.of_fields(model.n_correlated)
        start["Sigma"] = np.diag((sds * rng.uniform(0.5, 2, len(sds))) ** 2)
    return start
