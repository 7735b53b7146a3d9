"""Graphs held in a table: a matrix, with or without names, or a list of edges."""

import numpy as np

from carbridge.areas.links import Links, numbered
from carbridge.errors import InputError
from carbridge.formats.ids import as_text, match_ids, name_key, quoted
from carbridge.formats.limits import MAX_EDGES, check_count
from carbridge.formats.numbers import decimal_marks, plain_signs, to_number
from carbridge.formats.sheets import Cell, Sheet

_ORIGINS = {"from", "source", "focal", "origin", "node1", "id1", "id_1", "area1", "i", "area", "id"}
_TARGETS = {"to", "target", "neighbor", "neighbour", "destination", "node2", "id2", "id_2", "area2"}
_TARGETS |= {"j", "neighbor_id", "neighbour_id"}
_WEIGHTS = {"weight", "weights", "w"}
_TITLE_ROWS = 20


def from_sheet(sheet: Sheet) -> Links | None:
    """None if the sheet is neither."""
    rows = [row for row, cells in enumerate(sheet.rows) if not _is_comment(cells)]
    for top, row in enumerate(rows[:_TITLE_ROWS]):
        keys = [name_key(cell) for cell in sheet.rows[row][:50]]
        origin, target, weight = (
            next((column for column, key in enumerate(keys) if key in names), None)
            for names in (_ORIGINS, _TARGETS, _WEIGHTS)
        )
        if origin is not None and target is not None and (len(keys) < 6 or top):
            return _read_matrix(sheet, rows) or _read_edges(
                sheet, rows[top + 1 :], origin, target, weight
            )
    while rows[1:] and len(_trimmed(sheet.rows[rows[0]])) == 1 < len(sheet.rows[rows[-1]]) - 1:
        rows.pop(0)  # a title
    return (_read_matrix(sheet, rows) or _read_unnamed_edges(sheet, rows)) if rows else None


def _is_comment(cells: list[Cell]) -> bool:
    return str(cells[0]).startswith("# ")


def _trimmed(cells: list[Cell]) -> list[Cell]:
    end = len(cells)
    while end and cells[end - 1] == "":
        end -= 1
    return cells[:end]


def _weight(cell: Cell) -> float | None:
    if not isinstance(cell, str):
        return float(cell)
    text = {"true": "1", "false": "0"}.get(cell.lower()) or plain_signs(cell)
    marks = decimal_marks(text)
    return to_number(text, "," if "," in text and "," in marks else ".") if marks else None


def _read_matrix(sheet: Sheet, rows: list[int]) -> Links | None:
    grid = [sheet.rows[row] for row in rows]
    width = max(len(_trimmed(cells)) for cells in grid)
    top = [as_text(cell) for cell in _trimmed(grid[0])]
    side = [as_text(cells[0]) for cells in grid]
    if len(grid) == width and len(top) >= width - 1 > 0:
        heads = top[-(width - 1) :]
        if _is_named(top[0] if len(top) == width else "", heads, side[1:]):
            order = _column_order(sheet, heads, side[1:])
            return order and _cells_as_links(sheet, rows[1:], side[1:], 1, order)  # type: ignore[return-value]
    if len(grid) == width + 1 == len(top) + 1 == len(set(top)) + 1 and not _is_values(top):
        return _cells_as_links(sheet, rows[1:], top, 0) if _is_values(side[1:], width) else None
    if len(grid) == width - 1 == len(set(side)) > 2:
        return _cells_as_links(sheet, rows, side, 1)
    is_square = len(grid) == len(grid[0]) == len(grid[-1]) or len(grid) == width
    if is_square and all(_weight(cell) is not None for cell in _trimmed(grid[0])):
        diagonal = {_weight(cells[at]) for at, cells in enumerate(grid) if at < len(cells)}
        if len(grid) > 3 or diagonal == {0}:  # a few edges can look like a small square
            return _cells_as_links(sheet, rows, None, 0)
    return None


def _is_values(texts: list[str], areas: int = 0) -> bool:
    """Whether cells that open a row or a column of a matrix are weights: those start with 0."""
    weights = [_weight(text or "0") for text in texts]
    return None not in weights and (areas > 3 or (bool(areas) and weights[0] == 0))


def _is_named(corner: str, heads: list[str], side: list[str]) -> bool:
    """A bare symmetric matrix also has the same cells along its top and its side."""
    distinct = len(set(heads)) == len(heads) and len(set(side)) == len(side)
    return _weight(corner) is None and (distinct or len(heads) > 2)


def _column_order(sheet: Sheet, heads: list[str], side: list[str]) -> list[int] | None:
    """The area of each column, or None if the table is no matrix."""
    count = len(side)
    # R's read.csv puts X before a number, and its data frames call unnamed columns V1, V2, ...
    for prefix in ("", "X"):
        found = match_ids([head.removeprefix(prefix) for head in heads], side).positions
        if None not in found and len(set(found)) == count:
            return [position or 0 for position in found]
    generic = [[f"{prefix}{n}" for n in numbered(count)] for prefix in ("", "V", "X")]
    if heads in (*generic, numbered(count, 0)) or [*map(_letters, heads)] == [*map(_letters, side)]:
        return list(range(count))
    if count <= 3 or len(set(heads) & set(side)) < count / 2:
        return None
    raise InputError(
        f"{sheet.source}: the rows and columns of the matrix name different areas: "
        f"{quoted(sorted(set(heads) ^ set(side))) or 'one is repeated'}. Give both the same ids."
    )


def _letters(text: str) -> str:
    return "".join(filter(str.isalnum, text))


def _cells_as_links(
    sheet: Sheet, rows: list[int], ids: list[str] | None, skip: int, order: list[int] | None = None
) -> Links:
    origins, targets, weights = [], [], []
    for origin, row in enumerate(rows):
        cells = sheet.rows[row][skip:]
        if len(cells) < len(rows):
            raise InputError(
                f"{sheet.source}, {sheet.place(row)}: this row of the matrix has {len(cells)} "
                f"values, but there are {len(rows)} areas."
            )
        for column in [at for at, cell in enumerate(cells) if cell not in ("0", 0, "")]:
            weight = _weight(cells[column])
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
    # R and pandas write row numbers where a matrix has no names.
    unnamed = ids in (None, numbered(len(rows), 0), [f"V{n}" for n in numbered(len(rows))])
    areas = len(rows) if unnamed or ids is None else ids
    return Links.between(sheet.source, areas, origins, targets, weights)


def _read_unnamed_edges(sheet: Sheet, rows: list[int]) -> Links | None:
    """Two columns of ids and perhaps one of weights, under any header or none."""
    grid = [_trimmed(sheet.rows[row]) for row in rows]
    width = max(map(len, grid))
    if width not in (2, 3):
        return None
    first = {as_text(cell) for cell in grid[0][:2]}
    starts, ends = ({as_text(c[end]) for c in grid[1:] if len(c) > end} for end in (0, 1))
    is_header = bool(grid[1:]) and not first & (starts | ends)
    is_header &= all(_weight(cell) is None for cell in grid[0])
    if is_header and not starts & ends:
        return None  # some other table, such as the counts
    if width == 3 and any(len(c) == 3 and _weight(c[2]) is None for c in grid[is_header:]):
        return None
    if not is_header and len(grid) > 1 and not (first | starts) & ends and not first & starts:
        return None
    links = _read_edges(sheet, rows[is_header:], 0, 1, 2 if width == 3 else None)
    if is_header:
        links.note(f"read {sheet.place(rows[0])} as the header of a list of edges.")
    if width == 3:
        links.note("read the third column as the weights of a list of edges.")
    return links


def _read_edges(
    sheet: Sheet, rows: list[int], origin: int, target: int, weight: int | None
) -> Links:
    """An area without neighbours has a row with its id alone."""
    check_count(len(rows) // 2, MAX_EDGES, "edges", sheet.source)
    index: dict[str, int] = {}
    ends, weights = [], []
    for row in rows:
        cells = dict(enumerate(sheet.rows[row]))
        start, end = as_text(cells.get(origin)), as_text(cells.get(target))
        value = 1.0 if weight is None else _weight(cells.get(weight, ""))
        if not start or (end and value is None):
            raise InputError(
                f"{sheet.source}, {sheet.place(row)}: this edge lacks "
                f"{'a number for its weight' if start else 'its first area'}. Fill it in."
            )
        index.setdefault(start, len(index))
        if end:
            ends.append((start, end))
            weights.append(value or 0.0)
    pairs = np.array(
        [(index[start], index.setdefault(end, len(index))) for start, end in ends], dtype=np.int64
    ).reshape(-1, 2)
    links = Links.between(sheet.source, list(index), pairs[:, 0], pairs[:, 1], weights)
    between = links.origins != links.targets
    if between.any() and not links.reverse_weights()[between].any():
        links.origins, links.targets = np.concatenate([pairs, pairs[between, ::-1]]).T
        links.weights = np.concatenate([links.weights, links.weights[between]])
        links.note("each pair is listed once, and was read as a link both ways.")
    return links
