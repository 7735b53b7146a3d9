"""Runs a job on one engine, or on several until they are shown to agree or differ."""

import secrets
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from carbridge.engines.program import Program
from carbridge.engines.registry import engine_names
from carbridge.engines.settings import Settings
from carbridge.errors import InputError
from carbridge.progress import Reporter, hearing_warnings
from carbridge.results.destinations import CHECKPOINTS
from carbridge.results.opening import read_run
from carbridge.workflow.fitted import Fit
from carbridge.workflow.history import LOG_FILE, STATE_FILE, History, fingerprint
from carbridge.workflow.job import Job
from carbridge.workflow.sampling import Sampler
from carbridge.workflow.validating import Validation, validate


@dataclass(frozen=True)
class Outcome:
    fits: Mapping[str, Fit]
    """By engine."""
    validation: Validation | None = None


class _Doubts:
    """The warnings so far, which concern every engine, and then each engine's own."""

    def __init__(self, heard: list[str]) -> None:
        self._heard, common = heard, list(heard)
        self.by_engine: dict[str, list[str]] = defaultdict(common.copy)

    @contextmanager
    def about(self, engine: str) -> Iterator[None]:
        before = len(self._heard)
        yield
        self.by_engine[engine] += self._heard[before:]


@hearing_warnings()
def converge(
    job: Job,
    engines: str | Sequence[str],
    settings: Settings,
    reporter: Reporter,
    *,
    out: Path | None = None,
    resume: bool = False,
) -> Outcome:
    """With `out`, draws are checkpointed there as they come."""
    with hearing_warnings() as heard:
        doubts = _Doubts(heard)
    programs = []
    for name in engine_names(engines):
        with doubts.about(name), reporter.if_slow(f"Writing the program for {name}"):
            programs.append(job.program(name))
    with reporter.if_slow("Reading the earlier draws"):
        earlier = {
            program.engine: _earlier(program, out, folder_of(out, program.engine, len(programs)))
            for program in programs
            if resume and out
        }
    if resume and not any(earlier.values()):
        reporter.note(f"{out} holds no draws to resume, so the run starts from the beginning.")
    if settings.seed is None and not any(earlier.values()):
        settings = replace(settings, seed=secrets.randbits(31))
    beside_cmdstan = {"stan", "cmdstan"} <= {program.engine for program in programs}
    samplers = {
        program.engine: Sampler(
            program,
            settings,
            reporter,
            checkpoint=out and checkpoint_of(out, program.engine),
            earlier=earlier.get(program.engine),
            may_fall_back=not beside_cmdstan,
        )
        for program in programs
    }
    running = ExitStack()

    def result(name: str) -> Fit:
        with doubts.about(name):
            samplers[name].converge()
            with reporter.stage("Summarising the draws"):
                sampled = samplers[name].sampled()
                if len(samplers) == 1:  # No comparison will need the chains, which hold memory.
                    running.close()
                fit = job.result(sampled)
        fit._warn(doubts.by_engine[name])
        return fit

    with running:

        @cache
        def start(name: str) -> None:
            with doubts.about(name):
                running.enter_context(samplers[name])

        if beside_cmdstan:
            start("stan")  # If it must be refused, then before any engine has sampled.
        fits = {}
        for name in samplers:
            start(name)
            fits[name] = result(name)
        if len(fits) == 1:
            return Outcome(fits)
        return _until_verdict(
            result, samplers, fits, reporter, may_lengthen=not settings.fixed_length
        )


def _until_verdict(
    result: Callable[[str], Fit],
    samplers: Mapping[str, Sampler],
    fits: dict[str, Fit],
    reporter: Reporter,
    *,
    may_lengthen: bool,
) -> Outcome:
    while True:
        with reporter.stage("Comparing the engines"):
            validation = validate(*fits.values())
        lengthened = False
        if may_lengthen and validation.verdict == "inconclusive":
            for (name, sampler), factor in zip(samplers.items(), validation.shortfall, strict=True):
                if factor > 1 and sampler.lengthen(factor, "extending, to reach a verdict"):
                    fits[name] = result(name)
                    lengthened = True
        if not lengthened:
            return Outcome(fits, validation)


def folder_of(out: Path, engine: str, engines: int) -> Path:
    return out if engines == 1 else out / engine


def checkpoint_of(out: Path, engine: str) -> Path:
    return out / CHECKPOINTS / f"{engine}.npz"


def _earlier(program: Program, out: Path, folder: Path) -> History | None:
    """An interrupted run's checkpoint, or else a finished run's draws."""
    checkpoint = checkpoint_of(out, program.engine)
    interrupted = History.load(checkpoint) if checkpoint.exists() else None
    if interrupted and interrupted.fingerprint == fingerprint(program):
        return interrupted
    if not (folder / "run.json").exists():
        return interrupted
    run = read_run(folder)
    if STATE_FILE not in run.files:
        raise InputError(
            f"{folder} has no {STATE_FILE}, so it cannot be resumed. Use --force to start again."
        )
    draws = run.fitted.draws
    posterior, stats = (
        {str(name): array.values for name, array in draws[group].data_vars.items()}
        if group in draws
        else {}
        for group in ("posterior", "sample_stats")
    )
    finished = History.restore(run.files[STATE_FILE], posterior, stats, run.files.get(LOG_FILE, ""))
    if interrupted and finished.fingerprint == fingerprint(program):
        raise InputError(
            f"--resume would lose the draws of another, interrupted run in {out}. Resume that "
            f"run by its own command, or delete {checkpoint} to lengthen the finished one."
        )
    return finished
