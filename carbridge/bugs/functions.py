"""The functions of the BUGS language, in NumPy. Vectors and matrices lie in the last axes."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from carbridge.bugs.fields import dependence_limits

type Array = NDArray[np.float64]


def _product(first: Array, second: Array) -> Array:
    """In BUGS 0 times infinity is 0, which deviances such as y * log(y / mu) rely on."""
    vanishes = ((first == 0) & np.isinf(second)) | (np.isinf(first) & (second == 0))
    return np.where(vanishes, 0, first * second)


ELEMENTWISE: dict[str, tuple[int, Callable[..., Array]]] = {
    "+": (2, np.add),
    "-": (2, np.subtract),
    "*": (2, _product),
    "/": (2, np.divide),
    "<": (2, np.less),
    "<=": (2, np.less_equal),
    ">": (2, np.greater),
    ">=": (2, np.greater_equal),
    "!=": (2, np.not_equal),
    "negate": (1, np.negative),
    "abs": (1, np.abs),
    "arccos": (1, np.arccos),
    "arccosh": (1, np.arccosh),
    "arcsin": (1, np.arcsin),
    "arcsinh": (1, np.arcsinh),
    "arctan": (1, np.arctan),
    "arctanh": (1, np.arctanh),
    "cloglog": (1, lambda p: np.log(-np.log1p(-p))),
    "cos": (1, np.cos),
    "cosh": (1, np.cosh),
    "equals": (2, np.equal),
    "exp": (1, np.exp),
    "floor": (1, np.floor),
    "gammap": (2, special.gammainc),
    "icloglog": (1, lambda x: -np.expm1(-np.exp(x))),
    "ifelse": (3, np.where),
    "ilogit": (1, special.expit),
    "log": (1, np.log),
    "logfact": (1, lambda x: special.gammaln(x + 1)),
    "loggam": (1, special.gammaln),
    "logit": (1, special.logit),
    "max": (2, np.maximum),
    "min": (2, np.minimum),
    "phi": (1, special.ndtr),
    "pow": (2, np.power),
    "probit": (1, special.ndtri),
    "round": (1, lambda x: np.floor(x + 0.5)),
    "sin": (1, np.sin),
    "sinh": (1, np.sinh),
    "sqrt": (1, np.sqrt),
    "step": (1, lambda x: x >= 0),
    "tan": (1, np.tan),
    "tanh": (1, np.tanh),
    "trunc": (1, np.trunc),  # as OpenBUGS computes it, though its manual says floor
}
"""By name: the number of arguments, and the function."""

COMPARISONS = frozenset({"<", "<=", ">", ">=", "!=", "equals"})
JUMPS = COMPARISONS | {"step", "round", "trunc", "floor", "rank", "ifelse"}
"""The functions that are not continuous."""

ANY_RANK = -1


@dataclass(frozen=True)
class ArrayFunction:
    ranks: tuple[int, ...]
    """Of each argument. An argument of ANY_RANK arrives flattened to a vector."""
    compute: Callable[..., Array]
    rank: int = 0
    data_only: bool = False


def _each(function: Callable[..., object]) -> Callable[..., Array]:
    """Lifts a function of single vectors and numbers over the two leading axes."""

    def lifted(*arguments: Array) -> Array:
        lead = np.broadcast_shapes(*(argument.shape[:2] for argument in arguments))
        whole = [np.broadcast_to(a, lead + a.shape[2:]) for a in arguments]
        values = [
            function(*one) if all(np.isfinite(a).all() for a in one) else np.nan
            for one in ([a[at] for a in whole] for at in np.ndindex(lead))
        ]
        return np.reshape(np.array(values, dtype=float), lead)

    return lifted


def _pick(vector: Array, position: Array) -> Array:
    valid = (position >= 1) & (position <= vector.shape[-1]) & (position == np.round(position))
    index = np.where(valid, position - 1, 0).astype(int)[..., None]
    return np.where(valid, np.take_along_axis(vector, index, axis=-1)[..., 0], np.nan)


def _inverse(matrix: Array) -> Array:
    usable = np.isfinite(_logdet(matrix))[..., None, None]
    return np.where(
        usable, np.linalg.inv(np.where(usable, matrix, np.eye(matrix.shape[-1]))), np.nan
    )


def _logdet(matrix: Array) -> Array:
    sign, size = np.linalg.slogdet(matrix)
    return np.where(sign > 0, size, np.nan)


def _interpolate(at: Array, grid: Array, values: Array) -> float:
    return float(np.interp(at, grid, values))


ARRAY_FUNCTIONS = {
    "sum": ArrayFunction((ANY_RANK,), lambda v: v.sum(-1)),
    "prod": ArrayFunction((ANY_RANK,), lambda v: v.prod(-1)),
    "mean": ArrayFunction((ANY_RANK,), lambda v: v.mean(-1)),
    "sd": ArrayFunction(
        (ANY_RANK,), lambda v: np.sqrt(v.var(-1) / (1 - 1 / np.float64(v.shape[-1])))
    ),
    "largest": ArrayFunction((ANY_RANK,), lambda v: v.max(-1)),
    "smallest": ArrayFunction((ANY_RANK,), lambda v: v.min(-1)),
    "inprod": ArrayFunction((1, 1), lambda a, b: np.einsum("...i,...i->...", a, b)),
    "rank": ArrayFunction(
        (1, 0), lambda v, s: (v <= _pick(v, s)[..., None]).sum(-1) + 0 * _pick(v, s)
    ),
    "ranked": ArrayFunction((1, 0), lambda v, s: _pick(np.sort(v), s)),
    "sort": ArrayFunction((1,), np.sort, rank=1),
    "inverse": ArrayFunction((2,), _inverse, rank=2),
    "logdet": ArrayFunction((2,), _logdet),
    "interp.lin": ArrayFunction((0, 1, 1), _each(_interpolate)),
    "min.bound": ArrayFunction(
        (1, 1, 1, 1), _each(lambda *a: dependence_limits(*a)[0]), data_only=True
    ),
    "max.bound": ArrayFunction(
        (1, 1, 1, 1), _each(lambda *a: dependence_limits(*a)[1]), data_only=True
    ),
}
