import numpy as np
import pytest
import xarray as xr
from arviz_stats.base import array_stats

from carbridge.results import elements
from carbridge.results.convergence import diagnose
from carbridge.results.rhat import rank_rhat
from tests.results.synthetic import autocorrelated


@pytest.mark.parametrize("shape", [(4, 200), (2, 101), (3, 5)])
def test_it_is_arviz_s(shape):
    plain = autocorrelated(np.random.default_rng(1), (6, *shape), 0.7)
    by_chain = np.arange(shape[0])[:, None]
    kinds = [plain, plain + by_chain, plain * 3**by_chain, plain.round(), (plain > 0.5) * 1.0]
    values = np.concatenate([*kinds, np.where(plain > 1.5, np.inf, plain)])
    values[0, 1, shape[1] // 2] = np.nan
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(rank_rhat(values), array_stats.rhat(values), rtol=1e-10)


def test_the_unmixed_area_is_named_whichever_block_it_is_in(monkeypatch):
    monkeypatch.setattr(elements, "BLOCK_VALUES", 1000)
    risk = np.random.default_rng(1).normal(size=(4, 100, 4, 2))
    risk[:, :, 0, 1], risk[:, :, 1, 0] = 1, np.nan
    risk[0, :, 3, 0] += 3
    posterior = xr.Dataset(
        {"risk": (("chain", "draw", "area", "disease"), risk)},
        {"area": list("abcd"), "disease": ["lung", "oral"]},
    )
    expected = array_stats.rhat(risk[:, :, 3, 0])
    found = diagnose(posterior, xr.Dataset(), {"risk": "area"}, 400)
    assert found.problems == (f"R-hat is above 1.05 for risk[d,lung] ({expected:.3f}).",)
