"""Stock CmdStan as an engine, as the interpreter's reference, and as its fallback."""

import json
import os
import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import carbridge as cb
from carbridge.engines.base import CannotRun
from carbridge.engines.program import Output, Program
from carbridge.engines.settings import Settings
from carbridge.engines.stan import ENGINE
from carbridge.engines.stan_compiler import executable
from carbridge.engines.stan_install import find_cmdstan
from carbridge.errors import EngineError
from carbridge.progress import Reporter
from carbridge.workflow.history import History
from carbridge.workflow.ported_job import PortedJob
from carbridge.workflow.sampling import Sampler, sample
from tests.bugs.checking import port_of
from tests.bugs.generating import random_program
from tests.engines.evaluating import interpreted, on_cmdstan
from tests.models.oracle import MAIN
from tests.models.term_reference import TermCase

QUIET = Reporter(quiet=True)


def assert_runtimes_match(program):
    worker, size = interpreted(program)
    rng = np.random.default_rng(2)
    points = worker.position_of(program.inits(0, rng)) + rng.normal(0, 0.05, (3, size))
    ours = worker.evaluate(points)
    task = program.source, program.data
    method = "method=log_prob", "unconstrained_params=points.json"
    theirs = on_cmdstan(*task, *method, points={"params_r": points}).to_numpy()
    gaps = ours.stats["lp"] - theirs[:, 0]  # the two leave out different constants
    assert np.ptp(gaps) < 1e-9 * np.abs(theirs[:, 0]).max()
    np.testing.assert_allclose(ours.stats["gradient"], theirs[:, 1:], 1e-8, 1e-8)

    start = {name: ours.nodes[name][0] for name in worker.coordinates()}
    method = "method=sample", "num_warmup=0", "num_samples=1", "algorithm=fixed_param"
    written = on_cmdstan(*task, "init=start.json", *method, start=start).iloc[0]
    names = {column.split(".")[0] for column in written.index if not column.endswith("__")}
    assert names == set(ours.nodes)
    again = worker.evaluate(points)  # whatever differs a second time was drawn at random
    for name in names:
        own = written[[column for column in written.index if column.split(".")[0] == name]]
        if np.array_equal(ours.nodes[name], again.nodes[name], equal_nan=True):
            np.testing.assert_allclose(
                ours.nodes[name][0].ravel("F"), own, 1e-7, 1e-9, err_msg=name
            )


@pytest.mark.parametrize(
    "family",
    [pytest.param(name, marks=[pytest.mark.full] * (name != "adaptive-bym")) for name in MAIN],
)
def test_the_interpreter_matches_cmdstan_on_a_family(family):
    assert_runtimes_match(MAIN[family].program("stan"))


@pytest.mark.full
@pytest.mark.parametrize(
    "case",
    [
        TermCase("leroux", "ar1", "ar1"),
        TermCase("bym2", "rw2", "4", flags={"grouped": True, "smooth": True}),
    ],
    ids=str,
)
def test_the_interpreter_matches_cmdstan_on_added_terms(case):
    assert_runtimes_match(case.program("stan", likelihood="poisson"))


def joined(seeds):
    """Several programs as one, to save compiles."""
    programs = [random_program(seed) for seed in seeds]
    data = {name: value for _, values in programs for name, value in values.items()}
    return "\n".join(text for text, _ in programs), data


@pytest.mark.parametrize(
    ("seeds", "literal"),
    [
        (range(6), False),
        pytest.param(range(6, 22), False, marks=pytest.mark.full),
        pytest.param(range(22, 34), True, marks=pytest.mark.full),
    ],
)
def test_the_interpreter_matches_cmdstan_on_random_programs(seeds, literal):
    port = port_of(*joined(seeds))
    made = port.translate("stan", literal=literal)
    start = made.start(port.point)
    assert_runtimes_match(Program("stan", made.source, made.data, lambda chain, rng: start, ()))


# A gamma prior and Poisson counts, so that the rate's posterior is Gamma(2 + 23, 1 + 4).
COUNTS = """model {
  rate ~ dgamma(2, 1)
  for (i in 1:4) { y[i] ~ dpois(rate) }
  doubled <- 2 * rate
}
list(y = c(5, 9, 2, 7))"""


@pytest.fixture
def counts(tmp_path):
    (tmp_path / "counts.txt").write_text(COUNTS)
    return tmp_path / "counts.txt"


def ported(file):
    read = cb.read_bugs(file, quiet=True)
    return PortedJob(read._inputs, read._port).program("stan")


def passes_the_check(program, folder):
    ENGINE.prepare(program, folder, 1, QUIET)(0, {}).stop()
    return True


@pytest.mark.parametrize(
    ("right", "wrong", "reason"),
    [
        ("gamma(2, 1)", "gamma(2.01, 1)", "log density differs"),
        ("poisson(rate)", "poisson(1.001 * rate)", "log density differs"),
        ("2 * rate", "sqrt(-rate)", "values of doubled differ"),
        ("2 * rate", "2.0001 * rate", "values of doubled differ"),
        ("2 * rate", "2 * rate + 0 * chol2inv([[rate]])[1, 1]", "chol2inv"),
    ],
)
def test_a_planted_fault_in_what_is_interpreted_is_caught(right, wrong, reason, counts, tmp_path):
    program = ported(counts)
    assert right in program.source and passes_the_check(program, tmp_path)
    with pytest.raises(CannotRun, match=reason):
        passes_the_check(replace(program, source=program.source.replace(right, wrong)), tmp_path)


def test_a_lost_bound_is_caught(tmp_path):
    file = tmp_path / "bounded.txt"
    file.write_text("model { x ~ dnorm(0, 1)T(0,)\n y ~ dnorm(x, 1) }\nlist(y = 1)\nlist(x = 0.01)")
    program = ported(file)
    lost = program.source.replace("<lower=0>", "")
    lost = re.sub(r" T\[.*\]", "", lost)
    assert lost != program.source and passes_the_check(program, tmp_path)
    with pytest.raises(CannotRun, match="rules out"):
        passes_the_check(replace(program, source=lost), tmp_path)


@pytest.mark.parametrize("prior", ["dnorm(0, 1)", "dunif(-10, 10)", "dnorm(0, 1)T(0.5,)"])
def test_a_program_too_large_for_a_jacobian_is_checked_along_its_effects(prior, tmp_path):
    file = tmp_path / "effects.txt"
    file.write_text(f"""model {{
      for (i in 1:2100) {{ y[i] ~ dpois(exp(a + b[i]))
                           b[i] ~ dnorm(0, tau) }}
      a ~ {prior}
      tau ~ dgamma(2, 1) }}
      list(y = c({", ".join(["3, 0, 7"] * 700)}))""")
    program = ported(file)
    assert passes_the_check(program, tmp_path)
    tilted = program.source.replace("\nmodel {", "\nmodel {\n  target += a;")
    with pytest.raises(CannotRun, match="log density differs"):
        passes_the_check(replace(program, source=tilted), tmp_path)
    with pytest.raises(CannotRun, match="log density differs"):
        passes_the_check(
            replace(program, data=program.data | {"y": program.data["y"][::-1]}), tmp_path
        )


def assert_is_the_posterior(draws):
    assert (draws.mean(), draws.std()) == pytest.approx((5, 1), abs=0.08)


@pytest.mark.xdist_group("counts")
def test_cmdstan_takes_over_where_the_check_fails_and_the_run_says_so(counts):
    program = ported(counts)
    true = program.reference.log_density
    # To the check, a fault on either side is the same.
    tilted = replace(program.reference, log_density=lambda nodes: true(nodes) + nodes["rate"])
    sampled = sample(replace(program, reference=tilted), Settings(seed=1), QUIET)
    assert sampled.engine == "cmdstan" and "cmdstan" in sampled.versions
    assert "interpreter cannot: its log density differs" in sampled.warnings[0]
    assert_is_the_posterior(sampled.posterior["rate"].values)


@pytest.fixture
def unfit_interpreter(monkeypatch):
    def fail(*_):
        raise CannotRun("its log density differs")

    monkeypatch.setattr("carbridge.engines.stan.check_density", fail)


@pytest.mark.xdist_group("counts")
def test_a_run_that_fell_back_resumes(counts, cli, tmp_path, unfit_interpreter):
    command = ("run", counts, "--engine=stan", "--chains=1", "--out", tmp_path / "run")
    cli(*command, "--draws=20")
    cli(*command, "--draws=30", "--resume")
    fit = cb.load(tmp_path / "run")
    assert (fit.engine, fit.draws["posterior"].sizes["draw"]) == ("cmdstan", 30)


@pytest.mark.xdist_group("counts")
@pytest.mark.parametrize("engines", ["stan,cmdstan", "jags,cmdstan,stan"])
def test_cmdstan_is_not_compared_with_itself(counts, cli, tmp_path, unfit_interpreter, engines):
    done = cli("run", counts, "--engine", engines, "--out", tmp_path / "run")
    assert done.code == 2 and "density differs" in done.err and "cmdstan,jags" in done.err
    assert "sampling" not in done.err and not (tmp_path / "run").exists()


@pytest.mark.xdist_group("counts")
def test_the_two_runtimes_validate_each_other(counts, cli, tmp_path):
    done = cli("run", counts, "--engine", "stan,cmdstan", "--seed", 1, "--out", tmp_path / "run")
    assert done.code == 0, done.err
    assert json.loads((tmp_path / "run/validation.json").read_text())["verdict"] == "agree"
    for engine in ("stan", "cmdstan"):
        fit = cb.load(tmp_path / "run" / engine)
        assert fit.engine == engine
        assert_is_the_posterior(fit.draws["posterior"]["rate"].values)


@pytest.mark.xdist_group("counts")
def test_a_cmdstan_run_is_repeatable_and_resumes_as_it_was_tuned(counts):
    program = replace(ported(counts), engine="cmdstan")
    first, second = (sample(program, Settings(seed=3, draws=50, thin=2), QUIET) for _ in range(2))
    assert first.posterior.equals(second.posterior) and first.posterior.sizes["draw"] == 50
    groups = (first.posterior, first.sample_stats)
    arrays = ({name: each.values for name, each in group.items()} for group in groups)
    earlier = History.restore(first.files["state.json"], *arrays)
    with Sampler(program, Settings(draws=600, thin=2), QUIET, earlier=earlier) as sampler:
        sampler.converge()
        longer = sampler.sampled()
    steps = longer.sample_stats["step_size"].values
    np.testing.assert_allclose(steps[:, -1], steps[:, 0], rtol=1e-5)
    assert_is_the_posterior(longer.posterior["rate"].values)

    impossible = replace(program, inits=lambda chain, rng: {"rate": 0.0})
    with pytest.raises(EngineError, match="could not start"):
        sample(impossible, Settings(seed=1), QUIET)


def test_two_processes_share_an_empty_cache_and_damage_is_repaired(tmp_path, monkeypatch):
    source = "generated quantities { real x = normal_rng(0, 1); }"
    monkeypatch.setenv("CMDSTAN", str(find_cmdstan().home))  # it lies in the usual cache
    monkeypatch.setenv("CARBRIDGE_CACHE", str(tmp_path / "a cache"))
    script = (
        "from carbridge.engines.stan_compiler import executable;"
        f"print(executable({source!r}).stat().st_mtime_ns)"
    )
    variables = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    both = [
        subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, env=variables)
        for _ in range(2)
    ]
    first, second = (process.communicate()[0] for process in both)
    assert first and first == second
    command = executable(source)
    command.write_bytes(command.read_bytes()[:1000])
    program = Program("cmdstan", source, {}, lambda chain, rng: {}, (Output("x", "x"),))
    assert sample(program, Settings(seed=1), QUIET).converged
