"""What the engine is told of a model: normal effects, given a few hyperparameters."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from carbridge.likelihoods.base.cells import Cells
from carbridge.structures.kronecker import Array, KroneckerSum, Theta
from carbridge.structures.structure import Normal


@dataclass(frozen=True)
class Block:
    """Values with a normal prior, which add `reach @ basis @ values` to the linear predictor."""

    structure: Normal
    basis: KroneckerSum
    reach: KroneckerSum


@dataclass(frozen=True)
class LatentModel:
    """A latent Gaussian model. A position is its hyperparameters, each free of any limit."""

    dimension: int
    """Of a position."""
    hyperparameters: Callable[[Array], tuple[Theta, float]]
    """From a position, θ and the position's log prior density."""
    blocks: tuple[Block, ...]
    cells: Cells
    rows: NDArray[np.int64]
    """Where each cell is in the linear predictor, whose columns are laid end to end."""
    offset: Callable[[Theta], Array]
    """What each cell's predictor has beside the blocks."""
    guess: Array
    """A first estimate of each cell's predictor."""
    report: Callable[[Theta, Sequence[Array]], Mapping[str, ArrayLike]]
    """The program's nodes, from θ and each block's table of values."""
    mirror: Callable[[Array], tuple[Array, float]] | None
    """A map that undoes itself and may lead to a second mode, with its log Jacobian."""
    spikes: Sequence[tuple[int, float]]
    """Each is an index in the position, and a place there at which a prior may make a mode."""
