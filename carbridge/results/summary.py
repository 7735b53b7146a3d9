"""Posterior summaries of scalar elements. Intervals are 95%."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from carbridge.results.elements import by_stacks
from carbridge.results.ess import bulk_ess, mean_ess, tail_ess
from carbridge.results.rhat import rank_rhat
from carbridge.results.run import Floats

LEVEL = 0.95
COLUMNS = ["mean", "sd", "q2.5", "median", "q97.5", "hpd_low", "hpd_high", "mcse"]
MIXING_COLUMNS = ["ess_bulk", "ess_tail", "r_hat"]


def summarise(draws: Mapping[str, Floats], *, mixing: bool = True) -> pd.DataFrame:
    """One row an element. ESS and R-hat take most of the time, and `mixing` leaves them out."""
    columns = COLUMNS + MIXING_COLUMNS if mixing else COLUMNS

    @np.errstate(all="ignore")
    def rows_of(block: Floats) -> Floats:
        return np.column_stack(_describe(block) + (_mixing(block) if mixing else []))

    rows = [np.empty((0, len(columns))), *by_stacks(rows_of, list(draws.values()))]
    return pd.DataFrame(np.vstack(rows), pd.Index(list(draws), name="parameter"), columns)


def varies(block: Floats) -> np.ndarray:
    """Which elements of a block differ between draws by more than rounding."""
    with np.errstate(invalid="ignore"):
        return np.ptp(block, axis=(1, 2)) > 1e-12 * np.abs(np.median(block[:, :, 0], axis=1))


def _describe(block: Floats) -> list[Floats]:
    pooled = np.sort(block.reshape(len(block), -1))
    sd = pooled.std(axis=1, ddof=1)
    # A very small range would be taken for a constant, so the draws get a unit scale.
    unit = block / np.where(sd > 0, sd, 1)[:, None, None]
    return [
        pooled.mean(axis=1),
        sd,
        *(_quantile(pooled, level) for level in ((1 - LEVEL) / 2, 0.5, (1 + LEVEL) / 2)),
        *_shortest_interval(pooled),
        sd / np.sqrt(mean_ess(unit)),
    ]


def _quantile(ascending: Floats, level: float) -> Floats:
    """NumPy's, without sorting again."""
    place = level * (ascending.shape[1] - 1)
    around = np.quantile(ascending[:, int(place) : int(place) + 2], place % 1, axis=1)
    return np.where(np.isnan(ascending[:, -1]), np.nan, around)


def _shortest_interval(ascending: Floats) -> tuple[Floats, Floats]:
    span, rows = int(LEVEL * ascending.shape[1]), np.arange(len(ascending))
    first = np.argmin(ascending[:, span:] - ascending[:, : ascending.shape[1] - span], axis=1)
    return ascending[rows, first], ascending[rows, first + span]


def _mixing(block: Floats) -> list[Floats]:
    """Constants have none of these. One chain's R-hat compares its parts."""
    half = block.shape[2] // 2
    chains = block if block.shape[1] > 1 else block[:, 0, : 2 * half].reshape(-1, 2, half)
    measures = bulk_ess(block), tail_ess(block), rank_rhat(chains)
    moving = varies(block)
    return [np.where(moving, measure, np.nan) for measure in measures]
