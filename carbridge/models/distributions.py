"""The distributions that a prior may have, with BUGS's arguments and Stan's equivalents."""

import math
from collections.abc import Callable
from dataclasses import dataclass

type Interval = tuple[float, float]

REAL: Interval = (-math.inf, math.inf)
POSITIVE: Interval = (0, math.inf)
UNIT: Interval = (0, 1)


@dataclass(frozen=True)
class Distribution:
    arguments: tuple[str, ...]
    support: Callable[..., Interval]
    stan_name: str | None
    """None for a constant density, which the parameter's bounds express."""
    stan_arguments: tuple[str, ...]
    to_stan: Callable[..., tuple[float, ...]]


def _same(*arguments: float) -> tuple[float, ...]:
    return arguments


def _on(interval: Interval) -> Callable[..., Interval]:
    return lambda *arguments: interval


def _located(stan_name: str, support: Interval, spread: str, power: float) -> Distribution:
    stan_arguments = ("mean", "sd") if spread == "precision" else ("mean", "scale")
    return Distribution(
        ("mean", spread), _on(support), stan_name, stan_arguments, lambda m, t: (m, t**power)
    )


def _shaped(stan_name: str, support: Interval, *arguments: str) -> Distribution:
    return Distribution(arguments, _on(support), stan_name, arguments, _same)


# Every argument but these must be above 0.
SIGNED_ARGUMENTS = ("mean", "lower", "upper")

DISTRIBUTIONS = {
    "dflat": Distribution((), _on(REAL), None, (), _same),
    "dunif": Distribution(("lower", "upper"), lambda a, b: (a, b), None, (), lambda a, b: ()),
    "dnorm": _located("normal", REAL, "precision", -0.5),
    "dlnorm": _located("lognormal", POSITIVE, "precision", -0.5),
    "ddexp": _located("double_exponential", REAL, "rate", -1),
    "dlogis": _located("logistic", REAL, "rate", -1),
    "dt": Distribution(
        ("mean", "precision", "df"),
        _on(REAL),
        "student_t",
        ("df", "mean", "scale"),
        lambda mean, precision, df: (df, mean, precision**-0.5),
    ),
    "dgamma": _shaped("gamma", POSITIVE, "shape", "rate"),
    "dexp": _shaped("exponential", POSITIVE, "rate"),
    "dchisqr": _shaped("chi_square", POSITIVE, "df"),
    "dbeta": _shaped("beta", UNIT, "a", "b"),
    "dweib": Distribution(
        ("shape", "rate"),
        _on(POSITIVE),
        "weibull",
        ("shape", "scale"),
        lambda shape, rate: (shape, rate ** (-1 / shape)),
    ),
    "dpar": Distribution(
        ("shape", "minimum"),
        lambda shape, minimum: (minimum, math.inf),
        "pareto",
        ("minimum", "shape"),
        lambda shape, minimum: (minimum, shape),
    ),
}
