"""Importance sampling with each count's own effects integrated out.

A count pins its own effects down, so that a posterior draw of them says little about leaving it
out. The rest of the draw barely depends on that count. See Li, Qiu, Zhang and Feng, "Approximating
cross-validatory predictive evaluation in Bayesian latent variable models with integrated IS and
WAIC".
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from carbridge.engines.program import UNSORTED
from carbridge.errors import listed
from carbridge.likelihoods.base.cells import Cells
from carbridge.results.cell_draws import draw_count, hyperparameter_centres
from carbridge.results.elements import by_blocks
from carbridge.results.leaving_out.conditionals import Conditionals
from carbridge.results.leaving_out.importance import leave_one_out
from carbridge.results.leaving_out.quadrature import Integrand
from carbridge.results.leaving_out.sites import Sites
from carbridge.results.run import Floats, Run
from carbridge.structures.kronecker import Theta
from carbridge.structures.moves import AreaEffect
from carbridge.tables.cells import cells_of

GROUP = "leave_one_out"
SCORES = ["elpd_loo", "pareto_k", "log_cpo"]
_FEWEST_DRAWS, _MOST_DRAWS, _USUAL_VALUES = 1000, 2000, 1_000_000
_DRAWS_FOR_SITES, _DRAWS_FOR_RULES = 200, 8


def _evenly(posterior: xr.Dataset, count: int) -> np.ndarray:
    """At most this many draws, counted through the chains."""
    total = draw_count(posterior)
    return np.linspace(0, total - 1, min(count, total)).round().astype(int)


def pooled_draws(posterior: xr.Dataset) -> dict[str, Floats]:
    """With the chains end to end, and under the names that the structures read."""
    found = {str(k): v.values.reshape(-1, *v.shape[2:]) for k, v in posterior.data_vars.items()}
    return found | {k.removeprefix(UNSORTED): v for k, v in found.items() if k.startswith(UNSORTED)}


def integrated_log_likelihood(
    posterior: xr.Dataset, cells: Cells, effects: Sequence[AreaEffect], draws: np.ndarray
) -> Floats:
    """Cells by the chosen draws."""
    pooled = pooled_draws(posterior)
    link, diseases = cells.likelihood.link, posterior.sizes["disease"]

    def eta_of(chosen: np.ndarray) -> Floats:
        return link.eta(pooled["risk"][chosen].astype(float)).reshape(len(chosen), -1, diseases)

    typical = hyperparameter_centres(cells.likelihood, posterior)
    sites = Sites(cells, eta_of(_evenly(posterior, _DRAWS_FOR_SITES)), typical)
    conditionals = Conditionals(effects, sites.weight)
    first = {name: values[0] for name, values in pooled.items()}
    columns = {x.name: np.shape(x.reach.across(first))[-1] for x in effects}

    def integrand(chosen: np.ndarray) -> Integrand:
        eta, thetas = eta_of(chosen), [{k: v[at] for k, v in pooled.items()} for at in chosen]
        values = {each.name: pooled[each.name][chosen] for each in cells.likelihood.hyperparameters}
        tables = {k: pooled[k][chosen].reshape(len(chosen), -1, n) for k, n in columns.items()}
        slope, scale = sites.at(eta, values)
        change, variance = conditionals.given(tables, thetas, slope, scale[:, 0])
        weight = sites.weight * scale
        parts = (eta + change, variance, slope - weight * change, weight)
        return Integrand(cells, values, *map(sites.of_cells, parts))

    rules = integrand(_evenly(posterior, _DRAWS_FOR_RULES)).needed_rules()
    found = np.empty((len(cells), len(draws)), np.float32)

    def fill(block: slice) -> None:
        found[:, block] = integrand(draws[block]).log_probability(rules).T

    by_blocks(fill, len(draws), len(sites.weight) * sum(columns.values()) ** 2 + 5 * len(cells))
    return found


def with_integrated_scores(run: Run, effects_at: Callable[[Theta], Iterable[AreaEffect]]) -> Run:
    """The run, holding each count's SCORES; or as it is, if it has no effect to integrate out."""
    fitted = run.fitted
    assert fitted.counts is not None
    posterior, cells = fitted.posterior, cells_of(fitted.counts)
    first = {name: draws[0] for name, draws in pooled_draws(posterior).items()}
    effects = [effect for effect in effects_at(first) if effect.name in posterior]
    if run.prior_only or not effects or not len(cells):
        return run
    count = min(max(_USUAL_VALUES // len(cells), _FEWEST_DRAWS), _MOST_DRAWS)
    if any(effect.precision(first) is not effect.precision(first) for effect in effects):
        count = _FEWEST_DRAWS  # Each draw then builds a sparse matrix of its own.
    terms = integrated_log_likelihood(posterior, cells, effects, _evenly(posterior, count))
    parts = by_blocks(lambda block: leave_one_out(terms[block].astype(float)), *terms.shape)
    scores = {name: ("cell", x) for name, x in zip(SCORES, np.hstack(parts), strict=True)}
    draws = run.draws.copy()
    draws[GROUP] = xr.Dataset(scores)
    how = {"integrated": [effect.name for effect in effects], "draws": terms.shape[1]}
    return replace(run, draws=draws, record={**run.record, GROUP: how})


def stored_scores(run: Run) -> pd.DataFrame | None:
    """In the order of the cells."""
    return run.group(GROUP).to_dataframe()[SCORES] if GROUP in run.draws.children else None


def loo_method(run: Run) -> str:
    if how := run.record.get(GROUP):
        return (
            "PSIS-LOO, CPO and LMPL have each count's own effects integrated out "
            f"({listed(how['integrated'])})."
        )
    return "PSIS-LOO, CPO and LMPL are by plain importance sampling, with no effect integrated out."
