"""The way in for every map."""

import math
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from carbridge.areas.editing import Link, change_links, connect_islands
from carbridge.areas.graph import Graph
from carbridge.areas.links import Links, symmetric_matrix
from carbridge.areas.polygons import Polygons, read_polygons
from carbridge.areas.sources import read_links
from carbridge.errors import InputError, listed

if TYPE_CHECKING:
    from geopandas import GeoSeries


def read_map(
    source: Any,
    *,
    id: str | None = None,
    counts_id: str | None = None,
    layer: str | None = None,
    contiguity: str = "queen",
    snap: float | None = None,
    shapes: Any = None,
    symmetrise: bool = False,
    tidy: bool = False,
    binary: bool = False,
    add_links: Iterable[Link] | None = None,
    remove_links: Iterable[Link] | None = None,
    connect: bool = False,
) -> Graph:
    """Reads a map's neighbourhood graph. Whatever is changed on the way is in its `notes`.

    Args:
        source: A file of polygons or neighbours, a GeoDataFrame, a libpysal Graph or W, a dense
            or sparse matrix, a DataFrame of edges, a dict of neighbours, or a Graph.
        id: The polygons' id field.
        counts_id: The counts' id column. Without `id`, the field of this name is taken, or else
            the field 'id'.
        layer: The layer to read, in a file that has several.
        contiguity: 'queen' if a shared point makes neighbours, 'rook' if it takes a shared side.
        snap: The widest gap between polygons that still touch, in the map's units.
        shapes: Polygons to go with a map that has none, for `connect` and for drawing.
        symmetrise: Make one-way links two-way, and average unequal weights.
        tidy: Drop self-links and repeated links.
        binary: Give every link the weight 1.
        add_links: Pairs of ids to make neighbours.
        remove_links: Pairs of ids to part.
        connect: Join each island to its nearest area.
    """
    if contiguity not in ("queen", "rook"):
        raise InputError(f"There is no contiguity {contiguity!r}. Choose queen or rook.")
    if snap is not None and not 0 <= snap < math.inf:
        raise InputError(f"--snap is a distance of 0 or more, not {snap}.")
    if isinstance(source, Graph) and not binary:
        graph = source
    else:
        if polygons := read_polygons(source, layer):
            links = _from_polygons(polygons, polygons.ids(id, counts_id), contiguity, snap)
        else:
            links = read_links(source)
            if contiguity != "queen" or snap is not None:
                links.note("--contiguity and --snap had no effect: this map lists its neighbours.")
        matrix = symmetric_matrix(links, symmetrise=symmetrise, tidy=tidy, binary=binary)
        graph = Graph(tuple(links.ids), matrix, links.has_ids, links.geometry, tuple(links.notes))
    if shapes is not None:
        geometry, notes = _matched_shapes(_polygons(shapes, layer), graph, id)
        graph = replace(graph, geometry=geometry, notes=(*graph.notes, *notes))
    graph = change_links(graph, add_links or (), remove_links or ())
    return connect_islands(graph) if connect else graph


def read_shapes(
    source: Any, ids: Graph | Sequence[str], *, id: str | None = None, layer: str | None = None
) -> "GeoSeries":
    """The polygon of each area. Give the graph if there is one, so that the match is checked.

    A match by position, or one that the graph makes doubtful, is raised as a warning.
    """
    shapes, notes = _matched_shapes(_polygons(source, layer), ids, id)
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return shapes


def _polygons(source: Any, layer: str | None) -> Polygons:
    if polygons := read_polygons(source, layer):
        return polygons
    raise InputError(
        f"{str(source)[:200]} holds no polygons. Give a shapefile, GeoPackage, GeoJSON file or "
        "GeoBUGS map."
    )


def _matched_shapes(
    polygons: Polygons, areas: Graph | Sequence[str], id: str | None
) -> tuple["GeoSeries", list[str]]:
    from carbridge.areas.contiguity import share_side_by_side

    positions = polygons.positions(areas.ids if isinstance(areas, Graph) else areas, id)
    shapes = polygons.take(positions)
    notes = []
    if positions is None:
        notes.append(
            f"{polygons.source}: the polygons were matched to the map by position. If their order "
            "may differ, name the field that holds the map's ids or numbers with --map-id."
        )
    if isinstance(areas, Graph) and (share := share_side_by_side(shapes, areas.edges)) < 0.5:
        doubt = f"{polygons.source}: only {share:.0%} of the map's neighbours lie side by side"
        if positions is None:
            raise InputError(
                f"{doubt} when the polygons are taken in their own order. Name the field that "
                "holds the map's ids or numbers with --map-id."
            )
        notes.append(f"{doubt}. Check that both files use the same ids.")
    return shapes, notes


def _from_polygons(
    polygons: Polygons, ids: list[str] | None, contiguity: str, snap: float | None
) -> Links:
    from carbridge.areas.contiguity import contiguous

    areas = ids or len(polygons.shapes)
    links = contiguous(
        polygons.shapes, areas, polygons.source, rook=contiguity == "rook", snap=snap
    )
    if ids is None and (fields := polygons.possible_ids()):
        links.note(
            "no field is named id, so the areas are numbered in the file's order. For ids, choose "
            f"a field with --map-id: {listed(fields)}."
        )
    return links
