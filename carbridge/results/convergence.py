"""Whether a run has converged."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import chain, compress

import numpy as np
import xarray as xr

from carbridge.engines.program import Role
from carbridge.errors import listed
from carbridge.results.cell_draws import draw_count
from carbridge.results.elements import by_stacks, elements
from carbridge.results.ess import bulk_ess
from carbridge.results.rhat import rank_rhat
from carbridge.results.run import Floats

RHAT_OF_PARAMETERS = 1.01
RHAT_OF_AREAS = 1.05
# Chains that never enter a funnel diverge seldom: 1 draw in 250, with an eighth of the mass missed.
MOST_DIVERGENT_SHARE = 1 / 1000
_ROUNDING = 1e-10


@dataclass(frozen=True)
class Diagnosis:
    smallest_ess: float
    largest_rhat: float
    divergent: int
    draws: int
    mixing_problems: tuple[str, ...]

    @property
    def diverges_often(self) -> bool:
        return self.divergent > MOST_DIVERGENT_SHARE * self.draws

    @property
    def problems(self) -> tuple[str, ...]:
        if not self.diverges_often:
            return self.mixing_problems
        return (
            *self.mixing_problems,
            f"{self.divergent:,} of {self.draws:,} draws diverged, so the results may be biased. "
            "Give the variances firmer priors, or use --engine jags.",
        )


def _measured(
    posterior: xr.Dataset, names: list[str], measure: Callable[[Floats], Floats]
) -> tuple[list[str], Floats]:
    """The label and the measure of each element that is not a constant."""

    def of_varying(block: Floats) -> tuple[np.ndarray, Floats]:
        with np.errstate(invalid="ignore"):
            spread = np.ptp(block, axis=(1, 2))
            varies = ~(np.isfinite(spread) & (spread <= _ROUNDING * np.abs(block[:, 0, 0])))
        return varies, measure(block[varies]) if varies.any() else np.empty(0)

    draws = elements(posterior, names)
    parts = by_stacks(of_varying, list(draws.values()))
    labels = compress(draws, chain.from_iterable(varies for varies, _ in parts))
    return list(labels), np.concatenate([np.empty(0), *(found for _, found in parts)])


def _rhat(values: Floats) -> Floats:
    if values.shape[1] == 1:  # one chain is judged by its two halves
        values = values[..., values.shape[2] % 2 :].reshape(len(values), 2, -1)
    return np.nan_to_num(rank_rhat(values), nan=np.inf, posinf=np.inf)


def _above(limit: float, labels: list[str], rhat: Floats) -> list[str]:
    worst = [f"{labels[k]} ({rhat[k]:.3f})" for k in np.argsort(-rhat) if rhat[k] > limit]
    return [f"R-hat is above {limit} for {listed(worst, 5)}."] if worst else []


def diagnose(
    posterior: xr.Dataset,
    sample_stats: xr.Dataset,
    roles: Mapping[str, Role],
    ess: int,
    *,
    thorough: bool = True,
) -> Diagnosis:
    """Unless `thorough`, the many area-level quantities wait until the parameters pass."""
    parameters = [name for name in roles if roles[name] == "parameter"]
    labels, rhat = _measured(posterior, parameters, _rhat)
    sizes = np.nan_to_num(_measured(posterior, parameters, bulk_ess)[1])
    problems = _above(RHAT_OF_PARAMETERS, labels, rhat)
    if short := [f"{labels[k]} ({sizes[k]:.0f})" for k in np.argsort(sizes) if sizes[k] < ess]:
        problems.append(f"The effective sample size is below {ess} for {listed(short, 5)}.")
    if thorough or not problems:
        for name in (name for name in roles if roles[name] == "area"):
            labels, area_rhat = _measured(posterior, [name], _rhat)
            problems += _above(RHAT_OF_AREAS, labels, area_rhat)
            rhat = np.append(rhat, area_rhat)
    return Diagnosis(
        smallest_ess=float(sizes.min(initial=np.inf)),
        largest_rhat=float(rhat.max(initial=1)),
        divergent=int(sample_stats["diverging"].sum()) if "diverging" in sample_stats else 0,
        draws=draw_count(posterior),
        mixing_problems=tuple(problems),
    )
