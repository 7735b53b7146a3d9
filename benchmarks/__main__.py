"""Runs carbridge beside its peers, checks that the posteriors agree, and prints Markdown tables.

Exits with 1 if a posterior disagrees or a fit does not converge. A missed target is only reported.
docs/performance.md says how each figure is measured.
"""

import argparse
import os
import platform
import re
import statistics
import sys
import tempfile
import warnings
from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path

import psutil

from benchmarks import commands, first_answers, races
from benchmarks.cases import COMMANDS, FIRST_ANSWERS, PORTED, PORTED_MEAN_TARGET, RACES
from benchmarks.inputs import Bench
from benchmarks.trials import Unavailable
from carbridge import __version__
from carbridge.cores import available_cores

_MOST_SEEDS = 7  # OpenBUGS has 14 random streams


def _options() -> argparse.Namespace:
    names = [*RACES, *FIRST_ANSWERS, *COMMANDS]
    parser = argparse.ArgumentParser(
        "./run python -m benchmarks", description=__doc__, epilog=f"Cases: {', '.join(names)}."
    )
    add = parser.add_argument
    add("cases", nargs="*", default=["*"], help="names, or patterns such as 'run-*' (default: all)")
    add(
        "--data",
        type=Path,
        default=Path(__file__).parents[2] / "shared" / "data",
        metavar="DIR",
        help="holds NAME/counts.csv and NAME/map.gal (default: ../shared/data)",
    )
    add(
        "--programs",
        type=Path,
        metavar="DIR",
        help="holds NAME/model.txt, with any data*.txt and inits*.txt",
    )
    add(
        "--seeds",
        type=int,
        choices=range(1, _MOST_SEEDS + 1),
        default=3,
        metavar="N",
        help="how many (default: 3)",
    )
    add("--peer-length", type=float, default=1, metavar="X", help="multiplies peers' iterations")
    add("--earlier", type=Path, metavar="DIR", help="a clone of an earlier version, to time too")
    options = parser.parse_args()
    for pattern in options.cases:
        if not any(fnmatchcase(name, pattern) for name in names):
            parser.error(f"no case matches {pattern!r}. Choose from {', '.join(names)}.")
    if not 0.01 <= options.peer_length <= 1000:
        parser.error("--peer-length must be from 0.01 to 1000.")
    options.cases = [name for name in names if any(fnmatchcase(name, p) for p in options.cases)]
    return options


def _machine() -> str:
    details = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", details.read_text() if details.exists() else "")
    return (
        f"{model[1] if model else platform.machine()}, {available_cores()} cores, "
        f"{psutil.virtual_memory().total / 1e9:.0f} GB, {platform.system()}, "
        f"load {os.getloadavg()[0]:.1f} at the start"
    )


def _row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def _heading(columns: Sequence[str]) -> None:
    print()
    _row(*columns)
    _row(*["---"] * len(columns))


def _run_races(names: Sequence[str], bench: Bench) -> bool:
    results = {}
    _heading(races.COLUMNS)
    for name in names:
        try:
            results[name] = RACES[name].run(bench)
            _row(name, *results[name].cells)
        except Unavailable as reason:
            _row(name, f"skipped: {reason}")
    if set(PORTED) <= set(results):
        mean = statistics.geometric_mean(results[name].ratio for name in PORTED)
        verdict = races.against(mean, PORTED_MEAN_TARGET)
        _row("run-*, geometric mean", "OpenBUGS", "", "", f"{races.figure(mean)}×", "", verdict)
    return all(result.sound for result in results.values())


def _run_first_answers(names: Sequence[str], bench: Bench) -> bool:
    ratios = []
    _heading(first_answers.COLUMNS)
    for name in names:
        try:
            ratio, cells = FIRST_ANSWERS[name].run(bench)
            ratios += [ratio] if ratio else []
            _row(name, *cells)
        except Unavailable as reason:
            _row(name, f"skipped: {reason}")
    if ratios:
        _row("Geometric mean", "", "", "", f"{races.figure(statistics.geometric_mean(ratios))}×")
    return True  # a run that does not converge has raised an error


def _run_commands(names: Sequence[str], bench: Bench) -> bool:
    sound = True
    _heading(commands.COLUMNS)
    for name in names:
        try:
            command = COMMANDS[name]
            outcome = command.run(bench)
            sound &= not outcome.used.code
            _row(name, *outcome.cells, command.verdict(outcome))
            if bench.earlier:
                _row(f"{name}, earlier", *command.earlier_cells(bench, bench.earlier, outcome))
        except Unavailable as reason:
            _row(name, f"skipped: {reason}")
    return sound


def main() -> int:
    options = _options()
    warnings.filterwarnings("ignore", "The run has not converged")
    print(f"carbridge {__version__}; seeds 1 to {options.seeds}; {_machine()}")
    sound = True
    with tempfile.TemporaryDirectory(prefix="carbridge-benchmarks-") as scratch:
        seeds = tuple(range(1, options.seeds + 1))
        bench = Bench(
            options.data,
            options.programs,
            Path(scratch),
            seeds,
            options.peer_length,
            options.earlier,
        )
        for cases, run in (
            (RACES, _run_races),
            (FIRST_ANSWERS, _run_first_answers),
            (COMMANDS, _run_commands),
        ):
            if names := [name for name in options.cases if name in cases]:
                sound &= run(names, bench)
    return 0 if sound else 1


if __name__ == "__main__":
    sys.exit(main())
