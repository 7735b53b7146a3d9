"""A fitted model, as the Python API hands it to the user."""

from pathlib import Path

import pandas as pd
import xarray as xr

from carbridge.formats.csv_writing import csv_text
from carbridge.formats.text import PathLike
from carbridge.results import folder
from carbridge.results.run import Run
from carbridge.results.tables import Tables


class Fit:
    """The result of `fit`, of running a BUGS program, or of `load`."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._tables = Tables(run)

    def __repr__(self) -> str:
        state = "converged" if self.converged else "NOT converged"
        return f"<Fit: {self._run.title}, on {self.engine}, {state}>"

    @property
    def draws(self) -> xr.DataTree:
        """The posterior and its companion groups, as ArviZ functions take them."""
        return self._run.draws

    @property
    def engine(self) -> str:
        return self._run.record["engine"]

    @property
    def converged(self) -> bool:
        return self._run.record["converged"]

    @property
    def problems(self) -> tuple[str, ...]:
        """Why the run has not converged."""
        return tuple(self._run.record["problems"])

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self._run.record["warnings"])

    def summary(self, *, areas: bool = False) -> pd.DataFrame:
        """One row a parameter, indexed by label. `areas` adds every area-level quantity."""
        if areas:
            return pd.concat([self._tables.summary, self._tables.area_summary])
        return self._tables.summary.copy()

    def risks(self) -> pd.DataFrame:
        """One row for each area and disease. Empty for a BUGS program with no risk node."""
        return self._tables.risks.copy()

    def criteria(self) -> pd.DataFrame:
        """DIC, WAIC and the rest, by disease, with disease 'all' for totals."""
        return self._tables.criteria.copy()

    def save(self, path: PathLike, force: bool = False) -> None:
        """Writes the run folder. Only `force` replaces a finished run."""
        folder.check_destination(path, force)
        tables = {
            "summary.csv": self._tables.summary.reset_index(),
            "criteria.csv": self._tables.criteria,
        }
        if self._run.has_risks:
            tables["risks.csv"] = self._tables.risks
        derived = {name: csv_text(table) for name, table in tables.items()}
        folder.write_run(self._run, Path(path), derived, force=force)


def load(path: PathLike) -> Fit:
    """Opens a run folder, whole, in memory."""
    return Fit(folder.read_run(path))
