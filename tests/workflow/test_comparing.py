import json
from dataclasses import replace

import arviz_stats
import numpy as np
import pandas as pd
import pytest

import carbridge as cb
from tests.results.synthetic import family_fit, lattice, ported_fit, table

GRAPH = lattice(4, polygons=False)
COUNTS = table(GRAPH, gaps=True)


def fit_to(counts=COUNTS, **how):
    return family_fit(GRAPH, counts, **how)


def test_runs_are_ranked_and_failed_importance_sampling_is_said(cli, tmp_path):
    for name, shrink in {"flat": 1000, "good": 10}.items():
        fit_to(shrink=shrink).save(tmp_path / name)
    done = cli("compare", tmp_path / "flat", tmp_path / "good", "--out", tmp_path)
    assert done.code == 0
    assert "good has the best DIC, by more than two standard errors" in done.out
    assert "Pareto k is above 0.7" in done.out
    assert "posterior mean of the linear predictor" in done.out
    assert json.loads((tmp_path / "comparison.json").read_text())["ranking"] == ["good", "flat"]
    rows = pd.read_csv(tmp_path / "comparison.csv", index_col="run")
    own = pd.read_csv(tmp_path / "flat" / "criteria.csv", index_col=[0, 1])["value"]
    assert rows.loc["flat", "dic"] == pytest.approx(own["dic", "all"])
    assert rows.loc["flat", "dic_diff"] == pytest.approx(np.ptp(rows["dic"]))


@pytest.mark.filterwarnings("ignore:Estimated shape parameter")
def test_the_standard_error_is_of_paired_differences():
    fits = [fit_to(shrink=shrink) for shrink in (300, 20)]
    worse, better = (arviz_stats.loo(f.draws, reff=1, pointwise=True).elpd_i.values for f in fits)
    row = cb.compare(*fits, by="elpd_loo").table().iloc[1]
    assert row["elpd_loo_diff"] == pytest.approx((worse - better).sum())
    assert row["elpd_loo_diff_se"] == pytest.approx(
        np.sqrt(len(worse) * np.var(worse - better, ddof=1))
    )


def test_the_order_of_diseases_does_not_matter():
    flipped = {name: getattr(COUNTS, name)[:, ::-1] for name in ("observed", "size", "at_most")}
    other = replace(COUNTS, diseases=COUNTS.diseases[::-1], **flipped)
    comparison = cb.compare(fit_to(), fit_to(other))
    assert comparison.table()["dic_diff_se"].max() < 1
    assert "not clearly better" in str(comparison)


def changed(name, value):
    cells = getattr(COUNTS, name).copy()
    cells[5, 1] = value
    return replace(COUNTS, **{name: cells})


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        (changed("observed", 999), "oral in area 006, the value is .* against 999"),
        (changed("observed", np.nan), "only one of them has oral in area 006"),
        (changed("size", 999), "expected count"),
        (replace(COUNTS, diseases=("lung", "liver")), "only one of them has liver"),
    ],
)
def test_different_data_are_refused(counts, message):
    with pytest.raises(cb.InputError, match=f"different data.*{message}"):
        cb.compare(fit_to(), fit_to(counts))


def test_runs_with_nothing_to_compare_are_refused():
    with pytest.raises(cb.InputError, match="prior alone"):
        cb.compare(fit_to(), fit_to(model={"prior_only": True}))
    with pytest.raises(cb.InputError, match="no counts by area"):
        cb.compare(fit_to(), ported_fit())


def test_ported_programs_are_compared_on_their_observed_nodes():
    comparison = cb.compare(ported_fit(1), ported_fit(2))
    assert comparison.table()["dic_diff_se"].isna().all()
    assert comparison.table()["waic_diff_se"].iloc[1] > 0
    assert "stochastic parents" in str(comparison)


def test_an_unconverged_run_is_flagged(cli, tmp_path):
    fit_to().save(tmp_path / "a")
    fit_to(problems=("R-hat is above 1.01.",)).save(tmp_path / "b")
    done = cli("compare", tmp_path / "a", tmp_path / "b")
    assert (done.code, "b has not converged" in done.out) == (3, True)


def test_the_zeros_trick_brings_a_caution():
    fits = [ported_fit(seed) for seed in (1, 2)]
    assert "trick" not in str(cb.compare(*fits))
    for fit in fits:
        fit.draws["observed_data"]["y"].values[:] = 0
    assert "cannot check the data behind it" in str(cb.compare(*fits))
