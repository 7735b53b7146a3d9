"""ArviZ's R-hat, for thousands of areas at once: ArviZ itself takes them one at a time.

Vehtari and others, "Rank-normalization, folding, and localization: an improved R-hat for assessing
convergence of MCMC".
"""

import numpy as np
from scipy.special import ndtri

from carbridge.results.run import Floats


def rank_rhat(values: Floats) -> Floats:
    """Of (element, chain, draw) values. NaN where any draw is, or where there are too few."""
    count, chains, draws = values.shape
    if count == 0 or draws < 4:
        return np.full(count, np.nan)
    half = draws // 2
    halves = np.stack([values[..., :half], values[..., -half:]], axis=1).reshape(count, -1)
    with np.errstate(all="ignore"):
        folded = np.abs(halves - np.median(halves, axis=1, keepdims=True))
        bulk, tails = (
            _plain_rhat(_normal_scores(each).reshape(count, 2 * chains, half))
            for each in (halves, folded)
        )
    # Folding makes an evenly split indicator constant, which leaves the bulk alone to judge by.
    return np.where(np.isnan(values).any(axis=(1, 2)), np.nan, np.fmax(bulk, tails))


def _normal_scores(rows: Floats) -> Floats:
    """Each value's normal quantile by its rank in its row. Ties share their mean rank."""
    length = rows.shape[1]
    order = rows.argsort(axis=1)
    ascending = np.take_along_axis(rows, order, axis=1)
    begins = np.ones(rows.shape, bool)
    begins[:, 1:] = ascending[:, 1:] != ascending[:, :-1]
    firsts = np.flatnonzero(begins)
    ties = np.diff(firsts, append=rows.size)
    by_half_rank = ndtri((np.arange(2 * length - 1) / 2 + 5 / 8) / (length + 1 / 4))
    ascending_scores = by_half_rank[2 * (firsts % length) + ties - 1].repeat(ties)
    scores = np.empty(rows.shape)
    np.put_along_axis(scores, order, ascending_scores.reshape(rows.shape), axis=1)
    return scores


def _plain_rhat(values: Floats) -> Floats:
    between = values.mean(axis=2).var(axis=1, ddof=1)
    within = values.var(axis=2, ddof=1).mean(axis=1)
    return np.sqrt(between / within + 1 - 1 / values.shape[2])
