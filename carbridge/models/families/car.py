"""The proper conditional autoregression."""

from collections.abc import Mapping

from carbridge.areas.graph import Graph
from carbridge.models.families._parts import (
    ALPHA,
    JIN,
    NOISE,
    PREC_SPATIAL,
    PROPER,
    SD_NOISE,
    car_fields,
    optional_noise,
)
from carbridge.models.family import Definition, Family


def define(options: Mapping[str, str], graph: Graph, diseases: tuple[str, ...]) -> Definition:
    noise = options["noise"] == "true"
    return Definition((PREC_SPATIAL, ALPHA, *[SD_NOISE] * noise), (PROPER,), noise=noise)


FAMILY = Family(
    name="car",
    title="Proper CAR",
    source=JIN,
    equations="φ[·,d] has precision prec_spatial[d] · (D - alpha[d] W): GeoBUGS's car.proper.",
    when_to_choose="As the one-disease baseline for bcar, gmcar and mcar.",
    parameters=(PREC_SPATIAL, ALPHA, SD_NOISE),
    options=(NOISE,),
    define=define,
    simulate=lambda truth: car_fields(truth) + optional_noise(truth),
)
