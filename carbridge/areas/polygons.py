"""Polygons and their ids."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from carbridge.areas.geobugs_polygons import is_geobugs_map, read_geobugs_map
from carbridge.areas.links import numbered
from carbridge.errors import InputError, listed, suggestion
from carbridge.formats import vector
from carbridge.formats.ids import as_text, check_ids, find_name, match_ids, quoted
from carbridge.formats.limits import MAX_AREAS, check_count
from carbridge.formats.text import first_bytes, read_text

if TYPE_CHECKING:
    from geopandas import GeoSeries

_INDEX = "(index)"


@dataclass(frozen=True)
class Polygons:
    source: str
    shapes: "GeoSeries"
    fields: dict[str, list[str]]
    """As text. A GeoDataFrame's index is a field, unless it only numbers the rows."""

    def ids(self, id: str | None, counts_id: str | None = None) -> list[str] | None:
        """The field `id`; by default the one named like the counts' id, or else 'id'."""
        names = list(self.fields)
        for wanted in [id] if id else filter(None, (counts_id, "id", _INDEX)):
            if found := find_name(wanted, names) or find_name(wanted[:10], names):
                ids = self.fields[names[found[0]]]
                check_ids(
                    ids,
                    f"{self.source}, field {names[found[0]]}",
                    "Choose another field with --map-id, or dissolve an area's parts into one.",
                )
                return ids
        if id or (counts_id and self.possible_ids()):
            wanted = id or counts_id or ""
            raise InputError(
                f"{self.source} has no field {wanted!r}.{suggestion(wanted, names)} Name the "
                f"polygons' id with --map-id; these could serve: "
                f"{listed(self.possible_ids(), 12) or 'none'}."
            )
        return None

    def possible_ids(self) -> list[str]:
        return [
            name
            for name, texts in self.fields.items()
            if len(set(texts) - {""}) == len(texts) and not all("." in text for text in texts[:20])
        ]

    def positions(self, ids: Sequence[str], id: str | None) -> list[int] | None:
        """Where each area's polygon is; None if only the order of the polygons can say.

        Without `id`, the field 'id' is tried, and then any other that holds all the ids.
        """
        is_numbered = list(ids) == numbered(len(ids))
        possible = self.possible_ids()
        named = [name for name in possible if name.lower() == "id"]
        # Row numbers such as OBJECTID would match numbered areas by accident.
        others = [] if is_numbered else [name for name in possible if name not in named]
        fields = [self.ids(id) or []] if id else [self.fields[name] for name in named + others]
        absent, matches = list(ids), []
        for field in fields:
            found = match_ids(ids, field).positions
            lacking = [area for area, at in zip(ids, found, strict=True) if at is None]
            absent = min(absent, lacking, key=len)
            if not lacking and len(set(found)) == len(ids):
                matches.append([at or 0 for at in found])
                if field is fields[0] and named:
                    break
        if matches and all(match == matches[0] for match in matches):
            return matches[0]
        if len(self.shapes) == len(ids) and not matches and (is_numbered or not fields):
            return None
        problem = (
            "two fields that fit the ids" if matches else f"no polygon for {quoted(absent or ids)}"
        )
        raise InputError(
            f"{self.source} has {problem}. Name the polygons' id with --map-id; these could serve: "
            f"{listed(possible, 12) or 'none'}."
        )

    def take(self, positions: list[int] | None) -> "GeoSeries":
        return self.shapes.iloc[positions or slice(None)].reset_index(drop=True)


def read_polygons(source: Any, layer: str | None = None) -> Polygons | None:
    """None if the source is not a file of polygons, a GeoDataFrame or a GeoSeries."""
    if not isinstance(source, str | os.PathLike):
        return _from_frame(source, "the map") if hasattr(type(source), "geom_type") else None
    start = first_bytes(source)
    if vector.is_binary_vector(source) or (start.startswith(vector.PARQUET) and _is_geo(source)):
        return _from_frame(vector.read_features(source, layer), source)
    if (
        not start.replace(b"\0", b"")
        .lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
        .startswith((b"{", b"map", b"Map", b"MAP"))
    ):
        return None
    text = read_text(source)
    if is_geobugs_map(text):
        return _from_frame(read_geobugs_map(text, source), source)
    if vector.is_geojson(text):
        return _from_frame(vector.read_features(source, layer), source)
    return None


def _is_geo(path: str | os.PathLike[str]) -> bool:
    from pyarrow import ArrowException
    from pyarrow.parquet import read_schema

    try:
        return b"geo" in (read_schema(path).metadata or {})
    except (ArrowException, OSError):
        return False


def _from_frame(frame: Any, source: object) -> Polygons:
    import numpy as np
    import pandas as pd
    import shapely

    check_count(len(frame), MAX_AREAS, "areas", source)
    if not len(frame) or not hasattr(frame, "geometry"):
        raise InputError(f"{source} has no polygons.")
    columns = dict(frame.items()) if frame.ndim == 2 else {}
    index = frame.index
    # A sorted or filtered frame keeps its row numbers as an index, and those are not ids.
    if index.nlevels == 1 and (index.name or not pd.api.types.is_integer_dtype(index)):
        columns = {_INDEX: index.to_series(), index.name or _INDEX: index.to_series()} | columns
    fields = {
        str(name): [as_text(cell) for cell in column.astype(object).where(column.notna(), None)]
        for name, column in columns.items()
        if column.dtype.name != "geometry"
    }
    shapes = frame.geometry.reset_index(drop=True)
    polygons = Polygons(str(source), shapes, fields)
    flat = shapely.get_dimensions(shapes.to_numpy()) != 2
    if (
        bad := np.flatnonzero(flat | shapes.is_empty | ~np.isfinite(shapes.bounds).all(axis=1))
    ).size:
        names = polygons.possible_ids()
        label = fields["id" if "id" in names else names[0]] if names else range(1, len(shapes) + 1)
        raise InputError(
            f"{source} has points, lines or nothing in place of a polygon for "
            f"{quoted(label[at] for at in bad)}. Give every area a polygon."
        )
    return polygons
