"""Decides which random effects are sampled on a unit scale, and puts likelihoods on their links."""

from dataclasses import replace

import numpy as np

from carbridge.bugs.draft import Draft
from carbridge.bugs.inlining import definition, inside
from carbridge.bugs.model import Model, Node
from carbridge.bugs.ordering import downstream, reached
from carbridge.bugs.stan.vocabulary import own
from carbridge.formats.bugs_tree import Call, Expr, call

_MANY_EVENTS = 200
_MANY_MEASUREMENTS = 3


def is_weakly_informed(model: Model, node: Node) -> bool:
    """Effects that the data pin down mix best as written; the rest form a funnel with their scale."""
    own_elements = model.elements([node])
    below = downstream(model, own_elements, through_stochastic=True)
    events = measurements = 0.0
    for child in (other for other in model.nodes if other.observes):
        passes = reached(child, below) & ~child.unknown
        values = model.constants.values[child.name][0, child.target.touched(passes)]
        if child.law in ("dpois", "dnegbin", "dbin"):
            events += values.sum()
        elif child.law in ("dnorm", "dt", "dlnorm", "dmnorm", "dmt", "ddexp", "dlogis"):
            measurements += len(values)
        else:
            events += len(values)
    size = own_elements[node.name].sum()
    return bool(events < _MANY_EVENTS * size and measurements < _MANY_MEASUREMENTS * size)


def use_link_scale(draft: Draft, node: Node) -> None:
    """poisson_log and the logit forms are faster, and do not round to 0 or 1."""
    model, relation = draft.model, node.relation
    if node.law not in ("dpois", "dbin", "dbern") or node.samples or relation.bounds:
        return
    mean, *rest = relation.distribution.args
    if node.law == "dpois":
        name, predictor = "poisson_log", _logarithm(model, node, mean)
    else:
        name = "binomial_logit" if node.law == "dbin" else "bernoulli_logit"
        predictor = inside(definition(model, mean), "ilogit")
    if predictor:
        draft.swap(relation, replace(relation, value=own(name, *rest, predictor)))
        draft.note(relation, f"{node.name} is given to Stan's {name}, on the scale of the link.")


def _logarithm(model: Model, node: Node, mean: Expr) -> Expr | None:
    mean = definition(model, mean)
    predictor = inside(mean, "exp")
    if isinstance(mean, Call) and mean.name == "*":
        for size, risk in (mean.args, mean.args[::-1]):
            log_risk = inside(definition(model, risk), "exp")
            if log_risk and model.is_constant(size, node.at):
                predictor = call("+", call("log", size), log_risk)
    if not predictor:
        return None
    # An expected count of 0 is fine as a mean, but not as a logarithm.
    terms = [predictor]
    for term in terms:
        if isinstance(term, Call) and term.name in ("+", "-"):
            terms += term.args
        elif np.isinf(model.constants.evaluate(term, node.at)).any():
            return None
    return predictor
