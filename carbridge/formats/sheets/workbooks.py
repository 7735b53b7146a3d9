"""Excel workbooks, old and new."""

import io
import re
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from carbridge.formats.limits import MAX_ELEMENTS, MAX_ROWS, MAX_TEXT_BYTES, check_count
from carbridge.formats.sheets.sheet import Cell, Sheet
from carbridge.formats.text import archive_members, read_bytes

_FORMULA = re.compile(rb"<(?:\w+:)?f[ >]")


def read_xlsx(path: Path) -> list[Sheet]:
    from openpyxl import load_workbook

    members = archive_members(path, limit=MAX_TEXT_BYTES)
    with zipfile.ZipFile(path) as archive:
        has_formulas = any(_FORMULA.search(archive.read(m)) for m in members if "sheets/" in m)

    def grids(*, data_only: bool) -> dict[str, Any]:
        book = load_workbook(io.BytesIO(read_bytes(path)), read_only=True, data_only=data_only)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # many programs state them wrongly
        visible = (sheet for sheet in book.worksheets if sheet.sheet_state == "visible")
        return {sheet.title: sheet.iter_rows(values_only=True) for sheet in visible}

    values = grids(data_only=True)
    if has_formulas:
        # A formula that was never calculated has no value, and must not pass for a blank.
        for title, formulas in grids(data_only=False).items():
            values[title] = map(_with_uncalculated, values[title], formulas)
    return [_sheet(path, title, rows) for title, rows in values.items()]


def _with_uncalculated(values: tuple[Any, ...], formulas: tuple[Any, ...]) -> list[Any]:
    return [
        formula if value is None and '""' not in str(formula) else value
        for value, formula in zip(values, formulas, strict=True)
    ]


def read_xls(path: Path) -> list[Sheet]:
    import xlrd

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return cell.value

    book = xlrd.open_workbook(file_contents=read_bytes(path), logfile=io.StringIO())
    return [
        _sheet(path, sheet.name, (map(value, row) for row in sheet.get_rows()))
        for sheet in book.sheets()
        if not sheet.visibility
    ]


def _sheet(path: Path, title: str, grid: Iterable[Iterable[Any]]) -> Sheet:
    source = f"{path}, sheet {title!r}"
    rows: list[list[Cell]] = []
    lines, width = [], 0
    for line, values in enumerate(grid, 1):
        row = [_cell(value) for value in values]
        while row and row[-1] == "":
            row.pop()
        width = max(width, len(row))
        check_count(line, MAX_ROWS, "or more rows", source)
        check_count(width * len(rows), MAX_ELEMENTS, "or more cells", source)
        if row:
            rows.append(row)
            lines.append(line)
    return Sheet(source, [row + [""] * (width - len(row)) for row in rows], lines)


def _cell(value: Any) -> Cell:
    if isinstance(value, int | float):
        return value
    return "" if value is None else str(value).strip()
