"""The parts of the linear predictor, each summarised by itself."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from carbridge.results.effects import bend
from carbridge.results.elements import by_blocks
from carbridge.results.intervals import describe
from carbridge.results.run import Floats, Run
from carbridge.tables.periods import moments

ADJUSTED, TREND, TIME_EFFECT = "adjusted", "trend", "time_effect"
_KEYS = ["id", "disease", "time"]
COLUMNS = [*_KEYS, "component", "mean", "sd", "q2.5", "q97.5", "p_positive", "median", "level"]
_LISTED_KINDS = ("field", "time", "interaction", "group")

type Axes = Mapping[str, Sequence[str]]


def adjusted_draws(run: Run, areas: slice = slice(None)) -> Floats:
    """All the random effects: eta, less the intercept and whatever the covariates add.

    Under --varying, that is an area's own departure at the covariates' means.
    """
    counts, posterior = run.counts, run.posterior
    assert counts is not None
    eta = run.likelihood.link.eta(posterior["risk"].values[..., areas, :])
    over_cells = (slice(None), slice(None), *[None] * (eta.ndim - 3))
    adjusted = eta - posterior["intercept"].values[over_cells]
    if "coef" not in posterior:
        return adjusted
    design = counts.design.reshape(*counts.shape[:-1], -1)[..., areas, :]
    coef = np.where(counts.applies, posterior["coef"].values, 0)
    adjusted -= (design.reshape(-1, design.shape[-1]) @ coef.mT).reshape(eta.shape)
    for k, name in enumerate(counts.covariates):
        adjusted -= bend(run, name, design[..., k])
        if name in counts.varying:
            slopes = posterior["slope"].values[:, :, areas, k]
            centred = design[..., k] - counts.design_without_forecasts[:, k].mean()
            adjusted -= np.einsum("csa,...a->cs...a", slopes, centred)[..., None]
    return adjusted


def trend_draws(run: Run, areas: slice = slice(None)) -> Floats:
    """Chain, draw, area, disease: the least-squares slope of `adjusted`, less the time effect's.

    The line runs through the periods that have data. With fewer than two, the slope is NaN.
    """
    counted = run.counted_periods | ~run.counted_periods.any(axis=0)
    steps = np.where(counted, moments(run.periods)[:, None], np.nan)
    centred = np.nan_to_num(steps - np.nanmean(steps, axis=0))
    with np.errstate(invalid="ignore"):
        weights = centred / (centred**2).sum(axis=0)
    own = adjusted_draws(run, areas)
    if TIME_EFFECT in run.posterior:
        own -= run.posterior[TIME_EFFECT].values[:, :, :, None]
    return np.einsum("cstad,td->csad", own, weights)


def _table(name: str, axes: Axes, statistics: Mapping[str, Floats]) -> pd.DataFrame:
    index = pd.MultiIndex.from_product(list(axes.values()), names=list(axes))
    columns = {column: values.ravel() for column, values in statistics.items()}
    return pd.DataFrame(columns, index).reset_index().assign(component=name)


def _by_area(name: str, axes: Axes, draws_of: Callable[[slice], Floats], size: int) -> pd.DataFrame:
    """A few areas at a time, since a large map's draws take gigabytes. `size` is an area's."""
    parts = by_blocks(lambda areas: describe(draws_of(areas)), len(axes["id"]), size)
    axis = list(axes).index("id")
    return _table(name, axes, {x: np.concatenate([p[x] for p in parts], axis) for x in parts[0]})


def _axes(variable: xr.DataArray) -> Axes:
    def key(dim: str) -> str:
        known = {"area": "id", "time": "time"}
        return known.get(dim, "disease" if dim.endswith("disease") else "level")

    return {key(str(dim)): list(map(str, variable[dim].values)) for dim in variable.dims[2:]}


def _saved(name: str, variable: xr.DataArray, diseases: Sequence[str]) -> pd.DataFrame:
    if "term" in variable.dims:  # The slopes come before the field, and are listed as coefficients.
        variable = variable.rename(term="disease")[..., -1:].assign_coords(disease=diseases)
    if "area" not in variable.dims:
        return _table(name, _axes(variable), describe(variable.values))
    size = variable.size // variable.sizes["area"]
    return _by_area(name, _axes(variable), lambda areas: variable.isel(area=areas).values, size)


def _components(run: Run) -> Iterator[pd.DataFrame]:
    risk = run.posterior["risk"]
    axes, size = _axes(risk), risk.size // len(run.ids)
    yield _by_area(ADJUSTED, axes, partial(adjusted_draws, run), size)
    for effect in run.effects:
        if effect["kind"] in _LISTED_KINDS:
            name = f"group_{effect['column']}" if effect["kind"] == "group" else effect["name"]
            yield _saved(name, run.posterior[effect["name"]], run.diseases)
    if run.periods:
        yield _by_area(TREND, {x: axes[x] for x in _KEYS[:2]}, partial(trend_draws, run), size)
    for name, draws in run.local_coefficients().items():
        yield _table(f"coef_{name}", {"id": run.ids}, describe(draws))


def component_table(run: Run) -> pd.DataFrame:
    """On the link scale. A BUGS program's parts are not known, so it has none."""
    if run.ported or not run.has_risks:
        return pd.DataFrame(columns=COLUMNS)
    table = pd.concat(_components(run), ignore_index=True).reindex(columns=COLUMNS)
    table[[*_KEYS, "level"]] = table[[*_KEYS, "level"]].astype(object).fillna("")
    # A disease that lacks a field has NaN or 0 for it throughout.
    exists = table["sd"].gt(0).groupby([table["component"], table["disease"]]).transform("any")
    return table[exists | (table["component"] == ADJUSTED)].reset_index(drop=True)
