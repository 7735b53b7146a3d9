"""The counts that the model predicts where the table has none."""

import numpy as np
import pandas as pd

from carbridge.results.cell_draws import draw_count, eta_by_block, hyperparameter_draws
from carbridge.results.run import Run
from carbridge.tables.cells import cells_of

PREDICTED = ["predicted", "predicted_q2.5", "predicted_q97.5"]


def predicted_counts(run: Run) -> pd.DataFrame:
    """The mean and 95% interval of each blank count, indexed by its place in the table of risks.

    A suppressed count is not blank, and gets none. With strata, all of an area's must be blank.
    """
    counts, posterior = run.fitted.counts, run.fitted.posterior
    assert counts is not None
    by_stratum = (-1, len(counts.strata) or 1, *counts.shape[-2:])
    is_blank = ~(counts.exact | counts.censored).reshape(by_stratum).any(axis=1, keepdims=True)
    is_wanted = is_blank & (counts.size > 0).reshape(by_stratum)
    place = np.broadcast_to(np.arange(is_blank.size).reshape(is_blank.shape), is_wanted.shape)
    places, total_of = np.unique(place[is_wanted], return_inverse=True)
    cells = cells_of(counts, is_wanted.reshape(counts.size.shape))
    values, rng = hyperparameter_draws(run.likelihood, posterior), np.random.default_rng(0)
    means = np.zeros(len(places))
    replicates = np.zeros((len(places), draw_count(posterior)))
    for block, part, eta in eta_by_block(cells, posterior):
        outcome = part.given(eta, values)
        np.add.at(means, total_of[block], outcome.mean.mean(axis=0))
        np.add.at(replicates, total_of[block], outcome.draw(rng).T)
    limits = np.quantile(replicates, [0.025, 0.975], axis=1, method="inverted_cdf")
    return pd.DataFrame(np.column_stack([means, *limits]), places, PREDICTED)
