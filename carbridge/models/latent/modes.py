"""Whether chains have missed a mode that a spiked prior makes. R-hat cannot tell if they all have.

Laplace's approximation weighs the modes. It is rough, so only a gross shortfall counts.
"""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from carbridge.errors import listed
from carbridge.models.latent.advice import (
    MANY_HYPERPARAMETERS,
    count_hyperparameters,
    fills_the_factor,
)
from carbridge.models.latent.writing import is_latent_gaussian, latent_model
from carbridge.models.model import Model
from carbridge.models.starts import spikes
from carbridge.structures.kronecker import Array

_LEAST_SHARE, _SHORTFALL = 0.02, 5
_LEAST_RATIO = 3  # of the sds at two modes
_MOST_INTERACTING_ROWS = 3000


class _Valley(NamedTuple):
    """Between two modes of one element of a scale."""

    name: str
    element: int
    value: float
    share_below: float


class Modes:
    def __init__(self, model: Model, engine: str) -> None:
        self._model, self._engine = model, engine
        self._spikes = {} if model.prior_only else spikes(model)

    @cached_property
    def _can_search(self) -> bool:
        """In much less time than the fit takes."""
        model = self._model
        is_long = fills_the_factor(model) and len(model.counts.observed) > _MOST_INTERACTING_ROWS
        if is_long or not is_latent_gaussian(model):
            return False
        return count_hyperparameters(model) < MANY_HYPERPARAMETERS

    @property
    def warnings(self) -> tuple[str, ...]:
        if not self._spikes or self._can_search:
            return ()
        return (
            f"The priors of {listed(self._spikes)} have a spike near 0, which can make a second "
            "mode, and this model cannot be searched for one. Compare the fit with one under the "
            "default priors.",
        )

    @cached_property
    def _valleys(self) -> list[_Valley]:
        if not self._spikes or not self._can_search:
            return []
        # Few fits get this far, so the rest are spared these imports.
        from carbridge.engines.gmrf.mode import combined, find_modes
        from carbridge.engines.gmrf.system import System

        latent = latent_model(self._model)
        try:
            with np.errstate(all="ignore"):
                modes = find_modes(System(latent), np.zeros(latent.dimension))
        except np.linalg.LinAlgError:  # An effect is left free, as R-hat will show.
            return []
        if len(modes) == 1:
            return []
        positions, log_masses = combined(modes)
        shares = special.softmax(log_masses)
        thetas = [latent.hyperparameters(position)[0] for position in positions]
        valleys = []
        for name, elements in self._spikes.items():
            power = self._model.priors.settled[name].parameter.sd_power
            for k in elements:
                logs = np.log([np.ravel(theta[name])[k] for theta in thetas])
                gaps = np.diff(ordered := np.sort(logs))
                if gaps.max() > abs(power) * np.log(_LEAST_RATIO):
                    middle = ordered[gaps.argmax()] + gaps.max() / 2
                    valleys.append(_Valley(name, k, np.exp(middle), shares[logs < middle].sum()))
        return valleys

    def missed(self, posterior: Mapping[str, Array]) -> tuple[str, ...]:
        """The problem, if there is one, with draws that are shaped (chain, draw, ...)."""
        if not (places := list(self._missed_sides(posterior))):
            return ()
        remedy = (
            "A higher --ess may find it"
            if self._engine == "gmrf"
            else "--engine gmrf jumps between such modes"
        )
        return (
            f"The chains have missed a mode that a spiked prior makes: {listed(places, 3)}. "
            f"{remedy}, and the default priors make none.",
        )

    def _missed_sides(self, posterior: Mapping[str, Array]) -> Iterator[str]:
        for name, k, value, share_below in self._valleys:
            table = posterior[name].reshape(math.prod(posterior[name].shape[:2]), -1)
            draws = table[:, ~np.isnan(table[0])][:, k]  # a blank is no element
            below, settled = (draws < value).mean(), self._model.priors.settled[name]
            label = f"{name}[{settled.labels[k]}]" if settled.parameter.dim else name
            for side, share, seen in (
                ("below", share_below, below),
                ("above", 1 - share_below, 1 - below),
            ):
                if share >= _LEAST_SHARE and seen < share / _SHORTFALL:
                    yield (
                        f"{label} is {side} {value:.2g} in {seen:.1%} of the draws "
                        f"but about {share:.0%} of the posterior"
                    )
