"""A second, plain implementation of what a BUGS program means, to test the compiler against.

It shares only the parser. It walks the loops in Python, one scalar at a time, and takes each
density from its textbook formula.
"""

import itertools
import math

import numpy as np
from scipy import integrate, stats

from carbridge.formats.bugs_parser import parse_model
from carbridge.formats.bugs_tree import Number, Ref, Span

log, lgamma, exp = math.log, math.lgamma, math.exp


def _bound(which):
    def compute(weights, adj, num, variances):
        root = np.sqrt(variances)
        return 1 / which(np.linalg.eigvals(dense(adj, weights, num) * root / root[:, None]).real)

    return compute


FUNCTIONS = {
    "+": lambda a, b: a + b,
    "-": lambda a, b: a - b,
    "*": lambda a, b: a * b,
    "/": lambda a, b: a / b,
    "negate": lambda a: -a,
    "abs": abs,
    "arctan": math.atan,
    "cloglog": lambda p: log(-log(1 - p)),
    "cos": math.cos,
    "equals": lambda a, b: float(a == b),
    "exp": exp,
    "icloglog": lambda x: 1 - exp(-exp(x)),
    "ilogit": lambda x: 1 / (1 + exp(-x)),
    "inprod": np.dot,
    "inprod2": np.dot,
    "interp.lin": np.interp,
    "inverse": np.linalg.inv,
    "log": log,
    "logdet": lambda m: log(np.linalg.det(m)),
    "logfact": lambda n: lgamma(n + 1),
    "loggam": lgamma,
    "logit": lambda p: log(p / (1 - p)),
    "max": max,
    "max.bound": _bound(max),
    "mean": np.mean,
    "min": min,
    "min.bound": _bound(min),
    "phi": lambda x: math.erfc(-x / math.sqrt(2)) / 2,
    "pow": pow,
    "probit": stats.norm.ppf,
    "prod": np.prod,
    "rank": lambda v, s: float(sum(v <= v[int(s) - 1])),
    "ranked": lambda v, s: sorted(v)[int(s) - 1],
    "round": lambda x: float(math.floor(x + 0.5)),
    "sd": lambda v: np.std(v, ddof=1),
    "sin": math.sin,
    "sqrt": math.sqrt,
    "step": lambda x: float(x >= 0),
    "sum": np.sum,
    "tanh": math.tanh,
    "trunc": lambda x: float(math.trunc(x)),
}


def dense(adj, values, num):
    matrix = np.zeros((len(num), len(num)))
    matrix[np.repeat(np.arange(len(num)), num.astype(int)), adj.astype(int) - 1] = values
    return matrix


def _choose(n, k):
    return lgamma(n + 1) - lgamma(k + 1) - lgamma(n - k + 1)


def _intrinsic(adj, weights, num):
    """The Laplacian, and the number of areas less the number of islands and components."""
    links = dense(adj, np.ones(len(adj)), num)
    matrix = dense(adj, weights, num)
    return np.diag(matrix.sum(1)) - matrix, np.linalg.matrix_rank(np.diag(num) - links)


def _car_normal(x, adj, weights, num, tau, components=None, zero_mean=0):
    laplacian, rank = _intrinsic(adj, weights, num)
    rank = rank if components is None else len(num) - components
    return rank / 2 * log(tau) - tau / 2 * x @ laplacian @ x


def _car_l1(x, adj, weights, num, tau):
    gaps = dense(adj, weights, num) * abs(x[:, None] - x)
    return _intrinsic(adj, weights, num)[1] * log(tau) - tau * gaps.sum() / 2


def _mv_car(x, adj, weights, num, omega):
    laplacian, rank = _intrinsic(adj, weights, num)
    return (
        rank / 2 * log(np.linalg.det(omega)) - x.ravel() @ np.kron(omega, laplacian) @ x.ravel() / 2
    )


def _car_proper(x, mu, weights, adj, num, variances, tau, gamma):
    precision = tau * (np.eye(len(x)) - gamma * dense(adj, weights, num)) / variances[:, None]
    return stats.multivariate_normal.logpdf(x, mu, np.linalg.inv(precision))


def exponential_covariance(x, y, tau, phi, kappa):
    return np.exp(-((phi * np.hypot(x[:, None] - x, y[:, None] - y)) ** kappa)) / tau


def _spatial_disc(value, mu, x, y, tau, alpha):
    u = np.minimum(np.hypot(x[:, None] - x, y[:, None] - y) / alpha, 1)
    correlation = 2 / np.pi * (np.arccos(u) - u * np.sqrt(1 - u**2))
    return stats.multivariate_normal.logpdf(value, mu, correlation / tau)


DENSITIES = {
    "dbern": lambda x, p: log(p if x else 1 - p),
    "dbeta": lambda x, a, b: (
        (a - 1) * log(x) + (b - 1) * log(1 - x) + lgamma(a + b) - lgamma(a) - lgamma(b)
    ),
    "dbin": lambda x, p, n: _choose(n, x) + x * log(p) + (n - x) * log(1 - p),
    "dcat": lambda x, p: log(p[int(x) - 1] / sum(p)),
    "dchisqr": lambda x, k: (k / 2 - 1) * log(x) - x / 2 - k / 2 * log(2) - lgamma(k / 2),
    "ddexp": lambda x, m, t: log(t / 2) - t * abs(x - m),
    "ddirich": stats.dirichlet.logpdf,
    "dexp": lambda x, r: log(r) - r * x,
    "dflat": lambda x: 0,
    "dgamma": lambda x, a, b: a * log(b) + (a - 1) * log(x) - b * x - lgamma(a),
    "dgeom0": lambda x, p: log(p) + x * log(1 - p),
    "dggamma": lambda x, r, m, b: (
        log(b) + b * r * log(m) + (b * r - 1) * log(x) - (m * x) ** b - lgamma(r)
    ),
    "dlnorm": lambda x, m, t: log(t / (2 * math.pi)) / 2 - log(x) - t * (log(x) - m) ** 2 / 2,
    "dlogis": lambda x, m, t: log(t) + t * (x - m) - 2 * np.logaddexp(0, t * (x - m)),
    "dloglik": lambda x, term: term,
    "dmnorm": lambda x, m, t: stats.multivariate_normal.logpdf(x, m, np.linalg.inv(t)),
    "dmt": lambda x, m, t, k: stats.multivariate_t.logpdf(x, m, np.linalg.inv(t), k),
    "dmulti": lambda x, p, n: stats.multinomial.logpmf(x, n, p / sum(p)),
    "dnegbin": lambda x, p, r: _choose(x + r - 1, x) + r * log(p) + x * log(1 - p),
    "dnorm": lambda x, m, t: log(t / (2 * math.pi)) / 2 - t * (x - m) ** 2 / 2,
    "dpar": lambda x, a, c: log(a) + a * log(c) - (a + 1) * log(x),
    "dpois": lambda x, m: x * log(m) - m - lgamma(x + 1),
    "dt": lambda x, m, t, k: (
        lgamma((k + 1) / 2)
        - lgamma(k / 2)
        + log(t / (k * math.pi)) / 2
        - (k + 1) / 2 * log(1 + t * (x - m) ** 2 / k)
    ),
    "dunif": lambda x, a, b: -log(b - a) if a <= x <= b else -math.inf,
    "dweib": lambda x, v, r: log(v * r) + (v - 1) * log(x) - r * x**v,
    "dwish": lambda x, r, k: stats.wishart.logpdf(x, k, np.linalg.inv(r)),
    "car.l1": _car_l1,
    "car.normal": _car_normal,
    "car.proper": _car_proper,
    "dcar_normal": _car_normal,
    "mv.car": _mv_car,
    "spatial.disc": _spatial_disc,
    "spatial.exp": lambda v, mu, *rest: stats.multivariate_normal.logpdf(
        v, mu, exponential_covariance(*rest)
    ),
}


class Reference:
    """`values` holds the data and every stochastic node, with NaN elsewhere."""

    def __init__(self, text, values, shapes):
        self._shapes, self._values = shapes, {}
        for name, array in values.items():
            for index in np.ndindex(np.shape(array)):
                if not np.isnan(value := np.asarray(array, float)[index]):
                    self._values[name, tuple(i + 1 for i in index)] = float(value)
        self._logical, self._stochastic = {}, []
        waiting = parse_model(text, start=text.index("{"))
        while waiting:
            relation = waiting.pop(0)
            try:
                passes = list(self._passes(relation.loops, {}))
                keys = [self._elements(relation.target, counters) for counters in passes]
            except KeyError:  # a loop's end is defined further down
                waiting.append(relation)
                continue
            for counters, (elements, _) in zip(passes, keys, strict=True):
                if relation.stochastic:
                    self._stochastic.append((relation, counters))
                else:
                    self._logical |= {
                        key: (relation, counters, n) for n, key in enumerate(elements)
                    }

    def _passes(self, loops, counters):
        if not loops:
            yield counters
            return
        first, last = (
            int(self._evaluate(end, counters)) for end in (loops[0].first, loops[0].last)
        )
        for value in range(first, last + 1):
            yield from self._passes(loops[1:], counters | {loops[0].name: value})

    def _elements(self, ref, counters):
        ranges, shape = [], []
        for axis, index in enumerate(ref.indices):
            if not isinstance(index, Span):
                ranges.append([round(self._evaluate(index, counters))])
                continue
            ends = (index.first, index.last)
            first, last = (
                (round(self._evaluate(e, counters)) for e in ends)
                if index.first
                else (1, self._shapes[ref.name][axis])
            )
            ranges.append(range(first, last + 1))
            shape.append(last - first + 1)
        return [(ref.name, index) for index in itertools.product(*ranges)], shape

    def value(self, name, *index):
        if (name, index) not in self._values:
            relation, counters, position = self._logical[name, index]
            self._values[name, index] = np.ravel(self._evaluate(relation.value, counters))[position]
        return float(self._values[name, index])

    def logical_values(self):
        return {key: self.value(key[0], *key[1]) for key in self._logical}

    def _evaluate(self, expr, counters):
        if isinstance(expr, Number):
            return expr.value
        if not isinstance(expr, Ref):
            return FUNCTIONS[expr.name](*(self._evaluate(arg, counters) for arg in expr.args))
        if expr.name in counters and not expr.indices:
            return counters[expr.name]
        elements, shape = self._elements(expr, counters)
        values = [self.value(name, *index) for name, index in elements]
        return np.reshape(values, shape) if shape else values[0]

    def log_density(self, without=()):
        """Leaves out the elements named. Values must respect their bounds."""
        total = 0.0
        for relation, counters in self._stochastic:
            if self._elements(relation.target, counters)[0][0] in without:
                continue
            name = relation.value.name
            given = [self._evaluate(arg, counters) for arg in relation.value.args]
            value = 0 if name == "dloglik" else self._evaluate(relation.target, counters)
            total += DENSITIES[name](value, *given)
            if relation.bounds and relation.bounds.kind == "T" and name != "dflat":
                lower, upper = (
                    self._evaluate(end, counters) if end else default
                    for end, default in (
                        (relation.bounds.lower, -np.inf),
                        (relation.bounds.upper, np.inf),
                    )
                )
                total -= log(_mass(name, given, lower, upper))
        return total


def _mass(name, given, lower, upper):
    def height(x):
        return exp(DENSITIES[name](x, *given))

    if name == "dpois":
        return sum(map(height, range(int(max(lower, 0)), int(min(upper, 200)) + 1)))
    lower = max(lower, 0) if name in ("dgamma", "dexp", "dweib", "dlnorm") else lower
    return integrate.quad(height, lower, upper, epsabs=1e-12, epsrel=1e-11)[0]
