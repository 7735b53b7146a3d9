"""Links as a source states them, and the checks that make a graph of them."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from carbridge.errors import InputError, listed
from carbridge.formats.ids import check_ids, quoted
from carbridge.formats.limits import MAX_AREAS, MAX_EDGES, check_count

if TYPE_CHECKING:
    from geopandas import GeoSeries

_ROUNDING = 1e-9
_PRINTED = 1e-3  # files hold 1/3 as 0.3333


@dataclass
class Links:
    """Directed links between positions in `ids`, not yet checked."""

    source: str
    ids: list[str]
    origins: NDArray[np.int64]
    targets: NDArray[np.int64]
    weights: NDArray[np.float64]
    has_ids: bool = True
    geometry: "GeoSeries | None" = None
    notes: list[str] = field(default_factory=list)

    @classmethod
    def between(
        cls,
        source: object,
        areas: list[str] | int,
        origins: ArrayLike,
        targets: ArrayLike,
        weights: ArrayLike | None = None,
    ) -> "Links":
        """`areas` is their ids, or their number where the source has no ids."""
        check_count(areas if isinstance(areas, int) else len(areas), MAX_AREAS, "areas", source)
        check_count(np.size(origins) // 2, MAX_EDGES, "edges", source)
        ids = numbered(areas) if isinstance(areas, int) else areas
        if not ids:
            raise InputError(f"{source} has no areas.")
        check_ids(ids, source, "Give each area an id of its own.")
        return cls(
            str(source),
            ids,
            np.asarray(origins, dtype=np.int64),
            np.asarray(targets, dtype=np.int64),
            np.ones(np.size(origins)) if weights is None else np.asarray(weights, dtype=float),
            has_ids=not isinstance(areas, int),
        )

    def note(self, text: str) -> None:
        self.notes.append(f"{self.source}: {text}")

    def keep(self, chosen: NDArray[np.bool_]) -> None:
        self.origins, self.targets = self.origins[chosen], self.targets[chosen]
        self.weights = self.weights[chosen]

    def name(self, chosen: NDArray[np.bool_]) -> str:
        pairs = zip(self.origins[chosen].tolist(), self.targets[chosen].tolist(), strict=True)
        return listed((f"{self.ids[a]!r} to {self.ids[b]!r}" for a, b in pairs), 5)

    def matrix(self) -> sparse.csr_array:
        shape = (len(self.ids),) * 2
        return sparse.csr_array((self.weights, (self.origins, self.targets)), shape=shape)

    def reverse_weights(self) -> NDArray[np.float64]:
        """The weight of each link's opposite, or 0 where it has none."""
        return self.matrix()[self.targets, self.origins] if self.weights.size else self.weights


def numbered(count: int, first: int = 1) -> list[str]:
    return [str(first + position) for position in range(count)]


def symmetric_matrix(
    links: Links, *, symmetrise: bool, tidy: bool, binary: bool
) -> sparse.csr_array:
    """Refuses what is not a graph. Whatever it changes goes into the links' notes."""
    invalid = ~np.isfinite(links.weights) | (links.weights < 0)
    if invalid.any():
        raise InputError(
            f"{links.source}: the weight is negative or missing from {links.name(invalid)}. "
            "Neighbours need a positive weight, and other pairs 0."
        )
    links.keep(links.weights > 0)
    _drop_loops_and_repeats(links, allowed=tidy)
    if binary and np.any(links.weights != 1):
        links.weights = np.ones_like(links.weights)
        links.note("gave every link the weight 1.")
    _undo_row_standardising(links)
    reverse = links.reverse_weights()
    one_way = reverse == 0
    unequal = ~one_way & ~np.isclose(links.weights, reverse, rtol=_ROUNDING, atol=0)
    if one_way.any():
        found = f"one-way links ({one_way.sum():,}): {links.name(one_way)}"
        if not symmetrise:
            raise InputError(
                f"{links.source} is not symmetric. It has {found}. Neighbours must list each "
                "other: correct the map, or pass --symmetrise to make every link two-way."
            )
        links.note(f"added the reverse of the {found}.")
    if unequal.any():
        found = f"weights that differ from their reverse: {links.name(unequal)}"
        if _rows_sum_to_one(links):
            raise InputError(
                f"{links.source} is not symmetric, because it is row-standardised. It has {found}. "
                "Give the weights as they were before, or pass --binary to make each 1."
            )
        if not symmetrise:
            raise InputError(
                f"{links.source} is not symmetric. It has {found}. Pass --symmetrise to use the "
                "mean of each pair, or --binary to make each 1."
            )
        links.note(f"averaged the {found}.")
    links.weights = np.where(one_way, links.weights, links.weights / 2 + reverse / 2)
    matrix = links.matrix()
    return sparse.csr_array(matrix.maximum(matrix.T)).sorted_indices()


def _drop_loops_and_repeats(links: Links, *, allowed: bool) -> None:
    loops = links.origins == links.targets
    pairs = links.origins * len(links.ids) + links.targets
    _, first, group = np.unique(pairs, return_index=True, return_inverse=True)
    repeats = (first[group] != np.arange(pairs.size)) & ~loops
    clashes = repeats & (links.weights != links.weights[first[group]])
    if clashes.any():
        raise InputError(
            f"{links.source}: links are repeated with different weights: {links.name(clashes)}. "
            "Keep one of each."
        )
    faults = []
    if loops.any():
        areas = quoted(links.ids[area] for area in np.unique(links.origins[loops]))
        faults.append(f"self-links, from an area to itself ({areas})")
    if repeats.any():
        faults.append(f"repeated links ({links.name(repeats)})")
    if faults and not allowed:
        raise InputError(
            f"{links.source} has {' and '.join(faults)}. Correct them if they are slips for other "
            "areas, or pass --tidy to drop them."
        )
    if faults:
        links.note(f"dropped {' and '.join(faults)}.")
        links.keep(~loops & ~repeats)


def _rows_sum_to_one(links: Links) -> bool:
    sums = np.bincount(links.origins, links.weights)[links.origins]
    return np.allclose(sums, 1, rtol=0, atol=10 * _PRINTED)


def _undo_row_standardising(links: Links) -> None:
    """Weights of 1 / (number of neighbours) can only have come from weights of 1."""
    neighbours = np.bincount(links.origins)[links.origins]
    if np.all(links.weights == 1) or not np.allclose(
        links.weights, 1 / neighbours, rtol=0, atol=_PRINTED
    ):
        return
    link = np.argmax(neighbours > 1)
    found = (
        f"the weights are row-standardised (area {links.ids[links.origins[link]]!r} gives each of "
        f"its {neighbours[link]} neighbours {links.weights[link]:.3g})"
    )
    if np.array_equal(links.weights, links.reverse_weights()):
        links.note(f"{found} but symmetric, and were kept. Pass --binary to make each 1.")
    else:
        links.weights = np.ones_like(links.weights)
        links.note(
            f"{found}. CAR models take symmetric weights and do that division themselves, so "
            "every link was given the weight 1. Pass --binary to ask for that outright."
        )
