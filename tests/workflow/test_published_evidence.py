"""Criteria and verdicts from the real engines, against the papers' figures."""

import json
from collections import Counter

import pytest

import carbridge as cb

pytestmark = pytest.mark.xdist_group("published evidence")


def fit_to(data, family, **how):
    return cb.fit(family, data / "counts.csv", data / "map.gal", **how)


def side_by_side(cli, data, family, seed, out):
    arguments = ["--map", data / "map.gal", "--engine", "stan,jags", "--seed", seed, "--out", out]
    done = cli("fit", family, data / "counts.csv", *arguments)
    verdict = json.loads((out / "validation.json").read_text())["verdict"]
    assert (done.code == 0) == (verdict == "agree"), done.err
    return verdict


def test_brazil_agrees_across_engines_and_with_silva_et_al(cli, shared_data, tmp_path):
    brazil = shared_data / "brazil"
    assert side_by_side(cli, brazil, "shared", 1, tmp_path) == "agree"
    for engine in ("stan", "jags"):
        found = cb.load(tmp_path / engine).criteria().set_index(["criterion", "disease"])["value"]
        assert found["dic", "all"] == pytest.approx(828.4, abs=2)
        assert list(found["moran_risk"]) == pytest.approx([0.537, 0.298], abs=0.02)
        assert list(found["moran_residual"]) == pytest.approx([-0.083, -0.039], abs=0.02)

    # The paper's text puts inverse gamma priors on the variances; its program puts gamma ones.
    printed = [f"prec_{scale} ~ dgamma(1, 0.01)" for scale in ("shared", "specific", "noise")]
    validation = cb.validate(tmp_path / "jags", fit_to(brazil, "shared", priors=printed, seed=1))
    assert validation.verdict == "disagree"
    assert (
        validation.table().set_index("parameter")["verdict"]["var_specific[breast]"] == "disagree"
    )
    assert "different priors" in str(validation)


@pytest.mark.full
def test_minnesota_has_the_pd_of_jin_et_al(shared_data):
    criteria = fit_to(shared_data / "minnesota", "mcar", seed=1).criteria()
    found = criteria.query("criterion == 'pd' and disease == 'all'")["value"].item()
    print(found)
    assert found == pytest.approx(82.5, abs=3)


@pytest.mark.full
def test_true_pairs_reach_agreement(cli, shared_data, tmp_path):
    verdicts = Counter(
        side_by_side(cli, shared_data / "brazil", family, seed, tmp_path / str(seed))
        for seed, family in enumerate(["shared", "bcar"] * 5, 2)
    )
    print(verdicts)
    assert verdicts["agree"] >= 9
    assert verdicts["disagree"] == 0
