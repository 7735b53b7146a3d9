"""The table of risks: one row for each area and disease, areas outermost, within any periods."""

from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from carbridge.errors import InputError
from carbridge.results.run import Floats, Run
from carbridge.results.spatial import lisa
from carbridge.results.summary import summarise
from carbridge.tables.counts import Counts

COLUMNS = [
    *("id", "disease", "observed", "expected", "smr", "mean", "sd", "q2.5", "q97.5"),
    *("hpd_low", "hpd_high", "p_exceed", "residual", "cpo", "median", "mcse", "raw"),
    *("at_most", "threshold", "pareto_k", "lisa_risk", "lisa_residual", "name"),
]


def _overall(counts: Counts) -> Floats:
    """Each disease's outcome per unit of size, over the cells that are known."""
    with np.errstate(invalid="ignore"):
        return counts.observed.sum(0, where=counts.exact) / counts.size.sum(0, where=counts.exact)


def reference_levels(run: Run) -> Floats:
    """By disease: a relative risk of 1, or else the overall proportion or mean."""
    if run.likelihood == "poisson":
        return np.ones(len(run.diseases))
    return _overall(run.counts) if run.counts else np.nanmean(run.posterior["risk"], (0, 1, 2))


def check_threshold(threshold: float | None, likelihood: str) -> None:
    low, high, what = {
        "poisson": (0, np.inf, "a relative risk above 0"),
        "binomial": (0, 1, "a probability between 0 and 1"),
        "gaussian": (-np.inf, np.inf, "a finite number"),
    }[likelihood]
    if threshold is not None and not low < threshold < high:
        raise InputError(f"--threshold must be {what}; found {threshold:g}.")


def thresholds(run: Run) -> Floats:
    chosen = run.record["threshold"]
    return reference_levels(run) if chosen is None else np.full(len(run.diseases), float(chosen))


def _down(values: ArrayLike, shape: tuple[int, ...], axis: int) -> NDArray:
    """A column of the table, from a value for each label of one axis."""
    return np.asarray(values)[np.indices(shape)[axis].ravel()]


def _data_columns(counts: Counts) -> dict[str, object]:
    expected = {
        "poisson": counts.size,
        "binomial": counts.size * _overall(counts),
        "gaussian": np.full_like(counts.size, np.nan),
    }[counts.likelihood]
    with np.errstate(all="ignore"):
        smr, raw = counts.observed / expected, counts.observed / counts.size
    return {
        "observed": counts.observed.ravel(),
        "expected": expected.ravel(),
        "smr": smr.ravel(),
        "raw": raw.ravel(),
        "at_most": counts.at_most.ravel(),
        "name": _down(counts.names, counts.shape, -2) if counts.names else np.nan,
    }


def risk_summary(run: Run) -> pd.DataFrame:
    """The columns that rest on the draws alone."""
    risk = run.posterior["risk"].values
    shape = risk.shape[2:]
    draws = {str(cell): risk[:, :, *cell] for cell in np.ndindex(shape)}
    table = summarise(draws, mixing=False).reset_index(drop=True)
    table["threshold"] = _down(thresholds(run), shape, -1)
    table["p_exceed"] = (risk > thresholds(run)).mean(axis=(0, 1)).ravel()
    table["p_exceed"] = table["p_exceed"].where(table["mean"].notna() & table["threshold"].notna())
    return table


def risk_table(run: Run, scores: pd.DataFrame | None) -> pd.DataFrame:
    """`scores` are the cells', where the run has any."""
    if not run.has_risks:
        return pd.DataFrame(columns=COLUMNS)
    table, shape = risk_summary(run), run.posterior["risk"].shape[2:]
    table["id"] = _down(run.ids, shape, -2)
    table["disease"] = _down(run.diseases, shape, -1)
    if run.counts is not None:
        table = table.assign(**_data_columns(run.counts))
    if scores is not None:
        table = table.join(scores[["residual", "pareto_k"]]).assign(cpo=np.exp(scores["log_cpo"]))
    table = table.reindex(columns=COLUMNS)
    if run.periods:
        table.insert(2, "time", _down(run.periods, shape, 0))
    if run.graph is not None and not run.prior_only:
        for column, source in (("lisa_risk", "mean"), ("lisa_residual", "residual")):
            fields = table[source].to_numpy().reshape(shape)
            table[column] = np.apply_along_axis(partial(lisa, run.graph), -2, fields).ravel()
    return table
