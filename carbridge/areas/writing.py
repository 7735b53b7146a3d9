"""Writes a graph for other programs. `read_map` reads each format back."""

import json
import re
from collections.abc import Callable

import numpy as np

from carbridge.areas.graph import Graph
from carbridge.areas.links import numbered
from carbridge.errors import InputError
from carbridge.formats.csv_writing import rows_as_csv
from carbridge.formats.ids import quoted
from carbridge.formats.splus import write_bugs_list

_NEEDS_QUOTES = re.compile(r'[\s"]|^#')


def write_map(graph: Graph, format: str) -> str:
    if graph.is_weighted and format in ("gal", "inla"):
        raise InputError(
            f"The map has weights, and the {format} format cannot hold them. Write it --to json, "
            "csv or bugs, or pass --binary to drop the weights."
        )
    return _WRITERS[format](graph)


def caveats(graph: Graph, format: str) -> list[str]:
    """What the written file does not carry."""
    if format in ("bugs", "inla") and list(graph.ids) != numbered(len(graph)):
        return [
            f"The {format} format has no ids: data must follow the map's order, which starts "
            f"{quoted(graph.ids[:3])}. --to json, gal and csv keep the ids."
        ]
    if format in ("gal", "csv") and not graph.has_ids:
        return [
            f"The map has no ids, so the areas' numbers, 1 to {len(graph)}, are written as ids."
        ]
    if format == "gal" and (odd := [area for area in graph.ids if _NEEDS_QUOTES.search(area)]):
        return [f"Ids such as {odd[0]!r} are quoted, which other programs' GAL readers may refuse."]
    return []


def _neighbours(graph: Graph) -> list[np.ndarray]:
    return np.split(graph.matrix.indices, graph.matrix.indptr[1:-1])


def _bugs(graph: Graph) -> str:
    values = {"num": graph.num, "adj": graph.adj, "weights": graph.weights}
    return write_bugs_list(values | {"sumNumNeigh": np.array(graph.adj.size)})


def _json(graph: Graph) -> str:
    document = {
        "ids": graph.ids,
        "adj": graph.adj.tolist(),
        "num": graph.num.tolist(),
        "weights": (graph.weights if graph.is_weighted else graph.weights.astype(int)).tolist(),
        "sumNumNeigh": graph.adj.size,
    } | ({} if graph.has_ids else {"has_ids": False})
    lines = (f'  "{key}": {json.dumps(x, ensure_ascii=False)}' for key, x in document.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _gal(graph: Graph) -> str:
    if broken := [area for area in graph.ids if "\n" in area or "\r" in area]:
        raise InputError(
            f"A GAL file cannot hold the line break in {quoted(broken)}. Use --to json."
        )
    words = [
        '"' + area.replace('"', '""') + '"' if _NEEDS_QUOTES.search(area) else area
        for area in graph.ids
    ]
    records = (
        f"{word} {len(others)}\n{' '.join(words[other] for other in others)}\n"
        for word, others in zip(words, _neighbours(graph), strict=True)
    )
    return f"0 {len(graph)} map id\n" + "".join(records)


def _inla(graph: Graph) -> str:
    records = (
        " ".join(map(str, (area, len(others), *(others + 1)))) + "\n"
        for area, others in enumerate(_neighbours(graph), 1)
    )
    return f"{len(graph)}\n" + "".join(records)


def _csv(graph: Graph) -> str:
    """Both directions of each link, area by area, so that the order of the areas is kept."""
    rows: list[tuple[object, ...]] = [("from", "to", "weight")]
    weights = iter(graph.weights.tolist())
    for area, others in zip(graph.ids, _neighbours(graph), strict=True):
        rows += [(area, graph.ids[other], next(weights)) for other in others] or [(area, "", "")]
    return rows_as_csv(rows)


_WRITERS: dict[str, Callable[[Graph], str]] = {
    "bugs": _bugs,
    "json": _json,
    "gal": _gal,
    "inla": _inla,
    "csv": _csv,
}
