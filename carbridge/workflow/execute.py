"""Runs a job on one engine, or on several until they are shown to agree or differ."""

import secrets
import shutil
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from carbridge.engines.program import Program
from carbridge.engines.registry import get_engine
from carbridge.engines.settings import Settings
from carbridge.errors import EngineError, InputError
from carbridge.progress import Reporter
from carbridge.results.folder import check_destination
from carbridge.workflow.fitted import Fit, load
from carbridge.workflow.history import STATE_FILE, History, fingerprint
from carbridge.workflow.job import Job
from carbridge.workflow.sampling import Sampler

if TYPE_CHECKING:
    from carbridge.workflow.validating import Validation

_CHECKPOINTS = ".checkpoint"


@dataclass(frozen=True)
class Outcome:
    fits: Mapping[str, Fit]
    """By engine."""
    validation: "Validation | None" = None


def engine_names(engines: str | Sequence[str]) -> list[str]:
    names = engines.split(",") if isinstance(engines, str) else engines
    chosen = [get_engine(name.strip().lower()).name for name in names]
    if len(set(chosen)) < len(chosen):
        raise InputError(f"--engine names an engine twice: {','.join(chosen)}. Name each once.")
    return chosen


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


def _until_verdict(
    job: Job, samplers: Mapping[str, Sampler], fits: dict[str, Fit], *, may_lengthen: bool
) -> Outcome:
    from carbridge.workflow.validating import validate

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
    for folder in {out, *(_folder(out, name, len(names)) for name in names)}:
        check_destination(folder, overwrite)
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
    groups = [draws[name] if name in draws else {} for name in ("posterior", "sample_stats")]
    posterior, stats = ({name: group[name].values for name in group} for group in groups)
    return History.restore((folder / STATE_FILE).read_text(), posterior, stats)
