"""A cheap likeness of the hyperparameters' log posterior, which steers their proposals.

The posterior itself costs a factorisation at each position, and has no gradient to hand. The idea
is Rasmussen's, in "Gaussian processes to speed up hybrid Monte Carlo for expensive Bayesian
integrals".
"""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import product
from typing import Any, Self

import numpy as np
from scipy import linalg

from carbridge.structures.kronecker import Array

_STEPS = 8
_SDS_FOLLOWED = 1.5
_KNEES = np.array([-6, -4.5, -3, -2, -1, 0, 1, 2, 3, 4.5, 6])  # in each hyperparameter's own sd
_SHARPNESS = 3.0
_BEND = 0.4  # the prior sd of each
_LEAP_FREEDOM, _CANDIDATES = 2, 32
_LOG_WEIGHTS = (-1.5, 3)  # against the centre's, since a tail of the likeness may be far wrong
# What a fit chooses among.
_WIDTHS = (0.7, 1.4, 2.8)  # of the bumps, in typical distances from the centre
_HEIGHTS = (0.3, 3, 30)
_NOISES = (0.05, 0.2, 0.8)


def _log_t(squares: Any, freedom: int, size: int) -> Any:
    return -(freedom + size) / 2 * np.log1p(squares / freedom)


@dataclass(frozen=True)
class Surrogate:
    """A t density, with bends added along each hyperparameter, and bumps among them all.

    Far from what it has seen the bumps die away, and the bends keep each tail at its last slope.
    """

    centre: Array
    axes: Array
    """One sd long. A place is a position in their units."""
    bends: Array
    """Hyperparameters by knees."""
    bumps: Array
    """Their places."""
    heights: Array
    width: float

    @classmethod
    def plain(cls, centre: Array, axes: Array) -> Self:
        size = len(centre)
        return cls(centre, axes, np.zeros((size, len(_KNEES))), np.zeros((0, size)), np.zeros(0), 1)

    @cached_property
    def _inverse(self) -> Array:
        return np.linalg.inv(self.axes)

    @cached_property
    def _log_volume(self) -> float:
        return np.linalg.slogdet(self.axes)[1]

    @cached_property
    def _to_sds(self) -> Array:
        return self.axes / np.linalg.norm(self.axes, axis=1, keepdims=True)

    @cached_property
    def _freedom(self) -> int:
        return 8 + 2 * len(self.centre)

    @cached_property
    def _half_squares(self) -> Array:
        return (self.bumps**2).sum(axis=1) / 2

    @cached_property
    def _log_density_at_centre(self) -> float:
        return self._log_density(np.zeros((1, len(self.centre))))[0]

    def whitened(self, positions: Array) -> Array:
        return (positions - self.centre) @ self._inverse.T

    def log_nearness(self, position: Array) -> float:
        """Its t density alone, up to a constant."""
        square = (self.whitened(position) ** 2).sum()
        return self._log_t(square) - self._log_volume

    def _log_t(self, squares: Any) -> Any:
        return _log_t(squares, self._freedom, len(self.centre))

    def _past_knees(self, places: Array) -> Array:
        return _SHARPNESS * ((places @ self._to_sds.T)[..., None] - _KNEES)

    def _gradient(self, place: Array) -> Array:
        square, variance = place @ place, self.width**2
        nearness = np.exp((self.bumps @ place - self._half_squares - square / 2) / variance)
        pulls = self.heights * nearness / variance
        inward = (self._freedom + len(place)) / (self._freedom + square) + pulls.sum()
        slopes = (self.bends * np.tanh(self._past_knees(place) / 2)).sum(axis=1)
        return pulls @ self.bumps - inward * place + slopes @ self._to_sds

    def glide(self, position: Array, momentum: Array, duration: float) -> tuple[Array, float]:
        """Where leapfrog steps on the likeness lead, and the kinetic energy lost on the way."""
        place, step, before = self.whitened(position), duration / _STEPS, momentum @ momentum
        for _ in range(_STEPS):
            place = place + step / 2 * momentum
            momentum = momentum + step * self._gradient(place)
            place = place + step / 2 * momentum
        return self.centre + self.axes @ place, float(before - momentum @ momentum) / 2

    def _bent(self, places: Array) -> Array:
        """Places by hyperparameters' knees."""
        past = self._past_knees(places)
        return (2 * np.logaddexp(past / 2, -past / 2) / _SHARPNESS).reshape(len(places), -1)

    def _log_density(self, places: Array) -> Array:
        squares = (places**2).sum(axis=1)
        closeness = places @ self.bumps.T - self._half_squares - squares[:, None] / 2
        of_bumps = np.exp(closeness / self.width**2) @ self.heights
        return self._log_t(squares) + self._bent(places) @ self.bends.ravel() + of_bumps

    def leap(self, position: Array, rng: np.random.Generator) -> tuple[Array, float]:
        """Nearly an independent draw from the likeness, and the log odds of the way back.

        This is multiple-try Metropolis: it chooses by weight among draws from a long-tailed t.
        """
        size = len(position)
        spreads = np.sqrt(_LEAP_FREEDOM / rng.chisquare(_LEAP_FREEDOM, (_CANDIDATES, 1)))
        drawn = spreads * rng.standard_normal((_CANDIDATES, size))
        places = np.vstack([drawn, self.whitened(position)])
        log_t = _log_t((places**2).sum(axis=1), _LEAP_FREEDOM, size)
        log_weights = self._log_density(places) - self._log_density_at_centre - log_t
        log_weights = log_weights.clip(*_LOG_WEIGHTS)
        chosen = np.argmax(log_weights[:-1] + rng.gumbel(size=_CANDIDATES))
        there = np.logaddexp.reduce(log_weights[:-1]) - log_weights[chosen] - log_t[chosen]
        back = np.logaddexp.reduce(np.delete(log_weights, chosen)) - log_weights[-1] - log_t[-1]
        return self.centre + self.axes @ places[chosen], there - back

    def along_tail(self, hyperparameter: int, sds: float) -> Array:
        """A position. The others follow only so far, since on a shelf it no longer matters."""
        ridge = self.axes @ self._to_sds[hyperparameter]
        shift = np.clip(sds, -_SDS_FOLLOWED, _SDS_FOLLOWED) * ridge
        shift[hyperparameter] = sds * ridge[hyperparameter]
        return self.centre + shift

    def fitted(self, starts: Array, ends: Array, gains: Array) -> Self:
        """By Gaussian process regression on the log ratios of moves that were tried."""
        positions, which = np.unique(np.vstack([starts, ends]), axis=0, return_inverse=True)
        places, (first, last) = self.whitened(positions), which.reshape(2, -1)
        squares, bent = (places**2).sum(axis=1), self._bent(places)
        log_t = self._log_t(squares)
        unexplained = gains - (log_t[last] - log_t[first])
        bent = _BEND * (bent[last] - bent[first])
        distances = squares[:, None] + squares - 2 * places @ places.T
        # A move that fails badly need only be known to.
        roughness = np.diag((1 + (gains / 3) ** 2) ** 2)
        of_bends = bent @ bent.T

        @cache
        def of_bumps(width: float) -> Array:
            kernel = np.exp(-distances / (2 * width**2 * len(self.centre)))
            to_moves = kernel[last] - kernel[first]
            return to_moves[:, last] - to_moves[:, first]

        @cache
        def regression(width: float, height: float, noise: float) -> tuple[float, Array]:
            covariance = of_bends + height**2 * of_bumps(width) + noise**2 * roughness
            root = linalg.cho_factor(covariance, check_finite=False)
            weights = linalg.cho_solve(root, unexplained, check_finite=False)
            return weights @ unexplained / 2 + np.log(root[0].diagonal()).sum(), weights

        width, height, noise = min(
            product(_WIDTHS, _HEIGHTS, _NOISES), key=lambda c: regression(*c)[0]
        )
        weights, heights = regression(width, height, noise)[1], np.zeros(len(places))
        np.add.at(heights, last, weights)
        np.add.at(heights, first, -weights)
        return replace(
            self,
            bends=_BEND * (weights @ bent).reshape(self.bends.shape),
            bumps=places,
            heights=height**2 * heights,
            width=width * len(self.centre) ** 0.5,
        )
