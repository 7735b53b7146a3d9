"""A table that holds a square matrix, with the areas' ids along either edge, both or neither."""

from carbridge.areas.links import Links, numbered
from carbridge.errors import InputError
from carbridge.formats.ids import as_text, match_ids, quoted
from carbridge.formats.limits import MAX_EDGES, check_count
from carbridge.formats.numbers import decimal_marks, plain_signs, to_number
from carbridge.formats.sheets import Cell, Sheet

_WIDEST_EDGE_LIST = 3


def as_weight(cell: Cell) -> float | None:
    """None unless it is a number. Weights have no thousands, so a comma is a decimal mark."""
    if not isinstance(cell, str):
        return float(cell)
    text = {"true": "1", "false": "0"}.get(cell.lower()) or plain_signs(cell)
    marks = decimal_marks(text)
    return to_number(text, "," if "," in text and "," in marks else ".") if marks else None


def trimmed(cells: list[Cell]) -> list[Cell]:
    end = len(cells)
    while end and cells[end - 1] == "":
        end -= 1
    return cells[:end]


def read_matrix(sheet: Sheet, rows: list[int]) -> Links | None:
    """None if these rows are not a matrix."""
    grid = [sheet.rows[row] for row in rows]
    width = max(len(trimmed(cells)) for cells in grid)
    top = [as_text(cell) for cell in trimmed(grid[0])]
    side = [as_text(cells[0]) for cells in grid]
    if len(grid) == width > 1 and len(top) >= width - 1:
        heads, corner = top[1 - width :], top[0] if len(top) == width else ""
        if as_weight(corner) is None and (order := _column_order(sheet, heads, side[1:])):
            is_unnamed = side[1:] == numbered(len(heads)) and heads != side[1:]
            return _as_links(sheet, rows[1:], None if is_unnamed else side[1:], 1, order)
    if len(grid) - 1 == width == len(set(top)) and _is_square(grid[1:], 0):
        return _as_links(sheet, rows[1:], top, 0)
    if len(grid) == width - 1 == len(set(side)) and _is_square(grid, 1):
        return _as_links(sheet, rows, side, 1)
    if len(grid) in (width, len(grid[0])) and _is_square(grid, 0):
        return _as_links(sheet, rows, None, 0)
    return None


def _is_square(grid: list[list[Cell]], skip: int) -> bool:
    """A few edges can look like a small matrix, but would not have zeros all down the diagonal."""
    if any(as_weight(cell or 0) is None for cell in grid[0][skip:]):
        return False
    return len(grid) > _WIDEST_EDGE_LIST or all(
        len(cells) > skip + at and as_weight(cells[skip + at]) == 0 for at, cells in enumerate(grid)
    )


def _column_order(sheet: Sheet, heads: list[str], side: list[str]) -> list[int] | None:
    """The area of each column, or None if the top and the side are not both ids."""
    count = len(side)
    if len(set(side)) < count / 2 + 1 < count:
        return None
    # R's read.csv puts X before a number, and its data frames call unnamed columns V1, V2, ...
    for prefix in ("", "X"):
        found = match_ids([head.removeprefix(prefix) for head in heads], side).positions
        if None not in found and len(set(found)) == count:
            return [position or 0 for position in found]
    generic = [[f"{prefix}{n}" for n in numbered(count)] for prefix in ("", "V", "X")]
    if heads in (*generic, numbered(count, 0)) or [*map(_letters, heads)] == [*map(_letters, side)]:
        return list(range(count))
    if count <= _WIDEST_EDGE_LIST or len(set(heads) & set(side)) < count / 2:
        return None
    raise InputError(
        f"{sheet.source}: the rows and columns of the matrix name different areas: "
        f"{quoted(sorted(set(heads) ^ set(side))) or 'one is repeated'}. Give both the same ids."
    )


def _letters(text: str) -> str:
    return "".join(filter(str.isalnum, text))


def _as_links(
    sheet: Sheet, rows: list[int], ids: list[str] | None, skip: int, order: list[int] | None = None
) -> Links:
    origins, targets, weights = [], [], []
    for origin, row in enumerate(rows):
        cells = sheet.rows[row][skip:]
        if len(cells) < len(rows) or any(cell != "" for cell in cells[len(rows) :]):
            raise InputError(
                f"{sheet.source}, {sheet.place(row)}: this row of the matrix has {len(cells)} "
                f"values, but there are {len(rows)} areas."
            )
        for column in [at for at, cell in enumerate(cells) if cell not in ("0", 0, "")]:
            weight = as_weight(cells[column])
            if weight is None:
                raise InputError(
                    f"{sheet.source}, {sheet.place(row)}: {cells[column]!r} is not a weight. Write "
                    "1 for neighbours and 0 for other pairs."
                )
            if weight:
                origins.append(origin)
                targets.append(order[column] if order else column)
                weights.append(weight)
        check_count(len(origins) // 2, MAX_EDGES, "or more edges", sheet.source)
    # These are what pandas and R write where a matrix has no names.
    if ids in (numbered(len(rows), 0), [f"V{n}" for n in numbered(len(rows))]):
        ids = None
    return Links.between(sheet.source, ids or len(rows), origins, targets, weights)
