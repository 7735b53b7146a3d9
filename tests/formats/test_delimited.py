"""Quoted cells keep their text, whatever pads or separates them."""

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from carbridge.formats.sheets import split_text

cells = st.text('a" ,;\t\n', min_size=1, max_size=8).map(str.strip).filter(bool)


def quoted(cell):
    return '"' + cell.replace('"', '""') + '"'


@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize("padding", ["", "  "])
@given(rows=st.lists(st.lists(cells, min_size=1, max_size=3), min_size=1, max_size=3))
@example(rows=[['x" ,y', 'x" ;y', 'x" \ty'], ['x" \ny', 'x\n" ,y']])
def test_padding_is_cut_only_outside_quotes(separator, padding, rows):
    lines = (separator.join(padding + quoted(cell) + padding for cell in row) for row in rows)
    assert split_text("\n".join(lines), "t", separator=separator).rows == rows


def test_a_doubled_quote_does_not_split_a_cell_between_spaces():
    text = 'id  cases\n"the ""Old"" Town"   3\n"" 4\n'
    assert split_text(text, "t").rows == [["id", "cases"], ['the "Old" Town', "3"], ["", "4"]]
