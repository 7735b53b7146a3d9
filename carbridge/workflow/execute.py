"""Samples a job for Python, or into a folder for a command."""

import contextlib
import json
import warnings
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from carbridge.engines.registry import ENGINE_NAMES, engine_names
from carbridge.engines.settings import Settings
from carbridge.errors import EngineError, InputError
from carbridge.progress import Reporter, hearing_warnings
from carbridge.report.hiding import check_limit
from carbridge.results.destinations import CHECKPOINTS, reserved
from carbridge.results.folder import RUN, check_destination
from carbridge.results.opening import is_run, saved_limit
from carbridge.results.outdating import verdicts_near, verdicts_on
from carbridge.workflow.converging import Outcome, checkpoint_of, converge, folder_of
from carbridge.workflow.fitted import Fit
from carbridge.workflow.job import Job
from carbridge.workflow.validating import VALIDATION

_NOT_THE_CALLER = (str(Path(__file__).parents[1]), contextlib.__file__.removesuffix(".py"))


def execute_one(job: Job, engine: str, settings: Settings, reporter: Reporter) -> Fit:
    """For the Python API, which has no exit code to say that a run is not to be trusted."""
    with hearing_warnings() as heard:
        (fit,) = converge(job, [engine], settings, reporter).fits.values()
        before = len(heard)
        found = fit.warnings
        fit._warn(heard[before:])
        for warning in found:
            reporter.warn(warning)
    if not fit.converged:
        message = f"The run has not converged. {' '.join(fit.problems)}"
        warnings.warn(message, RuntimeWarning, skip_file_prefixes=_NOT_THE_CALLER)
    return fit


def execute_into(
    job: Job,
    engines: str | Sequence[str],
    settings: Settings,
    reporter: Reporter,
    out: Path,
    *,
    force: bool = False,
    resume: bool = False,
    hide_below: int | None = None,
) -> Outcome:
    """Checks the destination, holds it against other runs, samples, and saves."""
    check_limit(hide_below)
    names = engine_names(engines)
    folders = {name: folder_of(out, name, len(names)) for name in names}
    with ExitStack() as held:
        for folder in (out, *folders.values()):
            held.enter_context(reserved(folder))
        if resume and not force:
            _check_engines(out, names)
        # --resume may replace only what it carries on from.
        carries_on = resume and any(
            is_run(folder) or checkpoint_of(out, name).exists() for name, folder in folders.items()
        )
        overwrite = force or carries_on
        _check_destinations(out, list(folders.values()), overwrite)
        if resume and hide_below is None:
            hide_below = saved_limit(folders[names[0]])
        outcome = _execute_with_log(job, names, settings, reporter, out, resume)
        verdicts = {marker for folder in folders.values() for marker in verdicts_on(folder)}
        nearby = {marker for folder in folders.values() for marker in verdicts_near(folder)}
        with reporter.stage("Writing the results"):
            for name, fit in outcome.fits.items():
                fit.save(folders[name], force=overwrite, hide_below=hide_below)
            if outcome.validation:
                outcome.validation.save(out, force=overwrite, hide_below=hide_below)
        _clear_checkpoints(out / CHECKPOINTS)
    for marker in verdicts:
        if not marker.exists():
            reporter.note(
                f"The {marker.stem} in {marker.parent} was of an earlier run, so it is gone."
            )
    for marker in sorted(nearby - verdicts):
        reporter.note(f"The {marker.stem} in {marker.parent} is now outdated. Make it again.")
    return outcome


def _clear_checkpoints(folder: Path) -> None:
    """Other programs use a folder of this name too, so only carbridge's own files go."""
    own = [f"{name}.{end}" for name in ENGINE_NAMES for end in ("npz", "unfinished")]
    with contextlib.suppress(OSError):
        for name in (*own, "engine.log"):
            (folder / name).unlink(missing_ok=True)
        folder.rmdir()


def _interrupted(out: Path) -> list[str]:
    return [name for name in ENGINE_NAMES if checkpoint_of(out, name).exists()]


def _check_engines(out: Path, names: Sequence[str]) -> None:
    """Refuses to resume where that would drop an engine's draws, or the verdict on them."""
    held = _interrupted(out)
    if is_run(out):
        # A checkpoint beside a finished run is of the run that was forced to replace it.
        held = held or [_asked_engine(out, names)]
        fits = set(held) <= set(names)
    else:
        finished = [name for name in ENGINE_NAMES if is_run(out / name)]
        held = [name for name in ENGINE_NAMES if name in (*held, *finished)]
        fits = set(held) <= set(names) and not (finished and len(names) == 1)
        if finished and held == list(names) and not fits:
            raise InputError(f"The run to resume is in {out / held[0]}. Give that as --out.")
    if not fits:
        raise InputError(
            f"--resume cannot carry on: {out} holds draws from --engine {','.join(held)}, not "
            f"{','.join(names)}. Repeat the earlier command, choose another --out, or use --force "
            "to start again."
        )


def _asked_engine(folder: Path, names: Sequence[str]) -> str:
    """A run records the engine that sampled it, which is CmdStan where Stan fell back."""
    try:
        engine = str(json.loads((folder / RUN.marker).read_bytes())["engine"])
    except (ValueError, KeyError, TypeError):
        return names[0]  # Opening the run will name the damage.
    return "stan" if engine == "cmdstan" and "stan" in names else engine


def _check_destinations(out: Path, folders: Sequence[Path], overwrite: bool) -> None:
    if len(folders) > 1:
        if is_run(out):
            raise InputError(
                f"{out} holds a single run, whose results would stay beside the new ones. "
                "Choose another folder for several engines."
            )
        check_destination(out, overwrite, VALIDATION)
    for folder in folders:
        check_destination(folder, overwrite)
    if not overwrite and _interrupted(out):
        raise InputError(
            f"{out} holds the draws of an interrupted run. "
            "Add --resume to carry on from them, or --force to start again."
        )


def _execute_with_log(
    job: Job, names: Sequence[str], settings: Settings, reporter: Reporter, out: Path, resume: bool
) -> Outcome:
    try:
        return converge(job, names, settings, reporter, out=out, resume=resume)
    except EngineError as error:
        if not error.log:
            raise
        log_file = out / CHECKPOINTS / "engine.log"
        log_file.parent.mkdir(parents=True, exist_ok=True)
        log_file.write_text(error.log, encoding="utf-8")
        raise EngineError(f"{error}\nThe engine's log is in {log_file}.", log=error.log) from error
