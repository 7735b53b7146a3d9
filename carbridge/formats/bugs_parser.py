"""From the text of a BUGS model to its relations."""

import math
import sys
from bisect import bisect_left
from collections import defaultdict
from dataclasses import replace
from functools import cache
from typing import Any

import lark
from lark import Token

from carbridge.formats.bugs_tree import (
    Bounds,
    Call,
    Expr,
    Loop,
    Number,
    Place,
    Ref,
    Relation,
    Span,
)

LONGEST_MODEL = 1_000_000
DEEPEST_NESTING = 400
MOST_LOOPS = 20
INVERSE_LINKS = {"log": "exp", "logit": "ilogit", "probit": "phi", "cloglog": "icloglog"}


@cache
def _parser() -> lark.Lark:
    return lark.Lark.open("bugs.lark", rel_to=__file__, parser="lalr", propagate_positions=True)


def parse_model(
    text: str, file: str = "model", start: int = 0, end: int | None = None, *, nimble: bool = False
) -> list[Relation]:
    """Parses `text[start:end]`, a block in braces. Places count from the top of the text."""
    body = text[start:end]
    builder = _Builder(text, file, nimble)
    if len(body) > LONGEST_MODEL:
        raise Place(file).error(
            f"the model is longer than {LONGEST_MODEL:,} characters. Write repeats as loops."
        )
    padded = "\n" * text.count("\n", 0, start) + " " * (start - text.rfind("\n", 0, start) - 1)
    try:
        tree = _parser().parse(padded + body)
    except lark.UnexpectedInput as error:
        raise builder.place(error).error(_complaint(error)) from None
    _check_depth(tree, builder)
    # The passes over an expression recurse, a few frames to a level.
    sys.setrecursionlimit(max(sys.getrecursionlimit(), 15 * DEEPEST_NESTING))
    try:
        relations = builder.transform(tree)
    except lark.exceptions.VisitError as error:
        raise error.orig_exc from None
    return _with_comments(relations, builder.last_lines, padded + body)


def _complaint(error: lark.UnexpectedInput) -> str:
    if isinstance(error, lark.UnexpectedCharacters):
        return f"{error.char!r} is not part of the BUGS language. Retype it or remove it."
    assert isinstance(error, lark.UnexpectedToken)
    if error.token.type == "$END":
        return "the model ends here with a bracket still open. Add the missing '}' or ')'."
    accepted = error.accepts or error.expected
    signs = {"RPAR": "')'", "RSQB": "']'", "COMMA": "','", "TILDE": "'~' or '<-'", "IN": "'in'"}
    wanted = [sign for name, sign in signs.items() if name in accepted]
    if "NUMBER" in accepted:
        wanted.insert(0, "a number or a name")
    elif "FOR" in accepted:
        wanted = ["a new statement"]
    hint = f"; expected {' or '.join(wanted)}" if wanted else ""
    return f"syntax error at {str(error.token)[:40]!r}{hint}. Check the brackets up to here."


def _check_depth(tree: lark.Tree, builder: "_Builder") -> None:
    stack = [(tree, 0)]
    while stack:
        branch, depth = stack.pop()
        if depth > DEEPEST_NESTING:
            raise builder.place(branch.meta).error(
                f"this is nested, or has terms, more than {DEEPEST_NESTING} deep. "
                "Split it, or use inprod() or sum()."
            )
        stack.extend((c, depth + 1) for c in branch.children if isinstance(c, lark.Tree))


def _with_comments(relations: list[Relation], last: dict[Place, int], text: str) -> list[Relation]:
    """A comment goes with the statement on its line, or else with the next one."""
    ends = [last[relation.place] for relation in relations]
    above: dict[int, list[str]] = defaultdict(list)
    beside: dict[int, list[str]] = defaultdict(list)
    for number, line in enumerate(text.split("\n"), start=1):
        code, _, comment = line.partition("#")
        comment = " ".join("".join(c if c.isprintable() else " " for c in comment).split())
        if (comment := comment.strip("# ")) and relations:
            position = min(bisect_left(ends, number), len(ends) - 1)
            shares_line = code.strip() and relations[position].place.line <= number
            (beside if shares_line else above)[position].append(comment)
    return [
        replace(relation, comments=tuple(above[n]), remark=" ".join(beside[n]))
        for n, relation in enumerate(relations)
    ]


@lark.v_args(inline=True)
class _Builder(lark.Transformer):
    def __init__(self, text: str, file: str, nimble: bool) -> None:
        super().__init__()
        self._lines, self._file, self._nimble = text.split("\n"), file, nimble
        self._bracketed: list[Expr] = []
        self.last_lines: dict[Place, int] = {}

    def place(self, token: Any) -> Place:
        line = min(max(getattr(token, "line", None) or 1, 1), len(self._lines))
        column = getattr(token, "column", None) or 1
        return Place(self._file, line, column, self._lines[line - 1])

    def start(self, relations: list[Relation]) -> list[Relation]:
        return relations

    def block(self, *statements: list[Relation]) -> list[Relation]:
        return [relation for statement in statements for relation in statement]

    def loop(self, word: Token, name: Token, span: Span, body: list[Relation]) -> list[Relation]:
        assert span.first and span.last
        loop = Loop(str(name), span.first, span.last, self.place(word))
        if any(len(relation.loops) >= MOST_LOOPS for relation in body):
            raise loop.place.error(f"loops are nested more than {MOST_LOOPS} deep.")
        return [replace(relation, loops=(loop, *relation.loops)) for relation in body]

    def _statement(self, meta: Any, target: Ref, value: Expr, **rest: Any) -> list[Relation]:
        place = self.place(meta)
        self.last_lines[place] = meta.end_line
        return [Relation(target, value, place=place, **rest)]

    @lark.v_args(inline=True, meta=True)
    def logical(self, meta: Any, target: Ref, value: Expr) -> list[Relation]:
        return self._statement(meta, target, value)

    @lark.v_args(inline=True, meta=True)
    def linked(
        self, meta: Any, link: Token, target: Ref, time: Expr | None, value: Expr
    ) -> list[Relation]:
        if link in ("D", "F"):
            raise self.place(link).error(
                f"{link}() belongs to OpenBUGS's ODE solver or functionals, which cannot be "
                "ported. Write the solution in closed form, or keep this model in OpenBUGS."
            )
        if link not in INVERSE_LINKS or time:
            raise self.place(link).error(
                f"{link}() cannot stand on the left. The links are {', '.join(INVERSE_LINKS)}."
            )
        inverse = Call(INVERSE_LINKS[link], (value,), self.place(link))
        return self._statement(meta, target, inverse, link=str(link))

    @lark.v_args(inline=True, meta=True)
    def stochastic(
        self, meta: Any, target: Ref, law: tuple[Token, list[Any]], bounds: Bounds | None
    ) -> list[Relation]:
        name, arguments = law
        if name == "T" and len(arguments) == 3 and isinstance(arguments[0], Call) and not bounds:
            ends = [end[1] if isinstance(end, tuple) else end for end in arguments[1:]]
            value, bounds = arguments[0], Bounds("T", *ends)
        elif arguments != [None] and None in arguments:
            raise self.place(name).error(f"an argument of {name} is blank.")
        else:
            value = self.call(name, *(argument for argument in arguments if argument))
        return self._statement(meta, target, value, stochastic=True, bounds=bounds)

    def distribution(self, name: Token, *arguments: Any) -> tuple[Token, list[Any]]:
        return name, list(arguments)

    def bounds(self, kind: Token, lower: Expr | None, upper: Expr | None) -> Bounds | None:
        return Bounds(str(kind), lower, upper) if lower or upper else None

    def target(self, name: Token, indices: tuple[Expr | Span, ...] | None) -> Ref:
        return Ref(str(name), indices or (), self.place(name))

    def indices(self, *indices: Expr | Span | None) -> tuple[Expr | Span, ...]:
        return tuple(index or Span() for index in indices)

    def span(self, first: Expr, colon: Token, last: Expr) -> Span:
        for end in (first, last) if self._nimble else ():
            arithmetic = isinstance(end, Call) and end.name in "+-*/"
            if arithmetic and not any(end is seen for seen in self._bracketed):
                raise self.place(colon).error(
                    "R and BUGS read this range differently. Put brackets round each end."
                )
        return Span(first, last)

    def named(self, name: Token, value: Expr) -> tuple[str, Expr]:
        return str(name), value

    def call(self, name: Token, *arguments: Expr | tuple[str, Expr]) -> Call:
        pairs = [a if isinstance(a, tuple) else (None, a) for a in arguments]
        keywords = tuple(keyword for keyword, _ in pairs)
        values = tuple(value for _, value in pairs)
        return Call(str(name), values, self.place(name), keywords if any(keywords) else ())

    def binary(self, left: Expr, sign: Token, right: Expr) -> Call:
        return Call("pow" if sign == "^" else str(sign), (left, right), self.place(sign))

    def negated(self, sign: Token, value: Expr) -> Expr:
        if isinstance(value, Number):
            return Number(-value.value)
        return Call("negate", (value,), self.place(sign))

    def unchanged(self, sign: Token, value: Expr) -> Expr:
        return value

    def bracketed(self, value: Expr) -> Expr:
        if self._nimble:
            self._bracketed.append(value)
        return value

    def number(self, token: Token) -> Number:
        if math.isinf(value := float(token.removesuffix("L"))):
            raise self.place(token).error("this number is too large.")
        return Number(value)
