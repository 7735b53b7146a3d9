"""A plan for the determinant of a Laplacian whose weights change while sampling.

Removing an area from a weighted graph multiplies the determinant by the sum of its links, and
adds w_a w_b / sum to the link between each pair of its neighbours. A diagonal term is a link to
a ground node, which is never removed. Nothing is subtracted, so tiny weights lose no accuracy.
"""

import heapq
import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from carbridge.areas.graph import Graph


@dataclass(frozen=True)
class Elimination:
    """Links are numbered from 0, area by area in the order of removal."""

    order: NDArray[np.int64]
    """The areas as they are removed, then any that stay."""
    far_end: NDArray[np.int64]
    """The area that each link leads to. The ground counts as one more."""
    first_link: NDArray[np.int64]
    """Where each removed area's links begin, with the number of links at the end."""
    edge_link: NDArray[np.int64]
    """The link that each edge of the graph is."""
    ground_link: NDArray[np.int64]
    """Each area's link to the ground; empty without one."""
    updates: NDArray[np.int64]
    """A row for each pair of one area's links, in order: the two, and the link that they add to."""


def plan_elimination(graph: Graph, *, grounded: bool) -> Elimination:
    """Without a ground one area of each component stays, which gives the pseudo-determinant."""
    ground = len(graph)
    neighbours = [set(row.tolist()) for row in np.split(graph.adj - 1, graph.matrix.indptr[1:-1])]
    stars: dict[int, list[int]] = {}
    queue = [(len(around), area) for area, around in enumerate(neighbours)]
    heapq.heapify(queue)
    while queue:  # fewest neighbours first keeps the new links few
        count, area = heapq.heappop(queue)
        around = neighbours[area]
        if area in stars or count != len(around):
            continue
        if not (around or grounded):
            continue
        stars[area] = sorted(around) + [ground] * grounded
        for other in around:
            neighbours[other] |= around
            neighbours[other] -= {area, other}
            heapq.heappush(queue, (len(neighbours[other]), other))

    link: dict[tuple[int, int], int] = {}
    for number, (a, b) in enumerate((area, other) for area in stars for other in stars[area]):
        link[a, b] = link[b, a] = number
    updates = [
        (link[area, a], link[area, b], link[a, b])
        for area, star in stars.items()
        for a, b in itertools.combinations(star, 2)
    ]
    return Elimination(
        order=np.array([*stars, *(area for area in range(ground) if area not in stars)]),
        far_end=np.array([other for star in stars.values() for other in star]),
        first_link=np.cumsum([0, *map(len, stars.values())]),
        edge_link=np.array([link[a, b] for a, b in graph.edges.tolist()]),
        ground_link=np.array([link[area, ground] for area in range(ground) if grounded], int),
        updates=np.array(updates, dtype=int).reshape(-1, 3),
    )
