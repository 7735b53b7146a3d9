"""The command line that the papers' scripts share."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

import carbridge as cb


class StudyFolder:
    """Fits models to a folder's counts.csv and map.gal."""

    def __init__(self, description: str, usual_diseases: str | None) -> None:
        parser = argparse.ArgumentParser(
            description=description, formatter_class=argparse.RawDescriptionHelpFormatter
        )
        parser.add_argument("folder", type=Path, help="holds counts.csv and map.gal")
        parser.add_argument("--diseases", default=usual_diseases, help="in the paper's order")
        parser.add_argument("--engine", default="stan")
        parser.add_argument("--seed", type=int, default=1)
        parser.add_argument("--draws", type=int, help="a short trial run of this many draws")
        self._arguments = parser.parse_args()
        self.counts = self._arguments.folder / "counts.csv"
        self.map = self._arguments.folder / "map.gal"
        self.converged = True

    def diseases(self) -> list[str]:
        if self._arguments.diseases:
            return self._arguments.diseases.split(",")
        headings = pd.read_csv(self.counts, nrows=0).filter(regex="_observed$").columns
        return list(headings.str.removesuffix("_observed"))

    def fit(self, family: str, map: cb.Graph | None = None, **model: Any) -> cb.Fit:
        given = self._arguments
        trial = {"draws": given.draws, "warmup": given.draws, "chains": 2} if given.draws else {}
        model.setdefault("diseases", given.diseases)
        fit = cb.fit(
            family,
            self.counts,
            map or self.map,
            engine=given.engine,
            seed=given.seed,
            **trial,
            **model,
        )
        self.converged &= fit.converged
        return fit


def criterion(fit: cb.Fit, name: str, disease: str = "all") -> float:
    return fit.criteria().set_index(["criterion", "disease"]).at[(name, disease), "value"]


def diseases_of(fit: cb.Fit) -> list[str]:
    return fit.draws.posterior["disease"].to_numpy().tolist()


def show(title: str, table: pd.DataFrame, decimals: int = 3) -> None:
    print(f"{title}\n\n{table.to_string(float_format=f'{{:.{decimals}f}}'.format)}\n")


def main(
    reproduce: Callable[[StudyFolder], None], description: str, diseases: str | None = None
) -> None:
    """Ends with the exit codes of the carbridge command."""
    study = StudyFolder(description, diseases)
    try:
        reproduce(study)
    except (cb.CarbridgeError, FileNotFoundError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(getattr(error, "exit_code", 2))
    if not study.converged:
        print("A run has not converged. Do not use these tables.", file=sys.stderr)
        sys.exit(3)
