"""What a user sees while waiting, and what they need not wait for."""

import subprocess
import sys
import threading

import numpy as np
import psutil
import pytest
import xarray as xr

from carbridge.engines.jags import ENGINE
from carbridge.progress import Reporter
from carbridge.results.assemble import assemble
from carbridge.workflow.fitted import Fit
from carbridge.workflow.fitting import FamilyJob
from tests.results.synthetic import sampled
from tests.workflow.small_study import CHECKOUT, write_study


def test_a_long_stage_keeps_speaking_where_there_is_no_terminal(monkeypatch):
    monkeypatch.setattr("carbridge.progress._SECONDS_BETWEEN_LINES", 0.01)
    reporter, spoken = Reporter(), threading.Event()
    reporter.note = lambda text: text.startswith("Sampling: 25% after") and spoken.set()
    with reporter.stage("Sampling", 8) as report:
        report(2)
        assert spoken.wait(60)


@pytest.mark.parametrize(
    ("owner", "step", "title"),
    [(FamilyJob, "program", "Writing the program"), (ENGINE, "prepare", "Loading and checking")],
)
def test_a_slow_step_before_sampling_speaks(cli, tmp_path, monkeypatch, owner, step, title):
    spoken, usual = threading.Event(), getattr(owner, step)

    def slow(*task):
        assert spoken.wait(20)
        return usual(*task)

    monkeypatch.setattr("carbridge.progress._SECONDS_UNANNOUNCED", 0.01)
    monkeypatch.setattr(Reporter, "note", lambda _, text: text.startswith(title) and spoken.set())
    monkeypatch.setattr(owner, step, slow)
    briefly = ("--engine=jags", "--chains=1", "--warmup=20", "--draws=20")
    assert cli("fit", "iid", *write_study(tmp_path), *briefly, "--out", tmp_path / "run").code == 3


def test_the_chains_give_their_memory_back_before_the_draws_are_summarised(
    cli, tmp_path, monkeypatch
):
    before, alive, usual = set(psutil.Process().children()), [], FamilyJob.result

    def watched(*task):
        alive.append(set(psutil.Process().children()) - before)
        return usual(*task)

    monkeypatch.setattr(FamilyJob, "result", watched)
    briefly = ("--engine=gmrf", "--chains=2", "--warmup=20", "--draws=20")
    cli("fit", "iid", *write_study(tmp_path), *briefly, "--out", tmp_path / "run")
    assert alive == [set()]


def test_a_quick_step_says_nothing(capsys):
    with Reporter().if_slow("Loading"):
        pass
    assert capsys.readouterr().err == ""


def test_coefficients_are_printed_before_long_arrays():
    rng, draws = np.random.default_rng(1), ("chain", "draw")
    posterior = xr.Dataset(
        {
            "RR": ((*draws, "i"), rng.normal(size=(2, 20, 30))),
            "beta": ((*draws, "j"), rng.normal(size=(2, 20, 2))),
            "tau": (draws, rng.normal(size=(2, 20))),
        }
    )
    model = {"kind": "bugs", "title": "model.txt"}
    run = assemble(sampled(posterior), model=model, counts=None, graph=None, input_hashes={})
    printed = [line.split()[0] for line in str(Fit(run)).splitlines()[1:5]]
    assert printed == ["beta[0]", "beta[1]", "tau", "RR[0]"]


def test_a_fit_imports_none_of_the_slow_libraries_that_it_can_do_without(tmp_path):
    counts, _, neighbours = write_study(tmp_path)
    script = (
        "import sys, carbridge\n"
        "counts, neighbours, out = sys.argv[1:]\n"
        "carbridge.fit('iid', counts, neighbours, engine='jags', chains=1, draws=20).save(out)\n"
        "print(*sys.modules)"
    )
    command = [sys.executable, "-c", script, counts, neighbours, tmp_path / "run"]
    done = subprocess.run(command, cwd=CHECKOUT, capture_output=True, text=True, check=True)
    slow = {"arviz_stats", "dask", "esda", "libpysal", "matplotlib", "scipy.stats"}
    assert slow & set(done.stdout.split()) == set()
