"""What an engine is given. Model families and ported BUGS programs both end in a Program."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from carbridge.engines.gmrf.latent import LatentModel

type Values = Mapping[str, Any]
"""Numbers and NumPy arrays by name. Stan needs integer dtypes for `int`; NaN is BUGS's NA."""

type Role = Literal["parameter", "area", "stored"]

UNSORTED = "unsorted_"
"""Begins the name of a node's draws as they were sampled, where the reported ones are sorted."""


@dataclass(frozen=True)
class Output:
    """One variable to keep. Elements that are NaN in every draw do not exist."""

    name: str
    """Its name in the results."""
    node: str
    """Its name in the program."""
    dims: tuple[str, ...] = ()
    role: Role = "parameter"
    """A parameter must reach the R-hat and ESS targets, and an area-level quantity the looser
    R-hat target. What is merely stored is neither judged nor summarised."""
    transform: Callable[[NDArray[np.float64]], NDArray[np.float64]] | None = None
    """Takes the node's draws, shaped (chain, draw, *dims), to the output's."""
    node_shape: tuple[int, ...] | None = None
    """The node's own shape, where `transform` changes it."""
    dtype: type[np.floating] = np.float64
    """What its draws are kept as."""


@dataclass(frozen=True)
class SmoothField:
    """Values of an unbounded Stan parameter, each tied mostly to its neighbours on a map.

    Knowing them lets the sampler take far fewer steps. It cannot change the posterior.
    """

    parameter: str
    first: int
    """Where the field begins in the parameter, from 0; an array's vectors lie end to end."""
    areas: int
    edges: NDArray[np.int64]
    """Pairs of neighbours, counted from 0 within the field."""
    sums_to_zero: bool = True
    """Whether there are `areas - 1` values, which go through `zero_sum`."""


class Mirrored(NamedTuple):
    """A Stan parameter, or one of an array's equal parts, whose sign the data may hardly fix.

    The sampler tries negating all such values at once, since no trajectory crosses between the two
    signs' modes. It cannot change the posterior.
    """

    parameter: str
    part: int = 0
    parts: int = 1
    limits: tuple[float, float] = (-np.inf, np.inf)


type Nodes = Mapping[str, NDArray[np.float64]]
"""Values by their names in the program, each with an axis of points first."""


@dataclass(frozen=True)
class Reference:
    """A second account of a program's density, which owes nothing to the program's text."""

    unknowns: Mapping[str, NDArray[np.bool_]]
    """By variable, the elements over which the density runs."""
    log_density: Callable[[Nodes], NDArray[np.float64]]
    """Up to a constant, from the variables that hold the unknowns."""
    misreported: Callable[[Nodes], str | None]
    """From all the outputs, the name of one whose values do not follow from the others'."""


@dataclass(frozen=True)
class Program:
    engine: str
    """'stan', 'gmrf', 'cmdstan', 'jags' or 'openbugs'."""
    source: str
    data: Values
    inits: Callable[[int, np.random.Generator], Values]
    """Starting values for a chain, counted from 0. The engine draws any that are left out."""
    outputs: tuple[Output, ...]
    coords: Mapping[str, Sequence[str] | Sequence[int]] = field(default_factory=dict)
    """The labels along every dimension that an output names."""
    smooth_fields: tuple[SmoothField, ...] = ()
    reference: Reference | None = None
    """For text that no test has seen. An interpreter must match it before it samples."""
    latent: "LatentModel | None" = None
    """For an engine that reads no text. `source` and `data` then only identify the model."""
    mirrored: tuple[Mirrored, ...] = ()
    missed_modes: Callable[[Mapping[str, NDArray[np.float64]]], tuple[str, ...]] = lambda _: ()
    """From the draws of each output, sentences on what all the chains have missed."""

    def shape(self, output: Output) -> tuple[int, ...]:
        return tuple(len(self.coords[dim]) for dim in output.dims)
