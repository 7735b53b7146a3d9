"""Reading, porting and running a user's BUGS program."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from carbridge.areas.polygon_files import PolygonChoices, read_polygons
from carbridge.bugs.compiler import Port
from carbridge.bugs.reading.inputs import Inputs, read_inputs
from carbridge.bugs.reading.priors import with_priors
from carbridge.bugs.reading.sources import ModelFile, script_model
from carbridge.engines.registry import engine_names, get_engine
from carbridge.engines.settings import Settings
from carbridge.errors import InputError
from carbridge.formats.bugs_tree import Dialect
from carbridge.formats.encoding import decoding
from carbridge.formats.ids import as_names
from carbridge.formats.script import follow, is_script
from carbridge.progress import Reporter, hearing_warnings
from carbridge.workflow.ported_areas import find_areas
from carbridge.workflow.ported_job import PortedJob
from carbridge.workflow.rendered import Rendered

if TYPE_CHECKING:
    from carbridge.results.thresholds import Threshold
    from carbridge.workflow.fitted import Fit

type Names = str | Sequence[str] | None


def compiled(inputs: Inputs, *, prior_only: bool = False) -> Port:
    return Port(
        inputs.relations,
        inputs.data,
        inputs.inits,
        title=inputs.title,
        prior_only=prior_only,
        suppressed=inputs.ranges,
        switches=inputs.switches,
    )


def ported_job(
    inputs: Inputs,
    port: Port,
    reporter: Reporter,
    *,
    monitor: Names = None,
    risk: Names = None,
    ids: Any = None,
    shapes: Any = None,
    map_id: str | None = None,
    literal: bool = False,
    prior_only: bool = False,
    threshold: "Threshold" = None,
) -> PortedJob:
    if threshold is not None:
        from carbridge.results.thresholds import check_threshold

        check_threshold(threshold)
    areas = find_areas(port, inputs, risk=as_names(risk), ids=ids, shapes=shapes, map_id=map_id)
    for note in areas.notes if areas else ():
        reporter.note(note)
    own = [name for name in port.model.live if name in port.written.shapes]
    monitor = monitor or [name for name in dict.fromkeys(inputs.monitors) if name in own]
    return PortedJob(inputs, port, areas, as_names(monitor), literal, prior_only, threshold)


def default_engine(port: Port, reporter: Reporter) -> str:
    with reporter.if_slow("Translating the program"):
        engine, reason = port.best_engine
    reporter.note(f"Running on {get_engine(engine).title}: {reason}.")
    return engine


class BugsProgram:
    """A BUGS model with its data and starting values. Make one with `read_bugs`."""

    def __init__(self, inputs: Inputs) -> None:
        self._inputs = inputs
        self._port = compiled(inputs)

    def __repr__(self) -> str:
        return f"<BugsProgram: {self._inputs.title}>"

    @property
    def nodes(self) -> tuple[str, ...]:
        """The names that can be monitored."""
        return tuple(n for n in self._port.model.live if n in self._port.written.shapes)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Where results may differ from BUGS's."""
        return tuple(str(note) for note in self._port.notes if note.caution)

    def to_stan(self, *, literal: bool = False) -> str:
        """The Stan program. `literal` keeps every loop and leaves every scale as written."""
        return self._port.translate("stan", literal=literal).source

    def to_jags(self, *, literal: bool = False) -> str:
        """The JAGS program. `literal` makes only the changes that JAGS needs."""
        return self._port.translate("jags", literal=literal).source

    def port(
        self, to: str, *, literal: bool = False, chains: int = 4, seed: int | None = None
    ) -> Rendered:
        """The program for 'stan' or 'jags', with its data, starting values and porting notes."""
        if to not in ("stan", "jags"):
            raise InputError(f"A program is ported to stan or jags, not to {to!r}.")
        job = PortedJob(self._inputs, self._port, literal=literal)
        return job.rendered(to, Settings(chains=chains, seed=seed))

    @hearing_warnings()
    def run(
        self,
        engine: str | None = None,
        *,
        monitor: Names = None,
        risk: Names = None,
        ids: Any = None,
        shapes: Any = None,
        map_id: str | None = None,
        layer: str | None = None,
        crs: str | None = None,
        match: str | None = None,
        drop_areas: Sequence[str] | None = None,
        dissolve: bool = False,
        literal: bool = False,
        chains: int = 4,
        seed: int | None = None,
        ess: int = 400,
        max_minutes: float = 30,
        warmup: int | None = None,
        draws: int | None = None,
        thin: int | None = None,
        prior_only: bool = False,
        threshold: "Threshold" = None,
        quiet: bool = False,
    ) -> "Fit":
        """Samples until it has converged or time is up. The keywords are the flags of `run`."""
        from carbridge.workflow.execute import execute_one

        settings = Settings(
            chains=chains,
            seed=seed,
            ess=ess,
            max_minutes=max_minutes,
            warmup=warmup,
            draws=draws,
            thin=thin,
        )
        reporter = Reporter(quiet=quiet)
        port = compiled(self._inputs, prior_only=True) if prior_only else self._port
        choices = PolygonChoices(map_id, None, layer, crs, match, drop_areas, dissolve)
        job = ported_job(
            self._inputs,
            port,
            reporter,
            monitor=monitor,
            risk=risk,
            ids=ids,
            shapes=None if shapes is None else read_polygons(shapes, choices),
            literal=literal,
            prior_only=prior_only,
            threshold=threshold,
        )
        names = engine_names(engine or default_engine(port, reporter))
        if len(names) > 1:
            raise InputError(
                "Name one engine. To compare two, run on each and validate the results."
            )
        return execute_one(job, names[0], settings, reporter)


def _several(given: Any) -> list[Any]:
    return [] if given is None else list(given) if isinstance(given, list | tuple) else [given]


def read_bugs(
    *files: str | os.PathLike[str],
    data: Any = None,
    inits: Any = None,
    model: str | int | None = None,
    map: Any = None,
    id: str | None = None,
    dialect: str | None = None,
    block: str | int | Sequence[str | int] | None = None,
    priors: Names | Mapping[str, str] = None,
    sheet: str | None = None,
    suppressed: str | None = None,
    encoding: str | None = None,
    quiet: bool = False,
) -> BugsProgram:
    """Reads a BUGS model with its data and starting values, from files in any order.

    Args:
        files: Text, R source, .odc, .RData or .rds files. Each block's role is worked out.
        data: What is certainly data: a file, a DataFrame, a dict of arrays, or a list of these.
        inits: Starting values: a file, a dict of arrays, or a list with one for each chain.
        model: The model's R name or number, where the files hold several.
        map: Anything that `read_map` takes. It supplies adj, num, weights and sumNumNeigh.
        id: The column by which a table's rows meet the map's areas.
        dialect: 'bugs', 'jags' or 'nimble'. By default the program and its script tell.
        block: Among alternative blocks of data, the number or the heading of the one to use.
        priors: Statements such as 'tau ~ dgamma(1, 0.1)', which replace the program's own.
        sheet: A table's sheet in a workbook.
        suppressed: What a table's words and marks for a hidden count mean, such as "1-9".
        encoding: Of text files that are not Unicode, such as 'cp1250'.
        quiet: Do not print the role given to each block.
    """
    if isinstance(priors, Mapping):
        priors = [f"{name} ~ {prior}" for name, prior in priors.items()]
    given = (files, _several(data), _several(inits))
    with decoding(encoding):
        inputs = inputs_from(
            *given,
            model,
            map,
            id,
            {},
            Reporter(quiet=quiet),
            dialect=dialect,
            block=_several(block),
            priors=_several(priors),
            sheet=sheet,
            suppressed=suppressed,
        )
    return BugsProgram(inputs)


def inputs_from(
    files: Sequence[Any],
    data: Sequence[Any],
    inits: Sequence[Any],
    model: str | int | None,
    map: Any,
    id: str | None,
    map_options: Mapping[str, Any],
    reporter: Reporter,
    *,
    dialect: str | None = None,
    sampler: Dialect | None = None,
    block: Sequence[str | int] = (),
    priors: Sequence[str] = (),
    sheet: str | None = None,
    suppressed: str | None = None,
) -> Inputs:
    graph = None
    if map is not None:
        from carbridge.areas.reading import read_map

        graph = read_map(map, counts_id=id, **map_options)
    monitors: list[str] = []
    for path in [f for f in files if isinstance(f, str | os.PathLike) and is_script(Path(f))]:
        script = follow(Path(path))
        has_data = bool(script.data or data or graph is not None or len(files) > 1)
        own = ModelFile(script.model) if has_data else script_model(script.model, model)
        files = [own if file is path else file for file in files]
        data, inits = [*data, *script.data], [*inits, *script.inits]
        monitors, sampler = monitors + script.monitors, "bugs"
    inputs = read_inputs(
        files,
        data=data,
        inits=inits,
        model=model,
        graph=graph,
        id_column=id,
        dialect=dialect,
        sampler=sampler,
        block=block,
        sheet=sheet,
        suppressed=suppressed,
    )
    inputs = with_priors(replace(inputs, monitors=monitors), priors)
    for note in inputs.notes:
        reporter.note(note)
    return inputs
