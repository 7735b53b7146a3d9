"""Rewrites a joint model until each unknown is a Stan parameter, or can be drawn afterwards."""

from dataclasses import replace

from carbridge.bugs.density import Density
from carbridge.bugs.distributions import law
from carbridge.bugs.draft import Draft
from carbridge.bugs.fields import Intrinsic, Proper
from carbridge.bugs.inlining import definition, inside, log_mean
from carbridge.bugs.model import Model, Node
from carbridge.bugs.notes import Unsupported
from carbridge.bugs.rewrites.rescaling import standardise_effect, worth_rescaling
from carbridge.bugs.stan.fields import lower_intrinsic, lower_proper
from carbridge.bugs.stan.parameters import Constraint, Parameters
from carbridge.bugs.stan.placement import needed_variables
from carbridge.bugs.stan.vocabulary import own, scale


def lower(draft: Draft, density: Density, *, literal: bool) -> dict[str, Constraint]:
    model, parameters = draft.model, Parameters(draft)
    needed = needed_variables(model)
    _refuse_discrete_unknowns(model, needed)
    rescaled = set() if literal else worth_rescaling(model, many_measurements=3)
    plain: dict[str, list[Node]] = {}
    for node in model.nodes:
        field = density.maps.get(node)
        rescale = node in rescaled
        if isinstance(field, Intrinsic):
            lower_intrinsic(parameters, node, field, rescale)
        elif isinstance(field, Proper):
            relation = lower_proper(parameters, node, field, rescale)
            if node.samples and not rescale:
                plain.setdefault(node.name, []).append(replace(node, relation=relation))
        elif not (node.samples and node.name in needed):
            if node.observes and not literal:
                _use_link_scale(draft, node)
        elif node.law in ("ddirich", "dwish"):
            parameters.constrain_block(node)
        elif parameters.has_random_support(node):
            parameters.map_into_support(node)
        elif rescale:
            standardise_effect(draft, node, scale(node.relation.distribution.args[1]))
        else:
            plain.setdefault(node.name, []).append(node)
    for name, nodes in plain.items():
        parameters.declare(name, nodes)
    return parameters.constraints


def _refuse_discrete_unknowns(model: Model, needed: set[str]) -> None:
    for node in model.nodes:
        if node.samples and node.name in needed and law(node.relation).discrete:
            reason = f"{node.name} is a discrete unknown, which Stan cannot sample"
            raise Unsupported(node.relation.place, reason, "JAGS")
    for node in model.nodes:
        in_density = node.observes or node.name in needed or not node.relation.defines
        for read in node.reads if in_density else ():
            if read.random_index:
                reason = f"an index of {read.ref.name} depends on an unknown, which Stan forbids"
                raise Unsupported(read.ref.place, reason, "JAGS")


def _use_link_scale(draft: Draft, node: Node) -> None:
    """poisson_log and the logit forms are faster, and do not round to 0 or 1."""
    model, relation = draft.model, node.relation
    if node.law not in ("dpois", "dbin", "dbern") or node.samples or relation.bounds:
        return
    mean, *rest = relation.distribution.args
    if node.law == "dpois":
        name, predictor = "poisson_log", log_mean(model, node)
    else:
        name = "binomial_logit" if node.law == "dbin" else "bernoulli_logit"
        predictor = inside(definition(model, mean), "ilogit")
    if predictor:
        draft.swap(relation, replace(relation, value=own(name, *rest, predictor)))
        draft.note(relation, f"{node.name} is given to Stan's {name}, on the scale of the link.")
