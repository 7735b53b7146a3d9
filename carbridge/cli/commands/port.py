"""`carbridge run` and `carbridge port`."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer
from typer import Argument, Option

from carbridge.cli import options
from carbridge.cli.flag_groups import with_flag_groups
from carbridge.cli.map_options import MapFlags
from carbridge.cli.page_options import HideBelow
from carbridge.progress import Reporter

if TYPE_CHECKING:
    from carbridge.bugs.reading.inputs import Inputs
    from carbridge.formats.bugs_tree import Dialect
    from carbridge.workflow.ported_job import PortedJob


def _named(flag: str, metavar: str, meaning: str) -> typer.models.OptionInfo:
    return Option(flag, metavar=metavar, help=meaning)


@dataclass
class ProgramFlags:
    files: Annotated[
        list[Path], Argument(metavar="FILE...", help="The model, data and inits, or a BUGS script.")
    ]
    data: Annotated[
        list[Path] | None, _named("--data", "FILE", "A list or a table that is data. Repeatable.")
    ] = None
    inits: Annotated[
        list[Path] | None, _named("--inits", "FILE", "Starting values. Repeatable.")
    ] = None
    model: Annotated[
        str | None, _named("--model", "NAME", "Which of several models, by name or number.")
    ] = None
    dialect: Annotated[
        str | None,
        _named("--dialect", "NAME", "bugs, jags or nimble. Default: as the program shows."),
    ] = None
    block: Annotated[
        list[str] | None,
        _named(
            "--block", "NAME", "Which of alternative data blocks, by number or heading. Repeatable."
        ),
    ] = None
    prior: Annotated[
        list[str] | None,
        _named("--prior", "TEXT", "Replaces a prior, as in 'tau ~ dgamma(1, 0.1)'. Repeatable."),
    ] = None
    map: Annotated[
        Path | None, _named("--map", "MAP", "Supplies adj, num, weights and sumNumNeigh.")
    ] = None
    id: Annotated[str | None, _named("--id", "COL", "A table's area ids. Default: id.")] = None
    literal: Annotated[bool, Option("--literal", help="Keep every loop and scale as written.")] = (
        False
    )
    sheet: options.Sheet = None
    suppressed: options.Suppressed = None
    encoding: options.Encoding = None


@dataclass
class ResultFlags:
    monitor: Annotated[
        str | None,
        _named("--monitor", "A,B", "The nodes to summarise and to judge convergence on."),
    ] = None
    risk: Annotated[
        str | None, _named("--risk", "NODE", "The node to map; or several, as A,B.")
    ] = None
    ids: Annotated[
        str | None, _named("--ids", "FILE", "The areas' ids, one a line, in the program's order.")
    ] = None
    prior_only: options.PriorOnly = False
    threshold: options.Threshold = None


def _inputs(
    program: ProgramFlags, areas: MapFlags, reporter: Reporter, sampler: "Dialect | None" = None
) -> "Inputs":
    from carbridge.workflow.porting import inputs_from

    reading = areas.keywords()
    given = (program.files, program.data or (), program.inits or ())
    return inputs_from(
        *given,
        program.model,
        program.map,
        program.id,
        reading,
        reporter,
        dialect=program.dialect,
        sampler=sampler,
        block=program.block or (),
        priors=program.prior or (),
        sheet=program.sheet,
        suppressed=program.suppressed,
    )


def _check_out(out: Path, kind: str, program: ProgramFlags) -> None:
    from carbridge.results.destinations import check_inputs_survive

    check_inputs_survive(out, kind, [*program.files, *(program.data or ()), *(program.inits or ())])


def job_from(
    program: ProgramFlags,
    results: ResultFlags,
    areas: MapFlags,
    reporter: Reporter,
    sampler: "Dialect | None" = None,
) -> "PortedJob":
    from carbridge.workflow.porting import compiled, ported_job

    inputs = _inputs(program, areas, reporter, sampler)
    with reporter.if_slow("Reading the program"):
        port = compiled(inputs, prior_only=results.prior_only)
    shapes = None if program.map else areas.polygons()
    return ported_job(
        inputs,
        port,
        reporter,
        shapes=shapes,
        map_id=areas.map_id,
        literal=program.literal,
        **asdict(results),
    )


def run(
    *,
    program: ProgramFlags,
    out: options.Out,
    engine: Annotated[
        str | None,
        _named("--engine", "NAME", f"stan, {options.OTHER_ENGINES} Default: Stan where it can."),
    ] = None,
    results: ResultFlags,
    sampling: options.SamplingFlags,
    hide_below: HideBelow = None,
    force: options.Force = False,
    resume: options.Resume = False,
    areas: MapFlags,
) -> None:
    """Sample a BUGS, JAGS or NIMBLE program, unchanged."""
    from carbridge.engines.settings import Settings
    from carbridge.workflow.porting import default_engine

    _check_out(out, "run", program)
    settings, reporter = Settings(**asdict(sampling)), Reporter()
    job = job_from(program, results, areas, reporter)

    from carbridge.cli.outcome import sample_and_save

    engine = engine or default_engine(job.port, reporter)
    sample_and_save(job, engine, settings, out, force, resume, hide_below)


def port(
    *,
    program: ProgramFlags,
    to: Annotated[Literal["stan", "jags"], Option("--to", help="The language to write.")],
    out: options.Out,
    chains: options.Chains = 4,
    seed: options.Seed = None,
    force: options.Force = False,
    areas: MapFlags,
) -> None:
    """Translate a BUGS program to Stan or JAGS, without sampling."""
    from carbridge.workflow.porting import BugsProgram

    _check_out(out, "program", program)
    reporter = Reporter()
    read = BugsProgram(_inputs(program, areas, reporter))
    written = read.port(to, literal=program.literal, chains=chains, seed=seed)
    written.save(out, force=force)
    for warning in read.warnings:
        reporter.warn(warning)
    typer.echo("\n".join(str(out / name) for name in written.files))


def register(app: typer.Typer) -> None:
    app.command()(with_flag_groups(run))
    app.command()(with_flag_groups(port))
