"""`carbridge report` and `carbridge export`: what is made from a saved run."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from carbridge.cli.map_options import MapId
from carbridge.cli.options import Force, Shapes, Threshold
from carbridge.errors import InputError

if TYPE_CHECKING:
    from carbridge.workflow.fitted import Fit

RunFolder = Annotated[Path, typer.Argument(metavar="RUN", help="A run folder.")]


def _open(run: Path, shapes: Path | None, map_id: str | None, threshold: float | None) -> "Fit":
    from carbridge.workflow.fitted import load

    fit = load(run)
    if shapes:
        fit = fit.with_shapes(shapes, id=map_id)
    if not fit.converged:
        typer.echo("Warning: this run has not converged. Do not use its results.", err=True)
    return fit if threshold is None else fit.with_threshold(threshold)


def report(
    run: RunFolder,
    shapes: Shapes = None,
    map_id: MapId = None,
    threshold: Threshold = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Default: report.html in the run's folder.")
    ] = None,
    force: Force = False,
) -> None:
    """Write a run's or a study's report again: one HTML file that opens offline."""
    from carbridge.results.folder import REPORT
    from carbridge.studies.folder import is_study

    own = (run if run.is_dir() else run.parent) / REPORT
    target = own if out is None else out / REPORT if out.is_dir() else out
    if target.exists() and not force and target.resolve() != own.resolve():
        raise InputError(f"{target} exists. Pass --force to replace it, or choose another file.")
    if is_study(run):
        if shapes or threshold is not None:
            raise InputError(f"{run} is a study, and --shapes and --threshold are for a run.")
        _report_study(run, None if out is None else target)
    else:
        _open(run, shapes, map_id, threshold).report(target)
    typer.echo(target)


def _report_study(folder: Path, page: Path | None) -> None:
    from carbridge.studies.folder import read_saved
    from carbridge.studies.reporting import write_findings

    for problem in write_findings(read_saved(folder), page).problems:
        typer.echo(f"Warning: {problem}", err=True)


def export(
    run: RunFolder,
    out: Annotated[
        Path,
        typer.Option(metavar="PATH", help="A .gpkg or .geojson file, or a folder for CODA files."),
    ],
    to: Annotated[
        Literal["coda"] | None, typer.Option(help="Write the draws as CODA, not the risks.")
    ] = None,
    variables: Annotated[
        str | None,
        typer.Option(metavar="A,B", help="The variables to write as CODA. Default: all."),
    ] = None,
    shapes: Shapes = None,
    map_id: MapId = None,
    threshold: Threshold = None,
    force: Force = False,
) -> None:
    """Write a run's risks for a GIS, or its draws as CODA."""
    if variables and not to:
        raise InputError("--variables chooses what to write as CODA, so it needs --to coda.")
    fit = _open(run, shapes, map_id, threshold)
    if to:
        names = [name.strip() for name in variables.split(",")] if variables else None
        fit.export_coda(out, variables=names, force=force)
    else:
        fit.export_risks(out, force=force)
    typer.echo(out)


def register(app: typer.Typer) -> None:
    app.command()(report)
    app.command()(export)
