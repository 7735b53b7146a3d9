"""The convolution of an intrinsic field and noise."""

from carbridge.models.families._parts import BESAG, INTRINSIC, SD_NOISE, SD_SPATIAL
from carbridge.models.family import Definition, Family

_PARAMETERS = (SD_SPATIAL, SD_NOISE)

FAMILY = Family(
    name="bym",
    title="Besag-York-Mollié model",
    source=BESAG,
    equations="""\
φ[·,d] = u + e. u has precision L / sd_spatial[d]² and sums to zero;
e[i] ~ N(0, sd_noise[d]²), independently.""",
    when_to_choose="The usual first model for one disease, and the one that most papers report.",
    parameters=_PARAMETERS,
    define=lambda options, graph, diseases: Definition(_PARAMETERS, (INTRINSIC,), noise=True),
    simulate=lambda truth: truth.intrinsic(truth["sd_spatial"]) + truth.noise(truth["sd_noise"]),
)
