"""Polygons and their ids."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from carbridge.areas.geobugs_polygons import is_geobugs_map, read_geobugs_map
from carbridge.errors import InputError, listed, suggestion
from carbridge.formats import vector
from carbridge.formats.ids import as_text, check_ids, find_name, match_ids, quoted
from carbridge.formats.limits import MAX_AREAS, check_count
from carbridge.formats.text import first_bytes, read_text

if TYPE_CHECKING:
    from geopandas import GeoSeries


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

    def in_order(self, ids: list[str] | tuple[str, ...], id: str | None) -> "GeoSeries":
        """The polygon of each id. Without `id`, any field that holds all the ids will do."""
        candidates = [self.ids(id)] if id else []
        if not id:
            names = sorted(self.possible_ids(), key=lambda name: name.lower() != "id")
            candidates = [self.fields[name] for name in names]
        absent = list(ids)
        complete = []
        for known in candidates:
            positions = match_ids(ids, known or []).positions
            lacking = [area for area, at in zip(ids, positions, strict=True) if at is None]
            absent = min(absent, lacking, key=len)
            if not lacking and len(set(positions)) == len(ids):
                complete.append(positions)
                if id or known is self.fields.get("id"):
                    break
        if any(positions != complete[0] for positions in complete):
            raise InputError(
                f"{self.source}: more than one field holds the areas' ids, in different orders. "
                f"Choose with --map-id among {listed(self.possible_ids())}."
            )
        if complete:
            return self.shapes.iloc[complete[0]].reset_index(drop=True)
        is_numbered = list(ids) == [str(number + 1) for number in range(len(ids))]
        if not id and len(self.shapes) == len(ids) and (is_numbered or not candidates):
            return self.shapes
        raise InputError(
            f"{self.source} has no polygon for {quoted(absent or ids)}. Name the polygons' id with "
            f"--map-id; these could serve: {listed(self.possible_ids(), 12) or 'none'}."
        )


_INDEX = "(index)"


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
    if (bad := np.flatnonzero(flat | shapes.is_empty | ~np.isfinite(shapes.area))).size:
        names = polygons.possible_ids()
        label = fields["id" if "id" in names else names[0]] if names else range(1, len(shapes) + 1)
        raise InputError(
            f"{source} has points, lines or nothing in place of a polygon for "
            f"{quoted(label[at] for at in bad)}. Give every area a polygon."
        )
    return polygons
