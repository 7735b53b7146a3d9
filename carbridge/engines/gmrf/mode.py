"""Finds where the hyperparameters' posterior lies, and its shape, by Laplace's approximation."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import optimize

from carbridge.engines.gmrf.approximation import Anchor, Approximation
from carbridge.engines.gmrf.system import System
from carbridge.structures.kronecker import Array

type Depth = Callable[[Array], float]
"""Minus a log density."""

_MOST_ROUNDS, _MOST_NEWTON_STEPS = 8, 20
_LONGEST_NEWTON_STEP = 2.0  # in a predictor; an exponential's tangent overshoots
_HOPELESS = 1e12
_LEAST_CURVATURE = 0.25
_LEAST_SDS_APART = 3


class Mode(NamedTuple):
    anchor: Anchor
    position: Array
    axes: Array
    """One sd long."""
    depth: float

    @property
    def log_mass(self) -> float:
        return np.linalg.slogdet(self.axes)[1] - self.depth

    @property
    def sds(self) -> Array:
        return np.linalg.norm(self.axes, axis=1)

    def is_near(self, other: "Mode") -> bool:
        gap = np.linalg.solve(self.axes, other.position - self.position)
        return bool(np.linalg.norm(gap) < _LEAST_SDS_APART)


def find_modes(system: System, start: Array) -> list[Mode]:
    """The one below the start, then any below the spikes. Raises LinAlgError if it cannot start."""
    modes = [_mode_below(system, start)]
    for index, place in system.model.spikes:
        at_spike = start.copy()
        at_spike[index] = place
        with suppress(np.linalg.LinAlgError):
            found = _mode_below(system, at_spike)
            if not any(found.is_near(known) and known.is_near(found) for known in modes):
                modes.append(found)
    return modes


def combined(modes: Sequence[Mode]) -> tuple[Array, Array]:
    """Positions and log masses of these modes, and of those that make several changes at once.

    Changes to different hyperparameters, such as two diseases', are taken to be independent.
    """
    first, *others = modes
    found = [(first.position, first.log_mass)]
    for other in others:
        is_changed = abs(other.position - first.position) > np.minimum(first.sds, other.sds)
        gain = other.log_mass - first.log_mass
        found += [
            (np.where(is_changed, other.position, position), log_mass + gain)
            for position, log_mass in found
            if (position == first.position)[is_changed].all()
        ]
    positions, log_masses = map(np.array, zip(*found, strict=True))
    return positions, log_masses


def _mode_below(system: System, position: Array) -> Mode:
    anchor = Anchor(system.model.guess, np.zeros(len(system.model.guess)))
    axes = 0.1 * np.eye(len(position))

    def depth(position: Array) -> float:
        try:
            given = Approximation(system, anchor, position)
        except np.linalg.LinAlgError:
            return _HOPELESS
        return min(_HOPELESS, -given.log_weight(given.log_posterior(given.mean), 0))

    for _ in range(_MOST_ROUNDS):
        anchor = _settled(system, anchor, position)
        if not len(position):
            return Mode(anchor, position, axes, 0)
        before = depth(position)
        axes = np.column_stack([_one_sd(depth, position, axis, before) for axis in axes.T])
        position, axes, after = _descend(depth, position, axes)
        if before - after < len(position):  # as near as a draw would be
            break
    return Mode(
        _settled(system, anchor, position), position, _whitening(depth, position, axes), after
    )


def _settled(system: System, anchor: Anchor, position: Array) -> Anchor:
    """At the effects' mode, by Newton's method."""
    weights = None
    for _ in range(_MOST_NEWTON_STEPS):
        given = Approximation(system, anchor, position)
        if weights is not None and np.allclose(given.weights, weights, rtol=0.05, atol=1e-3):
            break
        step = given.predictor(given.mean) - anchor.mean
        step = step.clip(-_LONGEST_NEWTON_STEP, _LONGEST_NEWTON_STEP)
        anchor, weights = Anchor(anchor.mean + step, anchor.sd), given.weights
    return anchor


def _one_sd(depth: Depth, position: Array, axis: Array, here: float) -> Array:
    """The axis, at a length over which the curvature is about 1."""
    for _ in range(12):
        curvature = abs(depth(position + axis) + depth(position - axis) - 2 * here)
        axis = axis / np.clip(curvature**0.5, 0.25, 10)
        if 0.25 < curvature < 4:
            break
    return axis


def _descend(depth: Depth, position: Array, axes: Array) -> tuple[Array, Array, float]:
    found = optimize.minimize(
        lambda place: depth(position + axes @ place),
        np.zeros(len(position)),
        method="BFGS",
        options={"gtol": 0.2, "eps": 1e-3, "maxiter": 20 + 2 * len(position)},
    )
    variances, directions = np.linalg.eigh(found.hess_inv)
    return (
        position + axes @ found.x,
        axes @ directions * variances.clip(1e-4, 1e4) ** 0.5,
        found.fun,
    )


def _whitening(depth: Depth, position: Array, axes: Array) -> Array:
    """From differences a whole sd wide, which see more of the posterior than derivatives do."""
    here = depth(position)
    axes = np.column_stack([_one_sd(depth, position, axis, here) for axis in axes.T])
    ahead, behind = (np.array([depth(position + s * axis) for axis in axes.T]) for s in (1, -1))
    hessian = np.diag(ahead + behind - 2 * here)
    for a, b in combinations(range(len(position)), 2):
        both = depth(position + axes[:, a] + axes[:, b])
        hessian[a, b] = hessian[b, a] = np.clip(both - ahead[a] - ahead[b] + here, -1, 1)
    curvatures, directions = np.linalg.eigh(hessian)
    return axes @ directions / curvatures.clip(_LEAST_CURVATURE, 100) ** 0.5
