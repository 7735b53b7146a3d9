"""The one CSV writer: full precision, and no text that a spreadsheet would run as a formula."""

import csv
import io
import math
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from carbridge.formats.text import PathLike, write_file

if TYPE_CHECKING:
    from pandas import DataFrame

# Leading apostrophes are part of the pattern, so that `restore_text` undoes exactly one.
_FORMULA = re.compile(r"'*\s*(?![+-]\d+(\.\d+)?\Z)[=+\-@]")


def protect_text(text: str) -> str:
    return f"'{text}" if _FORMULA.match(text) else text


def restore_text(text: str) -> str:
    """The inverse of `protect_text`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def number_text(value: float) -> str:
    """The shortest text that reads back as the same number; whole numbers have no point."""
    return repr(float(value)).removesuffix(".0")


def _cell_text(cell: object) -> str:
    if isinstance(cell, float | np.floating):
        return "" if math.isnan(cell) else number_text(float(cell))
    return "" if cell is None else protect_text(str(cell))


def rows_as_csv(rows: Iterable[Iterable[object]]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(map(_cell_text, row) for row in rows)
    return buffer.getvalue()


def csv_text(frame: "DataFrame") -> str:
    """A frame's columns, without its index. Missing values are blank."""
    cells = frame.astype(object).where(frame.notna(), None)
    return rows_as_csv([frame.columns, *cells.itertuples(index=False, name=None)])


def write_csv(frame: "DataFrame", path: PathLike) -> None:
    write_file(path, csv_text(frame))
