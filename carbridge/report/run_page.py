"""report.html: one run, in one file that needs no network."""

from pathlib import PurePath

from carbridge.report import charts, displays, prose
from carbridge.report.atlas import Atlas
from carbridge.results.diagnostics import chain_diagnostics
from carbridge.results.run import Run
from carbridge.results.tables import Tables
from carbridge.templating import render_template

MOST_ROWS, MOST_PLOTS = 300, 24


def _facts(run: Run) -> list[str]:
    sizes = run.posterior.sizes
    facts = [f"{sizes['area']:,} areas", ", ".join(run.diseases)] if run.has_risks else []
    facts += [f"{len(run.periods)} periods"] if run.periods else []
    length = f"{prose.engine_title(run)}, {sizes['chain']} × {sizes['draw']:,} draws"
    return [*facts, length, run.record["created"][:10]]


def run_page(tables: Tables) -> str:
    run, summary = tables.run, tables.summary
    rows = tables.notable(MOST_ROWS)
    plotted = {label: tables.parameter_draws[label] for label in tables.notable(MOST_PLOTS)}
    by_chain = chain_diagnostics({label: tables.parameter_draws[label] for label in rows})
    return render_template(
        "report/run.html",
        title=run.title,
        facts=_facts(run),
        record=run.record,
        trust=prose.trust(tables),
        atlas=Atlas(tables) if run.has_risks else None,
        parameter_count=len(tables.informative),
        parameters=displays.parameters(summary.loc[rows], hpd=True),
        plots=[
            (label, charts.trace(draws), charts.densities(list(draws)))
            for label, draws in plotted.items()
        ],
        diagnostics=displays.diagnostics(summary, by_chain),
        criteria=displays.criteria(tables.criteria),
        correlations=displays.correlations(tables.criteria),
        pd_rule=tables.pd_rule,
        importance_caution=prose.importance_caution(tables),
        programs={
            name: text
            for name, text in run.files.items()
            if PurePath(name).suffix in (".stan", ".jags", ".bug") or name == "original.txt"
        },
        methods=prose.methods(tables),
    )
