"""Tunes a chain, in windows that each learn from the last."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from carbridge.engines.gmrf.approximation import Anchor
from carbridge.engines.gmrf.sampler import Sampler, Sweep, Tuning
from carbridge.engines.gmrf.surrogate import Surrogate
from carbridge.structures.kronecker import Array

_WINDOW_ENDS = (0.1, 0.25, 0.5, 0.8, 1)  # the last tunes only the lengths of moves
_EFFECTS_CHANCE, _HYPERPARAMETERS_CHANCE = 0.88, 0.55
_MOST_STEPS, _MOST_SWEEPS, _MOST_MOVES_FITTED = 50, 20, 1000
_LONGEST_GLIDE = 1.8  # a little over a quarter turn
_FEWEST_TO_LEARN_FROM = 10
_FORGOTTEN = 1.1  # between draws, summed over their sweeps; 1 is a fresh start


def warm_up(sampler: Sampler, iterations: int, tick: Callable[[], None]) -> None:
    tuning, done = sampler.tuning, 0
    tried: list[Sweep] = []
    # More hyperparameters take more moves to learn.
    sweeps = max(tuning.sweeps, math.ceil(tuning.modes.shape[1] / 2), 1)
    for share in _WINDOW_ENDS:
        window: list[Sweep] = []
        origin = tuning.anchor.mean
        total, squares = np.zeros((2, len(origin)))
        while done < share * iterations:
            for _ in range(sweeps):
                window.append(sampler.sweep())
                _adjust_lengths(tuning, window[-1], rate=2 / (len(window) + 10) ** 0.6)
                shift = sampler.point.given.predictor(sampler.point.effects) - origin
                total += shift
                squares += shift**2
            done += 1
            tick()
        tried += window
        if (count := len(window)) < _FEWEST_TO_LEARN_FROM:
            continue
        if share == 1:
            tuning.sweeps = _sweeps_to_forget(window, tried[len(tried) // 4 :])
        else:
            variance = (squares - total**2 / count).clip(0) / (count - 1)
            sampler.move_anchor(Anchor(origin + total / count, np.sqrt(variance)))
            tuning.surrogates = [
                _relearnt(surrogate, [each for each in tried if each.guide == guide])
                for guide, surrogate in enumerate(tuning.surrogates)
            ]


def _adjust_lengths(tuning: Tuning, sweep: Sweep, rate: float) -> None:
    steps = tuning.steps * math.exp(rate * (_EFFECTS_CHANCE - sweep.effects_chance))
    tuning.steps = min(max(steps, 1), _MOST_STEPS)
    change = math.exp(rate * (sweep.hyperparameters_chance - _HYPERPARAMETERS_CHANCE))
    tuning.duration = min(tuning.duration * change, _LONGEST_GLIDE)


def _visited(sweeps: Sequence[Sweep]) -> Array:
    return np.array([sweep.start for sweep in sweeps])


def _relearnt(surrogate: Surrogate, tried: Sequence[Sweep]) -> Surrogate:
    if not (dimension := len(surrogate.centre)) or len(tried) < _FEWEST_TO_LEARN_FROM:
        return surrogate
    recent = tried[len(tried) // 4 :]
    places = surrogate.whitened(_visited(recent))
    independent = (np.diff(places, axis=0) ** 2).mean() / 4 * len(places)
    trust = independent / (independent + 2 * dimension)
    covariance = trust * np.cov(places.T) + (1 - trust) * np.eye(dimension)
    centre = surrogate.centre + trust * surrogate.axes @ places.mean(axis=0)
    plain = Surrogate.plain(centre, surrogate.axes @ np.linalg.cholesky(covariance))
    moves = [each for each in tried if abs(each.gain) < 50][-_MOST_MOVES_FITTED:]
    if len(moves) < _FEWEST_TO_LEARN_FROM:
        return plain
    ends, gains = (np.array([getattr(m, name) for m in moves]) for name in ("proposed", "gain"))
    return plain.fitted(_visited(moves), ends, gains)


def _sweeps_to_forget(latest: Sequence[Sweep], recent: Sequence[Sweep]) -> int:
    """How many make draws nearly independent, so that few need be kept and summarised."""
    chances = np.array([sweep.hyperparameters_chance for sweep in latest])
    proposed, forgotten = np.array([sweep.proposed for sweep in latest]), 1.0
    for seen, starts, ends in zip(_visited(recent).T, _visited(latest).T, proposed.T, strict=True):
        before, after = np.sort(seen).searchsorted([starts, ends]) / len(seen)
        # Between independent draws, the mean squared change of quantile is 1 / 6.
        forgotten = min(forgotten, 6 * (chances * (after - before) ** 2).mean())
    return math.ceil(_FORGOTTEN / max(forgotten, _FORGOTTEN / _MOST_SWEEPS))
