"""BYM with weights learned from many diseases."""

from collections.abc import Mapping
from dataclasses import replace

from carbridge.areas.graph import Graph
from carbridge.models.families import _adaptive
from carbridge.models.families._determinant import determinant_data
from carbridge.models.families._parts import CORPAS, INTRINSIC, SD_NOISE, SD_SPATIAL, optional_noise
from carbridge.models.family import Definition, Family, Option
from carbridge.models.truth import Array, Truth


def define(options: Mapping[str, str], graph: Graph, diseases: tuple[str, ...]) -> Definition:
    noise = options["noise"] == "true"
    return Definition(
        (SD_SPATIAL, *[SD_NOISE] * noise, _adaptive.SD_C),
        (replace(INTRINSIC, whitened=True),),
        noise=noise,
        outputs=(_adaptive.WEIGHTS,),
        data=determinant_data(graph, grounded=False),
        refusals=_adaptive.refusals(graph),
    )


def simulate(truth: Truth) -> Array:
    weights = truth.graph.edge_weights * _adaptive.true_roots(truth)[truth.graph.edges].prod(axis=1)
    return truth.intrinsic(truth["sd_spatial"], weights) + optional_noise(truth)


FAMILY = Family(
    name="adaptive-bym",
    title="BYM with adaptive weights",
    source=CORPAS,
    equations=f"""\
φ[·,d] = u + e. u has precision L* / sd_spatial[d]² and sums to zero;
e[i] ~ N(0, sd_noise[d]²), independently.
{_adaptive.WEIGHT_EQUATIONS}""",
    when_to_choose=(
        "With many diseases on one map, to learn which areas are unlike their neighbours. "
        "`carbridge adjacency MAP --weights-from RUN` saves the weights for later fits."
    ),
    errata=_adaptive.ERRATA,
    parameters=(SD_SPATIAL, SD_NOISE, _adaptive.SD_C),
    options=(Option("noise", ("true", "false"), "add independent noise"),),
    engine_limits=_adaptive.ENGINE_LIMITS,
    define=define,
    simulate=simulate,
)
