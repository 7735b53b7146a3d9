"""Which polygons are neighbours. libpysal finds shared sides, and shapely finds the rest."""

import warnings
from typing import TYPE_CHECKING

import numpy as np
import shapely
from numpy.typing import NDArray

from carbridge.areas.links import Links
from carbridge.errors import listed
from carbridge.formats.limits import MAX_EDGES, check_count

if TYPE_CHECKING:
    from geopandas import GeoSeries

# Both are fractions of the median area's width.
DEFAULT_SNAP = 1e-7
NEAR_MISS = 0.02
_BATCH = 200


def contiguous(
    shapes: "GeoSeries", areas: list[str] | int, source: str, *, rook: bool, snap: float | None
) -> Links:
    polygons = _mended(shapes)
    width = float(np.sqrt(np.median(shapely.area(polygons))))
    tolerance = DEFAULT_SNAP * width if snap is None else snap
    pairs = _boxes_within(polygons, max(tolerance, NEAR_MISS * width), source)
    gaps = np.zeros(len(pairs))
    first, second = polygons[pairs.T]
    shapely.prepare(polygons)
    linked = _share_two_vertices(polygons, pairs) if rook else shapely.intersects(first, second)
    close = ~linked
    close[close] = shapely.dwithin(first[close], second[close], max(tolerance, NEAR_MISS * width))
    gaps[close] = shapely.distance(first[close], second[close])
    touching = close & (gaps <= tolerance)
    if rook:
        reach = max(tolerance, DEFAULT_SNAP * width)
        touching[touching] = _share_a_side(first[touching], second[touching], reach)
    edges = pairs[linked | touching]
    links = Links.between(source, areas, edges.ravel(), edges[:, ::-1].ravel())
    links.geometry = shapes

    def by_gap(chosen: NDArray[np.bool_]) -> str:
        order = np.flatnonzero(chosen)[np.argsort(gaps[chosen], kind="stable")]
        named = ((links.ids[pairs[at, 0]], links.ids[pairs[at, 1]], gaps[at]) for at in order)
        return listed((f"{a!r} and {b!r} ({gap:.2g} apart)" for a, b, gap in named), 3)

    if (snapped := touching & (gaps > 0)).any():
        links.note(f"joined areas within the tolerance of {tolerance:.2g}: {by_gap(snapped)}.")
    if (missed := close & (gaps > tolerance)).any():
        links.note(
            f"near misses, which are not neighbours: {by_gap(missed)}. To join such areas, set "
            f"--snap above their gap; it is now {tolerance:.2g}, in the map's units."
        )
    return links


def _mended(shapes: "GeoSeries") -> np.ndarray:
    """Valid two-dimensional polygons, for measuring: real maps have slivers and crossed rings."""
    polygons = shapely.force_2d(shapes.to_numpy())
    broken = ~shapely.is_valid(polygons) | (shapely.get_type_id(polygons) == 7)
    mended = shapely.buffer(shapely.make_valid(polygons[broken], method="structure"), 0)
    polygons[broken] = np.where(shapely.is_empty(mended), polygons[broken], mended)
    return polygons


def _boxes_within(polygons: np.ndarray, distance: float, source: str) -> NDArray[np.int64]:
    """The pairs whose bounding boxes come that close, the smaller position first."""
    tree = shapely.STRtree(polygons)
    boxes = shapely.box(*(shapely.bounds(polygons) + distance * np.array([-1, -1, 1, 1])).T)
    batches, total = [], 0
    for start in range(0, len(boxes), _BATCH):
        found = tree.query(boxes[start : start + _BATCH]).T + np.array([start, 0])
        batches.append(found[found[:, 0] < found[:, 1]])
        total += len(batches[-1])
        check_count(total, MAX_EDGES, "or more pairs of areas within --snap of each other", source)
    return np.concatenate(batches)


def _share_two_vertices(polygons: np.ndarray, pairs: np.ndarray) -> NDArray[np.bool_]:
    from geopandas import GeoSeries
    from libpysal.graph import Graph

    # A vertex given twice running would pass for a side.
    outlines = GeoSeries(shapely.remove_repeated_points(polygons))
    with warnings.catch_warnings(action="ignore"):
        found = Graph.build_contiguity(outlines, rook=True).adjacency.index.to_frame().to_numpy()
    code = np.array([len(polygons), 1])
    return np.isin(pairs @ code, found @ code)


def _share_a_side(first: np.ndarray, second: np.ndarray, reach: float) -> NDArray[np.bool_]:
    """At a corner, the length of border within reach is in proportion to the reach."""
    a, b = shapely.bounds(first), shapely.bounds(second)
    overlap = np.minimum(a[:, 2:], b[:, 2:]) - np.maximum(a[:, :2], b[:, :2])
    sides = overlap.max(axis=1) > reach

    def side_length(one: np.ndarray, other: np.ndarray) -> np.ndarray:
        near, far = (
            shapely.length(shapely.intersection(shapely.boundary(one), shapely.buffer(other, r)))
            for r in (1.5 * reach, 3 * reach)
        )
        return 2 * near - far

    one, other = first[sides], second[sides]
    sides[sides] = np.maximum(side_length(one, other), side_length(other, one)) > reach
    return sides


def share_side_by_side(shapes: "GeoSeries", edges: NDArray[np.int64]) -> float:
    """The share of the edges whose areas' bounding boxes touch, or nearly."""
    a, b = shapes.bounds.to_numpy()[edges.T]
    gaps = (np.maximum(a[:, :2], b[:, :2]) - np.minimum(a[:, 2:], b[:, 2:])).max(axis=1)
    return float(np.mean(gaps <= (a[:, 2:] - a[:, :2]).max(axis=1) / 4)) if len(edges) else 1.0


def is_in_degrees(shapes: "GeoSeries") -> bool:
    """Files misstate their coordinate system or lack one, so the coordinates have a say."""
    in_range = np.all(np.abs(shapes.total_bounds) <= [360, 90, 360, 90])
    return bool(in_range and (shapes.crs is None or shapes.crs.is_geographic))


def nearest_areas(shapes: "GeoSeries", areas: NDArray[np.int64]) -> list[int]:
    """The other area whose border is closest to each."""
    polygons = _mended(shapes)
    tree = shapely.STRtree(polygons)
    is_degrees = is_in_degrees(shapes)
    nearest = []
    for area in areas:
        own = polygons[area]
        # A degree of longitude shrinks away from the equator.
        shrink = max(np.cos(np.radians(own.centroid.y)), 0.01) if is_degrees else 1.0
        gaps = tree.query_nearest(own, exclusive=True, return_distance=True)[1]
        reach = 1.001 * gaps.max(initial=0) / shrink
        others = np.setdiff1d(tree.query(own, predicate="dwithin", distance=reach), [area])
        scaled = shapely.transform(polygons[[area, *others]], np.array([shrink, 1]).__mul__)
        nearest.append(int(others[np.argmin(shapely.distance(scaled[0], scaled[1:]))]))
    return nearest
