"""All that a run has sampled so far, and its checkpoint on disk."""

import hashlib
import json
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from carbridge.engines.base import Batch, Draws, Leg
from carbridge.engines.program import Output, Program, Values
from carbridge.errors import InputError

type Floats = NDArray[np.float64]

STATE_FILE, LOG_FILE = "state.json", "engine.log"


def fingerprint(program: Program) -> str:
    """Equal only for programs whose draws may be joined."""
    outputs = [(output.name, output.node) for output in program.outputs]
    labels = {dim: list(map(str, labels)) for dim, labels in program.coords.items()}
    digest = hashlib.sha256(repr((program.engine, program.source, outputs, labels)).encode())
    for name in sorted(program.data):
        digest.update(name.encode() + np.asarray(program.data[name], float).tobytes())
    return digest.hexdigest()


def _reported(program: Program, output: Output, draws: Floats) -> Floats:
    """One chain's draws of an output, from those of its node."""
    transformed = output.transform(draws[None]) if output.transform else draws
    return transformed.reshape(len(draws), *program.shape(output))


def _joined(
    earlier: Floats | None,
    kept: slice,
    chains: Iterable[Floats],
    shape: tuple[int, ...],
    dtype: type = np.float64,
) -> Floats:
    """Filled a chain at a time, since whole copies of a large map's draws take gigabytes."""
    old = np.empty((shape[0], 0, *shape[2:])) if earlier is None else earlier[:, kept]
    joined = np.empty((shape[0], old.shape[1] + shape[1], *shape[2:]), dtype)
    joined[:, : old.shape[1]] = old
    for place, draws in zip(joined, chains, strict=True):
        place[old.shape[1] :] = draws
    return joined


@dataclass
class History:
    fingerprint: str
    seed: int
    states: Sequence[Values]
    """Where each chain stands."""
    legs: int = 0
    warmup: int = 0
    thin: int = 1
    caution: int = 0
    restarts: int = 0
    cpu_seconds: float = 0
    seconds_an_iteration: float = 0
    first_warmup: int | None = None
    """What the run began with, as `warmup` also counts retries. Older runs do not say."""
    fresh: bool = False
    """Neither extended nor ever reported, so that a single divergence is worth a retry."""
    posterior: Draws = field(default_factory=dict)
    stats: Draws = field(default_factory=dict)
    log: str = ""

    @property
    def draws(self) -> int:
        """Kept in each chain."""
        return next(iter(self.posterior.values())).shape[1] if self.posterior else 0

    def add(self, program: Program, leg: Leg, batches: Sequence[Batch], *, replace: bool) -> None:
        """Appends a leg's draws, thinning the earlier ones to match; or takes those as warm-up."""
        step = max(1, leg.thin // self.thin)
        kept = slice(0) if replace else slice((self.draws - 1) % step, None, step)
        draws, posterior = self.draws, {}
        last_use = {output.node: output for output in program.outputs}
        # The batches and the earlier draws are let go as they are copied.
        for output in program.outputs:
            take = dict.pop if last_use[output.node] is output else dict.__getitem__
            posterior[output.name] = _joined(
                self.posterior.pop(output.name, None),
                kept,
                (_reported(program, output, take(batch.nodes, output.node)) for batch in batches),
                (len(batches), leg.draws, *program.shape(output)),
                output.dtype,
            )
        stats = {
            name: _joined(
                self.stats.get(name),
                kept,
                (batch.stats[name] for batch in batches),
                (len(batches), leg.draws),
            )
            for name in batches[0].stats
        }
        if replace:
            self.warmup += draws * self.thin
        self.posterior, self.stats = posterior, stats
        self.states = [batch.state for batch in batches]
        if not self.legs:
            self.first_warmup = leg.warmup
        self.legs += 1
        self.warmup += leg.warmup
        self.thin, self.caution = leg.thin, leg.caution
        self.cpu_seconds += sum(batch.cpu_seconds for batch in batches)

    def datasets(self, program: Program) -> tuple[xr.Dataset, xr.Dataset]:
        grid = {"chain": np.arange(len(self.states)), "draw": np.arange(self.draws)}
        dims = {dim for output in program.outputs for dim in output.dims}
        posterior = xr.Dataset(
            {o.name: ((*grid, *o.dims), self.posterior[o.name]) for o in program.outputs},
            grid | {dim: list(labels) for dim, labels in program.coords.items() if dim in dims},
        )
        stats = xr.Dataset({name: (tuple(grid), self.stats[name]) for name in self.stats}, grid)
        if "diverging" in stats:
            stats["diverging"] = stats["diverging"].astype(bool)
        return posterior, stats

    def state_text(self) -> str:
        """Everything but the draws and the log, as JSON."""
        apart = ("posterior", "stats", "log")
        names = [each.name for each in fields(self) if each.name not in apart]
        state = {name: getattr(self, name) for name in names}
        return json.dumps(state, default=lambda array: array.tolist())

    @classmethod
    def restore(cls, state_text: str, posterior: Draws, stats: Draws, log: str = "") -> Self:
        try:
            state = json.loads(state_text)
            state["states"] = [
                {name: np.asarray(value, float) for name, value in chain.items()}
                for chain in state["states"]
            ]
            for each in fields(cls):
                if each.type in (int, float):
                    state[each.name] = each.type(state[each.name])
            return cls(**state, posterior=posterior, stats=stats, log=log)
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise InputError(
                f"The run's {STATE_FILE} is damaged ({error}), so it cannot be resumed. "
                "Its results still open. Use --force to start again."
            ) from error

    def save(self, path: Path) -> None:
        arrays: dict[str, Any] = {"state": np.frombuffer(self.state_text().encode(), np.uint8)}
        arrays["log"] = np.frombuffer(self.log.encode(errors="replace"), np.uint8)
        for group in ("posterior", "stats"):
            arrays |= {f"{group}/{name}": draws for name, draws in getattr(self, group).items()}
        path.parent.mkdir(parents=True, exist_ok=True)
        unfinished = path.with_suffix(".unfinished")
        with unfinished.open("wb") as file:
            np.savez(file, **arrays)
            file.flush()
            os.fsync(file.fileno())
        unfinished.replace(path)

    @classmethod
    def load(cls, path: Path) -> Self:
        def group(arrays: Mapping[str, Any], prefix: str) -> Draws:
            return {
                key.removeprefix(prefix): arrays[key] for key in arrays if key.startswith(prefix)
            }

        try:
            with np.load(path) as arrays:
                text = arrays["state"].tobytes().decode()
                log = arrays["log"].tobytes().decode() if "log" in arrays else ""
                return cls.restore(text, group(arrays, "posterior/"), group(arrays, "stats/"), log)
        except Exception as error:  # NumPy, zipfile and json each raise their own
            raise InputError(
                f"The checkpoint {path} is damaged ({error}). Use --force to start again."
            ) from error
