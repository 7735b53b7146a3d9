"""carbridge as a user runs it: with its default settings, until it has converged."""

import time
from collections.abc import Mapping
from dataclasses import dataclass

import carbridge as cb
from benchmarks.inputs import Bench
from benchmarks.trials import Trial, varying


def trial_of(fit: cb.Fit, names: tuple[str, ...] = (), more_seconds: float = 0) -> Trial:
    run = fit._run
    return Trial(
        varying(run.posterior, names or run.parameters),
        run.record["sample_cpu_seconds"] + more_seconds,
        run.record["compile_seconds"],
        fit.converged,
    )


@dataclass(frozen=True)
class Family:
    family: str
    data_set: str
    diseases: tuple[str, ...]
    variables: tuple[str, ...] = ()
    """By default, all that the summary lists."""
    engine: str = "stan"
    time: str | None = None
    covariates: tuple[str, ...] = ()

    @property
    def title(self) -> str:
        return f"`{self.family}`"

    def require(self, bench: Bench) -> None:
        bench.data_set(self.data_set)

    def trials(self, bench: Bench) -> list[Trial]:
        files = bench.data_set(self.data_set)
        chosen = ("diseases", "engine", "time", "covariates")
        options: Mapping = {name: getattr(self, name) for name in chosen} | {"quiet": True}
        return [
            trial_of(cb.fit(self.family, *files, seed=seed, **options), self.variables)
            for seed in bench.seeds
        ]


@dataclass(frozen=True)
class Ported:
    program: str
    nodes: tuple[str, ...]
    title = "`run`"

    def require(self, bench: Bench) -> None:
        bench.program(self.program)

    def trials(self, bench: Bench) -> list[Trial]:
        program = cb.read_bugs(*bench.program(self.program), quiet=True)
        fits = [program.run(monitor=self.nodes, seed=seed, quiet=True) for seed in bench.seeds]
        # Translating includes a pilot look at the data, which is warm-up by another name.
        afresh = cb.read_bugs(*bench.program(self.program), quiet=True)
        started = time.process_time()
        afresh.to_stan()
        translating = time.process_time() - started
        return [trial_of(fit, self.nodes, translating) for fit in fits]
