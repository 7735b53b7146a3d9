"""Leroux's compromise between noise and an intrinsic field."""

from carbridge.models.families._parts import CORPAS, PROPER, RHO, SD_SPATIAL, leroux_fields
from carbridge.models.family import Definition, Family

_PARAMETERS = (SD_SPATIAL, RHO)

FAMILY = Family(
    name="leroux",
    title="Leroux CAR",
    source=f"Leroux, Lei and Breslow's model, as given by {CORPAS}",
    equations="φ[·,d] has precision ((1 - rho[d]) I + rho[d] L) / sd_spatial[d]².",
    when_to_choose="For one field that the data place between independent and fully spatial.",
    parameters=_PARAMETERS,
    define=lambda options, graph, diseases: Definition(_PARAMETERS, (PROPER,)),
    simulate=lambda truth: leroux_fields(truth, truth["rho"]) * truth["sd_spatial"],
)
