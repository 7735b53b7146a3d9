"""A model's parameters, and the prior that each element ends up with."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from carbridge.errors import InputError, listed, suggestion
from carbridge.laws.arithmetic import bugs_number
from carbridge.laws.law import POSITIVE, REAL, Interval
from carbridge.laws.notation import read_prior
from carbridge.laws.penalised import Distance, TabulatedPrior, on_sd, on_share
from carbridge.laws.priors import Prior, Wishart
from carbridge.likelihoods.base.likelihood import Likelihood

# Whether an index names an element such as 'lung,x=a'. The most specific way comes first.
_WAYS_TO_NAME: tuple[Callable[[str, str], bool], ...] = (
    lambda label, index: label == index,
    lambda label, index: label.startswith(f"{index}="),
    lambda label, index: "=" in index and label.endswith(f",{index}"),
    lambda label, index: f",{index}," in f",{label}," or f",{index}=" in label,
)
SCALE_POWERS = {"sd": 1, "var": 2, "prec": -2}


@dataclass(frozen=True)
class Parameter:
    name: str
    """As reported. A scale's begins with sd_, var_ or prec_, and takes a prior in any of them."""
    default: str
    meaning: str
    dim: str | None = "disease"
    domain: Interval = REAL
    start: Interval | None = None
    """Where chains begin. Without it a scale starts near the data's, and the rest near 0."""
    may_be_flat: bool = False
    reported: bool = True
    random_bounds: bool = False
    """Other parameters limit it, so the family's templates declare it and truncate its prior."""
    often_near_zero: bool = False
    """An sd by disease whose posterior tends to reach 0, if its prior does."""
    periodic: bool = False
    """Its default prior is uniform over one period, so its two limits are the same place."""
    outcome_power: float = 0
    """Multiplying Gaussian data by k multiplies it by k to this power."""
    weight_power: float = 0
    """The same for the map's weights."""
    distance: Distance | None = field(default=None, compare=False)
    """With it, a parameter between 0 and 1 can take a pc prior."""
    by: str | None = None
    """Where its elements are pairs of a disease and a column: what those columns are called."""
    in_paper: str = ""
    """What follows 'the' in a methods paragraph, if `meaning` has symbols or is no such phrase."""

    @property
    def forms(self) -> dict[str, float]:
        """Each name that a prior may use, with the power of the parameter that it stands for."""
        kind, _, stem = self.name.partition("_")
        if kind not in SCALE_POWERS:
            return {self.name: 1}
        return {
            f"{form}_{stem}": power / SCALE_POWERS[kind] for form, power in SCALE_POWERS.items()
        }

    @property
    def is_scale(self) -> bool:
        return len(self.forms) > 1

    @property
    def sd_power(self) -> int:
        """A scale is its sd to this power."""
        return SCALE_POWERS[self.name.partition("_")[0]]


def scale(name: str, meaning: str, default: str = "", dim: str | None = "disease") -> Parameter:
    default, power = default or f"{name} ~ dnorm(0, 1)T(0,)", SCALE_POWERS[name.partition("_")[0]]
    return Parameter(name, default, meaning, dim, POSITIVE, outcome_power=power)


def field_scale(
    name: str, meaning: str, default: str = "", dim: str | None = "disease"
) -> Parameter:
    """The scale of a normal field whose precision grows with the map's weights."""
    plain = scale(name, meaning, default, dim)
    return replace(plain, weight_power=plain.outcome_power / 2)


def parameters_of(likelihood: type[Likelihood]) -> Iterator[Parameter]:
    for own in likelihood.hyperparameters:
        dim, power = "disease" if own.by_disease else None, SCALE_POWERS.get(own.name.split("_")[0])
        yield Parameter(
            own.name,
            own.default_prior,
            own.meaning,
            dim,
            own.domain,
            own.start,
            outcome_power=power or 0,
        )


@dataclass(frozen=True)
class Settled:
    """A parameter with a prior for each element."""

    parameter: Parameter
    labels: tuple[str, ...]
    priors: tuple[Prior, ...]
    chosen: frozenset[int] = field(default_factory=frozenset)
    """The elements whose prior the user gave."""

    @property
    def name(self) -> str:
        return self.parameter.name

    @property
    def groups(self) -> list[tuple[int | None, Prior]]:
        """One prior for all, or else each element's, counted from 1."""
        if len(set(self.priors)) == 1:
            return [(None, self.priors[0])]
        return list(enumerate(self.priors, 1))

    @property
    def bounds(self) -> NDArray[np.float64]:
        """Each element's lower and upper limit, on the reported scale."""
        forms = self.parameter.forms
        with np.errstate(divide="ignore"):
            return np.sort([np.float_power(p.support, 1 / forms[p.name]) for p in self.priors])

    @property
    def is_tabulated(self) -> bool:
        """Whether a share is sampled in place of any element."""
        return any(isinstance(prior, TabulatedPrior) for prior in self.priors)

    @property
    def is_flat(self) -> bool:
        return all(prior.is_improper and prior.support == REAL for prior in self.priors)

    @property
    def is_circular(self) -> bool:
        """Whether it is uniform over one period, whose limits would cut a mode there in two."""
        return (
            self.parameter.periodic
            and all(prior.distribution == "dunif" for prior in self.priors)
            and np.allclose(self.bounds, self.parameter.domain)
        )

    @property
    def as_programmed(self) -> "Settled":
        """A circular parameter runs over three periods, which give the same law as one."""
        if not self.is_circular:
            return self
        wide = tuple(3 * limit for limit in self.parameter.domain)
        return replace(self, priors=(Prior(self.name, "dunif", wide),) * len(self.priors))

    def describe(self) -> dict[str, str]:
        return {
            prior.name + (f"[{self.labels[index - 1]}]" if index else ""): prior.stated
            or str(prior)
            for index, prior in self.groups
        }


@dataclass(frozen=True)
class Priors:
    settled: Mapping[str, Settled]
    wishart: Wishart | None

    def describe(self) -> dict[str, str]:
        texts = {
            key: text for each in self.settled.values() for key, text in each.describe().items()
        }
        return texts | ({self.wishart.name: str(self.wishart)} if self.wishart else {})


def settle(
    parameters: Iterable[Parameter], labels: Mapping[str, Sequence[str]], texts: Sequence[str]
) -> Priors:
    """Gives each element its own prior, or else its whole array's, or else the default."""
    parameters = list(parameters)
    owners = {form: parameter.name for parameter in parameters for form in parameter.forms}
    wanted: dict[str, list[tuple[str, str | None, Prior | Wishart]]] = {
        p.name: [] for p in parameters
    }
    for text in texts:
        index, prior = read_prior(text)
        name = prior.name.replace(".", "_")
        if name not in owners:
            raise InputError(
                f"The prior {text!r} is for {name!r}, which this model does not have."
                f"{suggestion(name, owners)} It takes priors on {listed(wanted, len(wanted))}."
            )
        wanted[owners[name]].append((text, index, replace(prior, name=name)))

    settled, wishart = {}, None
    for parameter in parameters:
        default = read_prior(parameter.default)[1]
        if isinstance(default, Wishart):
            size = len(labels[parameter.dim or "disease"])
            wishart = _settle_wishart(default, wanted[parameter.name], size)
        else:
            elements = tuple(labels[parameter.dim]) if parameter.dim else ("",)
            settled[parameter.name] = _settle_one(
                parameter, default, elements, wanted[parameter.name]
            )
    return Priors(settled, wishart)


def _settle_wishart(
    default: Wishart, wanted: list[tuple[str, str | None, Prior | Wishart]], size: int
) -> Wishart:
    if not wanted:
        return default
    text, index, prior = wanted[-1]
    problem = None
    if len(wanted) > 1:
        problem = f"{default.name} has two priors"
    elif not isinstance(prior, Wishart) or (index or "").strip(" ,"):
        problem = f"{default.name} takes one Wishart prior, such as '{default.name} ~ {default}'"
    elif len(prior.entries) not in (1, size * size):
        problem = f"the matrix needs {size * size} entries, or one number for a multiple of I"
    elif prior.df < size:
        problem = f"the degrees of freedom must be at least {size}, the size of the matrix"
    else:
        matrix = prior.matrix(size)
        if np.array_equal(matrix, matrix.T) and np.linalg.eigvalsh(matrix)[0] > 0:
            return prior
        problem = "the matrix must be symmetric and positive definite"
    raise InputError(f"In the prior {text!r}: {problem}.")


def _settle_one(
    parameter: Parameter,
    default: Prior,
    labels: tuple[str, ...],
    wanted: list[tuple[str, str | None, Prior | Wishart]],
) -> Settled:
    choices: dict[int, dict[int, Prior]] = {}
    for text, index, prior in wanted:
        if isinstance(prior, Wishart):
            raise InputError(f"In the prior {text!r}: dwish is for a matrix, and this is not one.")
        if prior.distribution == "pc":
            prior = _penalised(parameter, prior, text)
        _check_support(parameter, prior, text)
        precedence, elements = _elements(parameter, labels, index, text)
        for element in elements:
            if precedence in choices.setdefault(element, {}):
                raise InputError(f"The prior {text!r} sets what another has set. Give only one.")
            choices[element][precedence] = prior
    priors = tuple(
        choices[element][max(choices[element])] if element in choices else default
        for element in range(len(labels))
    )
    return Settled(parameter, labels, priors, frozenset(choices))


def _elements(
    parameter: Parameter, labels: tuple[str, ...], index: str | None, text: str
) -> tuple[int, list[int]]:
    """How specific an index is, and what it selects. coef[x] is x's for all diseases and levels."""
    parts = [part.strip() for part in (index or "").split(",")]
    if not any(parts):
        return 0, list(range(len(labels)))
    spellings = {(index or "").strip(), ",".join(parts)}
    rules = _WAYS_TO_NAME if parameter.by else _WAYS_TO_NAME[:1]
    for place, names in enumerate(rules):
        texts = {",".join(filter(None, parts)), *spellings} if place else spellings
        if found := [k for k, label in enumerate(labels) if any(names(label, x) for x in texts)]:
            return len(_WAYS_TO_NAME) - place, found
    offer = f"Its elements are {'; '.join(labels)}" if any(labels) else "It takes no index"
    raise InputError(f"In the prior {text!r}: {parameter.name} has no element {index!r}. {offer}.")


def _penalised(parameter: Parameter, asked: Prior, text: str) -> Prior:
    try:
        if parameter.distance:
            return on_share(asked, parameter.distance)
        if not parameter.is_scale:
            raise ValueError(f"pc is for an sd or for bym2's mix, and {asked.name} is neither")
        return on_sd(asked)
    except ValueError as error:
        raise InputError(f"In the prior {text!r}: {error}.") from None


def _check_support(parameter: Parameter, prior: Prior, text: str) -> None:
    (lower, upper), (least, most) = prior.support, parameter.domain
    ends = [bugs_number(round(end, 6)) if math.isfinite(end) else "" for end in (least, most)]
    if prior.is_improper and not parameter.may_be_flat:
        raise InputError(
            f"In the prior {text!r}: a flat prior on {prior.name} can leave the posterior "
            "improper. Use dunif with limits, or another proper prior."
        )
    if lower < least or upper > most:
        allowed = f"between {ends[0]} and {ends[1]}" if ends[1] else f"above {ends[0]}"
        raise InputError(
            f"In the prior {text!r}: {prior.name} must lie {allowed}, and this prior reaches "
            f"beyond. Truncate it with T({ends[0]},{ends[1]}), or choose another."
        )
