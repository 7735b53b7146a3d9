"""Rows that are not data: totals, footnotes and a row of units. Leaving one out is always noted."""

import re
from collections.abc import Sequence

from carbridge.formats.ids import name_key
from carbridge.formats.numbers import MISSING, plain_signs
from carbridge.formats.sheets import Cell
from carbridge.tables.table import Table, is_number

_TOTAL = re.compile(
    r"(grand_|sub_?)?(total|totals|totale|totaal|totalt)(_.*)?|.*_total|sum|summe|gesamt"
    r"|insgesamt|ensemble|overall|both(_sexes)?|persons|合計|合计|итого|всего"
    r"|all(_(ages?|age_groups|sexes|persons|people|races|years|areas|counties|districts|regions))?"
)


def is_total_label(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_TOTAL.fullmatch(name_key(cell).rstrip(":")))


def remark_rows(table: Table, candidates: Sequence[int]) -> list[int]:
    """Those that hold one piece of text, or stand first and hold no number."""

    def is_remark(row: int) -> bool:
        cells = table.filled(row)
        if not cells or str(cells[0]).startswith("#"):
            return bool(cells) and not any(map(is_number, cells))
        return not any(map(is_number, cells)) and (
            len(cells) == 1
            or row == 0
            or len(table.sheet.rows[table.rows[row]]) < len(table.header)
        )

    return [row for row in candidates if is_remark(row)]


def total_rows(table: Table, candidates: Sequence[int], count_columns: Sequence[int]) -> list[int]:
    """Those that are labelled as totals, or stand first or last and add up the other rows."""
    found = [row for row in candidates if any(map(is_total_label, table.filled(row)))]
    ends = [row for row in candidates if row in (0, len(table) - 1)]
    if ends and not found and len(table) > 3:
        columns = [list(map(_whole, table.cells(column))) for column in count_columns]
        found = [row for row in ends if all(0 < 2 * each[row] == sum(each) for each in columns)]
    return found


def _whole(cell: Cell) -> float:
    if not isinstance(cell, str):
        return cell
    if cell.lower() in MISSING or not is_number(cell):
        return 0
    return float(re.sub(r"[.,]0{1,2}$|\D", "", plain_signs(cell)) or 0)
