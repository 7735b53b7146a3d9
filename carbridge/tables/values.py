"""A column's cells as numbers, with every fault named by its area."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from carbridge.errors import listed
from carbridge.formats.ids import as_text
from carbridge.formats.numbers import MISSING, decimal_marks, plain_signs, to_number
from carbridge.formats.sheets import Cell, Labelled
from carbridge.tables.table import Table

_BOUND = re.compile(r"<(=?)\s*(\d{1,9})(?:[.,]0)?")
_LARGEST_COUNT = 2**31 - 1  # Stan's and BUGS's integers


@dataclass(frozen=True)
class Values:
    """Reads the columns of a table whose rows belong to the given areas."""

    table: Table
    areas: Sequence[str]
    id_column: int | None = None
    noun: str = "area"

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
        return self._parse(self.table.cells(column), column, remedy, whole=False)

    def amounts(self, column: int, *, whole: bool = False) -> NDArray[np.float64]:
        """Numbers that cannot be negative. If they are usually `whole`, 1,234 is thousands."""
        values = self._parse(self.table.cells(column), column, "Correct it.", whole=whole)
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
        counts = self._not_negative(self._parse(cells, column, remedy, whole=True), column)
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

    def _parse(
        self, cells: list[Cell], column: int, remedy: str, *, whole: bool
    ) -> NDArray[np.float64]:
        cells = [cell.code if isinstance(cell, Labelled) else cell for cell in cells]
        marks = _marks(cells)
        self.refuse(
            np.array([marks.get(c) == "" for c in cells]), column, "is not a number", remedy
        )
        mark = self._decimal_mark(cells, marks, column, whole=whole)
        parsed = {cell: to_number(plain_signs(str(cell)), mark) for cell in marks}
        values = np.array(
            [parsed.get(cell, math.nan) if isinstance(cell, str) else cell for cell in cells],
            dtype=float,
        )
        self.refuse(np.isinf(values), column, "is not a finite number", remedy)
        return values

    def _decimal_mark(
        self, cells: list[Cell], marks: dict[Cell, str], column: int, *, whole: bool
    ) -> str:
        """Settles whether 1,234 is a fraction or thousands, or refuses to guess."""
        certain = [mark for mark in marks.values() if len(mark) == 1]
        if certain:
            usual = max(".,", key=certain.count)
            self.refuse(
                np.array([usual not in marks.get(cell, usual) for cell in cells]),
                column,
                "mixes decimal points and decimal commas",
                f"Its other numbers have the decimal mark {usual!r}; use that throughout.",
            )
            return usual
        doubtful = {
            cell: text for cell in marks if re.search("[.,]", text := plain_signs(str(cell)))
        }
        signs = {text[-4] for text in doubtful.values()}
        if not signs:
            return "."
        sign, separator = min(signs), self.table.sheet.separator
        elsewhere = self._marks_elsewhere()
        if len(elsewhere) != 1 and signs == {"."} and separator == ",":
            elsewhere = {"."}
        is_thousands = whole and not all(text.endswith("000") for text in doubtful.values())
        if len(elsewhere) == 1:
            mark = elsewhere.pop()
            if not (is_thousands and mark in signs):  # fractions of people deserve a note
                return mark
        else:
            is_decimal = len(doubtful) == len(marks) and (sign == "." or separator == ";")
            if len(signs) > 1 or not (is_thousands or is_decimal):
                self.refuse(
                    np.array([cell in doubtful for cell in cells]),
                    column,
                    "could have either a decimal mark or a thousands separator",
                    "Save the table as .xlsx, or comma-separated with no thousands separators.",
                )
            mark = ".,".replace(sign, "") if is_thousands else sign
        example, name = next(iter(doubtful.values())), self.table.header[column]
        self.table.note(
            f"read {example!r} in {name} as {to_number(example, mark):g}, and the rest likewise."
        )
        return mark

    def _marks_elsewhere(self) -> set[str]:
        columns = (column for column in range(len(self.table.header)) if column != self.id_column)
        found: set[str] = set()
        for column in columns:
            marks = set(_marks(self.table.cells(column)).values())
            if "" not in marks:
                found |= marks - {".,"}
        return found


def _marks(cells: list[Cell]) -> dict[Cell, str]:
    """The possible decimal marks of each distinct text that is not a blank."""
    texts = (cell for cell in dict.fromkeys(cells) if isinstance(cell, str))
    return {text: decimal_marks(plain_signs(text)) for text in texts if text.lower() not in MISSING}
