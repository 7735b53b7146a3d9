"""Run folders of format 1 must open in every later version. Never write these two again.

They are very short JAGS runs on invented data, of the `shared` family and of a BUGS program. Only
their reports are left out.
"""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import carbridge as cb

RUNS = Path(__file__).parent / "format_1"


def assert_as_saved(table, path):
    saved = pd.read_csv(path, dtype={"id": str})
    # LISA's clusters rest on random permutations, which a newer esda may draw differently.
    columns = [name for name in saved if not name.startswith("lisa")]
    pd.testing.assert_frame_equal(table[columns], saved[columns], check_dtype=False)


@pytest.mark.parametrize("kind", ["family", "ported"])
def test_the_draws_still_give_the_saved_tables(kind):
    fit = cb.load(RUNS / kind)
    assert (fit.engine, fit.converged, len(fit.draws.children)) == ("jags", False, 6)
    assert fit.problems[0].startswith("R-hat is above 1.01")
    assert_as_saved(fit.summary().reset_index(), RUNS / kind / "summary.csv")
    saved = pd.read_csv(RUNS / kind / "criteria.csv")[["criterion", "disease"]]
    assert_as_saved(saved.merge(fit.criteria()), RUNS / kind / "criteria.csv")


def test_the_counts_map_and_program_are_all_there():
    fit = cb.load(RUNS / "family")
    assert_as_saved(fit.risks(), RUNS / "family" / "risks.csv")
    counts, graph, shapes = fit._run.counts, fit._run.graph, fit._run.shapes
    assert (counts.ids[0], counts.names[0], counts.diseases) == ("01", "Älv", ("lung", "oral"))
    np.testing.assert_equal(counts.observed[:, 1], [4, np.nan, 14, np.nan, 9, 11, 3])
    assert (counts.at_most[3, 1], counts.size[2, 0], counts.design[2, 0]) == (4, 30.25, 0.5)
    assert counts.applies.tolist() == [[True], [False]]
    assert (list(graph.num), graph.islands) == ([3, 5, 3, 3, 5, 3, 0], ("07",))
    assert (list(shapes.total_bounds), shapes.crs.to_epsg()) == ([0, 50, 5, 52], 4326)
    assert "dpois" in fit._run.files["model.jags"]


@pytest.mark.parametrize(
    ("kind", "shown"),
    [("family", ["exceeding 1.2", 'class="map"', "model.jags"]), ("ported", ["b.rate ~ dexp(1)"])],
)
def test_the_report_needs_nothing_but_the_folder(cli, tmp_path, kind, shown):
    run = shutil.copytree(RUNS / kind, tmp_path / "run")
    assert cli("report", run).code == 0
    assert [text for text in shown if text not in (run / "report.html").read_text()] == []
