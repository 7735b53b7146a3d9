"""Leroux's model with weights learned from many diseases."""

from collections.abc import Mapping
from dataclasses import replace

from carbridge.areas.graph import Graph
from carbridge.models.families import _adaptive
from carbridge.models.families._determinant import determinant_data
from carbridge.models.families._parts import CORPAS, PROPER, RHO, SD_SPATIAL, leroux_fields
from carbridge.models.family import Definition, Family, Option
from carbridge.models.truth import Array, Truth

_PARAMETERS = (SD_SPATIAL, RHO, _adaptive.SD_C)


def define(options: Mapping[str, str], graph: Graph, diseases: tuple[str, ...]) -> Definition:
    return Definition(
        _PARAMETERS,
        (replace(PROPER, whitened=True),),
        outputs=(_adaptive.WEIGHTS,),
        data=determinant_data(graph, grounded=True),
        refusals=_adaptive.refusals(graph),
    )


def simulate(truth: Truth) -> Array:
    roots = _adaptive.true_roots(truth)
    own = None if truth.options["homoscedastic"] == "true" else roots
    return leroux_fields(truth, truth["rho"], roots, own) * truth["sd_spatial"]


FAMILY = Family(
    name="adaptive-leroux",
    title="Leroux CAR with adaptive weights",
    source=CORPAS,
    equations=f"""\
φ[·,d] has precision ((1 - rho[d]) diag(√c) + rho[d] L*) / sd_spatial[d]².
With homoscedastic=true, I stands for diag(√c).
{_adaptive.WEIGHT_EQUATIONS}""",
    when_to_choose=(
        "As adaptive-bym, with one field a disease. It takes a determinant for each disease, so it "
        "is slower. leroux on the saved weights is its homoscedastic form."
    ),
    errata=_adaptive.ERRATA,
    parameters=_PARAMETERS,
    options=(Option("homoscedastic", ("false", "true"), "keep c out of the independent part"),),
    engine_limits=_adaptive.ENGINE_LIMITS,
    define=define,
    simulate=simulate,
)
