"""Leroux's model with weights learned from many diseases."""

from dataclasses import replace
from functools import partial

from carbridge.models.families import _adaptive
from carbridge.models.families._determinant import determinant_data
from carbridge.models.families._parts import CORPAS, RHO, SD_SPATIAL
from carbridge.models.family import Definition, Family, Option, Setting
from carbridge.models.terms.fields import field_term
from carbridge.structures.proper import AdaptiveLeroux

_PARAMETERS = (SD_SPATIAL, RHO, _adaptive.SD_C)


def define(setting: Setting) -> Definition:
    unit = AdaptiveLeroux(
        graph=setting.graph,
        columns=len(setting.diseases),
        homoscedastic=setting.options["homoscedastic"] == "true",
    )
    structure = unit.scaled(lambda theta: theta["sd_spatial"])
    term = field_term("adaptive-leroux", structure, _PARAMETERS)
    return Definition(
        (replace(term, details={"whitened": True}),),
        outputs=(_adaptive.WEIGHTS,),
        data=determinant_data(setting.graph, grounded=True, copies=len(setting.diseases)),
        refusals=_adaptive.refusals(setting),
        derive=(partial(_adaptive.derive_weights, len(setting.graph)),),
    )


FAMILY = Family(
    name="adaptive-leroux",
    title="Leroux CAR with adaptive weights",
    source=CORPAS,
    methods=(
        "Each area had a spatial random effect, which followed a Leroux conditional autoregression "
        "(Leroux et al. 2000). Its weights were estimated, from one gamma-distributed value for "
        "each area that all diseases shared (Corpas-Burgos and Martínez-Beneito 2020)."
    ),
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
    options=(
        Option(
            "homoscedastic",
            ("false", "true"),
            "keep c out of the independent part",
            {
                "false": "Those values also scaled the field's independent part.",
                "true": "The field's independent part had the same variance in all areas.",
            },
        ),
    ),
    engine_limits=_adaptive.ENGINE_LIMITS,
    define=define,
)
