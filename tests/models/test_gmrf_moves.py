"""The gmrf engine's moves on sparse counts, where its approximation is far from exact."""

from functools import cache

import numpy as np
import xarray as xr
from scipy import special, stats

from carbridge.engines.gmrf.approximation import Anchor, Approximation
from carbridge.engines.gmrf.mode import find_modes
from carbridge.engines.gmrf.moves import chance_of
from carbridge.engines.gmrf.sampler import Sampler, Tuning
from carbridge.engines.gmrf.surrogate import Surrogate
from carbridge.engines.gmrf.system import System
from tests.models.oracle import Case
from tests.models.test_exact_answers import LARGEST_Z, largest_z

SPARSE = Case("bym", p=1, likelihood="poisson", size=1)


@cache
def exact(count=100_000):
    """Draws from the prior, weighted by the likelihood, which has a blank and a censored count."""
    rng, counts = np.random.default_rng(11), SPARSE.counts
    truth = {
        name: law.rvs((count, size), random_state=rng)
        for name, (size, law, _) in SPARSE.laws.items()
    }
    unit = SPARSE.reference.covariance({"sd_spatial": np.ones(1), "sd_noise": np.ones(1)})
    unit -= np.eye(len(unit))  # the field alone
    field = rng.multivariate_normal(np.zeros(len(unit)), unit, count)
    eta = truth["sd_spatial"] * field + truth["sd_noise"] * rng.normal(size=field.shape)
    eta += np.hstack([truth["intercept"], truth["coef"]]) @ SPARSE.design.T
    law = stats.poisson(counts.size.T * np.exp(eta))
    terms = np.hstack([law.logpmf(counts.observed.T), law.logcdf(counts.at_most.T)])
    weights = special.softmax(np.nansum(terms, axis=1))
    assert 1 / (weights**2).sum() > 300, "the reference itself is too rough"
    return truth | {"risk": eta}, weights


def z_with_poor_tuning(sweeps=2000):
    latent = SPARSE.program("gmrf").latent
    system, rng = System(latent), np.random.default_rng(1)
    anchor, mode, axes, _ = find_modes(system, np.zeros(latent.dimension))[0]
    tuning = Tuning(
        Anchor(anchor.mean + 0.7, anchor.sd), [Surrogate.plain(mode + 1, 1.5 * axes)], mode[None]
    )
    sampler, draws = Sampler(system, tuning, mode, None, rng), []
    with np.errstate(all="ignore"):
        for _ in range(sweeps):
            sampler.sweep()
            point = sampler.point
            draws.append(latent.report(point.given.theta, system.tables(point.effects)))
    nodes = {"risk": "eta"} | {name: name for name in ("intercept", "sd_spatial", "sd_noise")}
    posterior = {
        name: xr.DataArray(np.reshape([draw[node] for draw in draws], (2, sweeps // 2, -1)))
        for name, node in nodes.items()
    }
    return largest_z(posterior, *exact())


def test_a_poor_approximation_leaves_the_draws_exact():
    z, where = z_with_poor_tuning()
    assert z < LARGEST_Z, where


def test_a_choice_between_surrogates_leaves_a_density_as_it_is():
    """From exact draws of a standard normal, as much moves towards the first one as away."""
    system, rng = System(SPARSE.program("gmrf").latent), np.random.default_rng(1)
    anchor, mode, *_ = find_modes(system, np.zeros(system.model.dimension))[0]
    unit = np.eye(len(mode))
    surrogates = [Surrogate.plain(unit[0], 0.5 * unit), Surrogate.plain(-unit[0], 1.5 * unit)]
    sampler, moves = Sampler(system, Tuning(anchor, surrogates, mode[None]), mode, None, rng), []
    for start in rng.normal(size=(4000, len(mode))):
        _, end, log_odds = sampler._guided(start)
        nearer = surrogates[0].log_nearness(end) - surrogates[0].log_nearness(start)
        moves.append(nearer * chance_of(log_odds + (start @ start - end @ end) / 2))
    assert abs(stats.ttest_1samp(moves, 0).statistic) < LARGEST_Z


def test_a_dropped_determinant_is_caught(monkeypatch):
    monkeypatch.setattr(Approximation, "log_weight", lambda self, lp, length: lp + length / 2)
    assert z_with_poor_tuning(500)[0] > LARGEST_Z
