"""Runs a job on one engine, or on several until they are shown to agree or differ."""

import secrets
import shutil
import warnings
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

from carbridge.engines.program import Program
from carbridge.engines.registry import engine_names
from carbridge.engines.settings import Settings
from carbridge.errors import EngineError, InputError
from carbridge.progress import Reporter
from carbridge.results.folder import check_destination
from carbridge.workflow.fitted import Fit, load
from carbridge.workflow.history import STATE_FILE, History, fingerprint
from carbridge.workflow.job import Job
from carbridge.workflow.sampling import Sampler
from carbridge.workflow.validating import VALIDATION, Validation, validate

_CHECKPOINTS = ".checkpoint"


@dataclass(frozen=True)
class Outcome:
    fits: Mapping[str, Fit]
    """By engine."""
    validation: Validation | None = None


def execute(
    job: Job,
    engines: str | Sequence[str],
    settings: Settings,
    reporter: Reporter,
    *,
    out: Path | None = None,
    resume: bool = False,
) -> Outcome:
    """With `out`, draws are checkpointed there as they come."""
    programs = [job.program(name) for name in engine_names(engines)]
    earlier = {
        program.engine: _earlier(program, out, _folder(out, program.engine, len(programs)))
        for program in programs
        if resume and out
    }
    if resume and not any(earlier.values()):
        reporter.note(f"{out} holds no draws to resume, so the run starts from the beginning.")
    if settings.seed is None and not any(earlier.values()):
        settings = replace(settings, seed=secrets.randbits(31))
    samplers = {
        program.engine: Sampler(
            program,
            settings,
            reporter,
            checkpoint=out and _checkpoint(out, program),
            earlier=earlier.get(program.engine),
        )
        for program in programs
    }
    with ExitStack() as running:
        fits = {}
        for name, sampler in samplers.items():
            running.enter_context(sampler).converge()
            fits[name] = job.result(sampler.sampled())
        if len(fits) == 1:
            return Outcome(fits)
        return _until_verdict(job, samplers, fits, may_lengthen=not settings.fixed_length)


def execute_one(job: Job, engine: str, settings: Settings, reporter: Reporter) -> Fit:
    """For the Python API, which has no exit code to say that a run is not to be trusted."""
    (fit,) = execute(job, [engine], settings, reporter).fits.values()
    for warning in fit.warnings:
        reporter.warn(warning)
    if not fit.converged:
        message = f"The run has not converged. {' '.join(fit.problems)}"
        warnings.warn(message, RuntimeWarning, stacklevel=3)
    return fit


def _until_verdict(
    job: Job, samplers: Mapping[str, Sampler], fits: dict[str, Fit], *, may_lengthen: bool
) -> Outcome:
    while True:
        validation = validate(*fits.values())
        lengthened = False
        if may_lengthen and validation.verdict == "inconclusive":
            for (name, sampler), factor in zip(samplers.items(), validation.shortfall, strict=True):
                if factor > 1 and sampler.lengthen(factor, "extending, to reach a verdict"):
                    sampler.converge()
                    fits[name] = job.result(sampler.sampled())
                    lengthened = True
        if not lengthened:
            return Outcome(fits, validation)


def execute_into(
    job: Job,
    engines: str | Sequence[str],
    settings: Settings,
    reporter: Reporter,
    out: Path,
    *,
    force: bool = False,
    resume: bool = False,
) -> Outcome:
    """Checks the destination, samples, and saves."""
    names = engine_names(engines)
    overwrite = force or resume
    for name in names:
        check_destination(_folder(out, name, len(names)), overwrite)
    if len(names) > 1:
        check_destination(out, overwrite, VALIDATION)
    if not overwrite and any((out / _CHECKPOINTS).glob("*.npz")):
        raise InputError(
            f"{out} holds the draws of an interrupted run. "
            "Add --resume to carry on from them, or --force to start again."
        )
    try:
        outcome = execute(job, names, settings, reporter, out=out, resume=resume)
    except EngineError as error:
        if not error.log:
            raise
        log_file = out / _CHECKPOINTS / "engine.log"
        log_file.parent.mkdir(parents=True, exist_ok=True)
        log_file.write_text(error.log, encoding="utf-8")
        raise EngineError(f"{error}\nThe engine's log is in {log_file}.", log=error.log) from error
    with reporter.stage("Writing the results"):
        for name, fit in outcome.fits.items():
            fit.save(_folder(out, name, len(names)), force=overwrite)
        if outcome.validation:
            outcome.validation.save(out, force=overwrite)
    shutil.rmtree(out / _CHECKPOINTS, ignore_errors=True)
    return outcome


def _folder(out: Path, engine: str, engines: int) -> Path:
    return out if engines == 1 else out / engine


def _checkpoint(out: Path, program: Program) -> Path:
    return out / _CHECKPOINTS / f"{program.engine}.npz"


def _earlier(program: Program, out: Path, folder: Path) -> History | None:
    """An interrupted run's checkpoint, or else a finished run's draws."""
    checkpoint = _checkpoint(out, program)
    interrupted = History.load(checkpoint) if checkpoint.exists() else None
    if interrupted and interrupted.fingerprint == fingerprint(program):
        return interrupted
    if not (folder / "run.json").exists():
        return interrupted
    if not (folder / STATE_FILE).exists():
        raise InputError(
            f"{folder} has no {STATE_FILE}, so it cannot be resumed. Use another --out."
        )
    draws = load(folder).draws
    posterior, stats = (
        {str(name): array.values for name, array in draws[group].data_vars.items()}
        if group in draws
        else {}
        for group in ("posterior", "sample_stats")
    )
    return History.restore((folder / STATE_FILE).read_text(), posterior, stats)
