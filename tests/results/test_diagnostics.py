import numpy as np
import pytest

from carbridge.results import diagnostics
from tests.results.synthetic import autocorrelated, fit_of


def series(name):
    rng = np.random.default_rng(2024)
    length, rho, start, drift = {
        "independent": (1000, 0.0, 0, 0),
        "sticky": (2000, 0.95, 0, 0),
        "odd length": (777, 0.5, 0, 0),
        "transient": (1234, 0.6, 6, 0),
        "drifting": (500, 0.3, 0, 3),
        "short": (41, -0.3, 0, 0),
    }[name]
    time = np.linspace(0, 1, length)
    return 2 + autocorrelated(rng, length, rho) + start * np.exp(-12 * time) + drift * time


# From R's coda 0.19.4.1 on the series above: geweke.diag, heidel.diag and autocorr.diag.
R_CODA = {
    "independent": (
        0.437026015,
        True,
        1,
        0.610847,
        True,
        0.0607992658,
        0.0428064543,
        -0.0289117627,
    ),
    "sticky": (0.735693129, True, 1, 0.292222, False, 0.255704891, 0.942550189, 0.572059667),
    "odd length": (0.400844627, True, 1, 0.803712, True, 0.127880588, 0.495821652, -0.0388974398),
    "transient": (6.58956139, True, 248, 0.25316, True, 0.125665053, 0.815079529, 0.477728897),
    "drifting": (-8.25030833, False, np.nan, 0.000163877, False, np.nan, 0.623441194, 0.398909466),
    "short": (0.322366517, True, 1, 0.067741, False, 0.217875276, -0.253558892, -0.0904933704),
}


@pytest.mark.parametrize("name", R_CODA)
def test_diagnostics_are_those_of_r_coda(name):
    z, stationary, start, p_value, narrow, halfwidth, lag_1, lag_10 = R_CODA[name]
    row = fit_of({"x": series(name)[None]}).diagnostics().iloc[0]
    assert row["geweke_z"] == pytest.approx(z, rel=1e-7)
    assert (row["hw_stationary"], row["hw_halfwidth_passed"]) == (stationary, narrow)
    assert row["hw_start"] == pytest.approx(start, nan_ok=True)
    # coda drops the terms of the p-value's series that are below 1e-5.
    assert row["hw_p_value"] == pytest.approx(p_value, abs=1e-5)
    assert row["hw_halfwidth"] == pytest.approx(halfwidth, rel=1e-7, nan_ok=True)
    assert [row["autocorr_1"], row["autocorr_10"]] == pytest.approx([lag_1, lag_10], rel=1e-7)


def test_a_chain_that_jumps_halfway_is_not_stationary():
    values = np.random.default_rng(1).normal(size=2000) + 50 * (np.arange(2000) < 990)
    assert not diagnostics.heidelberger_welch(values).stationary


def test_each_chain_has_a_row_and_constants_have_none():
    draws = {"x": np.random.default_rng(1).normal(size=(3, 100)), "fixed": np.ones((3, 100))}
    table = fit_of(draws).diagnostics()
    assert table[["parameter", "chain"]].values.tolist() == [["x", 1], ["x", 2], ["x", 3]]
