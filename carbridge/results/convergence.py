"""Whether a run has converged."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr
from arviz_stats.base import array_stats
from numpy.typing import NDArray

from carbridge.engines.program import Role
from carbridge.errors import listed

RHAT_OF_PARAMETERS = 1.01
RHAT_OF_AREAS = 1.05
MOST_DIVERGENT_SHARE = 1 / 200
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
            f"{self.divergent:,} of {self.draws:,} draws diverged, so the results may be biased.",
        )


def _varying(posterior: xr.Dataset, names: list[str]) -> tuple[list[str], NDArray[np.float64]]:
    """Labels and (element, chain, draw) values, without constants and what does not exist."""
    labels: list[str] = []
    blocks = [np.empty((0, posterior.sizes["chain"], posterior.sizes["draw"]))]
    for name in names:
        variable = posterior[name]
        values = np.moveaxis(variable.values.reshape(*variable.shape[:2], -1), -1, 0)
        with np.errstate(invalid="ignore"):
            spread = np.ptp(values, axis=(1, 2))
            constant = np.isfinite(spread) & (spread <= _ROUNDING * np.abs(values[:, 0, 0]))
        keep = ~constant & ~np.isnan(values).all(axis=(1, 2))
        indices = itertools.product(*(variable[dim].values for dim in variable.dims[2:]))
        labels += [
            f"{name}[{','.join(map(str, index))}]" if index else name
            for index in itertools.compress(indices, keep)
        ]
        blocks.append(values[keep])
    return labels, np.concatenate(blocks)


def _rhat(values: NDArray[np.float64]) -> NDArray[np.float64]:
    if len(values) == 0:
        return np.empty(0)
    if values.shape[1] == 1:  # one chain is judged by its two halves
        values = values[..., values.shape[2] % 2 :].reshape(len(values), 2, -1)
    with np.errstate(all="ignore"):
        rhat = array_stats.rhat(values)
        # Folding makes an evenly split indicator constant, which leaves the plain statistic.
        undefined = np.isnan(rhat)
        if undefined.any():
            rhat[undefined] = array_stats.rhat(values[undefined], method="z_scale")
    return np.nan_to_num(rhat, nan=np.inf, posinf=np.inf)


def _above(limit: float, labels: list[str], rhat: NDArray[np.float64]) -> list[str]:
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
    labels, values = _varying(posterior, [name for name in roles if roles[name] == "parameter"])
    rhat = _rhat(values)
    sizes = np.nan_to_num(array_stats.ess(values)) if labels else np.empty(0)
    problems = _above(RHAT_OF_PARAMETERS, labels, rhat)
    if short := [f"{labels[k]} ({sizes[k]:.0f})" for k in np.argsort(sizes) if sizes[k] < ess]:
        problems.append(f"The effective sample size is below {ess} for {listed(short, 5)}.")
    if thorough or not problems:
        for name in (name for name in roles if roles[name] == "area"):
            labels, values = _varying(posterior, [name])
            area_rhat = _rhat(values)
            problems += _above(RHAT_OF_AREAS, labels, area_rhat)
            rhat = np.append(rhat, area_rhat)
    return Diagnosis(
        smallest_ess=float(sizes.min(initial=np.inf)),
        largest_rhat=float(rhat.max(initial=1)),
        divergent=int(sample_stats["diverging"].sum()) if "diverging" in sample_stats else 0,
        draws=posterior.sizes["chain"] * posterior.sizes["draw"],
        mixing_problems=tuple(problems),
    )
