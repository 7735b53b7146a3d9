"""Random draws from priors."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from carbridge.models.distributions import REAL, Interval
from carbridge.models.priors import Prior, Wishart

_LAWS: dict[str, Callable[..., Any]] = {
    "dnorm": lambda mean, precision: stats.norm(mean, precision**-0.5),
    "dlnorm": lambda mean, precision: stats.lognorm(precision**-0.5, scale=np.exp(mean)),
    "ddexp": lambda mean, rate: stats.laplace(mean, 1 / rate),
    "dlogis": lambda mean, rate: stats.logistic(mean, 1 / rate),
    "dt": lambda mean, precision, df: stats.t(df, mean, precision**-0.5),
    "dgamma": lambda shape, rate: stats.gamma(shape, scale=1 / rate),
    "dexp": lambda rate: stats.expon(scale=1 / rate),
    "dchisqr": stats.chi2,
    "dbeta": stats.beta,
    "dweib": lambda shape, rate: stats.weibull_min(shape, scale=rate ** (-1 / shape)),
    "dpar": lambda shape, minimum: stats.pareto(shape, scale=minimum),
}


def draw_prior(prior: Prior, rng: np.random.Generator, within: Interval = REAL) -> float:
    """From the prior cut to `within`. A flat one needs limits."""
    lower, upper = max(prior.support[0], within[0]), min(prior.support[1], within[1])
    if prior.distribution in ("dflat", "dunif"):
        return rng.uniform(lower, upper)
    law = _LAWS[prior.distribution](*prior.arguments)
    if law.cdf(lower) > 0.5:  # far in the upper tail the cdf rounds to 1
        return float(law.isf(rng.uniform(law.sf(upper), law.sf(lower))))
    return float(law.ppf(rng.uniform(law.cdf(lower), law.cdf(upper))))


def draw_wishart(prior: Wishart, size: int, rng: np.random.Generator) -> NDArray[np.float64]:
    law = stats.wishart(prior.df, np.linalg.inv(prior.matrix(size)))
    return np.reshape(law.rvs(random_state=rng), (size, size))
