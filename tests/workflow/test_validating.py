import json
from itertools import permutations

import numpy as np
import pandas as pd
import pytest

import carbridge as cb
from carbridge.results.agreement.sides import Side
from tests.results.synthetic import family_fit, fit_of, lattice, ported_fit, table

# Ids that are numbers, but not the areas' positions.
GRAPH = lattice(2, polygons=False, ids=["3", "5", "1", "2", "4"])


def fit_on(graph=GRAPH, diseases=("lung", "oral"), draws=600, **how):
    return family_fit(graph, table(graph, diseases=diseases), draws=draws, **how)


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    priors = {"priors": {"sd_spatial": "dunif(0, 1)"}}
    fit_on().save(folder / "stan")
    fit_on(seed=2, engine="jags").save(folder / "jags")
    fit_on(seed=3, shrink=60, model=priors).save(folder / "smoother")
    fit_on(seed=4, draws=15).save(folder / "short")
    fit_on(seed=5, problems=("R-hat is above 1.01.",)).save(folder / "unconverged")
    return folder


@pytest.mark.parametrize(
    ("other", "verdict", "code", "says"),
    [
        ("jags", "agree", 0, "ESS per second"),
        ("smoother", "disagree", 3, "different priors for sd_spatial"),
        ("short", "inconclusive", 3, "short needs about"),
        ("unconverged", "agree", 3, "unconverged has not converged"),
    ],
)
def test_the_command_gives_one_verdict(cli, runs, tmp_path, other, verdict, code, says):
    done = cli("validate", runs / "stan", runs / other, "--out", tmp_path)
    assert done.code == code
    assert f"Verdict: {verdict}." in done.out
    assert says in done.out
    assert "stan needs" not in done.out
    record = json.loads((tmp_path / "validation.json").read_text())
    rows = pd.read_csv(tmp_path / "validation.csv")
    assert (record["verdict"], len(rows)) == (verdict, 3 + 5 * 3)
    assert set(record["disagree"]) == set(rows["parameter"][rows["verdict"] == "disagree"])
    assert cli("validate", runs / "stan", runs / other, "--out", tmp_path).code == 2


def test_three_sides_are_compared_in_pairs(runs):
    validation = cb.validate(runs / "stan", runs / "jags", runs / "smoother")
    agreeing = (
        validation.table().groupby(["run_a", "run_b"])["verdict"].agg(lambda v: {*v} == {"agree"})
    )
    assert agreeing.to_dict() == {
        ("stan", "jags"): True,
        ("stan", "smoother"): False,
        ("jags", "smoother"): False,
    }
    assert validation.verdict == "disagree"


def test_efficiency_is_the_smallest_ess_over_cpu_time(runs, tmp_path):
    cb.validate(runs / "stan", runs / "jags").save(tmp_path)
    side = json.loads((tmp_path / "validation.json").read_text())["runs"][1]
    assert side["ess_per_second"] == cb.load(runs / "jags").summary()["ess_bulk"].min() / 2


def test_runs_meet_by_name_whatever_their_order():
    first, second = fit_on(), fit_on(seed=2)
    second._run.draws["posterior"] = second._run.posterior.isel(
        area=[4, 3, 2, 1, 0], disease=[1, 0]
    )
    assert cb.validate(first, second).verdict == "agree"


def test_exported_coda_reads_back_exactly(cli, runs, tmp_path):
    assert cli("export", runs / "stan", "--to", "coda", "--out", tmp_path).code == 0
    assert 'risk[1,2],"risk[3,oral]"' in (tmp_path / "labels.csv").read_text().replace(
        '"risk[1,2]"', "risk[1,2]"
    )
    rows = cb.validate(runs / "stan", cb.read_coda(tmp_path)).table()
    assert len(rows) == 18
    assert (rows["mean_a"] == rows["mean_b"]).all()
    assert cli("validate", runs / "jags", tmp_path / "CODAindex.txt").code == 0


def legacy(**nodes):
    """Arrays shaped (chain, draw, ...) under BUGS's labels."""
    quantities = {}
    for name, values in nodes.items():
        for index in np.ndindex(values.shape[2:]):
            suffix = f"[{','.join(str(k + 1) for k in index)}]" if index else ""
            quantities[name + suffix] = values[:, :, *index]
    return Side("old", quantities)


POSTERIOR = fit_on(seed=2).draws["posterior"]
RISK, INTERCEPT = POSTERIOR["risk"].values, POSTERIOR["intercept"].values


@pytest.mark.parametrize(
    ("nodes", "rename", "matched"),
    [
        ({"risk": RISK}, None, 10),
        ({"RR": RISK}, {"RR": "risk"}, 10),
        ({"RR": RISK[..., 1]}, ["RR=risk[*,oral]"], 5),
        ({"RR": RISK[..., 1]}, ["RR = risk[, 2]"], 5),
        ({"RR": RISK.swapaxes(2, 3)}, ["RR[1,*]=risk[*,lung]", "RR[2,]=risk[,oral]"], 10),
        ({"RR": RISK[..., 0]}, ["RR[2]=risk[5,lung]"], 1),
        ({"alpha": INTERCEPT[..., 1]}, {"alpha": "intercept[oral]"}, 1),
        ({"v": POSTERIOR["var_obs"].values, "var_obs": RISK[..., 0, 0]}, {"v": "var_obs"}, 1),
    ],
)
def test_old_names_and_positions_find_their_quantities(nodes, rename, matched):
    validation = cb.validate(fit_on(), legacy(**nodes), rename=rename)
    assert (validation.verdict, len(validation.table())) == ("agree", matched)


def test_a_single_disease_needs_no_index():
    posterior = fit_on(diseases=["lip"], seed=2).draws["posterior"]
    old = legacy(RR=posterior["risk"].values[..., 0], a=posterior["intercept"].values[..., 0])
    validation = cb.validate(fit_on(diseases=["lip"]), old, rename=["RR=risk", "a=intercept"])
    assert validation.verdict == "agree"
    assert {"intercept[lip]", "risk[3,lip]"} < set(validation.table()["parameter"])
    assert "read as positions" in str(validation)


def test_areas_in_another_order_disagree():
    assert cb.validate(fit_on(), legacy(risk=RISK[:, :, ::-1])).verdict == "disagree"


def test_a_ported_run_can_be_renamed_onto_a_family():
    validation = cb.validate(fit_on(), ported_fit(), rename={"RR": "risk[*,lung]"})
    assert list(validation.table()["parameter"]) == ["risk[3,lung]", "risk[1,lung]"]
    assert "so not compared: mu.y" in str(validation)


@pytest.mark.parametrize(
    ("rename", "message"),
    [
        (None, r"(?s)shares no quantity.*--rename.*old: RR, tau"),
        (["RR"], "takes old=new"),
        (["tua=var_obs"], "no side has tua. Did you mean 'tau'"),
        (["tau=var_ob"], "no other side has var_ob. Did you mean 'var_obs'"),
        (["RR=risk"], r"which is 5 by 2.*RR=risk\[\*,lung\]"),
        (["RR=intercept"], r"RR\[3\] has no place in intercept"),
        (["RR=risk[*,liver]"], "has no place in risk"),
        (["RR=risk[1,lung]"], "needs that many"),
        (["RR[1]=var_obs", "tau=var_obs"], "turns both"),
    ],
)
def test_a_rename_that_cannot_be_right_is_refused(rename, message):
    with pytest.raises(cb.InputError, match=message):
        cb.validate(fit_on(), legacy(RR=RISK[..., 0], tau=RISK[..., 0, 0]), rename=rename)


def test_an_array_of_another_size_is_not_matched_in_part():
    with pytest.raises(cb.InputError, match="shares no quantity"):
        cb.validate(fit_on(), legacy(intercept=RISK[..., 0]))


def test_what_is_not_a_result_is_refused(cli, runs, tmp_path):
    (tmp_path / "notes.txt").write_text("nothing here")
    for other, says in [
        ((), "two sides"),
        ((tmp_path,), "Nor does it hold CODA"),
        ((tmp_path / "notes.txt",), "neither a CODA index nor a log"),
        ((tmp_path / "absent",), "does not exist"),
        ((runs,), "not itself a run"),
    ]:
        done = cli("validate", runs / "stan", *other)
        assert (done.code, says in done.err) == (2, True), done.err


def test_real_winbugs_chains_match_their_own_log(shared_data):
    sample = shared_data / "coda_sample"
    assert len(cb.read_coda(sample / "log.txt").quantities) == 303
    rows = cb.validate(sample, sample / "log.txt").table()
    assert len(rows) == 20
    assert rows["mean_diff"].abs().max() < 0.01
    assert "disagree" not in set(rows["verdict"])
    # The log's own Monte Carlo error for sigmau is a seventh of its sd: too much to show agreement.
    assert rows.set_index("parameter")["verdict"]["sigmau"] == "inconclusive"


def program_of_the_lung_risks():
    """As a port with --risk has them: under its own node, and again by position and outcome."""
    fit = fit_on(lattice(2, False, list("12345")), diseases=["O"], model={"kind": "bugs"})
    own = fit_on(seed=3).draws["posterior"]["risk"].values[..., :1]
    posterior = fit._run.posterior[["risk"]].copy(data={"risk": own})
    posterior["RR"] = (("chain", "draw", "RR_dim_1"), own[..., 0])
    fit.draws["posterior"] = posterior.assign_coords(RR_dim_1=range(1, 6))
    fit._run.record["roles"]["RR"] = "area"
    return fit


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_a_family_a_port_and_its_old_output_all_meet_in_any_order(order):
    sides = [fit_on(), program_of_the_lung_risks(), legacy(RR=RISK[..., 0])]
    validation = cb.validate(*(sides[k] for k in order), rename=["RR=risk[*,lung]"])
    pairs = validation.table().groupby(["run_a", "run_b"])["parameter"].agg(set)
    assert list(pairs) == [{f"risk[{area},lung]" for area in GRAPH.ids}] * 3
    assert validation.verdict == "agree"


def test_a_port_may_come_before_the_family():
    validation = cb.validate(program_of_the_lung_risks(), fit_on(), rename=["RR=risk[*,lung]"])
    assert (validation.verdict, len(validation.table())) == ("agree", 5)


def test_a_pair_that_shares_nothing_is_named():
    a, b = np.random.default_rng(1).normal(size=(2, 4, 100))
    sides = Side("one", {"a": a}), Side("both", {"a": a, "b": b}), Side("other", {"b": b})
    assert "one and other share no quantity" in str(cb.validate(*sides))


@pytest.mark.parametrize(("name", "rename"), [("b", None), ("u", {"u": "b"})])
def test_old_output_is_checked_against_nodes_that_were_only_stored(name, rename):
    a, b, old_a, old_b = np.random.default_rng(1).normal(size=(4, 4, 600))
    fit = fit_of({"a": a, "b": b}, roles={"b": "stored"})
    validation = cb.validate(fit, legacy(a=old_a, **{name: old_b + 1}), rename=rename)
    assert dict(validation.table()[["parameter", "verdict"]].values) == {
        "a": "agree",
        "b": "disagree",
    }
    assert list(cb.validate(fit, fit).table()["parameter"]) == ["a"]


@pytest.mark.parametrize(("other", "tone"), [("jags", "good"), ("unconverged", "caution")])
def test_agreement_with_an_unconverged_run_is_not_shown_as_good(runs, tmp_path, other, tone):
    cb.validate(runs / "stan", runs / other).save(tmp_path)
    assert f'class="verdict {tone}"' in (tmp_path / "validation.html").read_text()


def test_a_coordinate_is_not_a_variable_to_export(tmp_path):
    with pytest.raises(cb.InputError, match="has no 'area'"):
        fit_on().export_coda(tmp_path, variables="area")


@pytest.mark.parametrize("kept", [600, 500])
def test_the_same_draws_twice_are_no_agreement(kept):
    draws = np.random.default_rng(1).normal(size=(4, 600))
    validation = cb.validate(fit_of({"a": draws}), fit_of({"a": draws[:, :kept]}))
    assert (validation.verdict, validation.shortfall) == ("inconclusive", (1, 1))
    assert "hold the same draws" in " ".join(str(validation).split())
