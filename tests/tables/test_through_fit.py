"""Tables and maps as `fit` and `render` take them."""

import pandas as pd
import pytest

import carbridge

COUNTS = "id,flu_observed,flu_expected\n10,1204,1100.5\n2,,7.5\n01,<5,3.25\nC,9,6\n"
GAL = "0 4 map id\n10 1\n2\n2 2\n10 01\n01 1\n2\nC 0\n\n"
MESSY = """\
Influenza, 2020

ID;Flu Expected;Flu Observed
C;6;9
1;3,25;<5
10;1.100,5;1.204
2;7,5;NA
Total;1.117,25;1.213
"""


@pytest.fixture
def write(tmp_path):
    def write(name, text, encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding=encoding)
        return tmp_path / name

    return write


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # so short a run does not converge
def test_a_messy_table_gives_the_draws_of_the_clean_one(write):
    pytest.importorskip("pyjags")
    settings = {"engine": "jags", "seed": 1, "chains": 2, "warmup": 100, "draws": 100}
    clean, messy = (
        carbridge.fit("icar", counts, write("map.gal", GAL), **settings)
        for counts in (write("a.csv", COUNTS), write("b.csv", MESSY, "utf-16"))
    )
    assert messy.draws.posterior.to_dataset().equals(clean.draws.posterior.to_dataset())
    risks = messy.risks()
    assert risks["id"].tolist() == ["10", "2", "01", "C"]
    assert (risks["mean"] > 0).all()


@pytest.mark.parametrize(
    ("counts", "map", "words"),
    [
        (COUNTS.replace("flu_expected", "e"), GAL, "no column 'flu_expected'"),
        (
            COUNTS.replace("C,", "CC,"),
            GAL,
            "'CC' is not on the map; the nearest without a row is 'C'",
        ),
        (COUNTS.replace("C,9", "C,-9"), GAL, "flu_observed is negative for area 'C'"),
        (COUNTS.replace("C,9,6\n", ""), GAL, "no row for 1 of the map's areas: 'C'"),
        (
            COUNTS,
            GAL.replace("C 0", "C 1\n10"),
            "not symmetric. It has one-way links (1): 'C' to '10'",
        ),
    ],
)
def test_a_fault_exits_2_and_writes_nothing(cli, write, tmp_path, counts, map, words):
    out = tmp_path / "out"
    done = cli("fit", "bym", write("a.csv", counts), "--map", write("a.gal", map), "--out", out)
    assert done.code == 2
    assert words in done.err
    assert not out.exists()


@pytest.mark.parametrize("engine", ["stan", "jags", "openbugs"])
def test_ids_and_names_never_become_code(cli, tmp_path, engine):
    def programs(folder, ids, disease, covariate):
        folder.mkdir()
        counts = {"id": ids, f"{disease}_observed": [3, 4, 9], f"{disease}_expected": 4.5}
        pd.DataFrame(counts | {covariate: [1, 4, 2]}).to_csv(folder / "a.csv", index=False)
        pd.DataFrame({"from": ids[:2], "to": ids[1:]}).to_csv(folder / "b.csv", index=False)
        flags = ["--covariates", covariate, "--engine", engine, "--out", folder / "out"]
        assert cli("render", "bym", folder / "a.csv", "--map", folder / "b.csv", *flags).code == 0
        return [path.read_text() for path in sorted((folder / "out").glob("model.*"))]

    plain = programs(tmp_path / "plain", ["A", "B", "C"], "flu", "x")
    awkward = ["{{ 7 * 7 }} é", "*/ } # '\"", "$(ls); `ls`\nmodel {"]
    assert plain
    assert programs(tmp_path / "it's $HOME", awkward, "{% raw %}*/", "// x\n}") == plain
