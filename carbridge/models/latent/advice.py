"""Whether Stan or gmrf would be much the quicker. docs/performance.md has the measurements."""

from collections.abc import Collection

from carbridge.models.latent.fixed import FixedEffects
from carbridge.models.latent.hyperparameters import Hyperparameters
from carbridge.models.latent.writing import is_latent_gaussian
from carbridge.models.model import Model
from carbridge.models.starts import spikes
from carbridge.structures.independent import Independent

_LARGE_MAP, _MANY_ROWS = 3000, 20_000
_FEW_HYPERPARAMETERS, MANY_HYPERPARAMETERS = 4, 10


def count_hyperparameters(model: Model) -> int:
    return Hyperparameters(model, FixedEffects(model).is_latent).dimension


def fills_the_factor(model: Model) -> bool:
    """Whether a term has several effects in each area. Independent ones cost little."""
    return any(
        term.structure
        and term.structure.size > len(model.counts.ids)
        and not isinstance(term.structure, Independent)
        for term in model.terms
    )


def engine_advice(model: Model, engines: Collection[str]) -> str | None:
    """Interactions fill gmrf's factor in, and each hyperparameter asks for more factors."""
    if not is_latent_gaussian(model):
        return None
    areas, rows = len(model.counts.ids), len(model.counts.observed)
    if "gmrf" not in engines:
        if len(spikes(model)) > 1:
            return (
                "These priors on the scales can give the posterior two modes, which --engine gmrf "
                "jumps between. Other engines may run for long, and not converge."
            )
        is_large = model.family.needs_neighbours and areas >= _LARGE_MAP
        is_single = len(model.counts.diseases) == 1 and not model.counts.strata
        is_sparse = is_single and not fills_the_factor(model)
        if is_large and is_sparse and count_hyperparameters(model) <= _FEW_HYPERPARAMETERS:
            return "On a map this large, --engine gmrf gives the same posterior much sooner."
    elif (count := count_hyperparameters(model)) >= MANY_HYPERPARAMETERS:
        return f"With {count} hyperparameters gmrf mixes slowly. --engine stan may be much quicker."
    elif rows >= _MANY_ROWS and fills_the_factor(model):
        return "With so many effects in each area, gmrf may be very slow. Try --engine stan."
    return None
