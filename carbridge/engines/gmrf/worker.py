"""One chain of the gmrf engine. It runs in a process of its own."""

import pickle
from collections.abc import Sequence
from dataclasses import asdict, fields, replace

import numpy as np

from carbridge.engines.base import Batch, Draws, Leg, damaged_state
from carbridge.engines.gmrf.approximation import Anchor
from carbridge.engines.gmrf.mode import find_modes
from carbridge.engines.gmrf.sampler import Sampler, Tuning
from carbridge.engines.gmrf.surrogate import Surrogate
from carbridge.engines.gmrf.system import System
from carbridge.engines.gmrf.warm_up import warm_up
from carbridge.engines.program import Values
from carbridge.engines.workers import Report, cpu_seconds
from carbridge.errors import EngineError


class Worker:
    def __init__(self, pickled_model: bytes, nodes: Sequence[str], start: Values) -> None:
        np.seterr(all="ignore")  # a move that overflows is rejected
        self._clock = cpu_seconds()
        self._system = System(pickle.loads(pickled_model))
        self._nodes, self._state = nodes, start

    def advance(self, leg: Leg, seed: int, report: Report) -> Batch:
        sampler = self._sampler(np.random.default_rng(seed))
        tuning = sampler.tuning
        if leg.warmup:
            warm_up(sampler, leg.warmup, lambda: report(1))
        draws: Draws = {}
        lp, of_effects, of_hyperparameters = np.zeros((3, leg.draws))
        for number in range(leg.draws):
            sweeps = [sampler.sweep() for _ in range(sampler.about(leg.thin * tuning.sweeps))]
            of_effects[number], of_hyperparameters[number] = np.mean([s[:2] for s in sweeps], 0)
            point = sampler.point
            lp[number] = point.log_posterior
            values = self._system.model.report(
                point.given.theta, self._system.tables(point.effects)
            )
            for node in self._nodes:
                if not number:
                    draws[node] = np.empty((leg.draws, *np.shape(values[node])))
                draws[node][number] = values[node]
            report(leg.thin)
        print(
            f"Modes: {len(tuning.modes)}. Sweeps an iteration: {tuning.sweeps:.1f}. "
            f"Effects: {tuning.steps:.1f} steps, {of_effects.mean():.0%} accepted. "
            f"Hyperparameters: glides of {tuning.duration:.2f}, {of_hyperparameters.mean():.0%}."
        )
        self._state, started, self._clock = _state_of(sampler), self._clock, cpu_seconds()
        stats = {
            "lp": lp,
            "acceptance_rate": of_hyperparameters,
            "effects_acceptance_rate": of_effects,
        }
        return Batch(draws, self._state, self._clock - started, stats)

    def _sampler(self, rng: np.random.Generator) -> Sampler:
        if set(self._state) != {"position"}:
            try:
                return _restored(self._system, self._state, rng)
            except (KeyError, ValueError, TypeError) as error:
                raise damaged_state() from error
        try:
            modes = find_modes(self._system, self._state["position"])
            anchor, best, *_ = min(modes, key=lambda mode: mode.depth)
            positions = np.array([mode.position for mode in modes])
            surrogates = [Surrogate.plain(mode.position, mode.axes) for mode in modes]
            tuning = Tuning(anchor, surrogates, positions)
            sampler = Sampler(self._system, tuning, best, None, rng)
            if np.isfinite(sampler.point.log_posterior):
                return sampler
        except np.linalg.LinAlgError as error:
            print(error)
        raise EngineError(
            "gmrf could not start: the data are impossible at its starting point, or leave an "
            "effect with a flat prior free. Check the priors, or use --engine stan."
        )


def _state_of(sampler: Sampler) -> Values:
    tuning, point = sampler.tuning, sampler.point
    state = {
        f"{name}_{number}": value
        for number, surrogate in enumerate(tuning.surrogates)
        for name, value in asdict(surrogate).items()
    } | {
        "position": point.given.position,
        "modes": tuning.modes,
        "effects": point.effects,
        "anchor": np.array([tuning.anchor.mean, tuning.anchor.sd]),
        "lengths": np.array([tuning.steps, tuning.duration, tuning.sweeps]),
    }
    return {name: np.asarray(value) for name, value in state.items()}


def _restored_surrogate(state: Values, number: int, size: int) -> Surrogate:
    saved = {each.name: state[f"{each.name}_{number}"] for each in fields(Surrogate)}
    plain = Surrogate.plain(saved["centre"].reshape(size), saved["axes"].reshape(size, size))
    return replace(
        plain,
        bends=saved["bends"].reshape(plain.bends.shape),
        bumps=saved["bumps"].reshape(saved["heights"].size, size),
        heights=saved["heights"].ravel(),
        width=float(saved["width"]),
    )


def _restored(system: System, state: Values, rng: np.random.Generator) -> Sampler:
    if not all(np.isfinite(value).all() for value in state.values()):
        raise ValueError("These are not the numbers of a chain.")
    size = system.model.dimension
    steps, duration, sweeps = state["lengths"]
    if min(steps, sweeps) < 1:
        raise ValueError("These are not the lengths of moves.")
    anchor = Anchor(*state["anchor"].reshape(2, len(system.model.cells)))
    modes = state["modes"].reshape(len(state["modes"]), size)
    surrogates = [_restored_surrogate(state, number, size) for number in range(len(modes))]
    tuning = Tuning(anchor, surrogates, modes, steps, duration, sweeps)
    position, effects = state["position"].reshape(size), state["effects"].reshape(system.size)
    return Sampler(system, tuning, position, effects, rng)
