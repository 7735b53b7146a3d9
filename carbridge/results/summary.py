"""Posterior summaries of scalar elements. Intervals are 95%."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats

from carbridge.results.elements import stacked
from carbridge.results.run import Floats

LEVEL = 0.95
TAILS = (0.05, 0.95)
COLUMNS = ["mean", "sd", "q2.5", "median", "q97.5", "hpd_low", "hpd_high", "mcse"]
MIXING_COLUMNS = ["ess_bulk", "ess_tail", "r_hat"]


def summarise(draws: Mapping[str, Floats], *, mixing: bool = True) -> pd.DataFrame:
    """One row an element. ESS and R-hat take most of the time, and `mixing` leaves them out."""
    columns = COLUMNS + MIXING_COLUMNS if mixing else COLUMNS
    rows = [np.empty((0, len(columns)))]
    for block in stacked(list(draws.values())):
        with np.errstate(all="ignore"):
            rows.append(np.column_stack(_describe(block) + (_mixing(block) if mixing else [])))
    return pd.DataFrame(np.vstack(rows), pd.Index(list(draws), name="parameter"), columns)


def varies(block: Floats) -> np.ndarray:
    """Which elements of a block differ between draws by more than rounding."""
    with np.errstate(invalid="ignore"):
        return np.ptp(block, axis=(1, 2)) > 1e-12 * np.abs(np.median(block[:, :, 0], axis=1))


def _describe(block: Floats) -> list[Floats]:
    pooled = np.sort(block.reshape(len(block), -1))
    sd = pooled.std(axis=1, ddof=1)
    # ArviZ takes a very small range for a constant, so it is given draws of unit scale.
    unit = block / np.where(sd > 0, sd, 1)[:, None, None]
    return [
        pooled.mean(axis=1),
        sd,
        *np.quantile(pooled, [(1 - LEVEL) / 2, 0.5, (1 + LEVEL) / 2], axis=1),
        *array_stats.hdi(pooled, LEVEL).T,
        sd / np.sqrt(array_stats.ess(unit, method="mean")),
    ]


def _mixing(block: Floats) -> list[Floats]:
    """Constants have none of these. One chain's R-hat compares its parts."""
    half = block.shape[2] // 2
    chains = block if block.shape[1] > 1 else block[:, 0, : 2 * half].reshape(-1, 2, half)
    measures = (
        array_stats.ess(block, method="bulk"),
        array_stats.ess(block, method="tail", prob=TAILS),
        array_stats.rhat(chains),
    )
    moving = varies(block)
    return [np.where(moving, measure, np.nan) for measure in measures]
