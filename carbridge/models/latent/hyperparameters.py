"""From a position of the gmrf engine to θ and its log prior density."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from carbridge.errors import InputError
from carbridge.laws.penalised import TabulatedPrior
from carbridge.laws.priors import Prior
from carbridge.models.latent.coordinates import (
    Coordinate,
    circular_angle,
    covariance_root,
    rotation,
)
from carbridge.models.model import Model
from carbridge.models.starts import draw_start, spikes
from carbridge.models.truth import Truth
from carbridge.structures.kronecker import Array, Theta

_TYPICAL_DRAWS = 16
_UNUSED = np.random.default_rng(0)
_ANYWHERE = np.broadcast_to(0.0, 10**7)


class Hyperparameters:
    """All the parameters but the elements that are `latent`, which stay at their prior means."""

    def __init__(self, model: Model, latent: Mapping[str, NDArray[np.bool_]]) -> None:
        self.family, self.priors = model.family.name, model.priors
        self._derive = model.definition.derive
        rng = np.random.default_rng(0)
        starts = [draw_start(model, rng) for _ in range(_TYPICAL_DRAWS)]
        self.coordinates: dict[str, list[Coordinate | None]] = {}
        for name, settled in model.priors.settled.items():
            typical = np.reshape([start[name] for start in starts], (len(starts), -1)).T
            is_latent = latent.get(name, np.zeros(len(typical), bool))
            self.coordinates[name] = [
                None if skipped else Coordinate.spanning(lower, upper, values)
                for (lower, upper), values, skipped in zip(
                    settled.bounds, typical, is_latent, strict=True
                )
            ]
        self.typical_sds = model.crude.spread * model.units.of_fields(model.n_correlated)
        reading = self._read(_ANYWHERE)
        self.dimension = reading.used
        self.loadings = [
            reading.coordinates[name] for term in model.terms for name in term.loadings
        ]
        self.spikes: list[tuple[int, float]] = []
        for name, peaks in spikes(model).items():
            last, coordinates = reading.coordinates[name][0], self.coordinates[name]
            self.spikes += [
                (last + 1 - len(coordinates) + k, coordinate.place(peaks[k]))
                for k, coordinate in enumerate(coordinates)
                if coordinate and k in peaks
            ]

    def __call__(self, position: Array) -> tuple[Theta, float]:
        try:
            reading = self._read(position)
        except (InputError, OverflowError):  # a value has been rounded onto a limit, or to infinity
            return {}, -math.inf
        return reading.working | reading.values, reading.log_density

    def mirror(self, position: Array) -> tuple[Array, float]:
        """The position with the loadings negated, and the log Jacobian of that change."""
        mirrored, log_jacobian = position.copy(), 0.0
        for at, coordinate in self.loadings:
            value, before = coordinate.value(position[at])
            mirrored[at] = coordinate.place(-value)
            log_jacobian += before - coordinate.value(mirrored[at])[1]
        return mirrored, log_jacobian

    def _read(self, position: Array) -> "_Reading":
        reading = _Reading(self, position)
        for derive in self._derive:
            derive(reading)
        for name in self.priors.settled:
            reading[name]  # asking for a parameter reads it
        return reading


class _Reading(Truth):
    """Whatever a simulation would draw from its prior is read from the position instead."""

    def __init__(self, source: Hyperparameters, position: Array) -> None:
        super().__init__(source.family, source.priors, {}, _UNUSED, from_priors=True)
        del self.rng  # a family that drew from it would leave a parameter out of the posterior
        self._source, self._position = source, position
        self.used, self.log_density = 0, 0.0
        self.coordinates: dict[str, tuple[int, Coordinate]] = {}
        """Of each parameter's last element, with its index in the position."""

    def _take(self, count: int) -> Array:
        self.used += count
        return self._position[self.used - count : self.used]

    def _set(self, name: str) -> None:
        return None

    def _drawn(self, name: str, lower: ArrayLike, upper: ArrayLike) -> Array:
        settled = self.priors.settled[name]
        forms, values = settled.parameter.forms, np.empty(len(settled.priors))
        for k, (prior, coordinate) in enumerate(
            zip(settled.priors, self._source.coordinates[name], strict=True)
        ):
            if coordinate is None:
                values[k] = prior.arguments[0] if prior.arguments else 0
                continue
            if settled.is_circular:
                values[k], log_density = circular_angle(self._take(1)[0])
                self.log_density += log_density
                continue
            if settled.parameter.random_bounds:
                low, high = (np.broadcast_to(end, len(values))[k] for end in (lower, upper))
                coordinate = Coordinate(max(low, coordinate.lower), min(high, coordinate.upper))
                self.log_density -= prior.log_mass(coordinate.lower, coordinate.upper)
            self.coordinates[name] = self.used, coordinate
            values[k] = self._element(prior, forms[prior.name], coordinate)
        return values

    def _element(self, prior: Prior, power: float, coordinate: Coordinate) -> float:
        """The prior is on this power of it."""
        value, log_jacobian = coordinate.value(self._take(1)[0])
        self.log_density += log_jacobian
        if isinstance(prior, TabulatedPrior):  # what is sampled is its uniform share
            return prior.quantile(value)
        if power != 1:
            self.log_density += (power - 1) * np.log(value)
        self.log_density += prior.log_density(value**power)
        return value

    def _covariance_root(self, size: int) -> Array:
        places, sds = self._take(size * (size + 1) // 2), self._source.typical_sds
        root, log_jacobian = covariance_root(places, np.resize(sds, size))
        self.log_density += log_jacobian
        return root

    def covariance(self, size: int) -> Array:
        wishart, root = self.priors.wishart, self._covariance_root(size)
        assert wishart
        inverse = np.linalg.inv(root)
        self.log_density -= (wishart.df + size + 1) * np.log(root.diagonal()).sum()
        self.log_density -= (wishart.matrix(size) * (inverse.T @ inverse)).sum() / 2
        return self.record_covariance(root @ root.T)

    def normal_matrix(self, size: int, sd: float, *, may_turn: bool) -> Array:
        """As M'M, which is a Wishart and what the data identify, and a uniform rotation."""
        root = self._covariance_root(size)
        self.log_density -= np.log(root.diagonal()).sum() + size**2 * np.log(sd)
        self.log_density -= ((root / sd) ** 2).sum() / 2
        if may_turn:
            return root.T
        turned, log_density = rotation(self._take(size * (size - 1) // 2), size)
        self.log_density += log_density
        return (root @ turned).T
