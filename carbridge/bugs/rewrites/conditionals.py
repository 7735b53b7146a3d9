"""Hand-written CARs: normal conditionals that refer to each other become their joint density.

For x[i] ~ N(m[i], precision p[i]) with m = c + Bx, Q = diag(p) (I - B) and h = diag(p) c, that is

    -sum(p x (x - m - c)) / 2 + log det(Q) / 2 - h' inverse(Q) h / 2.

The first term reuses the model's own m and p. The others need entries of Q, which come from a
copy of the statements for m in which fixed probes take the place of x.
"""

from dataclasses import replace

import numpy as np

from carbridge.bugs.analysis import analyse
from carbridge.bugs.density import Density
from carbridge.bugs.distributions import law
from carbridge.bugs.draft import Draft, on_pass
from carbridge.bugs.evaluation import Integers, Scope
from carbridge.bugs.functions import JUMPS, Array
from carbridge.bugs.model import Model, Node
from carbridge.bugs.ordering import Stage, downstream, reached, stages, upstream
from carbridge.bugs.rewrites.blocks import Block, find_blocks
from carbridge.bugs.rewrites.probing import NoJoint, Probed, Prober
from carbridge.errors import listed
from carbridge.formats.bugs_tree import (
    Expr,
    Loop,
    Number,
    Ref,
    Relation,
    Span,
    call,
    calls,
    element,
    transform,
)

MOST_ELEMENTS = 20_000
MOST_BLOCKS = 200
LARGEST_DENSE_BLOCK = 1_500
_KINKS = JUMPS | {"abs", "max", "min", "largest", "smallest", "ranked", "sort", "interp.lin"}


def join_conditionals(draft: Draft) -> None:
    model = draft.model
    cycles = [s for s in stages(model, [n for n in model.nodes if n.relation.defines]) if s.stuck]
    if not cycles:
        return
    fields = [_conditionals(model, stage) for stage in cycles]
    flat = {n.relation: replace(n.relation, value=call("dflat")) for nodes in fields for n in nodes}
    density = Density(analyse([flat.get(r, r) for r in draft.relations], draft.data))
    for stage, nodes in zip(cycles, fields, strict=True):
        try:
            _Joint(draft, nodes, density).write()
        except NoJoint as reason:
            raise stage.cycle_error(
                model,
                f"These conditionals cannot be ported as one joint distribution: {reason}. "
                "Correct them, or use car.normal or car.proper.",
            ) from None


def _conditionals(model: Model, stage: Stage) -> list[Node]:
    nodes = [node for node in stage.nodes if node.relation.stochastic]
    for node in nodes:
        if node.law != "dnorm" or node.relation.bounds or node.observes:
            kind = (
                "partly observed"
                if node.observes
                else "bounded"
                if node.law == "dnorm"
                else node.law
            )
            raise node.relation.place.error(
                f"{node.name} ({kind}) is part of a directed cycle. Only cycles of unobserved, "
                "unbounded dnorm nodes have a joint distribution that carbridge can find. If this "
                "line is a full conditional worked out by hand, write the prior in its place."
            )
    if sum(node.at.size for node in nodes) > MOST_ELEMENTS:
        raise stage.cycle_error(model, f"The limit for such cycles is {MOST_ELEMENTS:,} nodes.")
    return nodes


class _Joint:
    def __init__(self, draft: Draft, nodes: list[Node], density: Density) -> None:
        model = draft.model
        self._draft, self._nodes, self._lead = draft, nodes, nodes[0]
        self._above = upstream(model, [(node, node.everywhere) for node in nodes])
        self._own = model.elements(nodes)
        self._below = downstream(model, self._own)
        self._prober = Prober(density, nodes, set(self._above))
        self._probed: Probed = self._prober.probe()
        self._blocks = find_blocks(self._probed)
        self._probes: list[Array] = []
        self._added: list[Relation] = []
        self._copies = {
            name: draft.fresh(f"{name}.probed") for name in self._above if name in self._below
        }
        self._precisions: Ref | None = None
        self._means: Ref | None = None

    def write(self) -> None:
        draft = self._draft
        if len(self._blocks) > MOST_BLOCKS:
            raise NoJoint(f"they fall into more than {MOST_BLOCKS} unrelated parts")
        hyperparameters = [
            name
            for name, flags in draft.model.sampled.items()
            if (flags & self._above.get(name, False) & ~self._own.get(name, np.False_)).any()
        ]
        self._pulled = any(block.pulled for block in self._blocks)
        if self._pulled:
            self._probe(np.zeros(self._prober.size))
        if hyperparameters:
            self._normalise(self._is_smooth(hyperparameters))
        copies = self._copied_statements() if self._probes else []
        for node in self._nodes:
            flat = replace(node.relation, value=call("dflat"))
            extra = [*copies, *self._added] if node is self._nodes[-1] else []
            draft.swap(node.relation, flat, self._pairwise_term(node), *extra)
        names = listed(dict.fromkeys(node.name for node in self._nodes))
        draft.note(
            self._lead.relation, f"the conditionals of {names} are written as their joint density."
        )
        if hyperparameters:
            draft.note(
                self._lead.relation,
                f"{names} is written as conditionals. The port samples their joint distribution, "
                f"with its determinant. BUGS updates {listed(hyperparameters)} from the product "
                "of the conditionals instead, so its results for these hyperparameters may differ.",
                caution=True,
            )

    def _is_smooth(self, hyperparameters: list[str]) -> bool:
        """Whether what a few random values show about Q can be trusted to hold for all."""
        model = self._draft.model
        path = [n for name in self._above for n in model.definers[name] if not n.law] + self._nodes
        discrete = (
            n.law and law(n.relation).discrete for h in hyperparameters for n in model.definers[h]
        )
        kinks = (
            used.name in _KINKS and not model.is_constant(used, node.at)
            for node in path
            for used in calls(node.relation.value)
        )
        return not (
            any(discrete) or any(kinks) or any(r.random_index for n in path for r in n.reads)
        )

    def _pairwise_term(self, node: Node) -> Relation:
        x, (mean, precision) = node.relation.target, node.relation.distribution.args
        gap = call("-", x, mean)
        if self._pulled:
            gap = call("-", gap, self._probed_copy(mean, Number(1)))
        term = call("*", call("*", call("*", -0.5, precision), x), gap)
        return replace(node.relation, value=call("dloglik", term), defines=False)

    def _normalise(self, smooth: bool) -> None:
        factorised: list[tuple[Block, Ref]] = []
        for block in self._blocks:
            if not smooth and block.singular:
                raise NoJoint("with weights that jump, the rank of the field is not fixed")
            bound: dict[str, Expr | float] = {"n": len(block.members)}
            twin = next((pair for pair in factorised if block.is_multiple_of(pair[0])), None)
            if smooth and not block.pulled and (block.dimension == 1 or twin):
                bound["scale"] = self._entry(block, 0)
                if twin:
                    bound |= {"other.scale": self._entry(twin[0], 0), "other": twin[1]}
                self._add("determinant_scaled", bound, twin=bool(twin))
            elif smooth and block.dimension <= 2:
                self._pencil(block, bound)
            else:
                factorised.append((block, self._dense(block, bound)))

    def _add(
        self, template: str, bound: dict[str, Expr | float], **options: object
    ) -> dict[str, str]:
        relations, made = self._draft.expand(template, self._lead, bound, looped=False, **options)
        self._added += relations
        self._draft.scratch |= set(made.values())
        return made

    def _table(self, stem: str, values: Array | Integers) -> Ref:
        return self._draft.table(f"{self._lead.name}.{stem}", values)

    def _pencil(self, block: Block, bound: dict[str, Expr | float]) -> None:
        chosen, weights, modes = block.pencil()
        for word, entry, weight in zip(("first", "second"), chosen, weights, strict=False):
            bound |= {f"{word}.entry": self._entry(block, entry)}
            bound |= {f"{word}.weight": self._table(f"{word}.weight", weight)}
        if block.pulled:
            bound |= self._gathered(block) | {"mode": self._table("mode", modes)}
        self._add("determinant_pencil", bound, two=len(chosen) == 2, pulled=block.pulled)

    def _dense(self, block: Block, bound: dict[str, Expr | float]) -> Ref:
        if len(block.members) > LARGEST_DENSE_BLOCK:
            raise NoJoint(
                f"their determinant needs a full factorisation, limited to {LARGEST_DENSE_BLOCK:,} nodes"
            )
        colours, apart = self._probed.colours, block.rows != block.columns
        rows, columns = block.rows[apart], block.columns[apart]
        numbers = np.array([self._probe(1.0 * (colours == c)) for c in range(colours.max() + 1)])
        matrix = Ref(self._draft.fresh(f"{self._lead.name}.matrix"), (Span(),) * 2)
        self._draft.data[matrix.name] = block.matrix(np.full(len(block.rows), np.nan))
        self._draft.scratch.add(matrix.name)
        bound |= self._gathered(block) | {"matrix": matrix, "pairs": len(rows)}
        bound |= {"row": self._table("row", rows + 1), "column": self._table("column", columns + 1)}
        bound["probe"] = self._table("probe", numbers[colours[block.members[columns]]])
        made = self._add("determinant_dense", bound, pulled=block.pulled, offset=self._pulled)
        self._draft.note(
            self._lead.relation,
            f"the determinant needs a {len(block.members):,} by {len(block.members):,} "
            "factorisation at every step, which is slow on a large map.",
        )
        return Ref(made["log.det"])

    def _entry(self, block: Block, entry: int) -> Expr:
        """An entry of Q, in the model's own terms."""
        row, column = block.members[block.rows[entry]], block.members[block.columns[entry]]
        node, number = self._prober.place(row)
        mean, precision = (
            transform(a, on_pass(node, number)) for a in node.relation.distribution.args
        )
        if row == column:
            return precision
        unit = self._probe(1.0 * (np.arange(self._prober.size) == column))
        base = self._probed_copy(mean, Number(1)) if self._pulled else Number(0)
        return call("*", precision, call("-", base, self._probed_copy(mean, Number(unit))))

    def _probe(self, x: Array) -> int:
        """The probe's number, from 1. Where the means have a constant part, the first is zero."""
        if not any(np.array_equal(x, known) for known in self._probes):
            self._probes.append(x)
        return next(n for n, known in enumerate(self._probes, 1) if np.array_equal(x, known))

    def _probed_copy(self, expr: Expr, probe: Expr) -> Expr:
        return transform(expr, lambda part: self._redirected(part, probe))

    def _redirected(self, expr: Expr, probe: Expr) -> Expr:
        if isinstance(expr, Ref) and expr.name in self._copies:
            return replace(expr, name=self._copies[expr.name], indices=(probe, *expr.indices))
        return expr

    def _gathered(self, block: Block) -> dict[str, Expr | float]:
        """All the precisions and probed means, each as one array, and a block's places in them."""
        if not (self._precisions and self._means):
            stem = self._lead.name
            self._precisions = Ref(self._draft.fresh(f"{stem}.precision"), (Span(),))
            self._means = Ref(self._draft.fresh(f"{stem}.mean"), (Span(),) * 2)
            self._draft.scratch |= {self._precisions.name, self._means.name}
        return {
            "precision": self._precisions,
            "mean": self._means,
            "member": self._table("member", block.members + 1),
        }

    def _copied_statements(self) -> list[Relation]:
        draft, model, count = self._draft, self._draft.model, len(self._probes)
        counter = Ref(draft.fresh("probe"))
        loop = Loop(counter.name, Number(1), Number(count))
        blank = Scope(model.shapes, dict(model.constants.values))
        probes = self._prober.spread(np.array(self._probes), blank)
        copies: list[Relation] = []

        def add(node: Node, target: Expr, value: Expr, loops: tuple[Loop, ...] = (loop,)) -> None:
            assert isinstance(target, Ref)
            copies.append(
                Relation(
                    target, value, loops=(*loops, *node.relation.loops), place=node.relation.place
                )
            )

        for name, copy in self._copies.items():
            values = probes.get(name, np.repeat(model.constants.values[name], count, axis=0)).copy()
            for node in model.definers[name]:
                target = self._probed_copy(node.relation.target, counter)
                if not node.law and reached(node, self._below).any():
                    add(node, target, self._probed_copy(node.relation.value, counter))
                elif node not in self._nodes and node.unknown.any():
                    add(node, target, node.relation.target)
                else:
                    continue
                values[:, node.target.positions] = np.nan
            draft.data[copy] = values.reshape(count, *model.shapes[name])
        draft.scratch |= set(self._copies.values())
        first = 0
        for node in self._nodes if self._precisions and self._means else ():
            assert self._precisions and self._means
            mean, precision = node.relation.distribution.args
            number = draft.per_pass(
                node, f"{node.name}.number", first + np.arange(1.0, node.at.size + 1)
            )
            add(node, element(self._precisions, number), precision, ())
            add(node, element(self._means, counter, number), self._probed_copy(mean, counter))
            first += node.at.size
        if copies:
            comment = "The conditional means again, at fixed values of the field, to read off their weights"
            copies[0] = replace(copies[0], comments=(comment,))
        return copies
