"""Replaces priors in a user's BUGS program. The text is edited, so that any engine can run it."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from carbridge.bugs.dialects import standardise
from carbridge.bugs.reading import Inputs
from carbridge.errors import InputError, listed, suggestion
from carbridge.formats.bugs_parser import parse_model
from carbridge.formats.bugs_tree import Call, Expr, Number, Ref, Relation, names
from carbridge.models.parameters import SCALE_POWERS

_PRECISION_ARGUMENT = {
    **dict.fromkeys(("dnorm", "dlnorm", "dt"), 1),
    **dict.fromkeys(("car.normal", "spatial.exp", "spatial.disc"), 3),
    "car.proper": 5,
}
_FORMS = {1.0: "prec", -1.0: "var", -2.0: "sd"}
_ARGUMENTS = ("first.hyper", "second.hyper")
_BOUNDS = re.compile(r"\s*(%_%)?\s*[ICT]\s*(?=\()")


@dataclass(frozen=True)
class ScalePrior:
    """A two-argument prior on a scale node's sd or precision, whichever of them the node is."""

    node: str
    form: str
    distribution: str
    arguments: tuple[float, float]

    def describe(self, form_of_node: str) -> str:
        law = f"{self.distribution}({self.arguments[0]:g}, {self.arguments[1]:g})"
        power = SCALE_POWERS[self.form] / SCALE_POWERS[form_of_node]
        return f"{self.node} ~ {law}" if power == 1 else f"pow({self.node}, {power:g}) ~ {law}"


def _unknowns(inputs: Inputs) -> list[str]:
    targets = (r.target.name for r in inputs.relations if r.stochastic)
    return [name for name in dict.fromkeys(targets) if name not in inputs.data]


def _precisions(inputs: Inputs) -> list[tuple[str, Expr]]:
    """Each node that has a precision, with that argument."""
    return [
        (r.target.name, r.distribution.args[_PRECISION_ARGUMENT[r.distribution.name]])
        for r in inputs.relations
        if r.stochastic and r.distribution.name in _PRECISION_ARGUMENT
    ]


def top_nodes(inputs: Inputs) -> list[str]:
    """The unknowns whose priors name no other unknown, even by way of computed nodes."""
    varying = set(unknowns := _unknowns(inputs))
    computed = [r for r in inputs.relations if not r.stochastic]
    while below := {r.target.name for r in computed if names(r.value) & varying} - varying:
        varying |= below
    dependent = {r.target.name for r in inputs.relations if names(r.value) & varying}
    return [node for node in unknowns if node not in dependent]


def scale_nodes(inputs: Inputs) -> dict[str, str]:
    """The top-level nodes that act on precisions in one way alone: as prec, var or sd."""
    logical = {r.target.name for r in inputs.relations if not r.stochastic}
    found = {}
    for node in top_nodes(inputs):
        powers = {_power(each, node, inputs.relations, ()) for _, each in _precisions(inputs)} - {0}
        if node not in logical and len(powers) == 1 and (form := _FORMS.get(powers.pop())):
            found[node] = form
    return found


def is_plain_scale(inputs: Inputs, node: str, shapes: Mapping[str, tuple[int, ...]]) -> bool:
    """Not so a Student-t's mixing weights, which are part of the model and not of its prior.

    They share a precision with another unknown, or there is one for each value that they scale.
    """
    size = math.prod(shapes[node])
    for scaled, precision in _precisions(inputs):
        factors = [x for x in _unknowns(inputs) if _power(precision, x, inputs.relations, ())]
        if node in factors and (len(factors) > 1 or size >= max(math.prod(shapes[scaled]), 2)):
            return False
    return True


def _power(expr: Expr, node: str, relations: Sequence[Relation], path: tuple[str, ...]) -> float:
    """The power of the node to which the expression is proportional; NaN if there is none."""

    def of(part: Expr) -> float:
        return _power(part, node, relations, path)

    match expr:
        case Ref(name) if name == node:
            return 1
        case Ref(name) if name not in path:
            own = [r.value for r in relations if r.target.name == name and not r.stochastic]
            powers = {_power(value, node, relations, (*path, name)) for value in own} - {0}
            return np.nan if len(powers) > 1 else next(iter(powers), 0)
        case Call("*", (left, right)):
            return of(left) + of(right)
        case Call("/", (left, right)):
            return of(left) - of(right)
        case Call("pow", (base, Number(exponent))):
            return of(base) * exponent
        case Call("sqrt", (base,)):
            return of(base) / 2
        case Call(_, arguments) if any(map(of, arguments)):
            return np.nan
    return 0


def node_of(text: str) -> str:
    return "".join(text.partition("~")[0].split())


def with_prior(inputs: Inputs, prior: str | ScalePrior) -> Inputs:
    if isinstance(prior, ScalePrior):
        return _with_scale_prior(inputs, prior)
    relations = parse_model(f"{{{prior}\n}}", f"the prior {prior[:80]!r}")
    if len(relations) != 1 or not relations[0].stochastic or relations[0].loops or "#" in prior:
        raise InputError(f"{prior[:80]!r} must be one prior, such as 'tau ~ dgamma(1, 0.1)'.")
    standardise(relations)
    law = prior.partition("~")[2].strip()
    target = relations[0].target
    spans = _statements(inputs, target.name)
    if target.indices:
        written = {node_of(inputs.found.text[start:end]): (start, end) for start, end in spans}
        if node_of(prior) not in written:
            raise InputError(
                f"The program has no statement for {node_of(prior)}. Name the whole node, or one "
                f"of {listed(written)} as it is written."
            )
        spans = [s for s in spans if node_of(inputs.found.text[slice(*s)]) == node_of(prior)]
    return _rewritten(inputs, spans, [f"{_target(inputs, span)} ~ {law}" for span in spans])


def _with_scale_prior(inputs: Inputs, prior: ScalePrior) -> Inputs:
    """The arguments travel as data, so that one compiled program serves a whole preset."""
    node, own = prior.node, scale_nodes(inputs)[prior.node]
    taken = set(inputs.data) | names(*(e for r in inputs.relations for e in r.expressions()))
    new = [f"{node}.{ending}" for ending in (prior.form, *_ARGUMENTS)]
    while taken & set(new):
        new = [f"{name}.new" for name in new]
    law = f"{prior.distribution}({new[1]}, {new[2]})"
    spans, texts = _statements(inputs, node), []
    for target in (_target(inputs, span) for span in spans):
        source, power = (
            new[0] + target.removeprefix(node),
            SCALE_POWERS[own] / SCALE_POWERS[prior.form],
        )
        derived = f"{source} ~ {law}; {target} <- pow({source}, {power:g})"
        texts.append(f"{target} ~ {law}" if own == prior.form else derived)
    constants = dict(zip(new[1:], map(np.array, prior.arguments), strict=True))
    return replace(_rewritten(inputs, spans, texts), data={**inputs.data, **constants})


def _target(inputs: Inputs, span: tuple[int, int]) -> str:
    return node_of(inputs.found.text[slice(*span)])


def _statements(inputs: Inputs, node: str) -> list[tuple[int, int]]:
    """Where each of a node's priors starts and ends in the text, with any bounds."""
    unknown = _unknowns(inputs)
    if node not in unknown:
        what = "is not in the program"
        if node in inputs.data:
            what = "is data"
        elif any(r.target.name == node for r in inputs.relations):
            what = "is computed from other nodes"
        raise InputError(
            f"{node} {what}, so it has no prior to replace.{suggestion(node, unknown)} "
            f"These have one: {listed(unknown, 20)}."
        )
    text = re.sub(r"#[^\n]*", lambda comment: " " * len(comment[0]), inputs.found.text)
    line_starts = [0, *(newline.end() for newline in re.finditer("\n", text))]
    spans = set()
    for relation in inputs.relations:
        if relation.stochastic and relation.target.name == node:
            start = line_starts[relation.place.line - 1] + relation.place.column - 1
            end = _past_brackets(text, text.index("(", text.index("~", start)))
            if bounds := _BOUNDS.match(text, end):
                end = _past_brackets(text, bounds.end())
            spans.add((start, end))
    return sorted(spans)


def _past_brackets(text: str, opening: int) -> int:
    depth, position = 1, opening + 1
    while depth:
        depth += {"(": 1, ")": -1}.get(text[position], 0)
        position += 1
    return position


def _rewritten(inputs: Inputs, spans: Sequence[tuple[int, int]], texts: Sequence[str]) -> Inputs:
    text = before = inputs.found.text
    for (start, end), new in reversed(list(zip(spans, texts, strict=True))):
        blocked = f"{{{new}}}" if ";" in new else new  # a loop may have had no braces
        text = text[:start] + blocked + "\n" * text.count("\n", start, end) + text[end:]
    found = replace(inputs.found, text=text, end=inputs.found.end + len(text) - len(before))
    return replace(inputs, found=found, relations=standardise(found.parse()))
