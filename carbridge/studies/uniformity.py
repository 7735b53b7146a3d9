"""Whether ranks are uniform, by how far their cumulative counts stray from the binomial's centre.

After Säilynoja, Bürkner and Vehtari, "Graphical test for discrete uniformity and its applications
in goodness-of-fit evaluation and multiple sample comparison".
"""

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, stats

type Integers = NDArray[np.int64]


def shares(levels: int) -> NDArray[np.float64]:
    """The chance of a rank up to 0, up to 1, and so on but for the last."""
    return np.arange(1, levels) / levels


def cumulative_counts(ranks: Integers, levels: int) -> Integers:
    return np.bincount(ranks, minlength=levels).cumsum()[:-1]


def _limits(count: int, levels: int, tail: float) -> tuple[Integers, Integers]:
    """At each level, the least and greatest cumulative count whose tails both exceed `tail`."""
    below = stats.binom.ppf(tail * (1 + 1e-9), count, shares(levels)).astype(int)
    return below, count - below[::-1]


def _chance_outside(count: int, low: Integers, high: Integers) -> float:
    """Exactly: given one cumulative count, the next adds a binomial share of what is left."""
    counts, chances = np.zeros(1, int), np.ones(1)
    for step, (least, most) in enumerate(zip(low, high, strict=True)):
        before, counts = counts[:, None], np.arange(least, most + 1)
        share = 1 / (len(low) + 1 - step)
        chances = chances @ stats.binom.pmf(counts - before, count - before, share)
    return max(1 - float(chances.sum()), 0)


def p_value(ranks: Integers, levels: int) -> float:
    """The chance that uniform ranks, from 0 to levels - 1, stray at least as far anywhere."""
    found, law = cumulative_counts(ranks, levels), stats.binom(len(ranks), shares(levels))
    tail = min(law.cdf(found).min(), law.sf(found - 1).min())
    return _chance_outside(len(ranks), *_limits(len(ranks), levels, max(tail, 1e-300)))


def band(count: int, levels: int, alpha: float) -> tuple[Integers, Integers]:
    """The cumulative counts that uniform ranks leave, at any level, with at most this chance."""

    def excess(log_tail: float) -> float:
        return _chance_outside(count, *_limits(count, levels, np.exp(log_tail))) - alpha

    step = 0.01
    widest = np.log(alpha / (2 * levels))
    log_tail = optimize.bisect(excess, widest, np.log(0.5), xtol=step)
    return _limits(count, levels, np.exp(log_tail - 2 * step))
