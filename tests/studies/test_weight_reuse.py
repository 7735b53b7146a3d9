import numpy as np
import pytest

from carbridge.errors import InputError
from carbridge.studies.reading import read_study
from carbridge.studies.running import plan_study
from tests.studies.small import STUDIES, table, write

LEARNING, LEARNED = (("icar", "oral", fit) for fit in ("learning", "learned"))


def test_weights_are_learned_without_the_disease_that_they_serve(tmp_path):
    plan = plan_study(read_study(write(tmp_path, STUDIES["weight-reuse"])), tmp_path)
    assert plan.task(LEARNING, {}).subject.counts.diseases == ("lung",)
    learned = {"status": "converged", "weights": {"c": [4, 9, 1, 1, 1, 1]}}
    subject = plan.task(LEARNED, {LEARNING: learned}).subject
    assert subject.counts.diseases == ("oral",)
    np.testing.assert_allclose(subject.graph.matrix.toarray()[0], [0, 6, 2, 0, 0, 0])
    with pytest.raises(InputError, match="learn its weights failed"):
        plan.task(LEARNED, {LEARNING: {"status": "failed"}})


def test_both_fits_are_compared(study, tmp_path):
    assert "of 1 by DIC" in study(STUDIES["weight-reuse"]).out
    (row,) = table(tmp_path / "out", "comparison").itertuples()
    assert row.dic_diff == pytest.approx(row.dic_learned - row.dic_adjacency) and row.dic_diff
    assert row.lmpl_learned == pytest.approx(-row.dic_learned / 2, rel=0.2)
    assert list(table(tmp_path / "out", "weights")["id"]) == list("ABCDEF")
