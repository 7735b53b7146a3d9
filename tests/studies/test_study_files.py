"""Study files are checked in full before any fit."""

import re

import pytest

from carbridge.studies.reading import read_study
from carbridge.studies.running import plan_study
from tests.studies.small import STUDIES, write
from tests.workflow.small_study import CHECKOUT

FAULTS = [
    ("simulation", 'kind = "simulation"', "", "kind is missing"),
    ("simulation", '"simulation"', '"simulations"', "Did you mean 'simulation'?"),
    ("simulation", '"simulation"', "simulation", "line 1"),
    ("simulation", "replicates", "replicats", "replicats is not a key"),
    ("simulation", "replicates = 2", "", "replicates is missing"),
    ("simulation", "replicates = 2", "replicates = 0", "replicates must be greater"),
    ("simulation", "replicates = 2", 'replicates = "2"', "replicates must be of type integer"),
    ("simulation", "replicates = 2", "replicates = 99999", "the limit is 100,000"),
    ("simulation", "replicates = 2", "replicates = 2\nformat = 2", "format must be 1"),
    ("simulation", "chains = 1", "chains = 0", "sampling.chains must be"),
    ("simulation", "chains = 1", "seed = 1", "sampling.seed is not a key.*above the first"),
    ("simulation", '"jags"', '"nimble"', "sampling.engine must be"),
    ("simulation", "[[truth]]", "[truth]", r"\[\[truth\]\]"),
    ("simulation", '"map.gal"', '"nap.gal"', "map: .*nap.gal does not exist"),
    ("simulation", '"icar"', '"icra"', r"model\[1\]: .*Did you mean"),
    ("simulation", '"icar"', '"icar"\nprior = "x"', r"model\[1\].prior is not a key.*'priors'"),
    ("simulation", '"icar"', '"icar"\npriors = "x ~ dexp(1)"', r"model\[1\]: .*does not have"),
    ("simulation", '["oral", "lung"]', '["oral"]', r"model\[1\].diseases"),
    ("simulation", '["oral", "lung"]', "[1]", r"model\[1\].diseases\[1\] must be"),
    ("simulation", 'name = "reversed"', 'name = "iid"', r"model\[1\] and model\[2\]"),
    ("simulation", '["iid", "reversed"]', '["iid", "x"]', r"choice\[1\].among"),
    ("simulation", "[0.3, 0.6]", "[[1], [2, 3]]", r"truth\[1\].set.sd_noise must be"),
    ("simulation", "[0.3, 0.6]", "true", r"truth\[1\].set.sd_noise must be"),
    ("simulation", "[0.3, 0.6]", "nan", r"truth\[1\]: sd_noise must hold only finite"),
    ("simulation", "intercept", "intercep", r"truth\[1\]: .*Did you mean 'intercept'"),
    ("calibration", 'priors = ["intercept ~ dnorm(0, 4)"]', "", "model: .*flat prior on intercept"),
    ("calibration", "expected = 20", "expected = 20, sd_noise = 1", "model.set takes only"),
    ("calibration", "draws = 100", "draws = 50", "sampling.draws"),
    ("calibration", "set = { expected = 20 }", "", "model: Set expected.*data.file"),
    ("calibration", "[model]", "[[model]]", "model must be one table"),
    ("weight-reuse", '["oral"]', '["orl"]', "leave_out: .*Did you mean 'oral'"),
    ("weight-reuse", '"adaptive-bym"', '"car"', r"model\[1\].learn: car learns no weights"),
    ("sensitivity", "dgamma(1000, 0.1)", "dgama(1, 1)", "Under the priors .*dgama"),
    ("sensitivity", "grid", 'preset = "torabi"\ngrid', "both vary sd_noise"),
    ("sensitivity", "grid = [", 'preset = "torabi"\non = "rho"\n#', "on: rho is not"),
    ("sensitivity", "grid", "#", "no priors to try"),
    ("sensitivity", "[model]", '[program]\nfiles = "model.txt"\n[model]', "either"),
]


@pytest.mark.parametrize(("kind", "old", "new", "said"), FAULTS, ids=[f[3] for f in FAULTS])
def test_a_fault_is_refused_by_its_key(cli, tmp_path, kind, old, new, said):
    file = write(tmp_path, STUDIES[kind].replace(old, new, 1))
    done = cli("study", file, "--out", tmp_path / "out")
    assert done.code == 2 and str(file) in done.err and re.search(said, done.err), done.err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_from_windows_is_read(tmp_path, encoding):
    text = f'title = "Martínez"\n{STUDIES["simulation"]}'
    (tmp_path / "study.toml").write_text(text, encoding=encoding, newline="\r\n")
    assert read_study(tmp_path / "study.toml").title == "Martínez"


@pytest.mark.parametrize("example", sorted(CHECKOUT.glob("examples/studies/*.toml")), ids=str)
def test_the_examples_can_be_planned(example, request, tmp_path):
    text = example.read_text()
    if "shared/data" in text:
        request.getfixturevalue("shared_data")
    # With the further truths that they hold as comments.
    text = re.sub(r"^# (\[\[truth|name =|family =|options =|set =)", r"\1", text, flags=re.M)
    text = re.sub(r'"(.*minnesota)/map.gal"', r'\g<0>\nshapes = "\1/map.geojson"', text)
    (tmp_path / "study.toml").write_text(text)
    plan = plan_study(read_study(tmp_path / "study.toml"), example.parent)
    assert plan.task(plan.keys[0], {}).engine == "stan"
