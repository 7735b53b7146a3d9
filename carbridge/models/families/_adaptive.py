"""What the families with learned weights share."""

import numpy as np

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
