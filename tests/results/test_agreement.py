"""How often each verdict is reached, on autocorrelated chains whose posteriors are known."""

import math
from collections import Counter

import numpy as np
import pytest
from scipy import special, stats

from carbridge.results.agreement.sides import Side
from carbridge.results.agreement.verdict import judge
from tests.results.synthetic import autocorrelated

# Each takes standard normal draws to a posterior's shape.
SHAPES = {
    "normal": lambda z: z,
    "variance": lambda z: -np.log(special.ndtr(-z)),
    "precision": lambda z: np.exp(0.8 * z),
    "bounded": lambda z: special.ndtr(z) ** 0.25,
}
AWKWARD = {
    "cauchy": lambda z: np.tan(np.pi * (special.ndtr(z) - 0.5)),
    "no variance": lambda z: stats.t.ppf(special.ndtr(z), 2),
    "indicator": lambda z: (z > 1.96).astype(float),
    "rare event": lambda z: (z > 3.5).astype(float),
    "count": lambda z: stats.poisson.ppf(special.ndtr(z), 3.67),
    "grid": lambda z: np.round(2 * z + 0.42) / 20,
    "spike and slab": lambda z: np.maximum(z - 1, 0),
    "tiny": lambda z: 1e-11 * z,
}
# Four chains of 1,000 with this autocorrelation have an ESS of 400: a run that only just stops.
JUST_CONVERGED = 9 / 11


def draws(rng, count=200, length=1000, rho=JUST_CONVERGED, chains=4, shapes=None):
    shapes = shapes or list(SHAPES.values())
    scores = autocorrelated(rng, (count, chains, length), rho)
    return {f"p[{k + 1}]": shapes[k % len(shapes)](z) for k, z in enumerate(scores)}


def as_table(quantities):
    """As BUGS prints it: four digits, and the Monte Carlo error from √n batch means."""
    rows = {}
    for label, values in quantities.items():
        size = math.isqrt(values.size)
        batches = values.ravel()[: size**2].reshape(size, size)
        mcse = batches.mean(axis=1).std(ddof=1) / np.sqrt(size)
        figures = [values.mean(), values.std(), mcse, *np.quantile(values, [0.025, 0.5, 0.975])]
        names = ["mean", "sd", "mcse", "q2.5", "median", "q97.5"]
        rows[label] = {name: float(f"{x:.4g}") for name, x in zip(names, figures, strict=True)}
        rows[label]["sample"] = values.size
    return rows


def verdict_on(first, second):
    return judge([Side("a", first), Side("b", second)])


def shifted(by):
    return lambda values: values + by * values.std()


def doubled(values):
    return values.mean() + 2 * (values - values.mean())


def trials(repeats, change=None, table=False):
    """Validations of 200 parameters that have only just converged, each changed alike."""
    for repeat in range(repeats):
        rng = np.random.default_rng([repeat, 5])
        first, second = draws(rng), draws(rng)
        if change:
            second = {label: change(values) for label, values in second.items()}
        yield verdict_on(first, as_table(second) if table else second)


def share_that_disagree(found):
    """A row's verdict depends on how many rows there are, not on what the others hold.

    So each row stands for a validation in which it is the one faulty parameter of 200.
    """
    rows = np.concatenate([each.table["verdict"] == "disagree" for each in found])
    print(f"{rows.sum()} of {len(rows)} disagree")
    return rows.mean()


@pytest.mark.parametrize("repeats", [2, pytest.param(100, marks=pytest.mark.full)])
@pytest.mark.parametrize("table", [False, True])
def test_the_same_posterior_is_hardly_ever_called_different(repeats, table):
    verdicts = Counter(found.verdict for found in trials(repeats, table=table))
    print(verdicts)
    assert verdicts["disagree"] <= repeats / 50


@pytest.mark.parametrize("repeats", [3, pytest.param(15, marks=pytest.mark.full)])
@pytest.mark.parametrize("change", [shifted(0.5), doubled], ids=["shifted", "doubled"])
def test_one_fault_among_200_parameters_is_caught(repeats, change):
    assert share_that_disagree(trials(repeats, change)) >= 49 / 50


@pytest.mark.parametrize("repeats", [2, pytest.param(15, marks=pytest.mark.full)])
def test_a_tenth_of_an_sd_is_hardly_ever_flagged_on_short_chains(repeats):
    assert share_that_disagree(trials(repeats, shifted(0.1))) <= 1 / 200


@pytest.mark.parametrize("repeats", [1, pytest.param(50, marks=pytest.mark.full)])
@pytest.mark.parametrize("table", [False, True])
@pytest.mark.parametrize(("length", "rho"), [(100, 0), (1000, 0.95)], ids=["short", "sticky"])
def test_a_poor_chain_of_the_same_posterior_is_inconclusive(repeats, table, length, rho):
    verdicts = Counter()
    for repeat in range(repeats):
        rng = np.random.default_rng([repeat, 8])
        run, old = draws(rng, 40, 500, 0), draws(rng, 40, length, rho, chains=1)
        verdicts[verdict_on(run, as_table(old) if table else old).verdict] += 1
    print(verdicts)
    assert verdicts["inconclusive"] >= repeats * 49 / 50
    far_off = {label: values + 4 * run[label].std() for label, values in old.items()}
    assert verdict_on(run, as_table(far_off) if table else far_off).verdict == "disagree"


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("table", [False, True])
def test_a_tenth_of_an_sd_is_agreement_however_long_the_chains(shape, table):
    rng = np.random.default_rng(1)
    first, second = (draws(rng, 1, 100_000, 0, shapes=[SHAPES[shape]]) for _ in range(2))
    second["p[1]"] = shifted(0.1)(second["p[1]"])
    assert verdict_on(first, as_table(second) if table else second).verdict == "agree"


def test_a_difference_that_is_shown_is_reported_even_within_the_margin():
    rng = np.random.default_rng(1)
    first, second = (draws(rng, 1, 50_000, 0) for _ in range(2))
    assert verdict_on(first, {"p[1]": second["p[1]"] + 0.22}).verdict == "disagree"


@pytest.mark.parametrize("shape", AWKWARD)
@pytest.mark.parametrize("length", [2000, 50_000])
def test_awkward_posteriors_agree_with_themselves(shape, length):
    rng = np.random.default_rng(2)
    first, second = (draws(rng, 3, length, 0.3, shapes=[AWKWARD[shape]]) for _ in range(2))
    assert verdict_on(first, second).verdict == "agree"
    assert verdict_on(first, as_table(second)).verdict != "disagree"


def test_a_wild_draw_does_not_hide_a_shift_in_the_bulk():
    rng = np.random.default_rng(3)
    first, second = (draws(rng, 1, rho=0) for _ in range(2))
    first["p[1]"][0, 0] = 1e6
    found = verdict_on(first, {"p[1]": second["p[1]"] + 1})
    assert abs(found.table["mean_diff"][0]) < 0.05
    assert found.verdict == "disagree"


def test_tails_alone_can_disagree():
    rng = np.random.default_rng(4)
    first, second = (draws(rng, 1, 10_000, 0) for _ in range(2))
    found = verdict_on(first, {"p[1]": np.maximum(second["p[1]"], -1.4)})
    assert (found.verdict, found.table["check"][0]) == ("disagree", "q2.5")


@pytest.mark.parametrize("table", [False, True])
@pytest.mark.parametrize(
    ("length", "change", "verdict"),
    [(20_000, 0, "agree"), (20_000, 0.5, "disagree"), (150, 0, "inconclusive")],
)
def test_one_chain_or_a_table_can_reach_any_verdict(table, length, change, verdict):
    rng = np.random.default_rng(6)
    run, old = draws(rng, 8, rho=0.2), draws(rng, 8, length, 0.7, chains=1)
    old["p[2]"] = shifted(change)(old["p[2]"])
    assert verdict_on(run, as_table(old) if table else old).verdict == verdict


@pytest.mark.parametrize("repeats", [2, pytest.param(20, marks=pytest.mark.full)])
def test_lengthening_by_the_shortfall_brings_a_true_pair_to_agree(repeats):
    rounds = []
    for repeat in range(repeats):
        rng = np.random.default_rng([repeat, 7])
        fast, slow = draws(rng, 40, rho=0), draws(rng, 40, 20_000)
        length = 250
        rounds.append(1)
        while True:
            found = verdict_on(fast, {label: x[:, :length] for label, x in slow.items()})
            if found.verdict != "inconclusive" or length > 20_000:
                break
            assert found.shortfall[1] > found.shortfall[0] == 1
            length = int(length * found.shortfall[1])
            rounds[-1] += 1
        assert found.verdict == "agree"
        assert found.shortfall == (1, 1)
    print(Counter(rounds))
    assert 1 < np.mean(rounds) <= 3


def test_constants_are_compared_by_value():
    third = np.full((2, 100), 1 / 3)
    assert verdict_on({"k": third}, {"k": np.full((1, 50), 0.3333)}).verdict == "agree"
    assert verdict_on({"k": third}, as_table({"k": third})).verdict == "agree"
    assert verdict_on({"k": third}, {"k": np.full((1, 50), 0.34)}).verdict == "disagree"
    moving = third + np.random.default_rng(1).normal(0, 0.1, third.shape)
    assert verdict_on({"k": third}, {"k": moving}).verdict == "disagree"


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_draws_that_are_not_numbers_never_agree(bad):
    first, second = (draws(np.random.default_rng(seed), 2, rho=0) for seed in (1, 2))
    second["p[2]"][1, 5] = bad
    found = verdict_on(first, second)
    assert list(found.table["verdict"]) == ["agree", "inconclusive"]
    assert found.shortfall == (1, 1)


def test_chains_that_have_not_mixed_give_no_verdict():
    first, second = (draws(np.random.default_rng(seed), 1, rho=0) for seed in (1, 2))
    second["p[1]"][0] += 3
    assert verdict_on(first, second).verdict != "agree"
