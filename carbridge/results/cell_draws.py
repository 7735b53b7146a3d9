"""The draws that decide each cell's distribution, whatever engine made them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from carbridge.likelihoods.base.cells import Cells
from carbridge.likelihoods.base.likelihood import Likelihood
from carbridge.results.elements import blocks
from carbridge.results.run import Floats


def hyperparameter_draws(likelihood: type[Likelihood], posterior: xr.Dataset) -> dict[str, Floats]:
    """Of the likelihood's own parameters, with the chains end to end."""
    arrays = {each.name: posterior[each.name].values for each in likelihood.hyperparameters}
    return {name: draws.reshape(-1, *draws.shape[2:]) for name, draws in arrays.items()}


def hyperparameter_centres(
    likelihood: type[Likelihood], posterior: xr.Dataset
) -> dict[str, Floats]:
    """The same parameters, each at its posterior mean or median."""
    return {
        each.name: getattr(np, each.centre)(posterior[each.name].values, axis=(0, 1))
        for each in likelihood.hyperparameters
    }


def eta_draws(cells: Cells, posterior: xr.Dataset) -> Floats:
    """Draws by cells."""
    risk = posterior["risk"].values
    place: Any = np.unravel_index(cells.position, risk.shape[2:])
    draws = risk[:, :, *place].reshape(draw_count(posterior), -1)
    return cells.likelihood.link.eta(draws.astype(np.float64, copy=False))


def draw_count(posterior: xr.Dataset) -> int:
    return posterior.sizes["chain"] * posterior.sizes["draw"]


def eta_by_block(cells: Cells, posterior: xr.Dataset) -> Iterator[tuple[slice, Cells, Floats]]:
    """A block of cells at a time: where it lies, its cells, and their eta as draws by cells."""
    for block in blocks(len(cells), draw_count(posterior)):
        part = cells[block]
        yield block, part, eta_draws(part, posterior)
