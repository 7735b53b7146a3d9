"""Text tables, with whichever separator they use."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable
from itertools import islice
from typing import Any

from carbridge.errors import InputError
from carbridge.formats.csv_writing import restore_text
from carbridge.formats.limits import MAX_ELEMENTS, MAX_ROWS, check_count
from carbridge.formats.sheets.sheet import Cell, Sheet

_RARE_SEPARATORS = "\t;|"
_SAMPLE_LINES = 200
_EXCEL_HINT = re.compile(r'"?sep=(.)"?[ ,;\t]*(?=\n)', re.IGNORECASE)
_EXCEL_TEXT = re.compile(r'="([^"]*)"')  # how some exports keep leading zeros
_WORD = re.compile(r'"(?:[^"\n]|"")*+"|\S+')


def split_text(text: str, source: object, *, separator: str | None = None) -> Sheet:
    check_count(text.count("\n"), MAX_ROWS, "lines", source)
    if hint := _EXCEL_HINT.match(text):
        separator, text = hint[1], text[hint.end() :]
    elif separator is None:
        separator = _separator(
            "".join(islice(filter(_has_content, io.StringIO(text)), _SAMPLE_LINES))
        )
    check_count(text.count(separator), MAX_ELEMENTS, "cells", source)
    rows: list[list[Cell]] = []
    lines = []
    reader = _reader(text, separator, strict=True)
    escaped = "'" in text or '="' in text
    line = 1
    try:
        for raw in reader:
            row: list[Any] = [cell.strip() for cell in raw]
            if any(row):
                rows.append([_unescaped(cell) for cell in row] if escaped else row)
                lines.append(line)
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{source}, line {line}: a quotation mark opens a cell but does not end it "
            f"({error}). Close it or remove it."
        ) from error
    return Sheet(str(source), rows, lines, separator)


def _has_content(line: str) -> bool:
    return bool(line.strip()) and not line.startswith("#")


def _unescaped(cell: str) -> str:
    kept = _EXCEL_TEXT.fullmatch(cell)
    return kept[1] if kept else restore_text(cell)


def _unpadded(text: str, separator: str) -> str:
    """Cuts the spaces after quoted cells. Every cell is matched whole, so its inside is safe."""
    sign = re.escape(separator)
    cell = rf'((?:^|{sign}) *+"(?:[^"]++|"")*+")(?: ++(?={sign}|$))?'
    return re.sub(cell, r"\1", text, flags=re.MULTILINE) if '" ' in text else text


def _reader(text: str, separator: str, *, strict: bool) -> Any:
    lines: Iterable[str]
    if separator == " ":
        lines = (" ".join(_WORD.findall(line)) for line in io.StringIO(text))
    else:
        lines = io.StringIO(_unpadded(text, separator))
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _separator(sample: str) -> str:
    """The one that cuts the most lines into the same number of cells."""

    def regularity(separator: str) -> tuple[int, int]:
        try:
            widths = Counter(map(len, _reader(sample, separator, strict=False)))
        except csv.Error:
            return 0, 0
        return max(((count, width) for width, count in widths.items() if width > 1), default=(0, 0))

    best = max(_RARE_SEPARATORS, key=regularity)
    (count, width), (comma_count, comma_width) = regularity(best), regularity(",")
    # Commas come in titles, names and numbers too, so they need a lead over the rarer signs.
    if comma_count > count * (1 if comma_width > width else 1.25):
        best, count = ",", comma_count
    return " " if 2 * count < regularity(" ")[0] or not count else best
