"""Rewrites a joint model until each unknown is a plain Stan parameter, or can be drawn afterwards."""

from dataclasses import replace

from carbridge.bugs.density import Density
from carbridge.bugs.distributions import CAR, argument, law
from carbridge.bugs.draft import Draft
from carbridge.bugs.fields import Intrinsic, Proper
from carbridge.bugs.model import Model, Node
from carbridge.bugs.notes import Unsupported
from carbridge.bugs.ordering import stages
from carbridge.bugs.stan.fields import lower_intrinsic, lower_proper
from carbridge.bugs.stan.parameters import Constraint, Parameters
from carbridge.bugs.stan.placement import needed_variables
from carbridge.bugs.stan.scaling import is_weakly_informed, use_link_scale


def lower(draft: Draft, density: Density, *, literal: bool) -> dict[str, Constraint]:
    model, parameters = draft.model, Parameters(draft)
    needed = needed_variables(model)
    _refuse_discrete_unknowns(model, needed)
    ordered = stages(model, [node for node in model.nodes if node.relation.defines])
    recursive = {node for stage in ordered if stage.recursive for node in stage.nodes}
    plain: dict[str, list[Node]] = {}
    for node in model.nodes:
        field = density.maps[node][0][1] if node in density.maps else None
        rescale = not literal and node not in recursive and _gains_from_rescaling(model, node)
        if isinstance(field, Intrinsic):
            lower_intrinsic(parameters, node, field, rescale)
        elif isinstance(field, Proper):
            relation = lower_proper(parameters, node, field, rescale)
            if node.samples and not rescale:
                plain.setdefault(node.name, []).append(replace(node, relation=relation))
        elif not (node.samples and node.name in needed):
            if node.observes and not literal:
                use_link_scale(draft, node)
        elif node.law in ("ddirich", "dwish"):
            parameters.constrain_block(node)
        elif parameters.has_random_support(node):
            parameters.map_into_support(node)
        elif rescale:
            parameters.standardise(node)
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


def _gains_from_rescaling(model: Model, node: Node) -> bool:
    if not node.samples or node.relation.bounds or node.target.hits(~model.open[node.name]).any():
        return False
    if not (node.law in CAR or (node.law in ("dnorm", "dt") and node.at.size > 1)):
        return False
    precision = argument(node.relation, "omega" if node.law.startswith("mv.car") else "tau")
    return not model.is_constant(precision, node.at) and is_weakly_informed(model, node)
