"""The data with which a program takes a determinant by sparse elimination."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from scipy.sparse import csgraph

from carbridge.areas.elimination import Elimination, plan_elimination
from carbridge.areas.elimination_steps import plan_steps
from carbridge.areas.graph import Graph


def determinant_data(
    graph: Graph, *, grounded: bool, copies: int = 1
) -> dict[str, Callable[[], Any]]:
    """`copies` is how many sets of weights are eliminated together."""
    return _for_stan(graph, copies) | _for_jags(graph, grounded=grounded)


def _for_stan(graph: Graph, copies: int) -> dict[str, Callable[[], Any]]:
    steps = cache(lambda: plan_steps(graph, copies))
    from_one = np.array([1, 0, 1, 0])

    def anchor() -> Any:
        part = csgraph.connected_components(graph.matrix, directed=False)[1]
        return np.isin(np.arange(len(graph)), np.unique(part, return_index=True)[1]) * 1.0

    return {
        "n_entries": lambda: len(steps().origin),
        "entry_origin": lambda: steps().origin + 1,
        "n_removal": lambda: len(steps().removal),
        "removal": lambda: steps().removal + from_one,
        "n_substitution": lambda: len(steps().substitution),
        "substitution": lambda: steps().substitution + from_one,
        "n_pairs_of_entries": lambda: len(steps().left),
        "term_left": lambda: steps().left + 1,
        "term_right": lambda: steps().right + 1,
        "place": lambda: steps().place + 1,
        "anchor": anchor,
    }


def _for_jags(graph: Graph, *, grounded: bool) -> dict[str, Callable[[], Any]]:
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
        "first_link": lambda: plan().first_link + 1,
        "link_origin": origin,
        "fill_left": lambda: by_target()[0][:, 0],
        "fill_right": lambda: by_target()[0][:, 1],
        "first_fill": lambda: by_target()[1],
    }
