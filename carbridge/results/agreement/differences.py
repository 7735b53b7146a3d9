"""How far apart two estimates of one quantity are, in location, spread and tails.

Only the mean is measured against the posterior sd. The rest need no moments, because the
intercept of a proper CAR model may have no finite variance.
"""

from typing import NamedTuple

import numpy as np

from carbridge.results.agreement.estimates import SCORES, Estimate, effective_draws

CHECKS = ("mean", "spread", "q2.5", "median", "q97.5")
_PRINTED_PRECISION, _ZERO = 1e-3, 1e-12
# A Monte Carlo error is itself an estimate. For the middle of a posterior it earns a degree of
# freedom every few effective draws; for what depends on the tails, far more slowly.
_DRAWS_A_DEGREE, _FEWEST_DEGREES = 5, 10
_TAIL_DRAWS_A_DEGREE, _FEWEST_TAIL_DEGREES = 20, 3


class Difference(NamedTuple):
    """The second side less the first, with each side's error and its degrees of freedom."""

    value: float
    errors: tuple[float, float] = (0.0, 0.0)
    freedom: tuple[float, float] = (np.inf, np.inf)


def _freedom(first_ess: float, second_ess: float, *, tails: bool) -> tuple[float, float]:
    draws = _TAIL_DRAWS_A_DEGREE if tails else _DRAWS_A_DEGREE
    fewest = _FEWEST_TAIL_DEGREES if tails else _FEWEST_DEGREES
    return max(first_ess / draws, fewest), max(second_ess / draws, fewest)


def differences(a: Estimate, b: Estimate) -> list[Difference]:
    """In the order of CHECKS."""
    if np.isnan([a.ess, b.ess]).any():
        return [Difference(np.nan)] * len(CHECKS)
    if _is_constant(a, b):
        gap = b.mean - a.mean
        same = abs(gap) <= _PRINTED_PRECISION * max(abs(a.mean), abs(b.mean)) + _ZERO
        return [Difference(0 if same else np.copysign(np.inf, gap))] + [Difference(0)] * 4
    sd = np.hypot(a.sd, b.sd) / np.sqrt(2)
    errors = a.mean_error(b) / sd, b.mean_error(a) / sd
    mean = Difference((b.mean - a.mean) / sd, errors, _freedom(a.ess, b.ess, tails=False))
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
        spreads, variations, ess = np.transpose([_winsorised(side, limits) for side in (a, b)])
        slack = 0.0
    else:
        spreads, ess = np.array([a.width, b.width]), np.array([a.ess, b.ess])
        tail_errors = [np.hypot(*side.quantile_errors(side)[[0, -1]]) for side in (a, b)]
        variations = np.sqrt(ess) * tail_errors / np.where(spreads > 0, spreads, np.inf)
        slack = np.maximum(a.steps, b.steps)[[0, -1]].sum()
    if max(spreads) == 0:
        return Difference(0)
    first, second = np.maximum(spreads, max(min(spreads) + slack, max(spreads) / 1000))
    errors = tuple(max(variations) / np.sqrt(ess))
    return Difference(np.log(second / first), errors, _freedom(ess[0], ess[1], tails=True))


def _winsorised(side: Estimate, limits: tuple[float, float]) -> tuple[float, float, float]:
    """The sd within the limits, its relative error for one effective draw, and its ESS."""
    assert side.draws is not None
    draws = np.clip(side.draws, *limits)
    if np.ptp(draws) == 0:
        return 0.0, 0.0, draws.size
    squares = (draws - draws.mean()) ** 2
    ess = min(effective_draws(squares), float(side.quantile_ess.max()))
    return np.sqrt(squares.mean()), squares.std() / (2 * squares.mean()), ess


def _quantiles(a: Estimate, b: Estimate, sd: float) -> list[Difference]:
    """In sds of a normal with the same 95% interval, or as dense at the quantile if that is wider.

    So a long tail is held to the same error in probability as a normal one.
    """
    overall = np.hypot(a.width, b.width) / (2 * SCORES[-1])
    units = np.maximum(overall, np.hypot(a.slopes, b.slopes)) / np.sqrt(2)
    units = np.where(units > 0, units, sd)
    gaps = b.quantiles - a.quantiles
    gaps = np.sign(gaps) * np.maximum(np.abs(gaps) - np.maximum(a.steps, b.steps), 0)
    errors = zip(a.quantile_errors(b) / units, b.quantile_errors(a) / units, strict=True)
    freedom = (
        _freedom(a.quantile_ess[k], b.quantile_ess[k], tails=score != 0)
        for k, score in enumerate(SCORES)
    )
    return [Difference(*parts) for parts in zip(gaps / units, errors, freedom, strict=True)]
