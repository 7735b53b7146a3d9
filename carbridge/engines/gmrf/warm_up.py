"""Tunes a chain, in windows that each learn from the last."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from carbridge.engines.gmrf.approximation import Anchor
from carbridge.engines.gmrf.sampler import Sampler, Sweep, Trial, Tuning
from carbridge.engines.gmrf.surrogate import Surrogate

_WINDOW_ENDS = (0.1, 0.25, 0.5, 0.8, 1)  # the last tunes only the lengths of moves
_EFFECTS_CHANCE, _HYPERPARAMETERS_CHANCE = 0.88, 0.55
_MOST_STEPS, _MOST_SWEEPS, _MOST_MOVES_FITTED = 50, 20, 1000
_LONGEST_GLIDE = 1.8  # a little over a quarter turn
_FEWEST_TO_LEARN_FROM = 10
_CORRELATION_OF_DRAWS = 0.25  # from one to the next


def warm_up(sampler: Sampler, iterations: int, tick: Callable[[], None]) -> None:
    tuning, done = sampler.tuning, 0
    tried: list[Sweep] = []
    probes: list[Trial] = []
    # More hyperparameters and more modes take more moves to learn.
    modes, dimension = tuning.modes.shape
    sweeps = max(round(tuning.sweeps), modes * (dimension - 1), modes)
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
            tuning.sweeps = _sweeps_to_forget(tried[len(tried) // 2 :])
        else:
            variance = (squares - total**2 / count).clip(0) / (count - 1)
            sampler.move_anchor(Anchor(origin + total / count, np.sqrt(variance)))
            for guide, surrogate in enumerate(tuning.surrogates):
                probes += sampler.probe_tails(guide)
                tuning.surrogates[guide] = _relearnt(
                    surrogate,
                    [each.trial for each in tried if each.trial.guide == guide],
                    [each for each in probes if each.guide == guide],
                )


def _adjust_lengths(tuning: Tuning, sweep: Sweep, rate: float) -> None:
    steps = tuning.steps * math.exp(rate * (_EFFECTS_CHANCE - sweep.effects_chance))
    tuning.steps = min(max(steps, 1), _MOST_STEPS)
    change = math.exp(rate * (sweep.hyperparameters_chance - _HYPERPARAMETERS_CHANCE))
    tuning.duration = min(tuning.duration * change, _LONGEST_GLIDE)


def _relearnt(surrogate: Surrogate, moves: Sequence[Trial], probes: Sequence[Trial]) -> Surrogate:
    if not (dimension := len(surrogate.centre)) or len(moves) < _FEWEST_TO_LEARN_FROM:
        return surrogate
    places = surrogate.whitened(np.array([each.start for each in moves[len(moves) // 4 :]]))
    independent = (np.diff(places, axis=0) ** 2).mean() / 4 * len(places)
    trust = independent / (independent + 2 * dimension)
    covariance = trust * np.cov(places.T) + (1 - trust) * np.eye(dimension)
    centre = surrogate.centre + trust * surrogate.axes @ places.mean(axis=0)
    plain = Surrogate.plain(centre, surrogate.axes @ np.linalg.cholesky(covariance))
    telling = [each for each in (*moves, *probes) if abs(each.gain) < 50][-_MOST_MOVES_FITTED:]
    if len(telling) < _FEWEST_TO_LEARN_FROM:
        return plain
    starts, ends, gains, _ = map(np.array, zip(*telling, strict=True))
    return plain.fitted(starts, ends, gains)


def _sweeps_to_forget(sweeps: Sequence[Sweep]) -> float:
    """How many make draws nearly independent, so that few need be kept and summarised."""
    chances = np.array([sweep.hyperparameters_chance for sweep in sweeps])
    moves = np.array([(sweep.trial.start, sweep.trial.end) for sweep in sweeps])
    remembered = _CORRELATION_OF_DRAWS
    for starts, ends in moves.T:
        before, after = np.sort(starts).searchsorted([starts, ends]) / len(starts)
        # Between independent draws, the mean squared change of quantile is 1 / 6.
        remembered = max(remembered, 1 - 6 * (chances * (after - before) ** 2).mean())
    most = _CORRELATION_OF_DRAWS ** (1 / _MOST_SWEEPS)
    return math.log(_CORRELATION_OF_DRAWS, min(remembered, most))
