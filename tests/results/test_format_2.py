"""Runs with periods or varying coefficients must open in every later version too.

Never write these two again. They are very short JAGS runs on invented data, less their reports.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest

import carbridge as cb
from tests.results.test_format_1 import assert_as_saved

RUNS = Path(__file__).parent / "format_2"


@pytest.mark.parametrize(
    ("kind", "shown"), [("time", "2003 (forecast)"), ("varying", "Coefficient of smoking")]
)
def test_the_folder_still_gives_its_tables_and_report(cli, tmp_path, kind, shown):
    fit = cb.load(RUNS / kind)
    assert_as_saved(fit.summary().reset_index(), RUNS / kind / "summary.csv")
    assert_as_saved(fit.criteria(), RUNS / kind / "criteria.csv")
    risks = fit.risks()
    assert_as_saved(
        risks.astype({"time": int} if "time" in risks else {}), RUNS / kind / "risks.csv"
    )
    run = shutil.copytree(RUNS / kind, tmp_path / "run")
    assert cli("report", run).code == 0
    assert shown in (run / "report.html").read_text()


def test_the_table_keeps_its_periods():
    run = cb.load(RUNS / "time")._run
    assert (run.record["format"], run.counts.time, run.periods) == (
        2,
        "year",
        ("2001", "2002", "2003"),
    )
    np.testing.assert_equal(run.counts.observed[::6, 0], [300, 900, np.nan])
    np.testing.assert_equal(run.counts.design[2::6, 0], [1.5, 1.5, 1.5])
