"""The gmrf engine as an engine, and on models at the edge of what it takes."""

import json

import numpy as np
import pytest

import carbridge as cb
from carbridge.engines.base import Leg, monitored, starting_values
from carbridge.engines.gmrf.sending import pickled
from carbridge.engines.gmrf.worker import Worker
from carbridge.errors import InputError
from carbridge.models.building import build_model
from carbridge.models.latent.advice import engine_advice
from carbridge.models.latent.coordinates import circular_angle
from carbridge.models.rendering import render_program
from carbridge.workflow.history import fingerprint
from tests.models.cases import CONNECTED, graph_of, make_counts, make_model
from tests.workflow.small_study import write_study


@pytest.fixture(autouse=True)
def own_error_state():
    """A chain silences NumPy's warnings for its whole process."""
    with np.errstate():
        yield


def chain(model, state=None):
    program = render_program(model, "gmrf")[0]
    start = state or starting_values(program, 1, 1)[0]
    return Worker(pickled(program.latent), monitored(program), start)


def advance(worker, warmup, draws, seed=1):
    return worker.advance(Leg(warmup, draws), seed, lambda done: None)


EDGES = {
    "no hyperparameter": {
        "family": "mcar",
        "options": {"smoothing": "intrinsic", "covariance": "identity"},
    },
    "no latent fixed effect": {
        "family": "iid",
        "awkward": True,
        "priors": ["intercept ~ dunif(-100, 100)", "coef ~ dt(0, 1, 4)"],
    },
    "a bound that bites": {"family": "icar", "priors": ["intercept ~ dnorm(0, 1)T(,-1)"]},
    "pc priors": {"family": "bym2", "priors": ["sd_total ~ pc(1, 0.01)", "mix ~ pc(0.5, 0.5)"]},
    "vague precisions": {"family": "bym", "priors": ["prec_noise ~ dgamma(0.001, 0.001)"]},
    "no data": {"family": "leroux", "priors": ["intercept ~ dnorm(0, 1)"], "prior_only": True},
    "huge counts": {"family": "bym", "layout": "geobugs", "size": 10**7},
    "binomial": {"family": "car", "likelihood": "binomial", "awkward": True, "size": 2},
}


@pytest.mark.parametrize("arguments", EDGES.values(), ids=EDGES)
def test_both_moves_are_mostly_accepted(arguments):
    batch = advance(chain(make_model(**{"p": 1} | arguments)), 100, 40)
    assert all(np.isfinite(draws).all() for draws in batch.nodes.values())
    assert batch.stats["acceptance_rate"].mean() > 0.4
    assert batch.stats["effects_acceptance_rate"].mean() > 0.6


def test_a_saved_state_carries_on_exactly_and_no_longer_adapts():
    model = make_model("bym", "separate", 1)
    first = chain(model)
    state = advance(first, 40, 4).state
    saved = json.loads(json.dumps(state, default=np.ndarray.tolist))
    restored = chain(model, {name: np.asarray(value, float) for name, value in saved.items()})
    one, other = (advance(each, 0, 10, seed=2) for each in (first, restored))
    np.testing.assert_allclose(one.nodes["eta"], other.nodes["eta"], rtol=0, atol=1e-9)
    changed = {name for name in state if not np.array_equal(state[name], one.state[name])}
    assert changed == {"position", "effects"}
    with pytest.raises(InputError, match="damaged"):
        advance(chain(model, state | {"effects": state["effects"][1:]}), 0, 4)


def test_models_that_differ_cannot_resume_each_other():
    variants = [
        {},
        {"layout": "separate"},
        {"size": 21},
        {"grouped": True},
        {"awkward": True},
        {"priors": ["sd_noise ~ dexp(1)"]},
        {"priors": ["intercept ~ dnorm(1, 1)"]},
    ]
    programs = [render_program(make_model("bym", **each), "gmrf")[0] for each in [*variants, {}]]
    assert len(set(map(fingerprint, programs))) == len(variants)


def test_the_command_saves_and_resumes_a_run_that_its_seed_decides(cli, tmp_path):
    inputs = write_study(tmp_path)
    fit = (
        "fit",
        "bym2",
        *inputs,
        "--diseases",
        "lung",
        "--engine",
        "gmrf",
        "--out",
        tmp_path / "a",
    )
    length = {"chains": 2, "seed": 3, "warmup": 30}
    flags = [word for name, value in length.items() for word in (f"--{name}", value)]
    assert cli(*fit, *flags, "--draws", 20).code == 3
    cli(*fit, *flags, "--draws", 40, "--resume")
    again = cb.fit("bym2", inputs[0], inputs[2], diseases="lung", engine="gmrf", draws=20, **length)
    posterior = cb.load(tmp_path / "a").draws.posterior
    assert {"spatial", "noise"} < set(posterior) and posterior.sizes["draw"] == 40
    np.testing.assert_array_equal(posterior["risk"][:, :20], again.draws.posterior["risk"])
    assert "mix ~ dbeta(0.5, 0.5)" in (tmp_path / "a/model.txt").read_text()


def test_a_bugs_program_is_refused_and_told_the_engine_to_use(cli, tmp_path):
    (tmp_path / "model.txt").write_text("model { x ~ dnorm(0, 1) }")
    done = cli("run", tmp_path / "model.txt", "--engine", "gmrf", "--out", tmp_path / "run")
    assert done.code == 2 and "--engine stan" in done.err


def test_the_other_engine_is_suggested_only_where_it_is_much_quicker():
    def advice(engine, family, graph, diseases=1, options=None, priors=(), **data):
        counts = make_counts(graph, diseases, **data)
        model = build_model(family, counts, graph, options=options, priors=priors)
        return engine_advice(model, [engine])

    large = graph_of(3000, [(i, i + 1, 1) for i in range(2999)])
    assert "--engine gmrf" in advice("stan", "bym", large)
    assert not advice("stan", "bym", CONNECTED)
    assert not advice("stan", "bym", large, periods=3)
    assert not advice("stan", "icar", large, options={"field": "laplace"})
    assert not advice("stan", "mcar", large, 2, {"smoothing": "intrinsic"})
    assert not advice("gmrf", "bym", large)
    spiked = [f"prec_{term} ~ dgamma(1, 0.00005)" for term in ("spatial", "noise")]
    assert "two modes" in advice("stan", "bym", CONNECTED, priors=spiked)
    assert not advice("stan", "bym", CONNECTED, priors=spiked[:1])
    assert "12 hyperparameters" in advice("gmrf", "mcar", CONNECTED, 3)
    assert "--engine stan" in advice("gmrf", "bym", large, periods=7)
    type_1 = {"options": {"interaction": "1"}, "periods": 7}
    assert "--engine gmrf" in advice("stan", "bym2", large, **type_1)
    assert not advice("gmrf", "bym2", large, **type_1)


def test_an_angle_is_uniform_over_its_period():
    places = (np.linspace(0, np.pi, 7)[:, None] + np.pi * np.arange(-3, 3)) / circular_angle(1)[0]
    totals = [sum(np.exp(circular_angle(place)[1]) for place in row) for row in places]
    np.testing.assert_allclose(totals, 1)


@pytest.mark.parametrize("limits", ["", "T(-3,)", "T(,3)", "T(-3, 40)"])
def test_the_mirror_negates_gmcars_links_and_knows_its_jacobian(limits):
    priors = [f"eta{k} ~ dnorm(0, 0.1){limits}" for k in (0, 1)]
    latent = render_program(make_model("gmcar", p=2, priors=priors), "gmrf")[0].latent
    position = np.random.default_rng(1).normal(size=latent.dimension)
    mirrored, log_jacobian = latent.mirror(position)
    before, after = latent.hyperparameters(position)[0], latent.hyperparameters(mirrored)[0]
    for name, sign in {"eta0": -1, "eta1": -1, "alpha": 1}.items():
        np.testing.assert_allclose(after[name], sign * before[name])
    slopes = (latent.mirror(position + 1e-6)[0] - mirrored) / 1e-6
    assert log_jacobian == pytest.approx(np.log(abs(slopes)).sum(), abs=1e-4)
