"""NIMBLE, on the shared-component model in shared.R."""

import os
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.inputs import Bench
from benchmarks.peers import CHAINS
from benchmarks.trials import Trial, Unavailable


def _rscript(*arguments: object, folder: Path) -> subprocess.CompletedProcess[str]:
    found = shutil.which(os.environ.get("RSCRIPT", "Rscript"))
    if not found:
        raise Unavailable("it needs R's Rscript, on PATH or in RSCRIPT")
    rscript = Path(found).absolute()
    # conda-forge's R compiles with the compiler that is installed beside it.
    path = f"{rscript.parent}{os.pathsep}{os.environ['PATH']}"
    return subprocess.run(
        [rscript, *map(str, arguments)],
        cwd=folder,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
        check=False,
    )


@dataclass(frozen=True)
class Nimble:
    data_set: str
    diseases: tuple[str, str]
    iterations: int
    title = "NIMBLE"

    def require(self, bench: Bench) -> None:
        bench.data_set(self.data_set)
        if _rscript("-e", "find.package('nimble')", folder=bench.scratch).returncode:
            raise Unavailable("it needs R's nimble package")

    def trials(self, bench: Bench) -> list[Trial]:
        folder = bench.scratch / "nimble"
        folder.mkdir(exist_ok=True)
        graph, observed, expected = bench.arrays(self.data_set, self.diseases)
        data = {"adj": graph.adj, "num": graph.num, "observed": observed, "expected": expected}
        for name, values in data.items():
            np.savetxt(folder / f"{name}.txt", values)
        script = Path(__file__).with_name("shared.R")
        iterations = round(self.iterations * bench.peer_length)
        done = _rscript(script, CHAINS, iterations, *bench.seeds, folder=folder)
        if done.returncode:
            raise RuntimeError(f"NIMBLE failed:\n{done.stderr}")
        return [self._trial(folder, seed) for seed in bench.seeds]

    def _trial(self, folder: Path, seed: int) -> Trial:
        table = pd.read_csv(folder / f"draws_{seed}.csv")
        draws = {}
        for name, column in table.rename(columns={"var_specific": "var_specific[1]"}).items():
            label = str(name).replace("1", self.diseases[0]).replace("2", self.diseases[1])
            draws[label] = column.to_numpy().reshape(CHAINS, -1)
        sampling, compiling = (
            float((folder / f"{name}.txt").read_text())
            for name in (f"seconds_{seed}", "compile_seconds")
        )
        return Trial(draws, sampling, compiling)
