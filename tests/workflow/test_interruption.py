"""Runs that are interrupted, killed or crashed, and then carried on."""

import signal
import subprocess
import time
from contextlib import contextmanager, suppress

import numpy as np
import psutil
import pytest

import carbridge as cb
from carbridge.progress import Reporter
from carbridge.workflow.history import History
from tests.workflow.small_study import CARBRIDGE, CHECKOUT, FIRM_PRIORS, write_study

PATIENCE = 600  # only so that a hang ends
on_both_engines = pytest.mark.parametrize("engine", ["stan", "jags"])


def wait_until(condition, process=None):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline and (process is None or process.poll() is None)
        time.sleep(0.02)
    return found


def chains_of(process):
    """Its workers, once one has worked for long enough to be past loading its program."""
    with suppress(psutil.Error):
        children = psutil.Process(process.pid).children()
        workers = [child for child in children if "".join(child.cmdline()).endswith("worker")]
        if workers and workers[0].cpu_times().user > 2.5:
            return workers
    return []


def is_gone(child):
    with suppress(psutil.NoSuchProcess):
        return child.status() == psutil.STATUS_ZOMBIE
    return True


@contextmanager
def running(*arguments):
    command = [*CARBRIDGE, *map(str, arguments)]
    with subprocess.Popen(
        command, cwd=CHECKOUT, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def fit(tmp_path, engine):
    return (
        "fit",
        "shared",
        *write_study(tmp_path),
        *FIRM_PRIORS,
        "--out",
        tmp_path / "run",
        "--engine",
        engine,
        "--chains",
        2,
        "--seed",
        3,
    )


ENDLESS = ("--warmup", 10**7, "--draws", 10)


@pytest.mark.parametrize("engine", ["stan", "jags", "gmrf"])
def test_ctrl_c_leaves_no_process_and_no_result(tmp_path, engine):
    with running(*fit(tmp_path, engine), *ENDLESS) as process:
        chains = wait_until(lambda: chains_of(process), process)
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.communicate(timeout=PATIENCE)[1]
    assert process.returncode == 130
    assert all(map(is_gone, chains))
    assert not (tmp_path / "run/run.json").exists()


@on_both_engines
def test_a_crashed_chain_exits_1_and_spares_the_earlier_result(cli, tmp_path, engine):
    cli(*fit(tmp_path, engine), "--draws", 50)
    earlier = {path: path.read_bytes() for path in (tmp_path / "run").iterdir() if path.is_file()}
    with running(*fit(tmp_path, engine), *ENDLESS, "--force") as process:
        chains = wait_until(lambda: chains_of(process), process)
        chains[0].kill()
        errors = process.communicate(timeout=PATIENCE)[1]
    assert process.returncode == 1 and "chain was killed" in errors
    assert all(map(is_gone, chains))
    assert {path: path.read_bytes() for path in earlier} == earlier


@pytest.mark.parametrize(
    ("engine", "stage"),
    [
        ("jags", "first leg"),
        ("jags", "later leg"),
        ("stan", "later leg"),
        pytest.param("gmrf", "later leg", marks=pytest.mark.full),
    ],
)
def test_a_killed_run_resumes_to_a_valid_result(cli, tmp_path, engine, stage):
    checkpoint = tmp_path / f"run/.checkpoint/{engine}.npz"
    length = ENDLESS if stage == "first leg" else ("--ess", 10**6)
    with running(*fit(tmp_path, engine), *length) as process:
        wait_until(lambda: stage == "first leg" or checkpoint.exists(), process)
        chains = wait_until(lambda: chains_of(process), process)
    assert not (tmp_path / "run/run.json").exists()
    if stage == "later leg":
        wait_until(lambda: all(map(is_gone, chains)))
        refused = cli(*fit(tmp_path, engine))
        assert refused.code == 2 and "--resume" in refused.err
        changed = cli(*fit(tmp_path, engine), "--resume", "--prior", "delta ~ dlnorm(0, 1)")
        assert changed.code == 2 and "priors" in changed.err
    done = cli(*fit(tmp_path, engine), "--resume")
    assert done.code == 0, done.err
    assert ("warming up and sampling" in done.err) == (stage == "first leg")
    assert cb.load(tmp_path / "run").converged and not checkpoint.parent.exists()
    wait_until(lambda: all(map(is_gone, chains)))


@on_both_engines
def test_resume_lengthens_a_finished_run_and_keeps_its_draws(cli, tmp_path, engine):
    assert cli(*fit(tmp_path, engine), "--draws", 30).code == 3
    short = cb.load(tmp_path / "run").draws.posterior["risk"].values
    cli(*fit(tmp_path, engine), "--draws", 90, "--resume")
    long = cb.load(tmp_path / "run").draws.posterior["risk"].values
    assert long.shape[1] == 90 and len(np.unique(long[0, :, 0, 0])) > 80
    np.testing.assert_array_equal(long[:, :30], short)


def test_lengthening_a_finished_run_spares_another_that_was_interrupted(cli, tmp_path):
    command, checkpoint = fit(tmp_path, "jags"), tmp_path / "run/.checkpoint/jags.npz"
    cli(*command, "--draws", 30)
    other = ("--prior", "delta ~ dlnorm(0, 1)", "--ess", 10**6, "--force")
    with running(*command, *other) as process:
        wait_until(checkpoint.exists, process)
    draws = checkpoint.read_bytes()
    refused = cli(*command, "--draws", 60, "--resume")
    assert refused.code == 2 and "interrupted" in refused.err and checkpoint.read_bytes() == draws
    checkpoint.unlink()
    cli(*command, "--draws", 60, "--resume")
    assert cb.load(tmp_path / "run").draws.posterior.sizes["draw"] == 60


def test_a_damaged_checkpoint_is_refused_with_the_remedy(cli, tmp_path):
    (tmp_path / "run/.checkpoint").mkdir(parents=True)
    (tmp_path / "run/.checkpoint/jags.npz").write_bytes(b"PK\x03\x04 cut short")
    done = cli(*fit(tmp_path, "jags"), "--resume")
    assert done.code == 2 and "damaged" in done.err and "--force" in done.err


def test_a_long_fixed_run_is_saved_as_it_goes(cli, tmp_path):
    with running(*fit(tmp_path, "jags"), "--draws", 20_000, "--thin", 1000) as process:
        wait_until((tmp_path / "run/.checkpoint/jags.npz").exists, process)
    kept = History.load(tmp_path / "run/.checkpoint/jags.npz")
    assert 0 < kept.draws < 20_000
    cli(*fit(tmp_path, "jags"), "--draws", kept.draws + 4, "--thin", 1000, "--resume")
    risks = cb.load(tmp_path / "run").draws.posterior["risk"].values
    np.testing.assert_array_equal(risks[:, :-4], kept.posterior["risk"])


def test_resuming_with_no_time_left_keeps_the_draws(cli, tmp_path):
    assert cli(*fit(tmp_path, "jags"), "--warmup", 0, "--draws", 5).code == 3
    before = cb.load(tmp_path / "run").draws.posterior["risk"].values
    assert cli(*fit(tmp_path, "jags"), "--resume", "--max-minutes", 1e-9).code == 3
    np.testing.assert_array_equal(cb.load(tmp_path / "run").draws.posterior["risk"].values, before)


SCHOOLS = """model {
  for (j in 1:J) { y[j] ~ dnorm(th[j], p[j]); th[j] ~ dnorm(mu, tau); p[j] <- 1/(s[j]*s[j]) }
  mu ~ dnorm(0, 0.001); sd ~ dunif(1, 30); tau <- 1/(sd*sd) }
list(J=8, y=c(28,8,-3,7,-1,1,18,12), s=c(15,10,16,11,9,11,10,18))"""


@pytest.fixture
def schools(cli, tmp_path, monkeypatch):
    """Runs a program whose first draws diverge, but too seldom to be refused."""
    monkeypatch.setattr("carbridge.results.convergence.Diagnosis.diverges_often", False)
    (tmp_path / "schools.txt").write_text(SCHOOLS)
    command = ("run", tmp_path / "schools.txt", "--literal", "--seed=2", "--chains=2", "--ess=100")
    return lambda out, *more: cli(*command, "--out", tmp_path / out, *more)


def interrupt_at(monkeypatch, words):
    stage = Reporter.stage

    def interrupted(reporter, title, total=None):
        if words in title:
            monkeypatch.setattr(Reporter, "stage", stage)
            raise KeyboardInterrupt
        return stage(reporter, title, total)

    monkeypatch.setattr(Reporter, "stage", interrupted)


def test_an_interrupted_retry_is_made_on_resuming(schools, tmp_path, monkeypatch):
    assert "smaller step" in schools("whole").err
    interrupt_at(monkeypatch, "smaller step")
    assert schools("parts").code == 130
    assert "smaller step" in schools("parts", "--resume").err
    whole, parts = (cb.load(tmp_path / name).draws["posterior"] for name in ("whole", "parts"))
    np.testing.assert_array_equal(parts["sd"], whole["sd"])


def test_a_finished_run_is_not_retried_for_a_rare_divergence(schools, tmp_path):
    schools("run", "--draws=500", "--max-minutes=1e-9")
    assert cb.load(tmp_path / "run").draws["sample_stats"]["diverging"].any()
    assert "smaller step" not in schools("run", "--draws=500", "--resume").err


def test_a_retry_on_resuming_is_as_long_as_the_run_it_replaces(schools, tmp_path, monkeypatch):
    interrupt_at(monkeypatch, "smaller step")
    assert schools("run", "--draws=500").code == 130
    assert "smaller step" in schools("run", "--draws=50", "--resume").err
    assert cb.load(tmp_path / "run").draws["posterior"].sizes["draw"] == 500


def test_the_log_covers_every_sitting(cli, tmp_path, monkeypatch):
    command = (*fit(tmp_path, "jags"), "--warmup=20")
    interrupt_at(monkeypatch, "Summarising")
    assert cli(*command, "--draws=20").code == 130
    for _ in range(2):  # The second has nothing to add.
        cli(*command, "--draws=30", "--resume")
        log = (tmp_path / "run/engine.log").read_text()
        assert [log.count(f"== Leg {leg}, chain 1") for leg in (1, 2, 3)] == [1, 1, 0]


def test_resume_does_not_ignore_a_length_in_silence(cli, tmp_path):
    command = fit(tmp_path, "jags")
    cli(*command, "--warmup=20", "--draws=20")
    cli(*command, "--warmup=20", "--draws=30", "--resume")  # JAGS warms up again here.
    refused = cli(*command, "--warmup=500", "--draws=30", "--resume")
    assert refused.code == 2 and "--warmup (20)" in refused.err
    fewer = cli(*command, "--warmup=20", "--draws=10", "--resume")
    assert "has 30 draws a chain, more than --draws 10" in fewer.err
