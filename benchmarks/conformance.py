"""Runs every BUGS program in a folder, and prints a table of how each compares with its reference.

    ./run python benchmarks/conformance.py FOLDER [NAME...] [--engine stan|jags|openbugs]

A program called Name is Namemodel.txt, with any Namedata*.txt and Nameinits*.txt. Its reference
is Nameresults.txt: a table of node statistics as BUGS prints it. The gap is the largest difference
of a posterior mean from the reference's, in reference standard deviations.
"""

import argparse
import re
import warnings
from pathlib import Path

import carbridge as cb
from carbridge.formats.node_statistics import read_node_statistics
from carbridge.formats.text import read_text

COLUMNS = ("Program", "Engine", "Outcome", "Nodes", "Gap (sd)", "At", "Converged", "ESS/s", "CPU s")


def run_program(folder: Path, name: str, options: argparse.Namespace) -> list[str]:
    table = folder / f"{name}results.txt"
    reference = read_node_statistics(read_text(table), table) if table.exists() else {}
    data, inits = (sorted(folder.glob(f"{name}{kind}*.txt")) for kind in ("data", "inits"))
    program = cb.read_bugs(folder / f"{name}model.txt", data=data, inits=inits, quiet=True)
    nodes = dict.fromkeys(label.partition("[")[0] for label in reference)
    fit = program.run(
        options.engine,
        monitor=[node for node in nodes if node in program.nodes],
        chains=options.chains,
        seed=options.seed,
        max_minutes=options.minutes,
        warmup=options.draws and options.draws // 2,
        draws=options.draws,
        quiet=True,
    )
    summary = fit.summary()
    gaps = {
        label: abs(summary.loc[label, "mean"] - row["mean"]) / row["sd"]
        for label, row in reference.items()
        if label in summary.index and row["sd"] > 0
    }
    worst = max(gaps, key=gaps.__getitem__, default=None)
    outcome = "ran" if worst is None else "matches" if gaps[worst] <= options.within else "DIFFERS"
    seconds = fit._run.record["sample_cpu_seconds"]
    return [
        *(fit.engine, outcome, str(len(gaps))),
        *((f"{gaps[worst]:.2f}", worst) if worst else ("", "")),
        "yes" if fit.converged else "no",
        *(f"{summary['ess_bulk'].min() / seconds:.1f}", f"{seconds:.0f}"),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", help="default: every program")
    parser.add_argument("--engine", help="default: the one that carbridge chooses")
    parser.add_argument("--chains", type=int, default=4)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--minutes", type=float, default=5, help="the time allowed to each")
    parser.add_argument("--draws", type=int, help="a fixed length, after half as long a warm-up")
    parser.add_argument("--within", type=float, default=0.3, help="the largest gap that matches")
    options = parser.parse_args()
    found = (path.name.removesuffix("model.txt") for path in options.folder.glob("*model.txt"))
    warnings.filterwarnings("ignore", "The run has not converged")
    print(f"| {' | '.join(COLUMNS)} |\n|{'---|' * len(COLUMNS)}")
    for name in options.names or sorted(found):
        try:
            cells = run_program(options.folder, name, options)
        except cb.CarbridgeError as error:
            word = "refused" if isinstance(error, cb.InputError) else "FAILED"
            reason = re.sub(r"^\S+, (line \d+), column \d+", r"\1", str(error).partition("\n")[0])
            cells = [options.engine or "", f"{word}: {reason[:150]}"]
        cells = [name, *cells] + [""] * (len(COLUMNS) - len(cells) - 1)
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
