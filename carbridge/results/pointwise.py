"""What each observation adds to the criteria."""

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats
from scipy.special import logsumexp

from carbridge.results.elements import blocks
from carbridge.results.likelihood import cells_of
from carbridge.results.run import Floats, Run

SCORES = ["mean_deviance", "lppd", "p_waic", "elpd_loo", "pareto_k", "log_cpo"]


def _leave_one_out(log_likelihood: Floats) -> tuple[float, float]:
    """PSIS-LOO's log predictive density and its Pareto k."""
    if np.ptp(log_likelihood) < 1e-9:
        return log_likelihood[0], 0.0
    try:
        log_weights, pareto_k = array_stats.psislw(log_likelihood)
    except ValueError:  # Too few distinct draws to fit a tail to.
        log_weights, pareto_k = -log_likelihood - logsumexp(-log_likelihood), np.inf
    terms = log_weights + log_likelihood
    density = terms.max() + np.log(np.exp(terms - terms.max()).sum())
    return density, np.inf if np.isnan(pareto_k) else float(pareto_k)


def _scores(log_likelihood: Floats) -> Floats:
    """From draws by observations, to observations by SCORES."""
    values = np.ascontiguousarray(log_likelihood.T, dtype=np.float64)
    log_length = np.log(values.shape[1])
    with np.errstate(all="ignore"):
        return np.column_stack(
            [
                -2 * values.mean(axis=1),
                logsumexp(values, axis=1) - log_length,
                values.var(axis=1, ddof=1),
                [_leave_one_out(row) for row in values],
                log_length - logsumexp(-values, axis=1),
            ]
        )


def score_cells(run: Run) -> pd.DataFrame:
    """One row for each count in the likelihood, indexed by its place in the table of risks."""
    assert run.counts is not None
    cells = cells_of(run.counts)
    columns = [*SCORES, "plug_in_deviance", "residual"]
    rows = [np.empty((0, len(columns)))]
    for _, part, risk, variance in cells.with_draws(run.posterior):
        mean_risk, mean_variance = risk.mean(axis=0), variance.mean(axis=0)
        plug_in = -2 * part.log_likelihood(part.plug_in(risk), mean_variance)
        residual = (part.observed - part.mean(mean_risk)) / part.sd(mean_risk, mean_variance)
        scores = _scores(part.log_likelihood(risk, variance))
        rows.append(np.column_stack([scores, plug_in, residual]))
    table = pd.DataFrame(np.vstack(rows), cells.position, columns)
    return table.assign(group=np.array(run.counts.diseases)[cells.disease])


def score_nodes(run: Run) -> pd.DataFrame:
    """One row for each observed element of a ported program, grouped by node."""
    tables = []
    for name, plug_in in run.record["plug_in_deviance"].items():
        variable = run.group("log_likelihood")[name]
        values = variable.values.reshape(-1, variable.shape[2])
        rows = [_scores(values[:, block]) for block in blocks(values.shape[1], len(values))]
        table = pd.DataFrame(np.vstack(rows), columns=SCORES)
        # Only the node's total is known, so it is shared out to keep sums right.
        share = np.nan if plug_in is None else plug_in / len(table)
        tables.append(table.assign(plug_in_deviance=share, group=name))
    if not tables:
        return pd.DataFrame(columns=[*SCORES, "plug_in_deviance", "group"])
    return pd.concat(tables, ignore_index=True)
