"""A graph held in a table: a list of edges, or else a matrix."""

import numpy as np

from carbridge.areas.links import Links
from carbridge.areas.matrix_tables import as_weight, read_matrix, trimmed
from carbridge.errors import InputError
from carbridge.formats.ids import as_text, name_key
from carbridge.formats.limits import MAX_AREAS, MAX_EDGES, check_count
from carbridge.formats.sheets import Sheet

_ORIGINS = ("from", "source", "focal", "origin", "node1", "id1", "area1", "area", "id")
_TARGETS = ("to", "target", "neighbor", "neighbour", "destination", "node2", "id2", "area2")
_WEIGHTS = ("weight", "weights", "w")
_TITLE_ROWS = 20


def from_sheet(sheet: Sheet) -> Links | None:
    """None if the sheet is neither."""
    rows = [
        row
        for row, cells in enumerate(sheet.rows)
        if not (str(cells[0]).startswith("# ") and len(cells) < max(2, len(sheet.rows[-1])))
    ]
    for top, row in enumerate(rows[:_TITLE_ROWS]):
        keys = [name_key(cell).removesuffix("_id").replace("_", "") for cell in sheet.rows[row]]
        origin, target, weight = (
            next((keys.index(name) for name in names if name in keys), None)
            for names in (_ORIGINS, _TARGETS, _WEIGHTS)
        )
        if origin is not None and target is not None and (len(keys) < 12 or keys[0] == "from"):
            return _read_edges(sheet, rows[top + 1 :], origin, target, weight)
    while rows[1:] and len(trimmed(sheet.rows[rows[0]])) == 1 < len(sheet.rows[rows[-1]]) - 2:
        rows.pop(0)  # a title
    return (read_matrix(sheet, rows) or _read_unnamed_edges(sheet, rows)) if rows else None


def _read_unnamed_edges(sheet: Sheet, rows: list[int]) -> Links | None:
    """Two columns of ids and perhaps one of weights, under any header or none."""
    grid = [trimmed(sheet.rows[row]) for row in rows]
    width = max(map(len, grid))
    if width not in (2, 3):
        return None
    first = {as_text(cell) for cell in grid[0][:2]}
    starts, ends = ({as_text(c[end]) for c in grid[1:] if len(c) > end} for end in (0, 1))
    is_header = bool(grid[1:]) and not first & (starts | ends)
    is_header &= all(as_weight(cell) is None for cell in grid[0])
    is_counts = any(name_key(cell).endswith("observed") for cell in grid[0])
    if is_header and (is_counts or not starts & ends):
        return None
    if width == 3 and any(len(c) == 3 and as_weight(c[2]) is None for c in grid[is_header:]):
        return None
    if not is_header and len({as_text(cell) for c in grid for cell in c[:2]}) == 2 * len(grid) > 2:
        return None  # no area comes twice
    if not is_header and as_weight(grid[0][0]) is None and len(grid[0]) == 1:
        return None  # prose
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
        value = 1.0 if weight is None else as_weight(cells.get(weight, ""))
        if not start or (end and value is None):
            raise InputError(
                f"{sheet.source}, {sheet.place(row)}: this edge lacks "
                f"{'a number for its weight' if start else 'its first area'}. Fill it in."
            )
        index.setdefault(start, len(index))
        check_count(len(index), MAX_AREAS, "or more areas", sheet.source)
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
