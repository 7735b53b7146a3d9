"""A chain that moves the effects and the hyperparameters in turn."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import special

from carbridge.engines.gmrf.approximation import Anchor, Approximation
from carbridge.engines.gmrf.moves import Point, carry_effects, chance_of, turn_effects
from carbridge.engines.gmrf.surrogate import Surrogate
from carbridge.engines.gmrf.system import System
from carbridge.structures.kronecker import Array

# Some moves are short, or ignore the surrogate, so that a chain can leave a place where the tuning
# that suits the rest of the posterior fails.
_WARY_SHARE = 0.05
_SHORTEST_TURN = 0.02
_MIRROR_SHARE, _JUMP_SHARE = 0.25, 0.5
_LEAP_SHARE = 1.6  # over the number of hyperparameters, as more of them make leaps fail
_PROBED_SDS, _FADED = (3, 4.5, 6.5, 9, 13), -7


@dataclass
class Tuning:
    """All that adapts. It is fixed after warm-up."""

    anchor: Anchor
    surrogates: list[Surrogate]
    """One for each mode, since one that spanned them would suit none."""
    modes: Array
    """Their positions. A chain jumps between the first and each of the others."""
    steps: float = 2.0
    """In a quarter turn of the effects, on average."""
    duration: float = 1.0
    """Of a glide of the hyperparameters."""
    sweeps: float = 1.0
    """Pairs of moves in an iteration, on average."""


class Trial(NamedTuple):
    start: Array
    end: Array
    gain: float
    """The log ratio of the posterior between those two positions."""
    guide: int
    """Which surrogate proposed it."""


class Sweep(NamedTuple):
    effects_chance: float
    """Of the move's being accepted."""
    hyperparameters_chance: float
    trial: Trial


def _reflected(position: Array, one: Array, other: Array) -> Array:
    """In the plane midway between two modes. Two scales that trade roles trade widths too."""
    gap = other - one
    return position - 2 * (position - (one + other) / 2) @ gap / (gap @ gap) * gap


class Sampler:
    def __init__(
        self,
        system: System,
        tuning: Tuning,
        position: Array,
        effects: Array | None,
        rng: np.random.Generator,
    ) -> None:
        self.system, self.tuning, self.rng = system, tuning, rng
        given = Approximation(system, tuning.anchor, position)
        self.point = Point.at(given, given.mean if effects is None else effects)

    def move_anchor(self, anchor: Anchor) -> None:
        try:
            given = Approximation(self.system, anchor, self.point.given.position)
        except np.linalg.LinAlgError:
            return
        self.tuning.anchor, self.point = anchor, Point.at(given, self.point.effects)

    def sweep(self) -> Sweep:
        if (mirror := self.system.model.mirror) and self.rng.random() < _MIRROR_SHARE:
            self._try_mirrored(*mirror(self.point.given.position))
        first, *others = self.tuning.modes
        for other in others:
            if self.rng.random() < _JUMP_SHARE:
                self._try_mirrored(_reflected(self.point.given.position, first, other), 0)
        effects_chance = self._move_effects()
        start = self.point.given.position
        guide, proposed, log_odds = self._guided(start)
        proposal, gain = self._carried(proposed)
        chance = self._judge(proposal, gain + log_odds)
        return Sweep(effects_chance, chance, Trial(start, proposed, gain, guide))

    def probe_tails(self, guide: int) -> Iterator[Trial]:
        """Outwards along each hyperparameter, until the posterior fades. The chain stays put.

        An sd near zero lies on a long, level shelf, which a short warm-up would seldom visit.
        """
        surrogate, start = self.tuning.surrogates[guide], self.point.given.position
        for hyperparameter, sign in product(range(len(start)), (1, -1)):
            for sds in _PROBED_SDS:
                aside = surrogate.axes @ self.rng.standard_normal(len(start)) / 2
                end = surrogate.along_tail(hyperparameter, sign * sds) + aside
                gain = self._carried(end)[1]
                yield Trial(start, end, gain, guide)
                if not gain > _FADED:
                    break

    def _carried(self, position: Array) -> tuple[Point, float]:
        """A proposal there, and its gain."""
        if np.isfinite(position).all():
            with suppress(np.linalg.LinAlgError):
                target = Approximation(self.system, self.tuning.anchor, position)
                return carry_effects(self.point, target, self.rng)
        return self.point, -np.inf

    def _try_mirrored(self, position: Array, log_jacobian: float) -> None:
        proposal, gain = self._carried(position)
        self._judge(proposal, gain + log_jacobian)

    def _move_effects(self) -> float:
        rng, angle = self.rng, np.pi / 2
        if rng.random() < _WARY_SHARE:
            angle *= _SHORTEST_TURN ** rng.random()
        return self._judge(*turn_effects(self.point, angle, self.about(self.tuning.steps), rng))

    def about(self, mean: float) -> int:
        """The whole number just below or just above, with that mean."""
        return int(mean + self.rng.random())

    def _guided(self, start: Array) -> tuple[int, Array, float]:
        """A surrogate, drawn by its nearness, and its proposal. The odds allow for that draw."""
        surrogates = self.tuning.surrogates
        if len(surrogates) == 1:
            return 0, *self._propose(surrogates[0], start)
        before = special.log_softmax([each.log_nearness(start) for each in surrogates])
        guide = int(self.rng.choice(len(surrogates), p=np.exp(before)))
        proposed, log_odds = self._propose(surrogates[guide], start)
        after = special.log_softmax([each.log_nearness(proposed) for each in surrogates])
        return guide, proposed, log_odds + after[guide] - before[guide]

    def _propose(self, surrogate: Surrogate, start: Array) -> tuple[Array, float]:
        """A position, and the log odds of proposing the way back against the way there."""
        rng, size = self.rng, len(start)
        if rng.random() < _WARY_SHARE:
            length = rng.lognormal() / max(size, 1) ** 0.5
            return start + length * surrogate.axes @ rng.standard_normal(size), 0.0
        if size and rng.random() < _LEAP_SHARE / max(size, 2):
            return surrogate.leap(start, rng)
        duration = self.tuning.duration * rng.triangular(0.1, 1.2, 1.4)
        return surrogate.glide(start, rng.standard_normal(size), duration)

    def _judge(self, proposal: Point, log_ratio: float) -> float:
        chance = chance_of(log_ratio)
        if self.rng.random() < chance:
            self.point = proposal
        return chance
