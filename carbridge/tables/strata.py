"""Reads cases and populations by area and stratum, and guards against counting anyone twice."""

import re
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from carbridge.errors import listed
from carbridge.formats.ids import loose_id
from carbridge.tables.decimal_mark import DecimalMark
from carbridge.tables.extra_rows import is_total_label, remark_rows, total_rows
from carbridge.tables.table import Table
from carbridge.tables.total_levels import find_total_level
from carbridge.tables.values import Values

type Stratum = tuple[str, ...]


@dataclass(frozen=True)
class Strata:
    """One entry for each row of data."""

    values: Values
    strata: list[Stratum]
    cases: list[NDArray[np.float64]]
    """By disease; NaN where blank or suppressed."""
    populations: list[NDArray[np.float64]]


def read_strata(
    table: Table, id_column: int, by: list[int], cases: list[int], populations: list[int]
) -> Strata:
    counts = [*cases, *populations]
    others = [column for column in range(len(table.header)) if column not in counts]
    table = table.without(remark_rows(table, range(len(table))), "text that is not a row of data")
    table = table.without(_labelled_totals(table, id_column, others), "totals")
    unnamed = [row for row, area in enumerate(table.labels(id_column)) if not area]
    table = table.without(total_rows(table, unnamed, counts), "totals")
    table.check_widths()
    if not len(table):
        table.fail("there are no rows of data.")
    areas = stratum_labels(table, [id_column], loosely=False)
    values = Values(
        table, [area for (area,) in areas], id_column, mark=DecimalMark(table, id_column, counts)
    )
    read = Strata(
        values,
        stratum_labels(table, by),
        [values.counts(column)[0] for column in cases],
        [values.amounts(column) for column in populations],
    )
    for column, population in zip(populations, read.populations, strict=True):
        values.refuse(np.isnan(population), column, "is blank", "Fill it in, with 0 for nobody.")
    _check_repeats(read, others, [id_column, *by])
    _check_unlabelled_totals(read, others, [id_column, *by])
    _note_absent_strata(read)
    return read


def stratum_labels(table: Table, columns: Sequence[int], *, loosely: bool = True) -> list[Stratum]:
    """Each row's labels, where 'Male' and 'male' are one."""
    labels = []
    for column in columns:
        texts = table.labels(column)
        if "" in texts:
            table.fail(
                f"this row has no {table.header[column]}. Fill it in; merged cells leave all but "
                "their first row blank.",
                texts.index(""),
            )
        keys = {text: _level(text) if loosely else text for text in set(texts)}
        labels.append([keys[text] for text in texts])
    return list(zip(*labels, strict=True)) if labels else [()] * len(table)


def _level(text: str) -> str:
    return re.sub(r" ?[-–—] ?", "-", loose_id(text.rstrip(".") or text))


def codes(keys: Sequence[Hashable]) -> NDArray[np.int64]:
    """Numbers the distinct keys in the order in which they first come."""
    index: dict[Hashable, int] = {}
    return np.array([index.setdefault(key, len(index)) for key in keys], dtype=np.int64)


def _labelled_totals(table: Table, id_column: int, columns: list[int]) -> list[int]:
    """Rows for all areas, or for all ages or both sexes beside rows for their parts."""
    areas = table.labels(id_column)
    found: set[int] = set()
    for column in columns:
        labels = table.labels(column)
        if totals := set(filter(is_total_label, set(labels))):
            has_parts = {a for a, label in zip(areas, labels, strict=True) if label not in totals}
            found |= {
                row
                for row, (area, label) in enumerate(zip(areas, labels, strict=True))
                if label in totals and (column == id_column or not area or area in has_parts)
            }
    return sorted(found)


def _check_repeats(read: Strata, others: list[int], keys: list[int]) -> None:
    """Rows of one area and stratum are added up, if some other column tells them apart."""
    table = read.values.table
    cells = list(zip(read.values.areas, read.strata, strict=True))
    distinct = len(set(cells))
    if distinct < len(cells):
        extra = {column: table.labels(column) for column in others if column not in keys}
        seen: dict[Hashable, int] = {}
        for row, key in enumerate(zip(cells, *extra.values(), strict=True)):
            if seen.setdefault(key, row) != row:
                table.fail(
                    f"this row has the same area ({read.values.areas[row]!r}) and stratum as "
                    f"{table.place(seen[key])}, and no column tells them apart. Keep one, or add "
                    "them up.",
                    row,
                )
        varying = [
            table.header[column]
            for column, labels in extra.items()
            if len(set(zip(cells, labels, strict=True))) > distinct
        ]
        table.note(f"added up rows that differ in {listed(varying)}, which --by does not name.")


def _note_absent_strata(read: Strata) -> None:
    cells = set(zip(read.values.areas, read.strata, strict=True))
    areas = dict.fromkeys(read.values.areas)
    in_areas = Counter(stratum for _, stratum in sorted(cells))
    rarest = min(in_areas, key=in_areas.__getitem__)
    if absent := len(areas) * len(in_areas) - len(cells):
        lacking = listed((area for area in areas if (area, rarest) not in cells), 5)
        read.values.table.note(
            f"{absent:,} combinations of area and stratum have no row, and were taken to have "
            f"nobody in them: {', '.join(rarest)!r} has no row in areas {lacking}. Check the "
            "spelling; a stratum with people but no cases needs its row."
        )


def _check_unlabelled_totals(read: Strata, others: list[int], keys: list[int]) -> None:
    """Looks in every column of labels, whether --by names it or not."""
    table = read.values.table
    cells = [(area, *stratum) for area, stratum in zip(read.values.areas, read.strata, strict=True)]
    population, whole_cells = np.sum(read.populations, axis=0), codes(cells)
    is_added_up = whole_cells.max() + 1 < len(cells)
    for column in dict.fromkeys([*keys, *(others if is_added_up else ())]):
        if column in keys:
            at = keys.index(column)
            levels = codes([cell[at] for cell in cells])
            groups = codes([cell[:at] + cell[at + 1 :] for cell in cells])
        else:
            labels = table.labels(column)
            spellings = {label: _level(label) for label in set(labels)}
            levels, groups = codes([spellings[label] for label in labels]), whole_cells
        if total := find_total_level(levels, groups, population, read.cases):
            rows = f"the rows with {table.header[column]} {table.labels(column)[total.row]!r}"
            if total.is_certain:
                table.fail(
                    f"{rows} add up all the others, so everyone would be counted twice. Remove "
                    "them, or label them Total.",
                    total.row,
                )
            table.note(
                f"{rows} have about as many people as all the others. If they are totals, remove "
                "them."
            )
