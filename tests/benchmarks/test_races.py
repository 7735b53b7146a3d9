"""The benchmarks' arithmetic and verdicts. No figure of speed is asserted."""

import sys
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest

from benchmarks import __main__ as command
from benchmarks.commands import measure
from benchmarks.inputs import Bench
from benchmarks.races import Race
from benchmarks.trials import Trial
from carbridge.engines.stan_compiler import stanc_warnings
from tests.results.synthetic import autocorrelated


@dataclass(frozen=True)
class Known:
    """Its second quantity has an ESS of draws * (1 - rho) / (1 + rho)."""

    draws: int
    rho: float
    seconds: float
    shift: float = 0
    labels: tuple = ("a", "b")
    converged: bool = True
    title = "known"

    def require(self, bench):
        pass

    def trials(self, bench):
        return [self.trial(np.random.default_rng([seed, self.draws])) for seed in bench.seeds]

    def trial(self, rng):
        shape = (2, self.draws // 2)
        series = rng.normal(size=shape), autocorrelated(rng, shape, self.rho) + self.shift
        return Trial(dict(zip(self.labels, series, strict=True)), self.seconds, 0, self.converged)


OURS = Known(4000, 0, seconds=2)
BENCH = Bench(Path(), None, Path(), (1, 2, 3))


def test_the_ratio_is_of_the_smallest_ess_for_each_second():
    peer = Known(24_000, 0.5, seconds=40, labels=("a", "old"))
    result = Race(OURS, peer, target=20, labels={"old": "b"}).run(BENCH)
    assert result.ratio == pytest.approx((4000 / 2) / (8000 / 40), rel=0.15)
    assert result.sound and "20×, MISSED" in result.cells
    assert any(cell.startswith("agree") for cell in result.cells)


def test_a_different_posterior_or_an_unconverged_fit_is_unsound():
    assert not Race(OURS, Known(6000, 0, 1, shift=0.4), 1).run(BENCH).sound
    assert not Race(Known(6000, 0, 1, converged=False), OURS, 1).run(BENCH).sound


def test_both_sides_must_report_the_same_quantities():
    with pytest.raises(ValueError, match="'b', 'c'"):
        Race(OURS, Known(6000, 0, 1, labels=("a", "c")), 1).run(BENCH)


def test_a_case_without_its_inputs_is_skipped_with_the_reason(monkeypatch, capsys, tmp_path):
    monkeypatch.setattr(sys, "argv", ["", "run-silva", "growth-5*", "--data", str(tmp_path)])
    assert command.main() == 0
    out = capsys.readouterr().out
    assert "| run-silva | skipped: it needs Silva/model.txt under --programs |" in out
    assert "| growth-540 | skipped: it needs valencia/counts.csv" in out


def test_memory_counts_a_command_s_children(tmp_path):
    child = "import time; held = b'x' * 200_000_000; time.sleep(1)"
    parent = f"import subprocess, sys; subprocess.run([sys.executable, '-c', {child!r}]); exit(3)"
    used = measure([sys.executable, "-c", parent], tmp_path / "log")
    assert 0.2 < used.gigabytes < 0.3 and used.code == 3


def test_stanc_accepts_the_textbook_program():
    assert stanc_warnings((Path(command.__file__).parent / "peers/bym.stan").read_text()) == ""


def test_an_earlier_version_is_timed_on_its_default_engine(
    monkeypatch, capsys, shared_data, tmp_path
):
    launcher = tmp_path / "run"
    launcher.write_text(
        f'#!/bin/sh\necho "$@" >> "{tmp_path}/calls"\nexec "{sys.executable}" -m carbridge "$@"\n'
    )
    launcher.chmod(0o755)
    case = replace(command.COMMANDS["growth-68"], engine="gmrf")
    monkeypatch.setitem(command.COMMANDS, "growth-68", case)
    flags = ["--data", str(shared_data), "--earlier", str(tmp_path)]
    monkeypatch.setattr(sys, "argv", ["", "growth-68", *flags])
    assert command.main() == 0
    ours, earlier = (row.split(" | ") for row in capsys.readouterr().out.splitlines()[-2:])
    assert earlier[0] == "| growth-68, earlier"
    ratio = float(earlier[-1].partition("×")[0])
    assert ratio == pytest.approx(float(earlier[1]) / float(ours[1]), rel=0.1)
    calls = (tmp_path / "calls").read_text()
    assert "fit bym" in calls and "--engine" not in calls
