"""Replaces priors in a user's BUGS program. The text is edited, so that any engine can run it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from carbridge.bugs.dialects import standardise
from carbridge.bugs.reading import Inputs
from carbridge.errors import InputError, listed, suggestion
from carbridge.formats.bugs_parser import parse_model
from carbridge.formats.bugs_tree import names
from carbridge.models.parameters import SCALE_POWERS
from carbridge.studies.program_scales import scale_nodes, unknowns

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
    unknown = unknowns(inputs)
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
