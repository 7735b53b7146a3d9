"""BYM, with one total scale and the share of it that is spatial."""

from collections.abc import Mapping
from dataclasses import replace

from scipy import sparse

from carbridge.areas.graph import Graph
from carbridge.areas.spectra import typical_variance
from carbridge.models.distributions import UNIT
from carbridge.models.families._parts import INTRINSIC
from carbridge.models.family import Definition, Family
from carbridge.models.parameters import Parameter, scale
from carbridge.models.truth import Array, Truth

_PARAMETERS = (
    scale("sd_total", "scale of the whole effect"),
    Parameter(
        "mix",
        "mix ~ dbeta(0.5, 0.5)",
        "spatial share of the variance",
        domain=UNIT,
        start=(0.2, 0.8),
    ),
)


def define(options: Mapping[str, str], graph: Graph, diseases: tuple[str, ...]) -> Definition:
    weights = graph.weights * typical_variance(graph)[graph.matrix.indices]
    matrix = sparse.csr_array(
        (weights, graph.matrix.indices, graph.matrix.indptr), graph.matrix.shape
    )
    return Definition(_PARAMETERS, (INTRINSIC,), noise=True, graph=replace(graph, matrix=matrix))


def simulate(truth: Truth) -> Array:
    sd, mix = truth["sd_total"], truth["mix"]
    return truth.intrinsic(sd * mix**0.5) + truth.noise(sd * (1 - mix) ** 0.5)


FAMILY = Family(
    name="bym2",
    title="Scaled BYM",
    source=(
        "Riebler, Sørbye, Simpson and Rue, "
        '"An intuitive Bayesian spatial model for disease mapping that accounts for scaling"'
    ),
    equations="""\
φ[·,d] = sd_total[d] · (√mix[d] · u + √(1 - mix[d]) · v). v is standard normal, and u is
an intrinsic CAR scaled, in each part of the map, to a geometric mean variance of 1.""",
    when_to_choose="In place of bym, when the priors should mean the same on any map.",
    parameters=_PARAMETERS,
    define=define,
    simulate=simulate,
)
