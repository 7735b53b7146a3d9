"""The areas of a ported program: their ids, their graph and their polygons."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from carbridge.areas.graph import Graph
from carbridge.bugs.compiler import Port
from carbridge.bugs.fields import Intrinsic
from carbridge.bugs.reading import Inputs
from carbridge.bugs.risks import RiskColumn, risk_columns
from carbridge.errors import InputError
from carbridge.formats.ids import as_names, check_ids
from carbridge.formats.text import read_text
from carbridge.tables.counts import Counts

if TYPE_CHECKING:
    from geopandas import GeoSeries


@dataclass(frozen=True)
class Areas:
    ids: tuple[str, ...]
    risks: list[RiskColumn]
    graph: Graph | None
    shapes: "GeoSeries | None"
    notes: list[str]

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(column.label for column in self.risks)

    def counts(self) -> Counts | None:
        """Where each risk multiplies the expected counts of a Poisson outcome."""
        pairs = [
            (c.observed, c.expected)
            for c in self.risks
            if c.observed is not None and c.expected is not None
        ]
        if len(pairs) < len(self.risks):
            return None
        observed, expected = np.transpose(pairs, (1, 2, 0))
        design, applies = np.zeros((len(self.ids), 0)), np.zeros((len(pairs), 0), dtype=bool)
        blank = np.full_like(observed, np.nan)
        return Counts(
            self.ids, self.labels, "poisson", observed, expected, blank, (), design, applies
        )


def find_areas(
    port: Port, inputs: Inputs, *, risk: Sequence[str], ids: Any, shapes: Any, map_id: str | None
) -> Areas | None:
    """None if the program has no risks by area."""
    notes = []
    named = _read_ids(ids) if ids is not None else inputs.ids
    if shapes is not None and named is None:
        named = _polygon_ids(shapes, map_id)
        notes.append(
            "The polygons are matched to the program's areas by position. "
            "Use --ids if their order differs."
        )
    matrices = [
        field.weights if isinstance(field, Intrinsic) else (field.coupling != 0).astype(float)
        for field in port.density.maps.values()
    ]
    matrices.sort(key=lambda matrix: (_is_a_series(matrix), -matrix.shape[0]))
    size = len(named) if named else matrices[0].shape[0] if matrices else None
    columns = risk_columns(port, risk, size)
    if not columns:
        if ids is not None or shapes is not None:
            raise InputError(
                f"No node is plainly the risk in each of {size} areas. Name one with --risk, and "
                "check that the ids or polygons are as many as the program's areas."
            )
        return None
    labels = [column.label for column in columns]
    if len(set(labels)) < len(labels):
        raise InputError("--risk names the same risks twice. Name each once.")
    size = columns[0].at.size
    found = tuple(named or map(str, range(1, size + 1)))
    matrix = next((m for m in matrices if m.shape[0] == size and (m.data > 0).all()), None)
    graph = (
        None
        if matrix is None
        else Graph(found, sparse.csr_array(matrix).sorted_indices(), bool(named))
    )
    if inputs.graph is not None:
        if len(found) != len(inputs.graph):
            raise InputError(
                f"--ids gives {len(found)} ids, but the map has {len(inputs.graph)} areas."
            )
        graph = replace(inputs.graph, ids=found)
    polygons = graph.geometry if graph is not None else None
    if shapes is not None:
        from carbridge.areas.reading import read_shapes

        polygons = read_shapes(shapes, found if graph is None else graph, id=map_id)
    return Areas(found, columns, graph, polygons, notes)


def _is_a_series(matrix: sparse.csr_array) -> bool:
    """Whether these are the neighbours of a random walk, of the first or second order."""
    rows, columns = matrix.nonzero()
    steps = np.abs(rows - columns)
    return bool((matrix.diagonal(1) != 0).all() and ((steps == 1).all() or matrix.min() < 0))


def _read_ids(source: Any) -> list[str]:
    """A list, comma-separated text, a file with an id a line, or a table with an id column."""
    if isinstance(source, os.PathLike) or (
        isinstance(source, str) and ("," not in source or Path(source[:200]).is_file())
    ):
        path = Path(source)
        lines = [line.strip().strip('"') for line in read_text(path).split("\n") if line.strip()]
        if lines and (lines[0].lower() == "id" or any(sign in lines[0] for sign in ",;\t")):
            from carbridge.tables.table import read_table

            table = read_table(path, "id".__eq__)
            lines = table.labels(table.column("id", "Name the areas' column id."))
        source = lines
    ids = as_names(source)
    if not ids:
        raise InputError("--ids holds no ids. Give one for each area, in the program's order.")
    check_ids(ids, "--ids", "Give each area its own id.")
    return ids


def _polygon_ids(shapes: Any, map_id: str | None) -> list[str]:
    from carbridge.areas.reading import read_map

    return list(read_map(shapes, id=map_id).ids)
