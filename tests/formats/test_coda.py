import numpy as np
import pytest

from carbridge.errors import InputError
from carbridge.formats import coda
from carbridge.formats.node_statistics import read_node_statistics

INDEX = "a\t1\t2\nb[1, 2]\t3\t5\n"
CHAIN = "11\t0.5\n12\t-1.0E-3\n10\t1\n11\tNA\n12\t3\n"


def files(folder, index=INDEX, chain=CHAIN, names=("codaIndex.txt", "coda1.txt")):
    for name, text in zip(names, [index] + [chain] * (len(names) - 1), strict=True):
        (folder / name).write_text(text, newline="\r\n")
    return folder / names[0]


def test_nodes_may_have_different_lengths(tmp_path):
    draws = coda.read_coda(files(tmp_path), [tmp_path / "coda1.txt"] * 2)
    np.testing.assert_equal(draws, {"a": [[0.5, -0.001]] * 2, "b[1,2]": [[1, np.nan, 3]] * 2})


@pytest.mark.parametrize(
    "names",
    [
        ("codaIndex.txt", "coda1.txt", "coda2.txt", "coda10.txt"),
        ("CODAindex.txt", "CODAchain1.txt", "CODAchain2.txt"),
        ("jags.ind", "jags1.out", "jags2.out"),
        ("bugs.ind", "bugs.out"),
        ("my index.txt", "first.txt", "second.txt"),
    ],
)
def test_files_are_found_under_any_programs_names(tmp_path, names):
    index = files(tmp_path, names=names)
    (tmp_path / "model.txt").write_text("model {\n}\n")
    (tmp_path / "log.odc").write_bytes(b"CDOo\0\0\1")
    assert coda.indexes_in(tmp_path) == [index]
    assert [path.name for path in coda.chains_beside(index)] == list(names[1:])


def test_two_runs_in_one_folder_keep_their_own_chains(tmp_path):
    index = files(tmp_path, names=("bymIndex.txt", "bym1.txt"))
    files(tmp_path, names=("bym2Index.txt", "bym21.txt"))
    files(tmp_path, names=("carIndex.txt", "car1.txt"))
    assert coda.chains_beside(index) == [tmp_path / "bym1.txt"]


@pytest.mark.parametrize(
    ("index", "chain", "message"),
    [
        (INDEX, CHAIN[:-5], "4 lines.*describes 5"),
        (INDEX, CHAIN + "13\t1\n", "6 lines"),
        (INDEX, "", "0 lines"),
        (INDEX, CHAIN.replace("0.5", "0,5"), "line 1: expected an iteration"),
        (INDEX, CHAIN.replace("11\tNA", "11"), "line 4"),
        ("a 1 3\nb 4 5\n", CHAIN, "iterations of a do not increase"),
        ("a 1 2\na 3 5\n", CHAIN, "listed twice"),
        ("a 2 1\n", CHAIN, "line 1"),
        ("\n", CHAIN, "no nodes"),
    ],
)
def test_faults_are_named(tmp_path, index, chain, message):
    with pytest.raises(InputError, match=message):
        coda.read_coda(files(tmp_path, index, chain), [tmp_path / "coda1.txt"])


HEADING = "\t node\t mean\t sd\t MC error\t2.5%\tmedian\t97.5%\tstart\tsample\n"
ROW = "\tb[1,2]\t-0.5\t0.25\t8.0E-4\t-1.0\t-0.4\t0.1\t1001\t5000\n"
DIC = "dic.stats()\n\tDbar\tDhat\tpD\tDIC\ny\t10.1\t9.1\t1.0\t11.1\n"


@pytest.mark.parametrize(
    "text",
    [
        f"update(1000)\nNode statistics\n{HEADING}{ROW}{DIC}",
        HEADING + ROW.replace("-0.5", "7") + "stats(*)\n" + HEADING + ROW,
        (HEADING + ROW).replace("\t", "   "),
        HEADING + "m" + ROW + "1000 updates took 2 s\n",
        HEADING + ROW.replace("-0", "−0"),
        "\t\tmean\tsd\tMC_error\tval2.5pc\tmedian\tval97.5pc\tstart\tsample\n\t" + ROW,
        "mean median sd MC_error val2.5pc val97.5pc start sample ESS\n"
        "b[1,2] -0.5 -0.4 0.25 8.0E-4 -1.0 0.1 1001 5000 999\n",
        (HEADING[1:] + ROW[1:].replace("b[1,2]", '"b[1,2]"')).replace("\t", ","),
        HEADING[1:].replace("\t", ";") + ROW[1:].replace("\t", ";").replace(".", ","),
    ],
)
def test_node_statistics_as_people_paste_them(text):
    row = {"mean": -0.5, "sd": 0.25, "mcse": 8e-4, "q2.5": -1, "median": -0.4, "q97.5": 0.1}
    assert read_node_statistics(text, "log") == {"b[1,2]": row | {"sample": 5000}}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ROW, "needs its heading"),
        (HEADING + ROW.replace("\t1001", ""), "line 2: expected a node and 8 numbers"),
        (HEADING + ROW.replace("-0.4", "4"), "line 2: the quantiles are out of order"),
        (HEADING.replace(" MC error\t", "") + ROW, "no column for MC error"),
    ],
)
def test_faulty_node_statistics_are_named(text, message):
    with pytest.raises(InputError, match=message):
        read_node_statistics(text, "log")


def test_another_runs_only_chain_is_not_taken_for_a_second_chain(tmp_path):
    first = files(tmp_path, names=("bym.ind", "bym.out"))
    second = files(tmp_path, names=("bym2.ind", "bym2.out"))
    assert coda.chains_beside(first) == [tmp_path / "bym.out"]
    assert coda.chains_beside(second) == [tmp_path / "bym2.out"]


def test_a_second_chain_named_like_another_run_is_kept(tmp_path):
    index = files(tmp_path, names=("bymIndex.txt", "bym1.txt", "bym2.txt"))
    files(tmp_path, names=("bym2Index.txt", "bym21.txt"))
    assert coda.chains_beside(index) == [tmp_path / "bym1.txt", tmp_path / "bym2.txt"]


def test_a_copy_of_a_chain_is_not_counted_as_more_draws(tmp_path):
    index = files(tmp_path, names=("codaIndex.txt", "coda1.txt", "coda1.bak"))
    with pytest.raises(InputError, match=r"coda1\.bak and coda1\.txt are named as the same chain"):
        coda.chains_beside(index)


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        ("model is syntactically correct\n{heading}b 1 1 0.1 0 1 2 1 99\n", "more than one model"),
        ("b NaN 1 0.1 0 1 2 1 99\n", "line 3.*impossible"),
    ],
)
def test_a_log_is_not_read_in_part_or_mixed_with_another(rest, message):
    heading = "node mean sd MC error 2.5% median 97.5% start sample\n"
    first = heading + "a 1 1 0.1 0 1 2 1 99\n"
    assert list(read_node_statistics("model is syntactically correct\n" + first, "log")) == ["a"]
    with pytest.raises(InputError, match=message):
        read_node_statistics(first + rest.format(heading=heading), "log")
