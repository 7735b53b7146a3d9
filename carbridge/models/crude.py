"""A rough first look at the data, from which chains start and fields are scaled.

Nothing here changes a posterior: it only decides how quickly a sampler finds and explores it.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import logit

from carbridge.tables.counts import Counts

# Stands for no information, and keeps the programs' weighted means defined.
_NO_INFORMATION = 1e-9
_LEAST_SPREAD = 0.1


@dataclass(frozen=True)
class Crude:
    estimate: NDArray[np.float64]
    """Each cell's own estimate of its linear predictor, less `level`."""
    information: NDArray[np.float64]
    """That estimate's precision, roughly."""
    variance: NDArray[np.float64]
    """Its variance, without that of a Gaussian observation, which is unknown."""
    level: NDArray[np.float64]
    """By disease, as are those below."""
    spread: NDArray[np.float64]
    """The standard deviation of the linear predictor across areas."""
    level_sd: NDArray[np.float64]


def no_data(counts: Counts) -> Crude:
    ones = np.ones(len(counts.diseases))
    blank = np.zeros(counts.observed.shape)
    return Crude(
        blank, blank + _NO_INFORMATION, blank + 1 / _NO_INFORMATION, 0 * ones, ones / 2, ones
    )


def first_look(counts: Counts) -> Crude:
    used = counts.exact | counts.censored
    y = np.where(counts.exact, counts.observed, np.where(used, counts.at_most / 2, 0))
    size = np.where(used, counts.size, 0)
    if counts.likelihood == "gaussian":
        cells = np.maximum(used.sum(axis=0), 1)
        level = y.sum(axis=0) / cells
        estimate = np.where(used, y - level, 0)
        spread = np.sqrt((estimate**2).sum(axis=0) / cells)
        spread[spread == 0] = 1
        information = (used + _NO_INFORMATION) / spread**2
        return Crude(
            estimate, information, ~used / information, level, spread, spread / np.sqrt(cells)
        )

    binomial = counts.likelihood == "binomial"
    link = logit if binomial else np.log
    overall = (y.sum(axis=0) + 0.5) / (size.sum(axis=0) + (1 if binomial else 1e-9))
    variance = overall * (1 - overall) if binomial else overall
    excess = ((y - size * overall) ** 2 - size * variance).sum(axis=0)
    relative = excess / np.maximum(((size * variance) ** 2).sum(axis=0), _NO_INFORMATION)
    spread = np.sqrt(np.log1p(relative.clip(0))).clip(_LEAST_SPREAD)
    # Shrink each rate toward the overall one, then take one scoring step from there.
    prior_size = 1 / (variance * spread**2)
    rate = (y + prior_size * overall) / (size + prior_size)
    information = size * (rate * (1 - rate) if binomial else rate) + _NO_INFORMATION
    level = link(overall)
    estimate = np.where(used, link(rate) + (y - size * rate) / information - level, 0)
    return Crude(
        estimate,
        information,
        1 / information,
        level,
        spread,
        np.minimum(information.sum(axis=0) ** -0.5, 1),
    )
