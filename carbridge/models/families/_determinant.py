"""The data with which a program takes a determinant by sparse elimination."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from carbridge.areas.elimination import Elimination, plan_elimination
from carbridge.areas.graph import Graph


def determinant_data(graph: Graph, *, grounded: bool) -> dict[str, Callable[[], Any]]:
    @cache
    def plan() -> Elimination:
        return plan_elimination(graph, grounded=grounded)

    @cache
    def by_target() -> tuple[Any, Any]:
        """JAGS cannot add to a node, so it gathers each link's updates. Each list starts with a
        product of the extra link 'n_links + 1', which is 0, so that none is empty."""
        links = plan().first_link[-1]
        padding = np.column_stack([np.full((links, 2), links), np.arange(links)])
        updates = np.vstack([padding, plan().updates])
        updates = updates[np.argsort(updates[:, 2], kind="stable")]
        return updates + 1, np.searchsorted(updates[:, 2], np.arange(links + 1)) + 1

    def origin() -> Any:
        """Each link's place in the list of edges, then links to the ground, then one 0."""
        given = np.concatenate([plan().edge_link, plan().ground_link])
        places = np.full(plan().first_link[-1], len(given))
        places[given] = np.arange(len(given))
        return places + 1

    return {
        "n_pivots": lambda: len(plan().first_link) - 1,
        "n_links": lambda: int(plan().first_link[-1]),
        "n_fills": lambda: len(plan().updates),
        "first_link": lambda: plan().first_link + 1,
        "link_origin": origin,
        "removed": lambda: plan().order + 1,
        "far_end": lambda: plan().far_end + 1,
        "fill": lambda: plan().updates[:, 2] + 1,
        "fill_left": lambda: by_target()[0][:, 0],
        "fill_right": lambda: by_target()[0][:, 1],
        "first_fill": lambda: by_target()[1],
    }
