"""The time and memory of whole commands, each in a process of its own."""

import os
import secrets
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

import carbridge as cb
from benchmarks.inputs import Bench
from benchmarks.ours import trial_of
from benchmarks.races import figure
from benchmarks.trials import Trial, rate

COLUMNS = ("Case", "Wall (s)", "CPU (s)", "Own CPU (s)", "ESS/s", "Memory (GB)", "Target")
_SECONDS_BETWEEN_LOOKS = 0.1
_NOT_CONVERGED = 3


@dataclass(frozen=True)
class Usage:
    wall: float
    cpu: float
    gigabytes: float
    """The peak of the command and its chains together."""
    code: int


def _resident(process: psutil.Process) -> int:
    total = 0
    for each in (process, *process.children(recursive=True)):
        with suppress(psutil.NoSuchProcess):
            total += each.memory_info().rss
    return total


def measure(command: Sequence[object], log: Path) -> Usage:
    # An installed package has its bytecode, so a checkout must be allowed to keep it too.
    variables = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    before, started, peak = sum(os.times()[2:4]), time.monotonic(), 0
    with (
        log.open("w") as file,
        subprocess.Popen(list(map(str, command)), stdout=file, stderr=file, env=variables) as child,
    ):
        while child.poll() is None:
            with suppress(psutil.NoSuchProcess):
                peak = max(peak, _resident(psutil.Process(child.pid)))
            with suppress(subprocess.TimeoutExpired):
                child.wait(_SECONDS_BETWEEN_LOOKS)
    wall = time.monotonic() - started
    return Usage(wall, sum(os.times()[2:4]) - before, peak / 1e9, child.returncode)


@dataclass(frozen=True)
class Outcome:
    used: Usage
    fit: Trial | None
    own_seconds: float
    """Of CPU time outside the chains."""

    @property
    def cells(self) -> list[str]:
        seconds = (self.used.wall, self.used.cpu, self.own_seconds)
        times = (f"{value:,.{2 if value < 1 else 1}f}" for value in seconds)
        return [*times, figure(rate([self.fit])) if self.fit else "", f"{self.used.gigabytes:.2f}"]

    @property
    def remarks(self) -> list[str]:
        return ["NOT CONVERGED"] if self.used.code else []


def _outcome(launcher: list[object], arguments: Sequence[object], bench: Bench) -> Outcome:
    out, log = bench.scratch / f"out-{secrets.token_hex(4)}", bench.scratch / "command.log"
    flags = [] if arguments[0] == "--help" else ["--seed", bench.seeds[0], "--out", out]
    measure([*launcher, "--help"], log)  # the first call writes bytecode
    used = measure([*launcher, *arguments, *flags], log)
    if used.code not in (0, _NOT_CONVERGED):
        raise RuntimeError(f"carbridge failed:\n{log.read_text()}")
    fit = trial_of(cb.load(out)) if arguments[0] == "fit" else None
    shutil.rmtree(out, ignore_errors=True)
    return Outcome(used, fit, used.cpu - (fit.cpu_seconds if fit else 0))


@dataclass(frozen=True)
class Command:
    arguments: Callable[[Bench], Sequence[object]]
    seconds: float | None = None
    gigabytes: float | None = None
    own_seconds: float | None = None
    engine: str | None = None
    """An earlier version is left to its default, since it may lack this one."""

    def run(self, bench: Bench) -> Outcome:
        engine = ["--engine", self.engine] if self.engine else []
        arguments = [*self.arguments(bench), *engine]
        return _outcome([sys.executable, "-m", "carbridge"], arguments, bench)

    def verdict(self, outcome: Outcome) -> str:
        limits = (
            (self.seconds, outcome.used.wall, "s"),
            (self.own_seconds, outcome.own_seconds, "s of its own"),
            (self.gigabytes, outcome.used.gigabytes, "GB"),
        )
        verdicts = [
            f"{limit:,g} {unit}, {'met' if found <= limit else 'MISSED'}"
            for limit, found, unit in limits
            if limit
        ]
        return "; ".join([*outcome.remarks, *verdicts])

    def earlier_cells(self, bench: Bench, clone: Path, ours: Outcome) -> list[str]:
        theirs = _outcome([clone / "run"], self.arguments(bench), bench)
        remarks = [*theirs.remarks, f"{figure(theirs.used.wall / ours.used.wall)}× the wait"]
        if theirs.fit:
            remarks.append(f"{theirs.fit.compile_seconds:.0f} s of it compiling")
        return [*theirs.cells, "; ".join(remarks)]
