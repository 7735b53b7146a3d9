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
        # There are an even number, and sorting is quicker than np.median's partition.
        middle = np.sort(halves)[:, chains * half - 1 : chains * half + 1]
        folded = np.abs(halves - middle.mean(axis=1, keepdims=True))
        bulk, tails = (
            _plain_rhat(_normal_scores(each).reshape(count, 2 * chains, half))
            for each in (halves, folded)
        )
    # Folding makes an evenly split indicator constant, which leaves the bulk alone to judge by.
    return np.where(np.isnan(values).any(axis=(1, 2)), np.nan, np.fmax(bulk, tails))


def _normal_scores(rows: Floats) -> Floats:
    """Each value's normal quantile by its rank in its row. Ties share their mean rank."""
    length = rows.shape[1]
    order = rows.argsort(axis=1) + np.arange(0, rows.size, length)[:, None]
    ascending = rows.take(order)
    begins = np.ones(rows.shape, bool)
    begins[:, 1:] = ascending[:, 1:] != ascending[:, :-1]
    by_half_rank = ndtri((np.arange(2 * length - 1) / 2 + 5 / 8) / (length + 1 / 4))
    scores = np.empty(rows.size)
    scores[order] = by_half_rank[::2]
    is_tied = ~begins.ravel()
    is_tied[:-1] |= ~begins.ravel()[1:]
    tied = np.flatnonzero(is_tied)
    firsts = np.flatnonzero(begins.take(tied))
    ties = np.diff(firsts, append=len(tied))
    scores[order.take(tied)] = by_half_rank[2 * (tied[firsts] % length) + ties - 1].repeat(ties)
    return scores.reshape(rows.shape)


def _plain_rhat(values: Floats) -> Floats:
    between = values.mean(axis=2).var(axis=1, ddof=1)
    within = values.var(axis=2, ddof=1).mean(axis=1)
    return np.sqrt(between / within + 1 - 1 / values.shape[2])
