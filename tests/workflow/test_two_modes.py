"""Priors that peak near no spread let either of bym's terms do all the work."""

import numpy as np
import pandas as pd
import pytest
from scipy import special

import carbridge as cb
from carbridge.models.latent.modes import Modes
from carbridge.models.rendering import render_program
from carbridge.progress import Reporter
from carbridge.workflow.fitting import family_job
from tests.models.cases import make_model
from tests.workflow.test_published_fits import files

RATES = {"spatial": 2e-6, "noise": 5e-5}
PRIORS = [f"prec_{term} ~ dgamma(1, {rate})" for term, rate in RATES.items()]
VALLEY = 0.05  # of sd_spatial


def is_in_second_mode(shared_data, engine, **settings):
    options = {"diseases": "breast", "priors": PRIORS, "seed": 1, "quiet": True}
    fit = cb.fit("bym", *files(shared_data, "brazil"), engine=engine, **options, **settings)
    assert not any("missed a mode" in problem for problem in fit.problems)
    return fit.draws.posterior["sd_spatial"].values < VALLEY


def share_on_a_grid(shared_data):
    """The counts are large, so Laplace's method integrates the risks out well."""
    counts, graph = files(shared_data, "brazil")
    graph = cb.read_map(graph)
    table = pd.read_csv(counts, dtype={"id": str}, index_col="id").loc[list(graph.ids)]
    y, expected = table["breast_observed"].to_numpy(), table["breast_expected"].to_numpy()
    W = graph.matrix.toarray()
    field = np.linalg.pinv(np.diag(W.sum(axis=1)) - W, 1e-10)

    def log_posterior(spatial, noise):
        Q = np.linalg.inv(spatial**2 * field + noise**2 * np.eye(len(y)) + 10)
        eta = np.zeros(len(y))
        for _ in range(5):
            H = Q + np.diag(expected * np.exp(eta))
            eta += np.linalg.solve(H, y - expected * np.exp(eta) - Q @ eta)
        volume = np.linalg.slogdet(Q)[1] - np.linalg.slogdet(H)[1]
        precisions = np.array([spatial, noise]) ** -2
        prior = np.log(precisions).sum() - precisions @ list(RATES.values())
        return prior + y @ eta - expected @ np.exp(eta) + (volume - eta @ Q @ eta) / 2

    sds = np.geomspace(0.0005, 0.6, 40)
    return special.softmax([[log_posterior(a, b) for b in sds] for a in sds])[sds < VALLEY].sum()


@pytest.mark.filterwarnings("ignore:The run has not converged")
def test_gmrf_gives_each_mode_its_share(shared_data):
    share = share_on_a_grid(shared_data)
    assert 0.2 < share < 0.3
    found = is_in_second_mode(shared_data, "gmrf", chains=2, draws=300)
    assert found.mean() == pytest.approx(share, abs=0.08)


@pytest.mark.filterwarnings("ignore:The run has not converged")
@pytest.mark.parametrize("engine", ["stan", "jags"])
def test_other_engines_see_both(shared_data, engine):
    assert 0.1 < is_in_second_mode(shared_data, engine, draws=200).mean() < 0.9


@pytest.mark.filterwarnings("ignore:The run has not converged")
def test_a_short_chain_that_keeps_to_one_mode_is_told_of_the_other(shared_data):
    priors = ["prec_spatial ~ dgamma(1, 1e-6)", "prec_noise ~ dgamma(1, 5e-4)"]
    options = {"diseases": "oral", "priors": priors, "chains": 1, "draws": 30, "seed": 1}
    fit = cb.fit("bym", *files(shared_data, "valencia"), **options, quiet=True)
    (is_low,) = np.unique(fit.draws.posterior["sd_spatial"] < VALLEY)
    assert "missed a mode" in fit.problems[0]
    assert f"sd_spatial[oral] is {'above' if is_low else 'below'}" in fit.problems[0]


@pytest.mark.parametrize("rates_of_b", [(2e-6, 5e-5), (1e-7, 1e-3)])
def test_a_diseases_modes_weigh_the_same_beside_another(shared_data, rates_of_b):
    counts, graph = files(shared_data, "brazil")
    graph, table = cb.read_map(graph), pd.read_csv(counts, dtype={"id": str})
    columns = {f"{d}_{c}": table[f"breast_{c}"] for d in "ab" for c in ("observed", "expected")}
    rates = {"a": (1e-7, 1e-3), "b": rates_of_b}

    def log_odds(diseases):
        priors = [
            f"prec_{term}[{disease}] ~ dgamma(1, {rate})"
            for disease in diseases
            for term, rate in zip(RATES, rates[disease], strict=True)
        ]
        job = family_job(
            "bym",
            table[["id"]].assign(**columns),
            graph,
            Reporter(quiet=True),
            columns={"diseases": list(diseases)},
            priors=priors,
        )
        valleys = Modes(job.model, "stan")._valleys
        return [special.logit(each.share_below) for each in valleys if each.name == "sd_spatial"]

    assert log_odds("ab") == pytest.approx(log_odds("a") + log_odds("b"), abs=0.3)
    assert len(log_odds("ab")) == 2


def test_gmrf_resumes_with_both_modes(cli, shared_data, tmp_path):
    counts, graph = files(shared_data, "brazil")
    command = ["fit", "bym", counts, "--map", graph, "--diseases=breast", "--engine=gmrf"]
    command += [*(f"--prior={each}" for each in PRIORS), "--chains=2", "--seed=1", "--warmup=60"]
    cli(*command, "--draws=20", "--out", tmp_path / "run")
    cli(*command, "--draws=120", "--out", tmp_path / "run", "--resume")
    later = cb.load(tmp_path / "run").draws.posterior["sd_spatial"].values[:, 20:]
    assert 0.1 < (later < VALLEY).mean() < 0.5


@pytest.mark.parametrize(
    ("family", "priors", "warns"),
    [("adaptive-bym", PRIORS, True), ("adaptive-bym", [], False), ("bym", PRIORS, False)],
)
def test_a_model_that_cannot_be_searched_says_so(family, priors, warns):
    warnings = render_program(make_model(family, priors=priors), "stan")[1]
    assert any("second mode" in each for each in warnings) == warns
