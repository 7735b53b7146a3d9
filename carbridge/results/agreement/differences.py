"""How far apart two estimates of one quantity are, in location, spread and tails.

Only the mean is measured against the posterior sd. The rest need no moments, because the
intercept of a proper CAR model may have no finite variance.
"""

from typing import NamedTuple

import numpy as np

from carbridge.results.agreement.estimates import SCORES, Estimate, effective_draws
from carbridge.results.run import Floats

CHECKS = ("mean", "spread", "q2.5", "median", "q97.5")
_PRINTED_PRECISION, _ZERO = 1e-3, 1e-14


class Difference(NamedTuple):
    """The second side less the first, with the error and the ESS that each brings."""

    value: float
    errors: tuple[float, float] = (0.0, 0.0)
    ess: tuple[float, float] = (np.inf, np.inf)


def differences(a: Estimate, b: Estimate) -> list[Difference]:
    """In the order of CHECKS."""
    if np.isnan([a.ess, b.ess]).any():
        return [Difference(np.nan)] * len(CHECKS)
    if _is_constant(a, b):
        gap = b.mean - a.mean
        same = abs(gap) <= _PRINTED_PRECISION * max(abs(a.mean), abs(b.mean)) + _ZERO
        return [Difference(0 if same else np.copysign(np.inf, gap))] + [Difference(0)] * 4
    sd = np.hypot(a.sd, b.sd) / np.sqrt(2)
    mean = Difference((b.mean - a.mean) / sd, (a.mcse / sd, b.mcse / sd), (a.ess, b.ess))
    if a.two_valued and b.two_valued and _same_values(a, b):  # Its mean says everything.
        return [mean] + [Difference(0)] * 4
    return [mean, _spread(a, b), *_quantiles(a, b, sd)]


def _is_constant(a: Estimate, b: Estimate) -> bool:
    """Fixed on one side at least, and on the other as far as four printed digits could show."""
    size = max(abs(a.mean), abs(b.mean))
    least, most = sorted([a.sd, b.sd])
    return least <= 1e-12 * size + _ZERO and most <= _PRINTED_PRECISION / 2 * size + _ZERO


def _same_values(a: Estimate, b: Estimate) -> bool:
    return len({*a.quantiles[[0, -1]].round(9), *b.quantiles[[0, -1]].round(9)}) <= 2


def _spread(a: Estimate, b: Estimate) -> Difference:
    """The log ratio of winsorised sds; or of 95% intervals' widths, where a side is a table."""
    if a.draws is not None and b.draws is not None:
        limits = min(a.quantiles[0], b.quantiles[0]), max(a.quantiles[-1], b.quantiles[-1])
        spreads, errors, ess = zip(
            *(_sd_with_error(np.clip(draws, *limits)) for draws in (a.draws, b.draws)), strict=True
        )
        slack = 0.0
    else:
        spreads, ess = (a.width, b.width), (a.ess, b.ess)
        errors = tuple(np.hypot(*x.quantile_mcse(y)[[0, -1]]) for x, y in ((a, b), (b, a)))
        slack = np.maximum(a.steps, b.steps)[[0, -1]].sum()
    if max(spreads) == 0:
        return Difference(0)
    first, second = np.maximum(spreads, max(min(spreads) + slack, max(spreads) / 1000))
    return Difference(np.log(second / first), (errors[0] / first, errors[1] / second), ess)


def _sd_with_error(draws: Floats) -> tuple[float, float, float]:
    if np.ptp(draws) == 0:
        return 0.0, 0.0, draws.size
    squares = (draws - draws.mean()) ** 2
    sd, ess = np.sqrt(squares.mean()), effective_draws(squares)
    return sd, squares.std() / np.sqrt(ess) / (2 * sd), ess


def _quantiles(a: Estimate, b: Estimate, sd: float) -> list[Difference]:
    """In sds of a normal with the same 95% interval, or as dense at the quantile if that is wider.

    So a long tail is held to the same error in probability as a normal one.
    """
    overall = np.hypot(a.width, b.width) / (2 * SCORES[-1])
    units = np.maximum(overall, np.hypot(a.slopes, b.slopes)) / np.sqrt(2)
    units = np.where(units > 0, units, sd)
    gaps = b.quantiles - a.quantiles
    gaps = np.sign(gaps) * np.maximum(np.abs(gaps) - np.maximum(a.steps, b.steps), 0)
    errors = zip(a.quantile_mcse(b) / units, b.quantile_mcse(a) / units, strict=True)
    ess = zip(a.quantile_ess, b.quantile_ess, strict=True)
    return [Difference(*parts) for parts in zip(gaps / units, errors, ess, strict=True)]
