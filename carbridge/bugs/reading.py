"""Everything that the user gave, sorted into a model, its data and its starting values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from carbridge.areas.graph import Graph
from carbridge.bugs.dialects import standardise
from carbridge.bugs.functions import Array
from carbridge.bugs.roles import Evidence, Role, Values, assign_roles
from carbridge.bugs.sources import read_sources
from carbridge.formats.bugs_finder import FoundModel
from carbridge.formats.bugs_tree import Place, Relation


@dataclass(frozen=True)
class Inputs:
    found: FoundModel
    relations: list[Relation]
    data: Mapping[str, Array]
    inits: list[Values]
    graph: Graph | None
    ids: Sequence[str] | None
    """Of the map's areas, or of a table's rows."""
    hashes: Mapping[str, str]
    notes: list[str]

    @property
    def title(self) -> str:
        file = Path(self.found.file).name
        return f"{self.found.name} in {file}" if self.found.name else file


def read_inputs(
    files: Sequence[Any],
    *,
    data: Sequence[Any] = (),
    inits: Sequence[Any] = (),
    model: str | int | None = None,
    graph: Graph | None = None,
    id_column: str | None = None,
) -> Inputs:
    roles: tuple[tuple[Role | None, Sequence[Any]], ...] = (
        ("data", data),
        ("inits", inits),
        (None, files),
    )
    sources = read_sources((item, role) for role, items in roles for item in items)
    found = sources.choose(model)
    relations = standardise(found.parse())
    if not any(relation.stochastic for relation in relations):
        raise Place(found.file).error(
            "the model has no '~' statement, so there is nothing to sample."
        )
    blocks, notes = (
        list(sources.blocks),
        [f"{found.file}, line {found.line}: the model.", *sources.notes],
    )
    ids: Sequence[str] | None = graph.ids if graph is not None else None
    tabular = []
    if sources.tables or graph is not None:
        from carbridge.bugs import tabular as reader  # its libraries are slow to load

        evidence = Evidence(relations)
        for table in sources.tables:
            block, rows, remarks = reader.table_values(table, evidence, graph, id_column)
            if graph is None and ids and rows and list(rows) != list(ids) and set(rows) == set(ids):
                raise Place(block.origin).error(
                    "its rows are not in the other table's order. Sort both alike."
                )
            tabular.append(block)
            ids, notes = rows or ids, notes + remarks
        if graph is not None:
            tabular.append(reader.map_values(graph, evidence))
            notes += _map_notes(graph, evidence, listed_data=any(b.role != "inits" for b in blocks))
    values, starts, told = assign_roles(relations, blocks + [b for b in tabular if b.values])
    if tabular:
        sizes = reader.implied_sizes(relations, values, {n for b in tabular for n in b.values})
        told += [
            f"{name} is not given, so it is taken as {size:g}." for name, size in sizes.items()
        ]
        values |= sizes
    return Inputs(found, relations, values, starts, graph, ids, sources.hashes, notes + told)


def _map_notes(graph: Graph, evidence: Evidence, *, listed_data: bool) -> list[str]:
    notes = list(graph.notes)
    if not evidence.undefined & {"adj", "num"}:
        notes.append(
            "The model asks for neither adj nor num, so the map only names and draws the areas."
        )
    if (graph.weights != 1).any() and "weights" not in evidence.undefined:
        notes.append("The map has weights, which the model does not use.")
    if listed_data:
        notes.append(
            f"Data in lists are matched to the map by position: its first area is {graph.ids[0]!r} "
            f"and its last is {graph.ids[-1]!r}."
        )
    return notes
