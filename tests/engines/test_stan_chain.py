"""The C++ that carbridge adds to Stan: the twins, and the sampler's changes of variable."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from carbridge.areas.graph import Graph
from carbridge.engines.base import Leg
from carbridge.engines.program import Program, SmoothField
from carbridge.engines.stan_twins import CPP, with_twins
from carbridge.errors import EngineError
from carbridge.models.families._determinant import determinant_data
from carbridge.models.smooth_fields import smooth_fields
from carbridge.templating import TEMPLATES
from tests.engines.evaluating import stan_chain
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

# Every argument is a parameter, so that every slope is checked.
CALLS = {
    "roughness": "roughness(u, a, b, w)",
    "total_variation": "total_variation(u, a, b, w)",
    "across_edges": "across_edges(u, v, a, b, w)",
    "within_areas": "within_areas(u, v, d)",
    "log_det_laplacian": "log_det_laplacian(w, origin, first, fill)",
    "deviations": "dot_product(u, deviations_jacobian(raw, s[1], d, v, exp(u), s[2]))",
    "given_data": "dot_product(u, given_data_jacobian(v, s[1], w, d, sin(u), "
    "origin, first, fill, removed, far_end))",
    "guided": "dot_product(u, guided_jacobian(v, d, sin(u), exp(v)))",
    "from_modes": "dot_product(u, from_modes(basis, raw))",
}


def function_text(name):
    return (TEMPLATES / "stan" / "functions" / f"{name}.stan").read_text()


def in_plain_stan(text):
    return re.sub(rf"\b({'|'.join(CALLS)})", r"plain_\1", text)


def planned(edges, *, grounded):
    links = sparse.csr_array((np.ones(len(edges)), edges.T), shape=(N, N))
    lists = determinant_data(Graph(tuple(map(str, range(N))), links + links.T), grounded=grounded)
    names = {"origin": "link_origin", "first": "first_link", "l": "n_links", "f": "n_fills"}
    names |= {name: name for name in ("fill", "removed", "far_end")}
    data = {here: lists[there]() for here, there in names.items()}
    return data | {"p": len(data["first"])}


@pytest.fixture(scope="module")
def both_ways():
    functions = "".join(map(function_text, CALLS))
    choices = "".join(
        f"if (which == {k}) value = {call};\nif (which == -{k}) value = {in_plain_stan(call)};\n"
        for k, call in enumerate(CALLS.values(), 1)
    )
    source = f"""functions {{\n{functions}{in_plain_stan(functions)}}}
    data {{ int which, n, m, l, p, f; array[m] int a, b; matrix[n, n - 1] basis;
            array[l] int origin; array[p] int first; array[f] int fill;
            array[n] int removed; array[l] int far_end; }}
    parameters {{ vector[n] u, v; vector[n - 1] raw;
                  vector<lower=0>[m] w; vector<lower=0>[n] d; vector<lower=0>[2] s; }}
    transformed parameters {{ real value; {choices} }}
    model {{ target += -1.7 * value; }}"""
    data = MAP | planned(EDGES, grounded=False)
    data["basis"] = np.random.default_rng(0).normal(size=(N, N - 1))
    return Program("stan", source, data, lambda chain, rng: {}, ())


def assert_twin_matches(name, both_ways, tmp_path):
    assert f"twin_{name}" in with_twins(both_ways.source)[0]
    found = []
    for sign in (1, -1):
        which = sign * (list(CALLS).index(name) + 1)
        chain, size = stan_chain(
            replace(both_ways, data=both_ways.data | {"which": which}), tmp_path
        )
        spreads = np.array([[0.1], [1], [3]])
        found.append(chain.evaluate(spreads * np.random.default_rng(1).normal(size=(3, size))))
    twin, plain = found
    np.testing.assert_allclose(twin.nodes["value"], plain.nodes["value"], rtol=1e-11)
    np.testing.assert_allclose(twin.stats["lp"], plain.stats["lp"], rtol=1e-11)
    np.testing.assert_allclose(twin.stats["gradient"], plain.stats["gradient"], 1e-8, 1e-10)


@pytest.mark.xdist_group("twins")
@pytest.mark.parametrize("name", CALLS)
def test_a_twin_has_the_value_and_gradient_of_its_stan_function(name, both_ways, tmp_path):
    assert_twin_matches(name, both_ways, tmp_path)


@pytest.mark.xdist_group("twins")
@pytest.mark.parametrize("grounded", [False, True])
@pytest.mark.parametrize("name", ["log_det_laplacian", "given_data"])
def test_eliminations_match_with_parts_islands_and_a_ground(name, grounded, both_ways, tmp_path):
    part = np.digitize(np.arange(N), [1, 3, 30])
    edges = EDGES[part[EDGES[:, 0]] == part[EDGES[:, 1]]]
    ends = np.resize(edges + 1, (len(edges) + N * grounded, 2))
    data = planned(edges, grounded=grounded) | {"m": len(ends), "a": ends[:, 0], "b": ends[:, 1]}
    assert_twin_matches(name, replace(both_ways, data=both_ways.data | data), tmp_path)


def test_every_twin_is_checked_above():
    assert {path.stem for path in (CPP / "twins").iterdir()} == set(CALLS)


def test_only_the_very_function_is_swapped_and_line_numbers_stay():
    text = function_text("roughness") + "real twice(vector u) { return 2 * roughness(u); }"
    swapped, twins = with_twins(text.replace("; ", ";\n  // a remark\n"))
    assert "squared_distance" not in swapped and "2 * twin_roughness(u)" in swapped and twins
    assert swapped.count("\n") == text.replace("; ", ";\n  // a remark\n").count("\n")
    altered = text.replace("(weight, squares)", "(weight, 2 * squares)")
    assert with_twins(altered) == (altered, "")


NORMAL = """data { int n, m; array[m] int a, b; real floor_; matrix[3, 3] S; vector[n] tilt; }
parameters { array[2] vector[n - 1] raw; vector[3] coef; vector[n] plain; }
transformed parameters {
  array[3] vector[n] u = {sum_to_zero_constrain(raw[1]), sum_to_zero_constrain(raw[2]),
                          plain - tilt * coef[1]};
}
model {
  for (k in 1:3) target += -0.5 * (dot_self(u[k][a] - u[k][b]) + floor_ * dot_self(u[k]));
  target += -0.5 * dot_product(coef, S * coef);
}"""
FLOOR = 0.002
COEF_COVARIANCE = np.array([[1, 9.99, 0], [9.99, 100, 0], [0, 0, 1e-6]])
FIELDS = (
    SmoothField("raw", 0, N, EDGES),
    SmoothField("raw", N - 1, N, EDGES),
    SmoothField("plain", 0, N, EDGES, sums_to_zero=False),
)


TILT = 5 * np.cos(np.arange(N))


@pytest.fixture
def with_slopes(monkeypatch):
    monkeypatch.setattr("carbridge.engines.stan._FEWEST_AREAS_FOR_SLOPES", N)


def normal_chain(fields, folder, tilt=0 * TILT):
    data = MAP | {"floor_": FLOOR, "S": np.linalg.inv(COEF_COVARIANCE), "tilt": tilt}
    program = Program("stan", NORMAL, data, lambda chain, rng: {}, (), smooth_fields=fields)
    return stan_chain(program, folder)[0]


def whitened_squares(draws):
    """Each has a mean of 1 under the exact posterior."""
    laplacian = np.zeros((N, N))
    laplacian[*EDGES.T] = laplacian[*EDGES.T[::-1]] = -1
    values, vectors = np.linalg.eigh(laplacian - np.diag(laplacian.sum(axis=0)))
    modes = draws["u"] @ vectors * np.sqrt(values + FLOOR)
    coef = np.linalg.solve(np.linalg.cholesky(COEF_COVARIANCE), draws["coef"].T).T
    return np.hstack([modes[:, 0, 1:], modes[:, 1, 1:], modes[:, 2], coef]) ** 2


@pytest.mark.xdist_group("normal")
def test_fields_save_steps_and_even_wrong_ones_leave_the_posterior_exact(tmp_path):
    scrambled = tuple(replace(f, edges=(f.edges * 27) % N) for f in FIELDS)
    steps = []
    for fields in (FIELDS, scrambled):
        batch = normal_chain(fields, tmp_path).advance(Leg(300, 4000), 1)
        squares = whitened_squares(batch.nodes).mean(axis=0)
        assert abs(squares.mean() - 1) < 0.01 and np.abs(squares - 1).max() < 0.25
        steps.append(batch.stats["n_steps"].mean())
    assert steps[0] < 0.6 * steps[1]


@pytest.mark.xdist_group("normal")
def test_a_field_is_carried_along_with_the_coefficient_that_moves_it(with_slopes, tmp_path):
    chain = normal_chain(FIELDS, tmp_path, TILT)
    chain.advance(Leg(300, 1), 2)
    batch = chain.advance(Leg(300, 4000), 1)  # warmed up twice, as after a divergence
    squares = whitened_squares(batch.nodes).mean(axis=0)
    assert abs(squares.mean() - 1) < 0.01 and np.abs(squares - 1).max() < 0.25
    rows, columns, slopes = batch.state["slopes__"].reshape(-1, 3).T
    assert set(columns) == {0} and rows.min() >= 2 * (N - 1) + 3
    assert np.corrcoef(slopes, TILT[rows.astype(int) - 2 * (N - 1) - 3])[0, 1] > 0.99
    level = normal_chain(FIELDS, tmp_path).advance(Leg(300, 200), 1)
    assert not level.state["slopes__"].size
    assert batch.stats["n_steps"].mean() < 2 * level.stats["n_steps"].mean()


@pytest.mark.xdist_group("normal")
@pytest.mark.parametrize("entry", [(-1, 0, 1), (0, 3, 1), (2 * (N - 1), 1, 1)])
def test_slopes_that_would_not_be_a_shear_stop_the_chain(entry, tmp_path):
    chain = normal_chain(FIELDS, tmp_path)
    chain._state = chain.advance(Leg(20, 1), 1).state | {"slopes__": np.array(entry, float)}
    with pytest.raises(EngineError, match="state is damaged"):
        chain.advance(Leg(0, 1), 2)


@pytest.mark.xdist_group("normal")
def test_a_chain_carries_on_from_its_saved_state_as_it_was_tuned(with_slopes, tmp_path):
    chain = normal_chain(FIELDS, tmp_path, TILT)
    first = chain.advance(Leg(300, 200), 1)
    chain._state = json.loads(json.dumps(first.state, default=np.ndarray.tolist))
    later = chain.advance(Leg(0, 200), 2)
    assert later.stats["step_size"][0] == first.stats["step_size"][0]
    assert later.stats["acceptance_rate"].mean() > 0.7
    assert later.stats["n_steps"].mean() < 1.5 * first.stats["n_steps"].mean()


@pytest.mark.xdist_group("normal")
def test_a_state_of_constrained_values_and_a_diagonal_metric_carries_on(tmp_path):
    chain = normal_chain(FIELDS, tmp_path)
    values = {"raw": np.full((2, N - 1), 0.5), "coef": np.zeros(3), "plain": np.arange(N) / N}
    chain._state = values | {"step_size__": np.array(1e-12), "inv_metric__": np.ones(3 * N + 1)}
    later = chain.advance(Leg(0, 1), 2)
    assert later.stats["step_size"][0] == 1e-12
    for name, value in values.items():
        np.testing.assert_allclose(later.nodes[name][0], value, atol=1e-6)


@pytest.mark.parametrize(("rule", "length"), [("separate", 7), ("geobugs", 6)])
def test_a_familys_fields_are_its_larger_parts_for_each_disease(rule, length):
    fields = smooth_fields(make_model("icar", rule))
    assert [(f.parameter, f.first, f.areas) for f in fields] == [
        ("spatial_raw", 0, 6),
        ("spatial_raw", length, 6),
    ]
    mainland = [[0, 1], [0, 2], [1, 2], [1, 4], [2, 3], [3, 4], [4, 5]]
    assert sorted(fields[0].edges.tolist()) == mainland


@pytest.mark.xdist_group("normal")
@pytest.mark.parametrize("fields", [FIELDS[:1] * 2, (replace(FIELDS[1], first=N),)])
def test_fields_that_do_not_fit_the_program_stop_it(fields, tmp_path):
    with pytest.raises(EngineError):
        normal_chain(fields, tmp_path)
