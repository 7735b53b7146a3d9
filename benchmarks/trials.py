"""What one sampler achieved with one seed, and how two samplers compare over several."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from arviz_stats.base import array_stats

import carbridge as cb
from carbridge.results.agreement.sides import Side
from carbridge.results.elements import elements
from carbridge.results.run import Floats


class Unavailable(Exception):
    """A peer or an input is absent. The message says how to supply it."""


@dataclass(frozen=True)
class Trial:
    draws: Mapping[str, Floats]
    """The intercepts and hyperparameters by label, each shaped (chain, draw)."""
    cpu_seconds: float
    """Of all chains, with warm-up and without compiling."""
    compile_seconds: float = 0
    converged: bool = True
    """carbridge's own verdict. A peer runs for a fixed length, and only its ESS is judged."""

    @property
    def ess(self) -> float:
        return min(float(array_stats.ess(chains)) for chains in self.draws.values())


def varying(posterior: xr.Dataset, names: Iterable[str]) -> dict[str, Floats]:
    """Leaves out constants, such as a correlation matrix's diagonal."""
    found = elements(posterior, names)
    return {label: np.array(draws) for label, draws in found.items() if np.ptp(draws) > 1e-9}


def rate(trials: Sequence[Trial]) -> float:
    """Effective draws for each CPU second, over all seeds."""
    return sum(trial.ess for trial in trials) / sum(trial.cpu_seconds for trial in trials)


def _pooled(name: str, trials: Sequence[Trial]) -> Side:
    """All seeds' chains side by side, the longer ones thinned to the length of the shortest."""
    pooled = {}
    for label in trials[0].draws:
        runs = [trial.draws[label] for trial in trials]
        length = min(run.shape[1] for run in runs)
        pooled[label] = np.vstack([run[:, :: run.shape[1] // length][:, :length] for run in runs])
    return Side(name, pooled)


def agreement(ours: Sequence[Trial], theirs: Sequence[Trial]) -> cb.Validation:
    if unmatched := set(ours[0].draws) ^ set(theirs[0].draws):
        raise ValueError(f"Only one of the samplers reports {sorted(unmatched)}.")
    return cb.validate(_pooled("carbridge", ours), _pooled("peer", theirs))
