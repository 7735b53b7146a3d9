"""Gives each row of a table its area on the map. No row and no area is lost without a word."""

from collections.abc import Sequence
from dataclasses import dataclass

from carbridge.errors import listed
from carbridge.formats.ids import as_text, loose_id, match_ids, nearest, quoted
from carbridge.formats.sheets import Labelled
from carbridge.tables.extra_rows import is_total_label, remark_rows, total_rows
from carbridge.tables.table import Table

_NO_ID = "this row has no id. Fill it in; merged cells leave all but their first row blank."


@dataclass(frozen=True)
class Matched:
    table: Table
    """Only the rows that belong to an area."""
    ids: tuple[str, ...]
    positions: list[int]
    """Each row's position in `ids`."""

    def rows_in_order(self, rows: Sequence[int], of: str = "") -> list[int]:
        """Among some rows, the one of each area."""
        found: dict[int, int] = {}
        for row in rows:
            position = self.positions[row]
            if found.setdefault(position, row) != row:
                self.table.fail(
                    f"area {self.ids[position]!r} has two rows{of}: "
                    f"{self.table.place(found[position])} and {self.table.place(row)}. Keep one. "
                    "For a row per disease, use --disease-column; per year, --time; and per age "
                    "group, run `carbridge expected` first."
                )
        if absent := [area for position, area in enumerate(self.ids) if position not in found]:
            self.table.fail(
                f"there is no row{of} for {len(absent):,} of the map's areas: {quoted(absent)}. "
                "Add a row for each, with a count of 0 if it had no cases, or a blank count if "
                "that is unknown."
            )
        return [found[position] for position in range(len(self.ids))]


def match_by_id(table: Table, column: int, ids: Sequence[str], counts: Sequence[int]) -> Matched:
    labels = table.labels(column)
    match = match_ids(labels, ids)
    if None in match.positions and isinstance(table.cells(column)[0], Labelled):
        labels = [as_text(getattr(cell, "code", cell)) for cell in table.cells(column)]
        match = match_ids(labels, ids)
    table.notes.extend(match.notes(table.source))
    found = dict(zip(table.rows, zip(labels, match.positions, strict=True), strict=True))

    def strangers() -> list[int]:
        return [row for row, at in enumerate(table.rows) if found[at][1] is None]

    table = table.without(remark_rows(table, strangers()), "text that is not an area's row")
    table = table.without(total_rows(table, strangers(), counts), "totals")
    table.check_widths()
    positions = [position for at in table.rows if (position := found[at][1]) is not None]
    if rows := strangers():
        unknown = list(dict.fromkeys(found[table.rows[row]][0] for row in rows))
        if not unknown[0]:
            table.fail(_NO_ID, rows[0])
        table.fail(_unknown_ids(unknown, ids, set(positions)), rows[0])
    return Matched(table, tuple(ids), positions)


def _unknown_ids(unknown: list[str], ids: Sequence[str], used: set[int]) -> str:
    if not used:
        numbered = set(ids) == {str(number + 1) for number in range(len(ids))}
        return (
            f"none of the ids, such as {quoted(unknown, 3)}, is on the map, whose ids are "
            f"{quoted(ids, 3)}. "
            + (
                "The map only numbers its areas: add a column of those numbers, and name it "
                "with --id."
                if numbered
                else "Choose the table's ids with --id, or the polygons' with --map-id."
            )
        )
    spare = [area for position, area in enumerate(ids) if position not in used]
    others = f" Nor are {quoted(unknown[1:])}." if unknown[1:] else ""
    return (
        f"the id {unknown[0]!r} is not on the map; the nearest "
        f"{'without a row ' if spare else ''}is {nearest(unknown[0], spare or ids)!r}.{others} "
        "Correct the id, or remove the row."
    )


def match_by_position(
    table: Table, column: int | None, ids: Sequence[str], counts: Sequence[int], *, long: bool
) -> Matched:
    """For a map without ids: its first area is the table's first, and so on."""

    def labels() -> list[str]:
        return (
            [str(row + 1) for row in range(len(table))] if column is None else table.labels(column)
        )

    def areas() -> list[str]:
        return list(dict.fromkeys(labels())) if long else labels()

    remarks = [
        row
        for row in remark_rows(table, range(len(table)))
        if len(areas()) != len(ids) or len(str(table.filled(row)[0]).split()) > 1
    ]
    table = table.without(remarks, "text that is not an area's row")
    table = table.without(
        [r for r, label in enumerate(labels()) if is_total_label(label)], "totals"
    )
    if len(areas()) > len(ids):
        table = table.without(total_rows(table, range(len(table)), counts), "totals")
    table.check_widths()
    if "" in labels():
        table.fail(_NO_ID, labels().index(""))
    names = areas()
    if len(names) != len(ids):
        table.fail(
            f"there are {len(names):,} areas, but the map has {len(ids):,}. The map has no ids, so "
            "the table needs a row for each of its areas, in its order."
        )
    if len(table) > 3 and not long and total_rows(table, [len(table) - 1], counts):
        table.note(f"{table.place(len(table) - 1)} looks like totals, but was read as an area.")
    _check_not_shuffled(table, names)
    table.note(
        f"the map has no ids, so its areas were matched by position: its first is {names[0]!r} "
        f"and its last is {names[-1]!r}. Check that the table is in the map's order."
    )
    index = {name: position for position, name in enumerate(names)}
    return Matched(table, tuple(names), [index[label] for label in labels()])


def _check_not_shuffled(table: Table, names: list[str]) -> None:
    numbers = [loose_id(name) for name in names]
    for first in (0, 1):
        in_order = [str(first + position) for position in range(len(names))]
        if numbers != in_order and set(numbers) == set(in_order):
            table.fail(
                f"the ids number the areas, but out of order ({listed(names, 5)}), and the map has "
                "no ids. If they are the map's numbers, sort the rows by id. If the rows are "
                "already in the map's order, name another column with --id, or remove this one."
            )
