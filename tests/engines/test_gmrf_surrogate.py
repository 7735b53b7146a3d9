"""The proposals of gmrf's hyperparameters, on densities that are known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from carbridge.engines.gmrf.moves import chance_of
from carbridge.engines.gmrf.sampler import Sweep, Trial
from carbridge.engines.gmrf.surrogate import Surrogate
from carbridge.engines.gmrf.warm_up import _sweeps_to_forget
from tests.models.test_exact_answers import LARGEST_Z


def largest_drift(size, counts_odds):
    """From exact draws of a standard normal, by a surrogate that is wrong in every part."""
    rng = np.random.default_rng(1)
    plain = Surrogate.plain(np.full(size, 0.5), 0.7 * np.tril(np.ones((size, size))))
    surrogate = replace(
        plain,
        bends=0.2 * rng.normal(size=plain.bends.shape),
        bumps=rng.normal(size=(3, size)),
        heights=np.array([6, -6, 1.0]),
    )
    changes = []
    for start in rng.normal(size=(4000, size)):
        end, log_odds = surrogate.leap(start, rng)
        chance = chance_of(counts_odds * log_odds + (start @ start - end @ end) / 2)
        changes.append(chance * np.array([*(end - start), *(end**2 - start**2)]))
    return abs(stats.ttest_1samp(changes, 0).statistic).max()


@pytest.mark.parametrize("size", [1, 3])
def test_a_leap_leaves_a_density_as_it_is_only_with_its_odds(size):
    assert largest_drift(size, True) < LARGEST_Z < largest_drift(size, False)


def test_the_others_follow_a_hyperparameter_only_a_short_way_into_its_tail():
    covariance = np.array([[4, -1.2], [-1.2, 1]])
    surrogate = Surrogate.plain(np.array([10.0, 0]), np.linalg.cholesky(covariance))
    np.testing.assert_allclose(surrogate.along_tail(1, -1), [11.2, -1])
    np.testing.assert_allclose(surrogate.along_tail(1, -9), [11.8, -9])


@pytest.mark.parametrize(("chance", "expected"), [(0.9, 1), (0.5, 2), (0.2, 6.2), (0, 20)])
def test_draws_are_as_many_sweeps_apart_as_leave_a_correlation_of_a_quarter(chance, expected):
    moves = np.random.default_rng(1).normal(size=(4000, 2, 1))
    sweeps = [Sweep(1, chance, Trial(start, end, 0, 0)) for start, end in moves]
    assert _sweeps_to_forget(sweeps) == pytest.approx(expected, rel=0.1)
