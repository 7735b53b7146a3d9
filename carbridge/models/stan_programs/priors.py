"""The parameters' limits and priors, as Stan's templates and data need them."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from carbridge.laws.penalised import TabulatedPrior
from carbridge.laws.priors import Prior
from carbridge.models.model import Model
from carbridge.models.parameters import Settled
from carbridge.models.starts import chain_start
from carbridge.models.term import Catalogue

_DENSE_AT_ZERO = ("dnorm", "dt", "ddexp", "dlogis", "dexp")


@dataclass(frozen=True)
class StanPrior:
    """One statement of a parameter's prior."""

    index: int | None
    distribution: str | None
    arguments: tuple[str, ...]
    values: tuple[float, ...]
    constants: str
    """The name of the data vector that holds the values."""
    form: str
    power: float
    table: TabulatedPrior | None


@dataclass(frozen=True)
class StanParameter:
    settled: Settled
    priors: tuple[StanPrior, ...]
    lower: str | None
    upper: str | None
    """A number where the limit is the parameter's own, the name of data where a prior sets it."""

    @property
    def folded(self) -> bool:
        """Whether it is sampled with a sign, since its logarithm would have a long, slow tail."""
        return (
            self.settled.parameter.often_near_zero
            and (self.lower, self.upper) == ("0", None)
            and all(
                prior.name == self.settled.name and prior.distribution in _DENSE_AT_ZERO
                for prior in self.settled.priors
            )
        )


def _stan_prior(settled: Settled, index: int | None, prior: Prior) -> StanPrior:
    table = prior if isinstance(prior, TabulatedPrior) else None
    distribution, arguments = (None, {}) if table else prior.in_stan()
    return StanPrior(
        index,
        distribution,
        tuple(arguments),
        tuple(arguments.values()),
        f"{prior.name}_prior" + (f"_{index}" if index else ""),
        prior.name,
        settled.parameter.forms[prior.name],
        table,
    )


def stan_parameter(settled: Settled) -> StanParameter:
    settled = settled.as_programmed

    def limit(side: int, name: str) -> str | None:
        limits = settled.bounds[:, side]
        if np.isinf(limits).all():
            return None
        if (limits == side).all():  # 0 below or 1 above
            return str(side)
        return f"{settled.name}_{name}"

    priors = tuple(_stan_prior(settled, index, prior) for index, prior in settled.groups)
    return StanParameter(settled, priors, limit(0, "lower"), limit(1, "upper"))


def tightness(settled: Settled) -> NDArray[np.float64]:
    """The rough precision of each element's prior, if that is on the whole line; otherwise 0."""
    powers = {"dnorm": 1, "dt": 1, "ddexp": 2, "dlogis": 2}
    return np.array(
        [
            prior.arguments[1] ** powers[prior.distribution] if prior.distribution in powers else 0
            for prior in settled.priors
        ],
        float,
    )


def prior_data(model: Model, parameters: dict[str, StanParameter]) -> Catalogue:
    values: dict[str, Any] = {}
    for name, parameter in parameters.items():
        values |= {prior.constants: np.array(prior.values, float) for prior in parameter.priors}
        for prior in parameter.priors:
            if prior.table:
                values[f"{prior.constants}_shares"] = np.array(prior.table.shares)
                values[f"{prior.constants}_quantiles"] = np.array(prior.table.quantiles)
                values[f"n_{prior.constants}"] = len(prior.table.shares)
        table = np.column_stack([parameter.settled.bounds, tightness(parameter.settled)])
        lower, upper, tight = table.T if parameter.settled.parameter.dim else table[0]
        values |= {f"{name}_lower": lower, f"{name}_upper": upper, f"{name}_tightness": tight}
    if wishart := model.priors.wishart:
        values["wishart_root"] = wishart.root(model.n_correlated)
        values["wishart_df"] = wishart.df
    return {name: partial(values.get, name) for name in values}


def starting_parameters(model: Model, chain: int, rng: np.random.Generator) -> dict[str, Any]:
    """A start for each parameter that has a prior, under the name that the programs sample."""
    start = chain_start(model, chain, rng)
    for name in (name for name, each in model.priors.settled.items() if each.is_tabulated):
        start[f"{name}_share"] = start.pop(name)
    if "Sigma" in start:
        start["root"] = np.diag(np.diagonal(start.pop("Sigma")) ** -0.5)
    return start
