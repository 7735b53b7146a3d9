"""The sampler of `--engine stan`: its trajectories, its metric and its saved state."""

import itertools
import json
import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from carbridge.engines.base import TARGET_ACCEPTANCE, Leg
from carbridge.engines.nuts.fields import Field
from carbridge.engines.nuts.metric import Metric, MetricLayout, Shape
from carbridge.engines.nuts.sampler import Sampler
from carbridge.engines.nuts.trajectory import Point, Trajectory
from carbridge.engines.program import Mirrored, Program, SmoothField
from carbridge.engines.stan import ENGINE
from carbridge.errors import EngineError, InputError
from carbridge.models.stan_programs.field_layout import field_layout
from carbridge.templating import TEMPLATES
from tests.engines.evaluating import interpreted
from tests.models.cases import make_model

SIDE = 8
N = SIDE * SIDE
GRID = np.arange(N).reshape(SIDE, SIDE)
EDGES = np.vstack(
    [
        np.column_stack([GRID[:, :-1].ravel(), GRID[:, 1:].ravel()]),
        np.column_stack([GRID[:-1].ravel(), GRID[1:].ravel()]),
    ]
)
MAP = {"n": N, "m": len(EDGES), "a": EDGES[:, 0] + 1, "b": EDGES[:, 1] + 1}


def ignore(iterations):
    pass


ZERO_SUM = (TEMPLATES / "stan" / "functions" / "zero_sum.stan").read_text()
NORMAL = (
    f"functions {{ {ZERO_SUM} }}"
    + """data { int n, m; array[m] int a, b; real floor_; matrix[3, 3] S; vector[n] tilt; }
parameters { array[2] vector[n - 1] raw; vector[3] coef; vector[n] plain; }
transformed parameters {
  array[3] vector[n] u = {zero_sum(raw[1]), zero_sum(raw[2]),
                          plain - tilt * coef[1]};
}
model {
  for (k in 1:3) target += -0.5 * (dot_self(u[k][a] - u[k][b]) + floor_ * dot_self(u[k]));
  target += -0.5 * dot_product(coef, S * coef);
}"""
)
FLOOR = 0.002
COEF_COVARIANCE = np.array([[1, 9.99, 0], [9.99, 100, 0], [0, 0, 1e-6]])
FIELDS = (
    SmoothField("raw", 0, N, EDGES),
    SmoothField("raw", N - 1, N, EDGES),
    SmoothField("plain", 0, N, EDGES, sums_to_zero=False),
)


TILT = 5 * np.cos(np.arange(N))


def normal_chain(fields, tilt=0 * TILT, source=NORMAL, with_slopes=False):
    data = MAP | {"floor_": FLOOR, "S": np.linalg.inv(COEF_COVARIANCE), "tilt": tilt}
    program = Program("stan", source, data, lambda chain, rng: {}, (), smooth_fields=fields)
    return interpreted(program, with_slopes)[0]


def whitened_squares(draws):
    """Each has a mean of 1 under the exact posterior."""
    laplacian = np.zeros((N, N))
    laplacian[*EDGES.T] = laplacian[*EDGES.T[::-1]] = -1
    values, vectors = np.linalg.eigh(laplacian - np.diag(laplacian.sum(axis=0)))
    modes = draws["u"] @ vectors * np.sqrt(values + FLOOR)
    coef = np.linalg.solve(np.linalg.cholesky(COEF_COVARIANCE), draws["coef"].T).T
    return np.hstack([modes[:, 0, 1:], modes[:, 1, 1:], modes[:, 2], coef]) ** 2


def test_fields_save_steps_and_even_wrong_ones_leave_the_posterior_exact():
    scrambled = tuple(replace(f, edges=(f.edges * 27) % N) for f in FIELDS)
    steps = []
    for fields in (FIELDS, scrambled):
        batch = normal_chain(fields).advance(Leg(300, 4000), 1, ignore)
        squares = whitened_squares(batch.nodes).mean(axis=0)
        assert abs(squares.mean() - 1) < 0.01 and np.abs(squares - 1).max() < 0.25
        steps.append(batch.stats["n_steps"].mean())
    assert steps[0] < 0.6 * steps[1]


def test_a_field_is_carried_along_with_the_coefficient_that_moves_it():
    chain = normal_chain(FIELDS, TILT, with_slopes=True)
    chain.advance(Leg(300, 1), 2, ignore)
    batch = chain.advance(Leg(300, 4000), 1, ignore)  # warmed up twice, as after a divergence
    squares = whitened_squares(batch.nodes).mean(axis=0)
    assert abs(squares.mean() - 1) < 0.01 and np.abs(squares - 1).max() < 0.25
    (rows, columns), slopes = np.divmod(batch.state["moving__"], 3), batch.state["slopes__"]
    assert set(columns) == {0} and rows.min() >= 2 * (N - 1) + 3
    assert np.corrcoef(slopes, TILT[rows.astype(int) - 2 * (N - 1) - 3])[0, 1] > 0.99
    level = normal_chain(FIELDS, with_slopes=True).advance(Leg(300, 200), 1, ignore)
    assert not level.state["slopes__"].size
    assert batch.stats["n_steps"].mean() < 2 * level.stats["n_steps"].mean()


@pytest.mark.parametrize(
    "damage",
    [
        {"moving__": [3 * 2 * (N - 1) + 1], "slopes__": [1]},  # would not be a shear
        {"moving__": [10**6], "slopes__": [1]},
        {"sd__": [1, 2]},
        {"step_size__": np.nan},
        {"joint_correlation__": -np.eye(3)},
    ],
)
def test_a_damaged_state_stops_the_chain(damage):
    chain = normal_chain(FIELDS)
    chain._state = chain.advance(Leg(20, 1), 1, ignore).state | damage
    with pytest.raises(InputError, match="state is damaged"):
        chain.advance(Leg(0, 1), 2, ignore)


def test_a_chain_carries_on_from_its_saved_state_as_it_was_tuned():
    chain = normal_chain(FIELDS, TILT, with_slopes=True)
    first = chain.advance(Leg(300, 200), 1, ignore)
    chain._state = json.loads(json.dumps(first.state, default=np.ndarray.tolist))
    later = chain.advance(Leg(0, 200), 2, ignore)
    assert later.stats["step_size"][0] == first.stats["step_size"][0]
    assert later.stats["acceptance_rate"].mean() > 0.7
    assert later.stats["n_steps"].mean() < 1.5 * first.stats["n_steps"].mean()


@pytest.mark.parametrize(("rule", "length"), [("separate", 7), ("geobugs", 6)])
def test_a_familys_fields_are_its_larger_parts_for_each_disease(rule, length):
    fields = field_layout(make_model("icar", rule))
    assert [(f.parameter, f.first, f.areas) for f in fields] == [
        ("spatial_raw", 0, 6),
        ("spatial_raw", length, 6),
    ]
    mainland = [[0, 1], [0, 2], [1, 2], [1, 4], [2, 3], [3, 4], [4, 5]]
    assert sorted(fields[0].edges.tolist()) == mainland


@pytest.mark.parametrize("fields", [FIELDS[:1] * 2, (replace(FIELDS[1], first=N),)])
def test_fields_that_do_not_fit_the_program_stop_it(fields):
    with pytest.raises(EngineError):
        normal_chain(fields)


def test_a_field_of_stans_own_zero_sum_type_is_whitened_as_well():
    source = NORMAL.replace("vector[n - 1] raw", "sum_to_zero_vector[n] raw")
    source = re.sub(r"zero_sum\((raw\[.\])\)", r"\1", source)
    own, ours = (
        normal_chain(FIELDS, source=text).advance(Leg(300, draws), 1, ignore)
        for text, draws in ((source, 4000), (NORMAL, 100))
    )
    squares = whitened_squares(own.nodes).mean(axis=0)
    assert abs(squares.mean() - 1) < 0.01 and np.abs(squares - 1).max() < 0.25
    assert own.stats["n_steps"].mean() < 1.5 * ours.stats["n_steps"].mean()


class Units:
    """Stands in for a generator, and deals out one unit vector over all the draws made from it."""

    def __init__(self, place):
        self.place = place

    def standard_normal(self, size):
        self.place -= size
        return 1.0 * (np.arange(-size, 0) == self.place)


@pytest.mark.parametrize("copies", [1, 4, 40])  # one dense matrix, dense factors and sparse ones
def test_momenta_have_exactly_the_law_that_velocities_assume(copies):
    rng, few = np.random.default_rng(copies), 3
    fields = [Field(few + k * N, N, EDGES, sums_to_zero=k % 3 != 1) for k in range(copies)]
    layout = MetricLayout(few + copies * N + 2, fields, np.arange(few))
    links = fields[0].matrix(np.ones(fields[0].entries)).tocoo()
    entries = np.where(links.row == links.col, rng.uniform(4.1, 6, links.nnz), -1)
    slopes = rng.normal(size=(layout.size, few)) * [1, 0, 1]
    slopes[:few] = 0
    sd, correlation = rng.uniform(0.1, 3, layout.size), np.cov(rng.normal(size=(few, 9)))
    metric = Metric(layout, Shape(sd, correlation, slopes, np.tile(entries, copies)))
    if copies > 4:  # too many for every unit vector: p' M⁻¹ p is then chi-squared
        squares = [p @ metric.velocity(p) for p in map(metric.draw_momentum, [rng] * 100)]
        assert abs(np.mean(squares) - layout.size) < 4 * np.sqrt(2 * layout.size / 100)
        return
    root = np.array([metric.draw_momentum(Units(k)) for k in range(layout.size + copies * N)])
    product = [metric.velocity(column) for column in root.T @ root]
    np.testing.assert_allclose(product, np.eye(layout.size), atol=1e-8)


def test_a_skewed_law_is_kept_by_steps_so_long_that_many_diverge():
    """The log of a gamma variable. A fault in weighing a trajectory's states shows most here."""

    def density(x):
        return float(2 * x[0] - np.exp(x[0])), 2 - np.exp(x)

    layout, rng = MetricLayout(1, [], np.zeros(0, int)), np.random.default_rng(1)
    metric, ends = Metric(layout, Shape.of_scales(layout, np.ones(1))), []
    for step, start in zip(itertools.cycle([0.15, 0.6, 1.5]), np.log(rng.gamma(2, 1, (9000, 1)))):
        point = Point(start, *density(start))
        for _ in range(2):
            point = Trajectory(density, metric, point, step, rng).draw(6)[0]
        ends.append(np.exp(point.position[0]))
    assert stats.kstest(ends, stats.gamma(2).cdf).pvalue > 0.01


@pytest.mark.parametrize("limits", [(-np.inf, np.inf), (-30, np.inf), (-np.inf, 30), (-26, 200)])
def test_a_mirror_weighs_two_modes_that_no_trajectory_joins(limits):
    named = zip(("lower", "upper"), limits, strict=True)
    bounds = ", ".join(f"{side}={limit}" for side, limit in named if np.isfinite(limit))
    source = f"""parameters {{ real{f"<{bounds}>" if bounds else ""} x; }}
        model {{ target += log_mix(0.2, normal_lpdf(x | 20, 1), normal_lpdf(x | -20, 1)); }}"""
    mirrored = (Mirrored("x", limits=limits),)
    program = Program("stan", source, {}, lambda chain, rng: {"x": 20.0}, (), mirrored=mirrored)
    with np.errstate():
        draws = interpreted(program)[0].advance(Leg(200, 3000), 1, lambda *done: None).nodes["x"]
    assert np.mean(draws > 0) == pytest.approx(0.2, abs=0.04)


@pytest.mark.parametrize("target", TARGET_ACCEPTANCE)
def test_the_usual_warm_up_reaches_the_acceptance_that_is_asked_for(target):
    def density(position):
        return -position @ position / 2, -position

    rejected = []
    for seed in range(6):
        rng, layout = np.random.default_rng(seed), MetricLayout(50, [], np.arange(0))
        sampler = Sampler(density, layout, rng.normal(size=50), rng, lambda: None)
        sampler.warm_up(ENGINE.first_leg.warmup, target, with_slopes=False)
        rejected += [1 - sampler.step().acceptance_rate for _ in range(100)]
    assert np.mean(rejected) == pytest.approx(1 - target, rel=0.4)
