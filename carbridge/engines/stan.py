"""Stan: cmdstanpy compiles the program and reads its output; each leg is one CmdStan process.

The process is started here, since cmdstanpy's own runner cannot be stopped from another thread.
"""

import logging
import re
import shutil
import subprocess
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import cmdstanpy
import numpy as np
from stanio import dump_stan_json

from carbridge.engines.base import Batch, ChainFactory, Leg, monitored
from carbridge.engines.processes import ProcessChain, exit_cause
from carbridge.engines.program import Program, Values
from carbridge.engines.stan_compiler import executable, parameter_names
from carbridge.engines.stan_install import find_cmdstan
from carbridge.errors import EngineError
from carbridge.progress import Reporter

_TARGET_ACCEPTANCE = (0.8, 0.95, 0.99)
# Enough that a chain can restart from its last printed draw within Stan's constraint tolerances.
_SIGNIFICANT_FIGURES = 12
_STATS = {
    "lp__": "lp",
    "accept_stat__": "acceptance_rate",
    "stepsize__": "step_size",
    "treedepth__": "tree_depth",
    "n_leapfrog__": "n_steps",
    "divergent__": "diverging",
    "energy__": "energy",
}
# Stan's names cannot end in two underscores, so these cannot collide in a state.
_STEP_SIZE, _METRIC = "step_size__", "inv_metric__"
_LOG_LINES = 200

# Divergences and tree depths are judged over the whole run, not announced leg by leg.
logging.getLogger("cmdstanpy").addFilter(lambda record: "failed to converge" not in str(record.msg))


@dataclass(frozen=True)
class _Compiled:
    executable: Path
    data_file: Path
    parameters: list[str]
    nodes: list[str]


class StanChain(ProcessChain):
    def __init__(self, compiled: _Compiled, folder: Path, start: Values) -> None:
        super().__init__()
        self._compiled = compiled
        self._folder = folder
        self._state = start

    def advance(self, leg: Leg, seed: int) -> Batch:
        self._done = 0
        self._folder.mkdir()
        log, cpu_seconds = self._run(self._command(leg, seed))
        fit = cmdstanpy.from_output_files(self._folder / "draws.csv")
        assert isinstance(fit, cmdstanpy.CmdStanMCMC)
        stats = {
            _STATS[name]: column[:, 0].copy() for name, column in fit.method_variables().items()
        }
        state = dict(self._state)
        for name in set(self._compiled.parameters) & set(fit.metadata.stan_vars):
            state[name] = fit.stan_variable(name)[-1].copy()
        if self._adapts(leg):
            assert fit.inv_metric is not None
            state |= {_STEP_SIZE: stats["step_size"][-1], _METRIC: fit.inv_metric[0]}
        self._state = state
        nodes = {node: np.array(fit.stan_variable(node), float) for node in self._compiled.nodes}
        shutil.rmtree(self._folder)
        return Batch(nodes, state, cpu_seconds, stats, log)

    def _adapts(self, leg: Leg) -> bool:
        return bool(leg.warmup and self._compiled.parameters)

    def _command(self, leg: Leg, seed: int) -> list[str]:
        known = set(self._compiled.parameters) & set(self._state)
        inits = {name: self._state[name] for name in known}
        (self._folder / "inits.json").write_text(dump_stan_json(inits))
        tuning = []
        if _METRIC in self._state:
            metric = dump_stan_json({"inv_metric": np.atleast_1d(self._state[_METRIC])})
            (self._folder / "tuned.json").write_text(metric)
            tuning = ["metric_file=tuned.json", f"stepsize={float(self._state[_STEP_SIZE])!r}"]
        return [
            str(self._compiled.executable),
            *("random", f"seed={seed}", "data", f"file={self._compiled.data_file}"),
            *("init=inits.json", "output", "file=draws.csv", "save_cmdstan_config=1"),
            *(f"sig_figs={_SIGNIFICANT_FIGURES}", f"refresh={max(1, leg.iterations // 200)}"),
            *("method=sample", f"num_warmup={leg.warmup}", f"num_samples={leg.draws * leg.thin}"),
            *(f"thin={leg.thin}", "adapt", f"engaged={int(self._adapts(leg))}"),
            *(f"delta={_TARGET_ACCEPTANCE[leg.caution]}", f"save_metric={int(self._adapts(leg))}"),
            *("algorithm=hmc", *tuning),
        ]

    def _run(self, command: list[str]) -> tuple[str, float]:
        lines: list[str] = []
        with self._launch(
            command, cwd=self._folder, stdin=subprocess.DEVNULL, stderr=subprocess.STDOUT, text=True
        ) as process:
            assert process.stdout
            for line in process.stdout:
                if progress := re.match(r"Iteration:\s*(\d+)", line):
                    self._done = int(progress[1])
                elif line.strip() and not re.fullmatch(r" *\w+( = .*)?\n", line):
                    lines.append(re.sub(r"\(in '[^']*', ", "(model.stan, ", line))
            cpu_seconds = self._cpu_seconds()
        log = "".join(lines[-_LOG_LINES:])
        if process.returncode:
            raise EngineError(_explain(log, process.returncode), log=log)
        return log, cpu_seconds


def _explain(log: str, code: int) -> str:
    cause = re.findall(r"Exception: (.*)|(Log probability evaluates.*)", log)
    detail = f" Its last complaint: {''.join(cause[-1])}" if cause else ""
    if "nitializ" in log and "failed" in log:
        return (
            "Stan could not start: the data are impossible at every starting point that it tried. "
            f"Check the priors and any starting values.{detail}"
        )
    return f"A Stan chain {exit_cause(code)}.{detail}"


class Stan:
    name = "stan"
    title = "Stan"
    first_leg = Leg(warmup=500, draws=1000)
    warmup_to_resume = 0

    def versions(self) -> Mapping[str, str]:
        return {"cmdstan": find_cmdstan().version, "cmdstanpy": cmdstanpy.__version__}

    def files(self, program: Program, starts: Sequence[Values]) -> dict[str, str]:
        return {
            "model.stan": program.source,
            "data.json": dump_stan_json(program.data),
            **{f"inits_{n}.json": dump_stan_json(start) for n, start in enumerate(starts, 1)},
        }

    def prepare(
        self, program: Program, folder: Path, seed: int, reporter: Reporter
    ) -> ChainFactory:
        compiled = _Compiled(
            executable(program.source, reporter),
            folder / "data.json",
            parameter_names(program.source),
            monitored(program),
        )
        compiled.data_file.write_text(dump_stan_json(program.data))
        return lambda index, start: StanChain(compiled, folder / f"chain{index}", start)


ENGINE = Stan()
