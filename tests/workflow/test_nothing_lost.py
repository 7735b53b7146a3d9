"""No command loses a file or a doubt."""

import json
import shutil
import warnings
from concurrent.futures import ThreadPoolExecutor

import geopandas
import pyogrio
import pytest

import carbridge as cb
from carbridge.progress import hearing_warnings
from carbridge.results.destinations import reserved
from carbridge.workflow.fitting import FamilyJob
from tests.results.synthetic import family_fit, lattice
from tests.results.test_folder import contents
from tests.workflow.small_study import write_study

BRIEFLY = ("--engine=jags", "--draws=100", "--warmup=100", "--chains=2", "--seed=1")


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    family_fit(lattice(3), draws=50).save(folder)
    return folder


@pytest.fixture
def run(saved, tmp_path):
    return shutil.copytree(saved, tmp_path / "run")


def test_a_report_replaces_nothing_but_a_page(cli, run, tmp_path):
    other = shutil.copytree(run, tmp_path / "other")
    (tmp_path / "mine.html").write_text("mine")
    (tmp_path / "counts.csv").write_text("mine")
    before = contents(tmp_path)
    for target in (run / "posterior.nc", other / "report.html", tmp_path / "counts.csv"):
        assert cli("report", run, "--out", target, "--force").code == 2
    assert cli("export", run, "--out", run / "run.json", "--force").code == 2
    with pytest.raises(cb.InputError, match="--force"):
        cb.load(run).report(tmp_path / "mine.html")
    assert contents(tmp_path) == before
    assert cli("report", run, "--out", tmp_path / "mine.html", "--force").code == 0


def test_an_export_keeps_other_layers_and_its_own_polygons(cli, run, tmp_path):
    graph, atlas = lattice(3), tmp_path / "atlas.gpkg"
    areas = geopandas.GeoDataFrame({"id": graph.ids}, geometry=graph.geometry)
    areas.to_file(atlas, layer="roads")
    assert cli("export", run, "--out", atlas).code == 2
    for _ in range(2):
        assert cli("export", run, "--out", atlas, "--force").code == 0
    sizes = {
        name: len(geopandas.read_file(atlas, layer=name)) for name, _ in pyogrio.list_layers(atlas)
    }
    assert sizes == {"roads": 10, "risks": 10}
    areas.to_file(shapes := tmp_path / "areas.geojson")
    assert cli("export", run, "--shapes", shapes, "--out", shapes, "--force").code == 2
    atlas.write_text("not a GeoPackage, but mine")
    assert cli("export", run, "--out", atlas, "--force").code == 2
    assert atlas.read_text().endswith("mine")


@pytest.mark.parametrize("busy", ["out", "out/jags"])
def test_a_second_run_into_a_folder_is_refused_at_the_start(cli, tmp_path, busy):
    command = ("fit", "iid", *write_study(tmp_path), "--engine=jags,stan", "--force")
    with ThreadPoolExecutor() as other, reserved(tmp_path / busy):
        done = other.submit(cli, *command, "--out", tmp_path / "out").result()
    assert (done.code, "Another run" in done.err, "sampling" in done.err) == (2, True, False)


def test_a_verdict_does_not_outlive_one_of_its_runs(tmp_path):
    fits = [family_fit(lattice(2), draws=30, engine=name) for name in ("stan", "cmdstan")]
    for fit in fits:
        fit.save(tmp_path / fit.engine)
    cb.validate(*fits).save(tmp_path)
    cb.compare(tmp_path / "stan", tmp_path / "cmdstan").save(tmp_path)
    fits[0].save(tmp_path / "third")
    cb.load(tmp_path / "stan").save(tmp_path / "stan", force=True)
    with pytest.raises(cb.InputError, match=r"validation\.json would then speak"):
        fits[0].save(tmp_path)
    assert len(list(tmp_path.glob("*.*"))) == 6
    assert "with CmdStan (cmdstan 1.0)" in (tmp_path / "cmdstan" / "report.html").read_text()
    family_fit(lattice(2), draws=40).save(tmp_path / "stan", force=True)
    assert list(tmp_path.glob("*.*")) == []


def test_a_verdict_knows_a_run_that_fell_back_to_another_engine(tmp_path):
    fits = [family_fit(lattice(2), draws=30, engine=name) for name in ("cmdstan", "jags")]
    fits[0].save(tmp_path / "stan")
    cb.validate(*fits).save(tmp_path)
    fits[1].save(tmp_path / "stan", force=True)
    assert list(tmp_path.glob("*.*")) == []


def test_a_verdict_in_another_folder_is_marked_outdated_and_kept(tmp_path):
    for place, draws in (("old", 30), ("new", 32), ("twin/old", 34)):
        family_fit(lattice(2), draws=draws).save(tmp_path / "runs" / place)
    old, new, twin = (tmp_path / "runs" / place for place in ("old", "new", "twin/old"))
    cb.validate(old, new).save(tmp_path / "runs" / "check")
    cb.compare(old, new).save(tmp_path / "ranked")
    cb.validate(twin, new).save(other := tmp_path / "runs" / "other")
    before = contents(other)
    family_fit(lattice(2), draws=40).save(old, force=True)
    for stem in (tmp_path / "runs/check/validation", tmp_path / "ranked/comparison"):
        assert json.loads(stem.with_suffix(".json").read_text())["verdict"] == "outdated"
        page = stem.with_suffix(".html").read_text()
        assert ("<h2>Outdated" in page, "Verdict:" in page) == (True, False)
        assert stem.with_suffix(".csv").exists()
    assert contents(other) == before
    cb.validate(old, new).save(tmp_path / "runs" / "check", force=True)


def test_a_run_spares_another_programs_checkpoints(cli, tmp_path):
    (theirs := tmp_path / "out" / ".checkpoint").mkdir(parents=True)
    (theirs / "weights.npz").write_text("mine")
    done = cli("fit", "iid", *write_study(tmp_path), *BRIEFLY, "--out", theirs.parent)
    assert done.code in (0, 3)
    assert [file.name for file in theirs.iterdir()] == ["weights.npz"]


@pytest.mark.parametrize("command", [("port", "--to=stan"), ("run", *BRIEFLY)])
def test_force_spares_an_input_that_was_edited_inside_the_result(cli, tmp_path, command):
    out, text = tmp_path / "out", "model { y ~ dpois(m)\n m ~ dexp(1) }\nlist(y = 7)"
    (tmp_path / "m.txt").write_text(text)
    assert cli(*command, tmp_path / "m.txt", "--out", out).code in (0, 3)
    (out / "original.txt").write_text(text)
    done = cli(*command, out / "original.txt", "--out", out, "--force")
    assert (done.code, (out / "original.txt").read_text()) == (2, text)
    assert cli(*command, out / "original.txt", "--out", tmp_path / "other").code in (0, 3)


def without_field(data):
    return json.dumps({k: v for k, v in json.loads(data).items() if k != "roles"}).encode()


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        ("run.json", lambda data: b"[]"),
        ("run.json", without_field),
        ("map.nc", lambda data: data[: len(data) // 2]),
        ("map.nc", lambda data: b""),
        ("posterior.nc", lambda data: data[:-100]),
    ],
)
def test_a_damaged_file_is_named(cli, run, name, damage):
    (run / name).write_bytes(damage((run / name).read_bytes()))
    for command in (("report", run), ("compare", run), ("validate", run, run)):
        done = cli(*command)
        assert (done.code, f"{name} is damaged" in done.err) == (2, True)


def test_a_damaged_draw_is_not_read_as_a_number(run):
    draw = cb.load(run).draws["posterior"]["risk"].values[1, 7, 2, 0].tobytes()
    data = (run / "posterior.nc").read_bytes()
    (run / "posterior.nc").write_bytes(data.replace(draw, bytes(8)))
    with pytest.raises(cb.InputError, match=r"posterior\.nc is damaged"):
        cb.load(run)


def test_a_poor_fit_reaches_every_place(cli, tmp_path):
    fit = family_fit(shrink=1000)
    fit.save(tmp_path)
    (doubt, *_) = (text for text in fit.warnings if "p-value" in text)
    assert doubt in json.loads((tmp_path / "run.json").read_text())["warnings"]
    assert doubt in cli("report", tmp_path).err
    assert (tmp_path / "report.html").read_text().count(doubt) == 1


def test_a_warning_from_another_thread_is_heard():
    with ThreadPoolExecutor() as other, hearing_warnings(aloud=True) as heard:
        warnings.simplefilter("always")
        other.submit(warnings.warn, "from a chain").result()
    assert heard == ["from a chain"]


def test_a_python_warning_reaches_every_place(cli, tmp_path, monkeypatch):
    program = FamilyJob.program

    def noisy(job, engine):
        warnings.warn("overflow in a library", RuntimeWarning, stacklevel=1)
        return program(job, engine)

    monkeypatch.setattr(FamilyJob, "program", noisy)
    counts, _, neighbours = write_study(tmp_path)
    done = cli("fit", "iid", counts, "--map", neighbours, *BRIEFLY, "--out", tmp_path / "run")
    assert done.err.count("overflow") == done.err.count("Warning: overflow in a library\n") == 1
    assert "overflow in a library" in cb.load(tmp_path / "run").warnings
    assert "overflow in a library" in (tmp_path / "run" / "report.html").read_text()
    with pytest.warns(RuntimeWarning) as raised:
        fit = cb.fit("iid", counts, neighbours, engine="jags", draws=50, warmup=50, quiet=True)
    assert str(raised[0].message) in fit.warnings


@pytest.mark.parametrize(
    ("held", "engines", "says"),
    [
        ("checkpoint", "jags", "--engine stan, not jags"),
        ("checkpoint", "jags,gmrf", "--engine stan, not jags,gmrf"),
        ("run", "jags", "--engine stan, not jags"),
        ("both", "stan", "--engine stan,gmrf, not stan"),
        ("both", "jags,openbugs", "--engine stan,gmrf, not jags,openbugs"),
        ("verdict", "jags", "--force"),
        ("verdict", "jags,stan", "--force"),
    ],
)
def test_resume_replaces_only_what_it_carries_on_from(cli, saved, tmp_path, held, engines, says):
    out = tmp_path / "out"
    if held == "checkpoint":
        (out / ".checkpoint").mkdir(parents=True)
        (out / ".checkpoint/stan.npz").write_text("draws")
    elif held == "run":
        shutil.copytree(saved, out)
    else:
        cb.validate(saved, saved).save(out)
        for engine in ("stan", "gmrf") if held == "both" else ():
            shutil.copytree(saved, out / engine)
    before = contents(out)
    command = ("fit", "iid", *write_study(tmp_path), *BRIEFLY, "--engine", engines)
    done = cli(*command, "--resume", "--out", out)
    assert (done.code, says in done.err, contents(out) == before) == (2, True, True), done.err


@pytest.mark.parametrize(
    ("prior", "how", "warns"),
    [
        ("dnorm(0, 0.01)", {"engine": "jags"}, True),
        ("dnorm(0, 0.01)", {"engine": "stan", "literal": True}, True),
        ("dnorm(0, 0.01)", {"engine": "stan"}, False),
        ("dunif(0, 10)", {"engine": "jags"}, False),
    ],
)
@pytest.mark.filterwarnings("ignore:The run has not converged")
def test_a_slope_whose_other_sign_is_not_tried_is_named(tmp_path, prior, how, warns):
    (tmp_path / "model.txt").write_text(f"""model {{
      for (i in 1:2) {{ y[i] ~ dnorm(b.x * x[i], 25); x[i] ~ dnorm(seen[i], 1) }}
      b.x ~ {prior} }}
      list(y = c(0.4, 0.9), seen = c(0.8, 1.5))""")
    program = cb.read_bugs(tmp_path / "model.txt", quiet=True)
    fit = program.run(**how, chains=1, warmup=50, draws=20, seed=1, quiet=True)
    assert any("one sign of b.x" in text for text in fit.warnings) == warns
