"""What the two families with learned weights share."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from carbridge.areas.elimination import Elimination, plan_elimination
from carbridge.areas.graph import Graph
from carbridge.engines.program import Output
from carbridge.errors import InputError
from carbridge.models.distributions import POSITIVE
from carbridge.models.parameters import Parameter
from carbridge.models.truth import Array, Truth

MOST_AREAS = 10_000
MOST_AREAS_ON_JAGS = 200

SD_C = Parameter(
    "sd_c", "sd_c ~ dunif(0.05, 2)", "spread of the areas' weights", None, POSITIVE, (0.2, 0.8)
)
WEIGHTS = Output("c", "c", ("area",), "area")
ENGINE_LIMITS = {"jags": f"to {MOST_AREAS_ON_JAGS} areas", "openbugs": "no"}
ERRATA = (
    "The paper gives no limits for sd_c; these are carbridge's. Its WinBUGS programs state full "
    "conditionals, which updates c without the determinant, so their c need not match."
)
WEIGHT_EQUATIONS = """\
c[i] ~ Gamma(a, a) with a = 1 / sd_c², one weight an area, shared by all diseases.
L* is the Laplacian of the weights w[i,j] · √(c[i] c[j]). Its determinant is exact."""


def refusals(graph: Graph) -> dict[str, str]:
    if len(graph) > MOST_AREAS:
        raise InputError(
            f"The map has {len(graph):,} areas, and the adaptive families take {MOST_AREAS:,} at "
            "most. Fit a part of the map, or use bym."
        )
    reasons = {"openbugs": "GeoBUGS takes weights only as data, so it lacks their determinant"}
    if len(graph) > MOST_AREAS_ON_JAGS:
        reasons["jags"] = (
            "it updates the weights one at a time, each with a determinant, which is too slow "
            f"above {MOST_AREAS_ON_JAGS} areas; this map has {len(graph):,}"
        )
    return reasons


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
        "fill": lambda: plan().updates[:, 2] + 1,
        "fill_left": lambda: by_target()[0][:, 0],
        "fill_right": lambda: by_target()[0][:, 1],
        "first_fill": lambda: by_target()[1],
    }


def true_roots(truth: Truth) -> Array:
    """√c, where c is as set, or else is drawn with the spread sd_c."""
    weights = truth.given("c", len(truth.graph), domain=POSITIVE)
    if weights is None:
        if not truth["sd_c"]:
            raise InputError("sd_c must be above 0. For equal weights, set c to 1.")
        shape = truth["sd_c"] ** -2
        weights = truth.rng.gamma(shape, 1 / shape, len(truth.graph))
    if not weights.all():
        raise InputError("Every weight c must be above 0. If they were drawn, lower sd_c.")
    truth.values["c"] = weights
    return np.sqrt(weights)
