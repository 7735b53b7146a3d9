"""What each observation adds to the criteria."""

import numpy as np
import pandas as pd

from carbridge.results.cell_draws import (
    draw_count,
    eta_draws,
    hyperparameter_centres,
    hyperparameter_draws,
)
from carbridge.results.elements import blocks, by_blocks
from carbridge.results.leaving_out.importance import leave_one_out
from carbridge.results.leaving_out.integrated import stored_scores
from carbridge.results.run import Floats, Run
from carbridge.tables.cells import cells_of

SCORES = ["mean_deviance", "lppd", "p_waic", "elpd_loo", "pareto_k", "log_cpo"]


def _scores(log_likelihood: Floats, left_out: Floats | None = None) -> Floats:
    """From draws by observations, to observations by SCORES. The last three may be known."""
    values = np.ascontiguousarray(log_likelihood.T, dtype=np.float64)
    best = values.max(axis=1)
    with np.errstate(all="ignore"):
        lppd = best + np.log(np.exp(values - best[:, None]).mean(axis=1))
        last = leave_one_out(values) if left_out is None else left_out.T
        return np.column_stack([-2 * values.mean(axis=1), lppd, values.var(axis=1, ddof=1), *last])


def score_cells(run: Run) -> pd.DataFrame:
    """One row for each count in the likelihood, indexed by its place in the table of risks."""
    assert run.counts is not None
    cells = cells_of(run.counts)
    columns = [*SCORES, "plug_in_deviance", "residual"]
    values = hyperparameter_draws(run.likelihood, run.posterior)
    centres = hyperparameter_centres(run.likelihood, run.posterior)
    stored = stored_scores(run)
    integrated = None if stored is None else stored.to_numpy()
    link, mean_risk = run.likelihood.link, run.mean_risk.ravel()

    def rows_of(block: slice) -> Floats:
        part = cells[block]
        eta = eta_draws(part, run.posterior)
        plug_in = -2 * part.log_likelihood(eta.mean(axis=0), centres)
        fitted = part.given(link.eta(mean_risk[part.position]), centres)
        residual = (part.observed - fitted.mean) / np.sqrt(fitted.variance)
        left_out = None if integrated is None else integrated[block]
        scores = _scores(part.log_likelihood(eta, values), left_out)
        return np.column_stack([scores, plug_in, residual])

    rows = by_blocks(rows_of, len(cells), draw_count(run.posterior))
    table = pd.DataFrame(np.vstack([np.empty((0, len(columns))), *rows]), cells.position, columns)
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
