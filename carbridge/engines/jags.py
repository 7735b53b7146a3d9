"""JAGS, through pyjags, with a worker process for each chain."""

import pickle
import re
import subprocess
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

from carbridge.engines.base import Batch, ChainFactory, Leg, monitored
from carbridge.engines.processes import ProcessChain, exit_cause
from carbridge.engines.program import Program, Values
from carbridge.errors import EngineError
from carbridge.formats.splus import write_r_dump
from carbridge.progress import Reporter
from carbridge.templating import render_template

_WORKER = [sys.executable, "-P", str(Path(__file__).with_name("jags_worker.py"))]
_MEANINGS = {
    "inconsistent with parents": "an observed value is impossible under its distribution",
    "Invalid parent values": "a distribution or function was given an argument out of its range",
    "Slicer stuck": "a parameter reached a point of infinite density, often a variance at 0",
    "Unable to find appropriate sampler": "JAGS has no sampler for this use of the distribution",
}


class JagsChain(ProcessChain):
    def __init__(self, program: Program, log_file: Path, start: Values) -> None:
        super().__init__()
        self._program = program
        self._log_file = log_file
        self._start = start
        self._cpu_so_far = 0.0

    def advance(self, leg: Leg, seed: int) -> Batch:
        self._done = 0
        if self._process is None:
            with self._log_file.open("w") as log:
                self._launch(_WORKER, stdin=subprocess.PIPE, stderr=log)
            program = self._program
            self._send(
                program.source, dict(program.data), dict(self._start), seed, monitored(program)
            )
            self._receive()
            self._cpu_so_far = self._cpu_seconds()
        self._send(leg.warmup, leg.draws, leg.thin)
        while (message := self._receive())[0] == "did":
            self._done += message[1]
        before, self._cpu_so_far = self._cpu_so_far, self._cpu_seconds()
        return Batch(message[1], message[2], self._cpu_so_far - before)

    def _send(self, *message: object) -> None:
        assert self._process and self._process.stdin
        with suppress(BrokenPipeError):  # the next read says why
            pickle.dump(message, self._process.stdin)
            self._process.stdin.flush()

    def _receive(self) -> tuple:
        assert self._process and self._process.stdout
        try:
            message = pickle.load(self._process.stdout)
        except (EOFError, pickle.UnpicklingError):
            cause = exit_cause(self._process.wait())
            raise EngineError(f"A JAGS chain {cause}.", log=self._log_file.read_text()) from None
        if message[0] == "error":
            raise EngineError(_explain(message[1]), log=message[1])
        return message


def _explain(complaint: str) -> str:
    meaning = next((f": {text}" for key, text in _MEANINGS.items() if key in complaint), "")
    return f"JAGS stopped{meaning}. In its words: {re.sub(r'\s+', ' ', complaint).strip()}"


class Jags:
    name = "jags"
    title = "JAGS"
    first_leg = Leg(warmup=1000, draws=1000, thin=2)
    warmup_to_resume = 1000  # the samplers' tuning is not part of a saved state

    @staticmethod
    @cache
    def versions() -> Mapping[str, str]:
        try:
            version = metadata.version("pyjags")
        except metadata.PackageNotFoundError:
            raise EngineError(
                "JAGS is not installed. Install pyjags 2.4 or later, which holds it. On Windows "
                "and Intel Macs there is no such package: use WSL, or --engine stan."
            ) from None
        asked = subprocess.run([*_WORKER, "--version"], capture_output=True, text=True, check=False)
        if asked.returncode:
            raise EngineError(
                "pyjags is installed but does not load. Reinstall it.", log=asked.stderr
            )
        return {"jags": asked.stdout.strip(), "pyjags": version}

    def files(self, program: Program, starts: Sequence[Values]) -> dict[str, str]:
        script = render_template(
            "jags/script.cmd", chains=len(starts), nodes=monitored(program), leg=self.first_leg
        )
        return {
            "model.jags": program.source,
            "data.R": write_r_dump(program.data),
            **{f"inits_{n}.R": write_r_dump(start) for n, start in enumerate(starts, 1)},
            "script.cmd": script,
        }

    def prepare(
        self, program: Program, folder: Path, seed: int, reporter: Reporter
    ) -> ChainFactory:
        return lambda index, start: JagsChain(program, folder / f"chain{index}.log", start)


ENGINE = Jags()
