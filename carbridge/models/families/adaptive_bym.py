"""BYM with weights learned from many diseases."""

from dataclasses import replace
from functools import partial

from carbridge.models.families import _adaptive
from carbridge.models.families._determinant import determinant_data
from carbridge.models.families._parts import (
    CORPAS,
    NOISE,
    SD_NOISE,
    SD_SPATIAL,
    optional_noise,
)
from carbridge.models.family import Definition, Family, Setting
from carbridge.models.terms.fields import field_term
from carbridge.structures.intrinsic import AdaptiveCAR


def define(setting: Setting) -> Definition:
    unit = AdaptiveCAR(parts=setting.parts, columns=len(setting.diseases))
    structure = unit.scaled(lambda theta: theta["sd_spatial"])
    term = field_term("adaptive-bym", structure, [SD_SPATIAL, _adaptive.SD_C])
    return Definition(
        (replace(term, details={"whitened": True}), *optional_noise(setting)),
        outputs=(_adaptive.WEIGHTS,),
        data=determinant_data(setting.graph, grounded=False, copies=len(setting.diseases)),
        refusals=_adaptive.refusals(setting),
        derive=(partial(_adaptive.derive_weights, len(setting.graph)),),
    )


FAMILY = Family(
    name="adaptive-bym",
    title="BYM with adaptive weights",
    source=CORPAS,
    methods=(
        "Each area had a spatial random effect, which followed an intrinsic conditional "
        "autoregression (Besag et al. 1991). Its weights were estimated, from one "
        "gamma-distributed value for each area that all diseases shared (Corpas-Burgos and "
        "Martínez-Beneito 2020)."
    ),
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
    options=(replace(NOISE, choices=("true", "false")),),
    engine_limits=_adaptive.ENGINE_LIMITS,
    define=define,
)
