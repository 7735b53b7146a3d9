"""Each engine against the exact posterior of Gaussian data, and against the prior."""

import json
import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from arviz_stats.base import array_stats

from carbridge.engines.settings import Settings
from carbridge.models.latent.writing import is_latent_gaussian
from carbridge.progress import Reporter
from carbridge.workflow.sampling import sample
from tests.models.faults import FAULTS
from tests.models.oracle import MAIN, VARIANTS

# About 100 comparisons a test: a correct engine fails one test in 1,500.
LARGEST_Z = 4.5
HEAVIEST_DRAW = 0.0025
LEVELS = np.array([0.1, 0.5, 0.9])
# Each engine may hold the M-model's columns in any order and rotation that gives the same field.
NOT_IDENTIFIED = {"M", "unsorted_rho", "unsorted_alpha"}


@cache
def exact(case, prior_only):
    """A few heavy draws make a quantile rougher than its estimated error says, so dilute them."""
    count = 4000 if prior_only else 12000
    truth, weights = case.exact_sample(prior_only=prior_only, count=count)
    if (times := math.ceil(weights.max() / HEAVIEST_DRAW)) > 1:
        return case.exact_sample(prior_only=prior_only, count=times * count)
    return truth, weights


def draw(program):
    return sample(program, Settings(chains=2, seed=1, ess=1000), Reporter(quiet=True))


def largest_z(posterior, truth, weights):
    """How far the engine's share of draws below the true quantiles is from the nominal one."""
    worst = (0, "")
    for name in set(truth) & set(posterior) - NOT_IDENTIFIED:
        engine = posterior[name].values.reshape(*posterior[name].shape[:2], -1)
        for k, values in enumerate(truth[name].reshape(len(weights), -1).T):
            if np.isnan(engine[..., k]).all():
                continue
            if np.ptp(values) < 1e-9:  # an island's field, or a correlation's diagonal
                np.testing.assert_allclose(engine[..., k], values[0], atol=1e-9)
                continue
            for level, cut in zip(
                LEVELS,
                np.quantile(values, LEVELS, weights=weights, method="inverted_cdf"),
                strict=True,
            ):
                below = (engine[..., k] <= cut) * 1.0
                effective = array_stats.ess(below, method="mean") if below.std() else below.size
                variance = (
                    level * (1 - level) / effective
                    + (weights**2 * ((values <= cut) - level) ** 2).sum()
                )
                worst = max(
                    worst, (abs(below.mean() - level) / variance**0.5, f"{name} {k} at {level}")
                )
    return worst


def main_cases():
    for family, case in MAIN.items():
        marks = [pytest.mark.full] * (family not in FAULTS)
        yield pytest.param(case, id=family, marks=marks)


def beside_stan(case):
    return ["jags", *["gmrf"] * is_latent_gaussian(case.model())]


def cases_and_engines():
    for family, case in MAIN.items():
        quick = {"stan": FAULTS, "jags": FAULTS, "gmrf": ["bym"]}
        for engine in ("stan", *beside_stan(case)):
            marks = [pytest.mark.full] * (family not in quick[engine])
            yield pytest.param(case, engine, id=f"{family}-{engine}", marks=marks)


@pytest.mark.parametrize("prior_only", [False, True], ids=["posterior", "prior"])
@pytest.mark.parametrize(("case", "engine"), list(cases_and_engines()))
def test_engine_finds_the_exact_answer(case, prior_only, engine):
    truth, weights = exact(case, prior_only)
    assert 1 / (weights**2).sum() > 300, "the reference itself is too rough"
    sampled = draw(case.program(engine, prior_only))
    assert sampled.converged, sampled.problems
    z, where = largest_z(sampled.posterior, truth, weights)
    assert z < LARGEST_Z, where


@pytest.mark.parametrize("prior_only", [False, True], ids=["posterior", "prior"])
@pytest.mark.parametrize("case", [case for case in main_cases() if case.id in FAULTS])
def test_a_planted_fault_is_caught(case, prior_only):
    program = case.program("stan", prior_only)
    faulty = replace(program, data=FAULTS[case.family](program.data))
    sampled = sample(faulty, Settings(chains=2, seed=1, draws=2000), Reporter(quiet=True))
    assert largest_z(sampled.posterior, *exact(case, prior_only))[0] > LARGEST_Z


def test_the_slopes_of_large_maps_leave_the_answer_exact(monkeypatch):
    monkeypatch.setattr("carbridge.engines.stan._FEWEST_AREAS_FOR_SLOPES", 1)
    program = MAIN["bym"].program("stan")
    # A poor first look leaves the posterior as it is, and gives the slopes work to do.
    sampled = draw(replace(program, data=program.data | {"crude": -5 * program.data["crude"]}))
    assert all(state["slopes__"] for state in json.loads(sampled.files["state.json"])["states"])
    z, where = largest_z(sampled.posterior, *exact(MAIN["bym"], False))
    assert sampled.converged and z < LARGEST_Z, where


@pytest.mark.full
def test_prior_recovery_catches_bcar_without_its_normalising_terms():
    case = MAIN["bcar"]
    program = case.program("stan", prior_only=True)
    lines = [line for line in program.source.splitlines() if "~ uniform(" not in line]
    assert len(lines) == len(program.source.splitlines()) - 3
    sampled = sample(
        replace(program, source="\n".join(lines)),
        Settings(chains=2, seed=1, draws=2000),
        Reporter(quiet=True),
    )
    assert largest_z(sampled.posterior, *exact(case, True))[0] > LARGEST_Z


@pytest.mark.full
@pytest.mark.parametrize(
    ("case", "engine"),
    [(case, engine) for case in VARIANTS for engine in beside_stan(case)],
    ids=str,
)
def test_engine_matches_stan_where_there_is_no_exact_answer(case, engine):
    """Stan's side is vouched for by its density test."""
    stan = sample(case.program("stan"), Settings(chains=2, seed=1, ess=2000), Reporter(quiet=True))
    other = draw(case.program(engine))
    assert stan.converged and other.converged, (stan.problems, other.problems)
    step = -(-stan.posterior.sizes["draw"] // 1000)  # near-independent draws
    thinned = stan.posterior.isel(draw=slice(None, None, step))
    truth = {name: np.concatenate(thinned[name].values) for name in thinned}
    count = len(truth["risk"])
    z, where = largest_z(other.posterior, truth, np.full(count, 1 / count))
    assert z < LARGEST_Z, where


@pytest.mark.parametrize(
    ("family", "right", "wrong"),
    [
        ("bym", "var_obs <- 1 / prec_obs", "var_obs <- prec_obs"),
        ("shared", "sd_shared <- sqrt(var_shared)", "sd_shared <- 1 / sqrt(var_shared)"),
        ("bcar", "1 - dependence[d] * spectrum[i]", "1"),
    ],
)
def test_a_planted_fault_is_caught_in_jags(family, right, wrong):
    program = MAIN[family].program("jags", prior_only=True)
    assert right in program.source
    faulty = replace(program, source=program.source.replace(right, wrong))
    sampled = sample(faulty, Settings(chains=2, seed=1, draws=2000), Reporter(quiet=True))
    assert largest_z(sampled.posterior, *exact(MAIN[family], True))[0] > LARGEST_Z
