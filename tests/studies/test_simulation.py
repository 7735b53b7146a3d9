import json

import numpy as np
import pytest

from carbridge.progress import Reporter
from carbridge.studies.folder import Saved
from carbridge.studies.kinds import simulation_tables
from carbridge.studies.kinds.simulation_findings import findings
from carbridge.studies.reading import read_study
from carbridge.studies.running import plan_study
from carbridge.workflow.sampling import sample
from tests.studies.small import COMMON, STUDIES, table, tables_of, write

SIMULATION = STUDIES["simulation"]


def test_a_reordered_fit_is_measured_as_its_own_tables_say(tmp_path):
    text = SIMULATION.replace("[-1, 1]", "[-1, 1], coef = 0.02")
    text = text.replace('"counts.csv"', '"counts.csv"\ncovariates = "lung:oral_expected"')
    plan = plan_study(read_study(write(tmp_path, text)), tmp_path)
    task = plan.task(("iid", 1, "reversed"), {})
    job, truth = task.subject.job(), task.measure.args[0]
    sampled = sample(job.program("jags"), task.settings, Reporter(quiet=True))
    found, fit = task.measure(job, sampled)["diseases"], job.result(sampled)
    criteria = fit.criteria().set_index(["criterion", "disease"])["value"]
    assert found["disease"] == ["lung", "oral"] and job.model.counts.diseases == ("oral", "lung")
    for d, disease in enumerate(found["disease"]):
        risks, true = fit.risks().query("disease == @disease"), truth.values["risk"][:, d]
        assert found["mse_risk"][d] == pytest.approx(((risks["mean"] - true) ** 2).mean())
        assert (
            found["coverage_risk"][d] == ((risks["q2.5"] < true) & (true < risks["q97.5"])).mean()
        )
        for name in ("dic", "pd"):
            assert found[name][d] == pytest.approx(criteria[name, disease])
        own = sampled.posterior.sel(disease=disease)
        eta = np.log(own["risk"]).mean(("chain", "draw")).values
        slope = np.nan_to_num(own["coef"].values.mean())
        effect = eta - own["intercept"].values.mean() - slope * truth.counts.design[:, 0]
        assert found["mse_predictor"][d] == pytest.approx(np.mean((eta - np.log(true)) ** 2))
        assert found["mse_effect"][d] == pytest.approx(np.mean((effect - truth.effect[:, d]) ** 2))


def fit(mse, dic=0, status="converged", data="x"):
    columns = {"disease": "d", "data": data, "mean_deviance": dic, "pd": 0, "dic": dic}
    for name in simulation_tables.QUANTITIES:
        columns |= {f"mse_{name}": mse, f"coverage_{name}": 0.9}
    estimate = dict.fromkeys(("parameter", "true", "median", "q2.5", "q97.5"), ())
    diseases = {name: [x] for name, x in columns.items()}
    return {"status": status, "diseases": diseases, "parameters": estimate}


def saved_with(folder, fits, **choices):
    results = {("true", r, m): x for m in fits for r, x in enumerate(fits[m], 1)}
    design = {"truths": ["true"], "models": sorted(fits), "choices": choices}
    design |= {"quantity": "risk", "likelihood": "poisson"}
    record = {"keys": list(results), "key_names": ["truth", "replicate", "model"], "design": design}
    return Saved(folder, record, results)


@pytest.mark.parametrize(
    ("rival", "said"),
    [
        (
            [2, 2, None],
            "true has the lowest AMSE, on the 2 of 3 data sets that every model fitted.",
        ),
        ([None] * 3, "no data set has a result from every model."),
        ([2, 2, 10], "true has the lowest AMSE."),
        ([2, 2, 1], "rival has the lowest AMSE. It is within two standard errors of true."),
    ],
)
def test_failing_on_the_hard_data_set_does_not_win(tmp_path, rival, said):
    fits = {
        "true": [fit(1), fit(1), fit(9)],
        "rival": [fit(mse) if mse else {"status": "failed"} for mse in rival],
    }
    assert findings(saved_with(tmp_path, fits)).headline == f"When the truth is true, {said}"


def test_figures_are_paired_and_account_for_every_fit(tmp_path):
    fits = {
        "true": [fit(1, 10), fit(3, 20), fit(8, 30), fit(4, 0)],
        "rival": [fit(2, 9), fit(4, 25, "unconverged"), {"status": "failed"}, fit(3, 0, data="y")],
    }
    saved = saved_with(tmp_path, fits, best=list(fits))
    each = simulation_tables.replicates(saved)
    accuracy = simulation_tables.accuracy(saved, each).query("disease == 'all'")
    rival, true, best = accuracy.query("quantity == 'risk'").itertuples()
    assert (true.amse, true.amse_se) == (4, pytest.approx(np.sqrt(26 / 3) / 2))
    assert (rival.amse, rival.fits, rival.unconverged, rival.missing) == (3, 3, 1, 1)
    assert (rival.change_percent, rival.change_percent_se) == pytest.approx((50, 25))
    assert (best.amse, best.fits, best.missing) == (2.5, 2, 2)
    gaps = simulation_tables.dic(saved, each).iloc[0]
    assert list(gaps[["diff", "diff_se", "beats_reference"]]) == pytest.approx([2, 3, 0.5])


def test_a_study_is_written_kept_and_lengthened(study, tmp_path):
    out = tmp_path / "out"
    done = study(SIMULATION.replace("replicates = 2", "replicates = 1"))
    assert done.code == 3 and "2 of 2 fits did not converge" in done.err
    assert list(table(out, "parameters")["true"]) == [-1, 1, 0.3, 0.6]
    assert "'=either" in set(table(out, "accuracy")["model"])
    first = (out / "fits.jsonl").read_text()

    assert "--resume" in study(SIMULATION).err
    assert "differs in its seed" in study(f"seed = 2\n{SIMULATION}", "--resume").err
    assert "differs in its truth" in study(SIMULATION.replace("0.6", "0.7"), "--resume").err
    (out / "fits.jsonl").write_text(f'{first}{{"key": ["iid", 2, "i')
    assert "2 of 4 fits are already done" in study(SIMULATION, "--resume").err
    assert (out / "fits.jsonl").read_text().startswith(first)
    assert set(table(out, "accuracy")["fits"]) == {2}
    before = tables_of(out)
    assert "4 of 4 fits are already done" in study(SIMULATION, "--resume").err
    assert tables_of(out) == before
    results = [json.loads(line) for line in first.splitlines()]
    assert results[0]["diseases"]["data"] == results[1]["diseases"]["data"]
    assert results[0]["seed"] != results[1]["seed"]


def test_fits_that_fail_are_listed(study, tmp_path):
    done = study(SIMULATION.replace("[-1, 1]", "-40"))
    assert done.code == 1 and "Every fit failed" in done.err
    fits = table(tmp_path / "out", "fits")
    assert list(fits["status"]) == ["failed"] * 4
    assert fits["problems"].str.contains("no positive count").all()


def test_a_file_of_the_users_is_never_replaced(study, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/accuracy.csv").write_text("mine")
    assert study(SIMULATION, "--force").code == 2
    assert tables_of(tmp_path / "out") == {"accuracy.csv": "mine"}


def test_every_kind_but_weight_reuse_takes_periods(study, cli, tmp_path):
    over_time = f'{COMMON}[data]\ntime = "year"\n'
    model = 'family = "mcar"\noptions = { smoothing = "common" }\n'
    true = "Sigma = 0.1, alpha = 0.5, persistence = 0.5, periods = 3, expected = 1e5"
    truth = f"[[truth]]\n{model}set = {{ {true} }}\n"
    study(f'kind = "simulation"\nreplicates = 1\n{over_time}{truth}[[model]]\n{model}')
    assert table(tmp_path / "out", "accuracy").query("quantity != 'effect'")["amse"].max() < 1e-4

    priors = 'priors = ["intercept ~ dnorm(0, 9)", "Lambda ~ dwish(1, 9)"]'
    drawn = f"[model]\n{model}{priors}\nset = {{ periods = 3, expected = 20 }}"
    study(f'kind = "calibration"\nreplicates = 1\n{over_time}{drawn}', "--force")
    assert "risk[3,A,disease1]" in set(table(tmp_path / "out", "ranks")["quantity"])

    flags = ["--map", tmp_path / "map.gal", "--time=year", "--option=smoothing=common"]
    settings = [f"--set={each}" for each in true.split(", ")]
    cli("simulate", "mcar", *flags, *settings, "--seed=1", "--out", tmp_path / "years.csv")
    head = 'kind = "sensitivity"\ngrid = "alpha ~ dbeta(2, 2)"'
    study(f'{head}{over_time}file = "years.csv"\n[model]\n{model}', "--force")
    risks = table(tmp_path / "out", "risks").rename(columns={"time": "year"})
    both = risks.merge(table(tmp_path, "years"), on=["id", "year"])
    assert len(both) == 36
    np.testing.assert_allclose(both["mean"], both["disease1_true_risk"], rtol=0.02)
