"""What is computed from a ported program's draws: log-likelihoods, plug-in deviances and risks."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from carbridge.bugs.density import Density
from carbridge.bugs.distributions import law
from carbridge.bugs.evaluation import Integers
from carbridge.bugs.functions import Array
from carbridge.bugs.model import Node
from carbridge.bugs.ordering import stochastic_parents, upstream
from carbridge.bugs.risks import RiskColumn

_VALUES_AT_ONCE = 4_000_000


@dataclass(frozen=True)
class Likelihood:
    """Of one observed variable."""

    labels: tuple[str, ...]
    values: Array
    terms: Array
    """Draws by observations."""
    plug_in_deviance: float


def derive(
    density: Density, draws: Mapping[str, Array], risks: list[RiskColumn]
) -> tuple[dict[str, Likelihood], Array]:
    """`draws` holds each stochastic variable, flattened. Risks are (draw, area, outcome)."""
    model = density.model
    observed = {
        n: np.flatnonzero(~n.unknown) for n in model.nodes if n.observes and n.law != "dflat"
    }
    only = None if risks else set(upstream(model, [(node, node.everywhere) for node in observed]))
    count = len(next(iter(draws.values())))
    reads = sum(len(read.positions) for node in model.nodes for read in node.reads)
    stride = max(1, _VALUES_AT_ONCE // (reads + sum(len(model.open[name]) for name in model.live)))
    terms = {node: np.empty((count, len(rows))) for node, rows in observed.items()}
    risk = np.empty((count, risks[0].at.size if risks else 0, len(risks)))
    for first in range(0, count, stride):
        part = slice(first, first + stride)
        scope = density.complete({name: values[part] for name, values in draws.items()}, only)
        for node, rows in observed.items():
            terms[node][part] = density.terms(node, scope)[:, rows]
        for number, column in enumerate(risks):
            risk[part, :, number] = scope.evaluate(column.value, column.at)
    plugged = _plug_in_deviances(density, draws, observed)
    likelihoods = {}
    for name in dict.fromkeys(node.name for node in observed):
        nodes = [node for node in observed if node.name == name]
        firsts = np.concatenate([_first_elements(node)[observed[node]] for node in nodes])
        likelihoods[name] = Likelihood(
            tuple(model.label(name, at).removeprefix(name).strip("[]") or "1" for at in firsts),
            model.constants.values[name][0, firsts],
            np.hstack([terms[node] for node in nodes]),
            sum(plugged[node] for node in nodes),
        )
    return likelihoods, risk


def _first_elements(node: Node) -> Integers:
    """A multivariate observation goes by its first element."""
    first = np.full(node.target.group.max() + 1, np.iinfo(np.int64).max)
    np.minimum.at(first, node.target.owners, node.target.positions)
    return first[node.target.group]


def _plug_in_deviances(
    density: Density, draws: Mapping[str, Array], observed: dict[Node, Integers]
) -> dict[Node, float]:
    """At the posterior means of the stochastic parents; undefined if one of them is discrete."""
    model = density.model
    discrete = {n.name for n in model.nodes if n.samples and law(n.relation).discrete}
    means = {
        name: values[:1] if name in discrete else values.mean(axis=0, keepdims=True)
        for name, values in draws.items()
    }
    defined = [node for node in observed if not stochastic_parents(model, node) & discrete]
    scope = density.complete(means, set(upstream(model, [(n, n.everywhere) for n in defined])))
    return {
        node: -2 * float(density.terms(node, scope)[0, rows].sum()) if node in defined else np.nan
        for node, rows in observed.items()
    }
