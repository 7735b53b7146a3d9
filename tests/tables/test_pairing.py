"""Each disease gets its own columns, in whatever order the flags list them."""

import pandas as pd
import pytest

from carbridge import InputError
from carbridge.tables.expected import expected
from carbridge.tables.reading import read_counts

PLAIN = "lung_observed,oral_observed,lung_expected,oral_expected"


def read(headings, **options):
    """Lung has 30 cases beside 40, and oral has 3 beside 4."""
    cells = dict(zip(headings.split(","), ([30], [3], [40], [4]), strict=True))
    counts = read_counts(pd.DataFrame({"id": ["A"]} | cells), ids=["A"], **options)
    found = zip(counts.diseases, counts.observed[0], counts.size[0], strict=True)
    return list(found), " ".join(counts.notes)


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize(("flag", "likelihood"), [("expected", "poisson"), ("trials", "binomial")])
@pytest.mark.parametrize(
    "headings",
    [
        PLAIN,
        "lung_cases,oral_cases,lung_exp,oral_exp",
        "ObsLung,ObsOral,ExpLung,ExpOral",
        "lungobs,oralobs,lungexp,oralexp",
        "lung_incid,oral_incid,pyrs_lung,pyrs_oral",
        "lung,oral,e_lung,e_oral",
    ],
)
def test_names_decide_whatever_the_order(headings, flag, likelihood, step):
    names = headings.split(",")
    options = {"observed": names[:2], flag: names[2:][::step], "likelihood": likelihood}
    found, notes = read(headings, diseases="oral,lung", **options)
    assert found == [("oral", 3, 4), ("lung", 30, 40)]
    assert ("by name" in notes) == (step == -1)
    assert read(headings, diseases="oral", **options)[0] == [("oral", 3, 4)]
    assert [each[1:] for each in read(headings, **options)[0]] == [(30, 40), (3, 4)]


def test_sizes_follow_the_diseases_without_observed():
    sizes = "lung_expected,oral_expected"
    assert read(PLAIN, expected=sizes, diseases="oral,lung")[0] == [
        ("oral", 3, 4),
        ("lung", 30, 40),
    ]
    assert read(PLAIN, expected=sizes, diseases="oral")[0] == [("oral", 3, 4)]


def test_new_names_and_pairing_by_position_are_noted():
    found, notes = read("a,b,c,d", observed="a,b", expected="c,d", diseases="lung,oral")
    assert found == [("lung", 30, 40), ("oral", 3, 4)]
    assert "read a as the counts of 'lung'" in notes
    assert "by position: a with c, b with d" in notes
    found, notes = read(PLAIN, observed="lung_observed", diseases="bronchus")
    assert found == [("bronchus", 30, 40)]
    assert "read lung_observed as the counts of 'bronchus'" in notes


def test_a_new_name_can_find_its_sizes():
    options = {"observed": "a,b", "expected": "oral_exp,lung_exp", "diseases": "lung,oral"}
    assert read("a,b,lung_exp,oral_exp", **options)[0] == [("lung", 30, 40), ("oral", 3, 4)]


def test_another_diseases_sizes_are_noted():
    _, notes = read(PLAIN, diseases="oral", expected="lung_expected")
    assert "lung_expected serves as the expected column of oral" in notes


@pytest.mark.parametrize(
    ("headings", "options", "words"),
    [
        (PLAIN, {"observed": "lung_observed", "diseases": "oral"}, "Use --observed oral_observed"),
        (
            "lung_cases,oral_cases,c,d",
            {"observed": "lung_cases", "expected": "c", "diseases": "oral"},
            "Use --observed oral_cases",
        ),
        (
            PLAIN,
            {"observed": "lung_observed,oral_observed", "diseases": "oral,liver"},
            "which column of --observed holds 'liver'",
        ),
        ("lung,oral,c,oral_e", {"observed": "lung,oral", "expected": "oral_e,c"}, "one order"),
    ],
)
def test_names_that_contradict_the_order_are_refused(headings, options, words):
    with pytest.raises(InputError, match=words):
        read(headings, **options)


def test_populations_meet_their_cases_by_name():
    columns = {"lung": [1, 3], "oral": [1, 3], "lung_pop": [10, 30], "oral_pop": [30, 10]}
    frame = pd.DataFrame({"id": ["A", "B"]} | columns)
    with pytest.warns(UserWarning, match="by name: lung with lung_pop"):
        result = expected(frame, cases="lung,oral", population="oral_pop,lung_pop")
    assert result["lung_expected"].tolist() == pytest.approx([1, 3])
    assert result["oral_expected"].tolist() == pytest.approx([3, 1])
