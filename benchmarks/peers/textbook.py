"""The textbook program in bym.stan, built and run with CmdStan's own defaults."""

import os
import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from stanio import dump_stan_json

from benchmarks.inputs import Bench
from benchmarks.peers import CHAINS
from benchmarks.trials import Trial
from carbridge.engines.stan_install import find_cmdstan

PARAMETERS = ("intercept", "sd_spatial", "sd_noise")


def _cpu_seconds(command: list[Any], folder: Path) -> float:
    before = os.times()
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode:
        raise RuntimeError(f"CmdStan failed:\n{done.stdout[-2000:]}{done.stderr[-2000:]}")
    after = os.times()
    return after.children_user + after.children_system - sum(before[2:4])


@cache
def _built(scratch: Path) -> tuple[Path, float]:
    cmdstan, program = find_cmdstan(), scratch / "bym"
    shutil.copy(Path(__file__).with_name("bym.stan"), scratch)
    compiler = [f"CXX={cmdstan.compiler}"] if cmdstan.compiler else []
    # The precompiled header would be written into CmdStan's folder, and changes no code.
    command = [cmdstan.make, *compiler, "PRECOMPILED_HEADERS=false", program]
    return program, _cpu_seconds(command, cmdstan.home)


@dataclass(frozen=True)
class TextbookStan:
    data_set: str
    disease: str
    title = "textbook Stan"

    def require(self, bench: Bench) -> None:
        bench.data_set(self.data_set)

    def _data(self, bench: Bench) -> dict[str, Any]:
        graph, observed, expected = bench.arrays(self.data_set, (self.disease,))
        order = np.argsort(graph.num == 0, kind="stable")
        edge_a, edge_b = np.argsort(order)[graph.edges.T] + 1
        return {
            "n_connected": len(graph) - len(graph.islands),
            "n_islands": len(graph.islands),
            "n_edges": len(edge_a),
            "edge_a": edge_a,
            "edge_b": edge_b,
            "observed": observed[order, 0].astype(int),
            "log_expected": np.log(expected[order, 0]),
        }

    def trials(self, bench: Bench) -> list[Trial]:
        program, compile_seconds = _built(bench.scratch)
        folder = Path(tempfile.mkdtemp(dir=bench.scratch))
        (folder / "data.json").write_text(dump_stan_json(self._data(bench)))
        length = round(1000 * bench.peer_length)
        trials = []
        for seed in bench.seeds:
            seconds, chains = 0.0, []
            for chain in range(1, CHAINS + 1):
                arguments = (
                    f"id={chain} random seed={seed} data file=data.json output file=draws.csv "
                    f"method=sample num_warmup={length} num_samples={length}"
                )
                seconds += _cpu_seconds([program, *arguments.split()], folder)
                chains.append(pd.read_csv(folder / "draws.csv", comment="#", usecols=PARAMETERS))
            draws = {
                f"{name}[{self.disease}]": np.array([chain[name] for chain in chains])
                for name in PARAMETERS
            }
            trials.append(Trial(draws, seconds, compile_seconds))
        return trials
