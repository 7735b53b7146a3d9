"""Rewrites that let JAGS's glm module update a Poisson model's effects as one block."""

from dataclasses import replace

from carbridge.bugs.draft import Draft
from carbridge.bugs.inlining import definition, inside, log_mean
from carbridge.bugs.model import Model, Node
from carbridge.bugs.rewrites.rescaling import standardise_effect, worth_rescaling
from carbridge.formats.bugs_tree import Ref, call

_ANY_MEASUREMENT = 1e-9


def improve_mixing(draft: Draft) -> None:
    model = draft.model
    rescaled = worth_rescaling(model, many_measurements=_ANY_MEASUREMENT)
    for node in model.nodes:
        relation = node.relation
        if node in rescaled and node.law == "dnorm" and not _has_gamma_precision(model, node):
            standardise_effect(draft, node, call("pow", relation.distribution.args[1], -0.5))
        elif node.law == "dpois" and node.observes and not relation.bounds:
            plain = inside(definition(model, relation.distribution.args[0]), "exp")
            if not plain and (predictor := log_mean(model, node)):
                draft.swap(relation, replace(relation, value=call("dpois", call("exp", predictor))))
                draft.note(relation, f"the mean of {node.name} is written with a log link.")


def _has_gamma_precision(model: Model, node: Node) -> bool:
    """JAGS has samplers of its own for such effects."""
    precision = node.relation.distribution.args[1]
    priors = model.definers.get(precision.name, ()) if isinstance(precision, Ref) else ()
    return any(prior.law == "dgamma" for prior in priors)
