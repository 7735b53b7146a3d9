"""A column's cells as numbers, with every fault named by its area."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from carbridge.errors import listed
from carbridge.formats.ids import as_text
from carbridge.formats.numbers import MISSING, plain_signs, to_number
from carbridge.formats.sheets import Cell, Labelled
from carbridge.tables.decimal_mark import DecimalMark, is_doubtful, possible_marks
from carbridge.tables.table import Table

_BOUND = re.compile(r"<(=?)\s*(\d{1,9})(?:[.,]0)?")
_UNKNOWN = re.compile(r"missing|unknown|no data|not (available|known|recorded|reported|stated)")
_WITHHELD = re.compile(r"suppress|censor|confidential|withheld|refused|masked|missing|unknown")
_ZERO = re.compile(r"none|zero|nil|no (cases?|deaths?|events?)")
_LARGEST_COUNT = 2**31 - 1  # Stan's and BUGS's integers


@dataclass(frozen=True)
class Values:
    """Reads the columns of a table whose rows belong to the given areas."""

    table: Table
    areas: Sequence[str]
    id_column: int | None = None
    noun: str = "area"
    mark: DecimalMark | None = None
    """Shared by all the readers of one file. Without it, no column is taken to hold counts."""

    @cached_property
    def _mark(self) -> DecimalMark:
        return self.mark or DecimalMark(self.table, self.id_column, ())

    def refuse(self, faulty: NDArray[np.bool_], column: int, fault: str, remedy: str) -> None:
        """Raises InputError if any row is faulty."""
        if not (rows := np.flatnonzero(faulty).tolist()):
            return
        cells = self.table.cells(column)
        shown = [
            f"{self.noun} {self.areas[row]!r} ({self.table.place(row)}"
            + (f": {as_text(cells[row])[:40]!r})" if cells[row] != "" else ")")
            for row in rows
        ]
        self.table.fail(f"{self.table.header[column]} {fault} for {listed(shown, 5)}. {remedy}")

    def numbers(self, column: int, remedy: str = "Correct it.") -> NDArray[np.float64]:
        """NaN where blank."""
        cells = self._without_categories(self.table.cells(column), column)
        return self._parse(cells, column, remedy)

    def amounts(self, column: int) -> NDArray[np.float64]:
        """Numbers that cannot be negative."""
        values = self._parse(self.table.cells(column), column, "Correct it.")
        return self._not_negative(values, column)

    def counts(self, column: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Whole numbers, and the largest value of each that is written like '<10'."""
        cells = self.table.cells(column)
        at_most = np.full(len(cells), np.nan)
        for row, cell in enumerate(cells):
            if isinstance(cell, str) and (bound := _BOUND.fullmatch(plain_signs(cell))):
                cells[row], at_most[row] = "", int(bound[2]) - (not bound[1])
        remedy = (
            "Write a count, a bound such as <10 if it is suppressed, or nothing if it is unknown."
        )
        counts = self._not_negative(self._parse(cells, column, remedy), column)
        self._not_negative(at_most, column)
        self.refuse(
            np.abs(counts - np.round(counts)) > 1e-9,
            column,
            "is not a whole number",
            "Give counts, not rates or averages; a measurement needs --likelihood gaussian.",
        )
        self.refuse(counts > _LARGEST_COUNT, column, "is too large", "The limit is 2,147,483,647.")
        return np.round(counts), at_most

    def _not_negative(self, values: NDArray[np.float64], column: int) -> NDArray[np.float64]:
        remedy = "Correct it; if it is a code for a missing value, leave the cell blank."
        self.refuse(values < 0, column, "is negative", remedy)
        return values

    def _without_categories(self, cells: list[Cell], column: int) -> list[Cell]:
        """Stata's codes for two categories serve as numbers; those for more have no scale."""
        labels = {c.code: c for c in cells if isinstance(c, Labelled) and not _is_unknown(c)}
        named = [label for label in labels.values() if _plain_value(label) is None]
        if not named or any(_WITHHELD.search(label.lower()) for label in named):
            return cells
        name = self.table.header[column]
        coding = listed(f"{code:g} is {str(labels[code])!r}" for code in sorted(labels))
        unlabelled = {cell for cell in cells if not isinstance(cell, str)}
        if len(labels) + len(unlabelled) > 2:
            self.table.fail(
                f"{name} has value labels ({coding}), so its numbers are codes. For categories, "
                "make a 0/1 column for each but one. To use the numbers as they stand, remove the "
                f"labels in Stata: label values {name} ."
            )
        if not set(labels) <= {0, 1}:
            self.table.note(f"read {name} by its codes: {coding}.")
        return [c.code if isinstance(c, Labelled) and c.code in labels else c for c in cells]

    def _without_labels(self, cells: list[Cell], column: int) -> list[Cell]:
        """A labelled value is a code, such as 999 for 'suppressed', unless its label agrees."""
        if not any(isinstance(cell, Labelled) for cell in cells):
            return cells
        plain = [_plain_value(cell) if isinstance(cell, Labelled) else cell for cell in cells]
        self.refuse(
            np.array([value is None for value in plain]),
            column,
            "has a labelled code in place of a number",
            "Make it missing if it is unknown, label it like <10 if it is a suppressed count, or "
            "remove the label if the number is real.",
        )
        blanks = {c.code: str(c) for c in cells if isinstance(c, Labelled) and _is_unknown(c)}
        for code, label in blanks.items():
            self.table.note(
                f"read {code:g} in {self.table.header[column]} as unknown: its label is {label!r}."
            )
        return [value for value in plain if value is not None]

    def _parse(self, cells: list[Cell], column: int, remedy: str) -> NDArray[np.float64]:
        cells = self._without_labels(cells, column)
        marks = possible_marks(cells)
        self.refuse(
            np.array([marks.get(c) == "" for c in cells]), column, "is not a number", remedy
        )
        mark = self._decimal_mark(cells, marks, column)
        parsed = {cell: to_number(plain_signs(str(cell)), mark) for cell in marks}
        values = np.array(
            [parsed.get(cell, math.nan) if isinstance(cell, str) else cell for cell in cells],
            dtype=float,
        )
        self.refuse(np.isinf(values), column, "is not a finite number", remedy)
        return values

    def _decimal_mark(self, cells: list[Cell], marks: dict[Cell, str], column: int) -> str:
        mark = self._mark.of(column)
        if mark is None:
            self.refuse(
                np.array([is_doubtful(str(cell), marks.get(cell, "")) for cell in cells]),
                column,
                "could have either a decimal mark or a thousands separator",
                "Save the table as .xlsx, or comma-separated with no thousands separators.",
            )
            return "."
        self.refuse(
            np.array([mark not in marks.get(cell, mark) for cell in cells]),
            column,
            "mixes decimal points and decimal commas",
            f"Its other numbers have the decimal mark {mark!r}; use that throughout.",
        )
        return mark


def _is_unknown(label: Labelled) -> bool:
    text = label.lower()
    return text in MISSING - {"none"} or bool(_UNKNOWN.fullmatch(text))


def _plain_value(label: Labelled) -> Cell | None:
    """The number or the blank that a label stands for; None if it stands for neither."""
    if _is_unknown(label):
        return ""
    is_zero = label.code == 0 and _ZERO.fullmatch(label.lower())
    return label.code if is_zero or label == as_text(label.code) else None
