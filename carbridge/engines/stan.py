"""Stan: each leg of a chain is one process of the compiled program. `cpp/chain.cpp` is its main."""

import json
import math
import re
import shutil
import subprocess
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from stanio import dump_stan_json

from carbridge.engines.base import Batch, ChainFactory, Draws, Leg, monitored
from carbridge.engines.processes import ProcessChain, exit_cause
from carbridge.engines.program import Program, Values
from carbridge.engines.stan_compiler import executable
from carbridge.engines.stan_install import find_cmdstan
from carbridge.errors import EngineError
from carbridge.progress import Reporter

_TARGET_ACCEPTANCE = (0.85, 0.95, 0.99)
_STATS = ("lp", "acceptance_rate", "step_size", "tree_depth", "n_steps", "diverging", "energy")
# Stan's names cannot end in two underscores, so in a state these mark the sampler's own.
_OWN = "__"
_LOG_LINES = 200
# On smaller maps, what cpp/slopes.hpp gains does not repay its cost.
_FEWEST_AREAS_FOR_SLOPES = 1000


class StanChain(ProcessChain):
    def __init__(self, command: Path, task: Mapping[str, Any], folder: Path, start: Values) -> None:
        super().__init__()
        self._command = command
        self._task = task
        self._folder = folder
        self._state = start

    def advance(self, leg: Leg, seed: int) -> Batch:
        return self._request(leg, seed, [])

    def evaluate(self, points: NDArray[np.float64]) -> Batch:
        """The nodes at unconstrained points. The statistics are `lp` and its `gradient`."""
        return self._request(Leg(0, 0), 1, points.tolist())

    def _request(self, leg: Leg, seed: int, points: list[list[float]]) -> Batch:
        self._done = 0
        self._folder.mkdir()
        own = {name: np.ravel(value) for name, value in self._state.items() if name.endswith(_OWN)}
        inits = {name: value for name, value in self._state.items() if name not in own}
        request = {**self._task, **asdict(leg), "seed": seed, "state": own, "points": points}
        request["acceptance"] = _TARGET_ACCEPTANCE[leg.caution]
        (self._folder / "inits.json").write_text(dump_stan_json(inits))
        (self._folder / "request.json").write_text(json.dumps(request, default=np.ndarray.tolist))
        log, cpu_seconds = self._run()
        result = json.loads((self._folder / "result.json").read_text())
        table = np.fromfile(self._folder / "draws.bin")
        shutil.rmtree(self._folder)

        stat_shapes: dict[str, list[int]] = {name: [] for name in _STATS}
        if points:
            stat_shapes = {"lp": [], "gradient": [len(points[0])]}
        stats, nodes = _split(
            table, stat_shapes, dict(zip(self._task["nodes"], result["shapes"], strict=True))
        )
        self._state = {name: np.array(value, float) for name, value in result["state"].items()}
        return Batch(nodes, self._state, cpu_seconds, stats, log)

    def _run(self) -> tuple[str, float]:
        lines: list[str] = []
        with self._launch(
            [self._command],
            cwd=self._folder,
            stdin=subprocess.DEVNULL,
            stderr=subprocess.STDOUT,
            text=True,
        ) as process:
            assert process.stdout
            for line in process.stdout:
                if progress := re.match(r"Iteration: (\d+)", line):
                    self._done = int(progress[1])
                elif line.strip():
                    lines.append(re.sub(r"\(in '[^']*', ", "(model.stan, ", line))
            cpu_seconds = self._reap()
        log = "".join(lines[-_LOG_LINES:])
        if process.returncode:
            raise EngineError(_explain(log, process.returncode), log=log)
        return log, cpu_seconds


def _split(table: NDArray[np.float64], *groups: Mapping[str, Sequence[int]]) -> list[Draws]:
    """Cuts each row into the groups' arrays. Stan flattens with the first index fastest."""
    sizes = [math.prod(shape) for group in groups for shape in group.values()]
    rows = table.reshape(-1, sum(sizes))
    pieces = iter(np.split(rows, np.cumsum(sizes), axis=1))
    return [
        {
            name: np.ascontiguousarray(next(pieces).reshape(len(rows), *shape, order="F"))
            for name, shape in group.items()
        }
        for group in groups
    ]


def _explain(log: str, code: int) -> str:
    complaint = r"(?:Exception: |Stopped: (?!Initialization))+(.*)|(Log probability evaluates.*)"
    cause = re.findall(complaint, log)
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
    first_leg = Leg(warmup=300, draws=1000)
    warmup_to_resume = 0

    def versions(self) -> Mapping[str, str]:
        return {"cmdstan": find_cmdstan().version, "cmdstanpy": version("cmdstanpy")}

    def files(self, program: Program, starts: Sequence[Values]) -> dict[str, str]:
        return {
            "model.stan": program.source,
            "data.json": dump_stan_json(program.data),
            **{f"inits_{n}.json": dump_stan_json(start) for n, start in enumerate(starts, 1)},
        }

    def prepare(
        self, program: Program, folder: Path, seed: int, reporter: Reporter
    ) -> ChainFactory:
        command = executable(program.source, reporter)
        (folder / "data.json").write_text(dump_stan_json(program.data))
        task = {
            "data": str(folder.resolve() / "data.json"),
            "nodes": monitored(program),
            "fields": [asdict(f) | {"edges": f.edges.ravel()} for f in program.smooth_fields],
            "slopes": any(f.areas >= _FEWEST_AREAS_FOR_SLOPES for f in program.smooth_fields),
        }
        return lambda index, start: StanChain(command, task, folder / f"chain{index}", start)


ENGINE = Stan()
