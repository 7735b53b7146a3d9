"""The polygons that GeoBUGS imports and exports in its S-PLUS format."""

import re
from typing import TYPE_CHECKING

from carbridge.errors import InputError
from carbridge.formats.ids import check_ids, quoted
from carbridge.formats.limits import MAX_AREAS, check_count

if TYPE_CHECKING:
    from geopandas import GeoSeries

_HEADER = re.compile(r"\s*map\s*:\s*(\d{1,18})", re.IGNORECASE)
_SCALE = re.compile(r"\s*[xy]scale\s*:", re.IGNORECASE)


def is_geobugs_map(text: str) -> bool:
    return bool(_HEADER.match(text))


def read_geobugs_map(text: str, source: object) -> "GeoSeries":
    """Polygons in the order of their numbers, which is that of the model's data."""
    from geopandas import GeoSeries
    from shapely import Polygon, make_valid, union_all

    lines = [
        (number, line.split())
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip() and not _SCALE.match(line)
    ]
    count = int(re.findall(_HEADER, text)[0])
    check_count(count, MAX_AREAS, "areas", source)
    labels = {words[0]: " ".join(words[1:]) for _, words in lines[1 : count + 1]}
    if set(labels) != {str(number + 1) for number in range(count)}:
        raise InputError(
            f"{source}: after map:{count} must come each number from 1 to {count} with its label."
        )
    check_ids(list(labels.values()), source, "Give each area a label of its own.")
    rings: dict[str, list[list[tuple[float, float]]]] = {
        labels[str(number + 1)]: [] for number in range(count)
    }
    drawing = None
    for number, words in lines[count + 1 :]:
        if words == ["END"]:
            break
        if set(words) == {"NA"}:
            drawing = None
            continue
        label = " ".join(words[:-2])
        try:
            if label != drawing:
                rings[label].append([])
            rings[label][-1].append((float(words[-2]), float(words[-1])))
        except (KeyError, ValueError):
            raise InputError(
                f"{source}, line {number}: expected an area's label and two coordinates, found "
                f"{' '.join(words)[:60]!r}. Export the map from GeoBUGS in its Splus format."
            ) from None
        drawing = label
    else:
        raise InputError(f"{source} has no END, so it may be cut short. Find the whole file.")
    parts = {
        label: [make_valid(Polygon(ring), method="structure") for ring in each if len(ring) > 2]
        for label, each in rings.items()
    }
    if bare := [label for label, each in parts.items() if not each]:
        raise InputError(f"{source} has no polygon for {quoted(bare)}.")
    return GeoSeries([union_all(each) for each in parts.values()])
