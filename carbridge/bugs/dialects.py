"""Brings the spellings of WinBUGS, OpenBUGS, JAGS and NIMBLE to one, and refuses the rest."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from carbridge.bugs.distributions import DISTRIBUTIONS
from carbridge.bugs.functions import ANY_RANK, ARRAY_FUNCTIONS, ELEMENTWISE, Array
from carbridge.errors import suggestion
from carbridge.formats.bugs_tree import (
    Call,
    Expr,
    Loop,
    Number,
    Ref,
    Relation,
    Span,
    call,
    names,
    refs,
    transform,
)

_FUNCTION_ALIASES = {
    "==": "equals",
    "inprod2": "inprod",
    "expit": "ilogit",
    "iprobit": "phi",
    "lgamma": "loggam",
    "lfactorial": "logfact",
    "carMinBound": "min.bound",
    "carMaxBound": "max.bound",
    **{f"a{name}": f"arc{name}" for name in ("cos", "cosh", "sin", "sinh", "tan", "tanh")},
}
_DISTRIBUTION_ALIASES = {
    "ddirch": "ddirich",
    "dbinom": "dbin",
    "dchisq": "dchisqr",
    "gen.gamma": "dggamma",
    "dgen.gamma": "dggamma",
    "dcar_proper": "car.proper",
}
_KEEP = "or keep this model in OpenBUGS"
_CHECKING = "Write the formula out, or remove the line if it is only monitored"
_REPLICATE = "Add a new node with the same distribution and no data, and compare with that"
_REFUSED = {
    "cut": "it blocks feedback, so the program has no joint density. Remove it to allow the "
    "feedback, or fit the two parts one after the other",
    **dict.fromkeys(
        ("eigen.vals", "ode", "ode.solution", "ode.block", "integral", "solution"),
        f"it calls an OpenBUGS solver. Write the solution in closed form, {_KEEP}",
    ),
    **dict.fromkeys(
        ("dpois.conv", "pois.conv"),
        f"it needs GeoBUGS's own sampler. Write the convolution with dpois and inprod, {_KEEP}",
    ),
    **dict.fromkeys(
        ("cumulative", "density", "deviance"), f"it reads a node's distribution. {_CHECKING}"
    ),
    **dict.fromkeys(
        (
            "post.p.value",
            "prior.p.value",
            "p.valueM",
            "replicate.post",
            "replicate.prior",
            "replicate.postM",
        ),
        f"it draws at random inside a function. {_REPLICATE}",
    ),
    **dict.fromkeys(
        ("dgeom", "dhyper", "df", "dgev", "dgpar"),
        "the engines lack it, or define it otherwise. Write its log density with dloglik",
    ),
    **dict.fromkeys(("dinterval", "dsum"), "it is JAGS's own. Write censoring as C(lower, upper)"),
    "%*%": "BUGS has no matrix product. Write it with inprod() in a loop",
    **dict.fromkeys(("%%", "%/%"), "BUGS lacks it. Write it with trunc()"),
}
_SCALE_KEYWORDS = {
    "sd": ("tau", -2),
    "sigma": ("tau", -2),
    "var": ("tau", -1),
    "sigma2": ("tau", -1),
    "sdlog": ("taulog", -2),
    "varlog": ("taulog", -1),
    "scale": ("rate", -1),
}
DEFAULT_DEFICIENCY = -1
"""Stands for dcar_normal's `c` where it is left out."""


def standardise(relations: list[Relation]) -> list[Relation]:
    """Needs no data. Counters that share a name with a variable are renamed."""
    variables = {r.target.name for r in relations}
    for relation in relations:
        variables |= names(relation.target, relation.value, *relation.limits) - _counters(relation)
    taken = variables | {name for relation in relations for name in _counters(relation)}
    loops: dict[Loop, Loop] = {}
    return [_standard(relation, variables, taken, loops) for relation in relations]


def _counters(relation: Relation) -> set[str]:
    return {loop.name for loop in relation.loops}


def _standard(
    relation: Relation, variables: set[str], taken: set[str], loops: dict[Loop, Loop]
) -> Relation:
    renamed: dict[str, str] = {}

    def change(expr: Expr) -> Expr:
        if isinstance(expr, Ref) and not expr.indices and expr.name in renamed:
            return replace(expr, name=renamed[expr.name])
        return _function(expr) if isinstance(expr, Call) else expr

    if relation.target.name in _counters(relation) and not relation.target.indices:
        raise relation.place.error("a loop counter cannot be given a value. Use another name.")
    for loop in relation.loops:
        if loop not in loops:
            name = loop.name
            if name in renamed or name in variables:
                while name in taken:
                    name += "_"
                taken.add(name)
            ends = (transform(loop.first, change), transform(loop.last, change))
            loops[loop] = Loop(name, *ends, loop.place)
        renamed[loop.name] = loops[loop].name
    relation = replace(relation, loops=tuple(loops[loop] for loop in relation.loops))
    if not relation.stochastic:
        return relation.mapped(change)
    law = _distribution(relation.distribution)
    law = replace(law, args=tuple(transform(arg, change) for arg in law.args))
    return replace(replace(relation, value=Number(0)).mapped(change), value=law)


def _known(used: Call, name: str, kind: str, known: list[str]) -> None:
    if name in _REFUSED:
        raise used.place.error(f"{name} cannot be ported: {_REFUSED[name]}.")
    if name not in known:
        raise used.place.error(
            f"{name} is not a {kind} that carbridge knows.{suggestion(name, known)} "
            "docs/porting.md lists them."
        )


def _function(used: Call) -> Call:
    name = _FUNCTION_ALIASES.get(used.name, used.name)
    if name in ("max", "min") and len(used.args) == 1:
        name = "largest" if name == "max" else "smallest"
    _known(used, name, "function", [*ELEMENTWISE, *ARRAY_FUNCTIONS])
    count = ELEMENTWISE[name][0] if name in ELEMENTWISE else len(ARRAY_FUNCTIONS[name].ranks)
    if len(used.args) != count or used.keywords:
        raise used.place.error(f"{used.name} takes {count} argument(s), given without names.")
    return replace(used, name=name)


def _distribution(used: Call) -> Call:
    name = _DISTRIBUTION_ALIASES.get(used.name, used.name)
    _known(used, name, "distribution", list(DISTRIBUTIONS))
    wanted = list(DISTRIBUTIONS[name].parameters)
    signature = f"{used.name} takes ({', '.join(wanted)})"
    given: dict[str, Expr] = {}
    unnamed = []
    for keyword, value in zip(used.keywords or [None] * len(used.args), used.args, strict=True):
        if keyword in _SCALE_KEYWORDS:
            keyword, power = _SCALE_KEYWORDS[keyword]
            value = call("pow", value, power)
        if keyword is None:
            unnamed.append(value)
        elif keyword in wanted and keyword not in given:
            given[keyword] = value
        elif keyword != "evs":
            raise used.place.error(f"{signature}. Give the arguments in that order, unnamed.")
    places = [parameter for parameter in wanted if parameter not in given]
    given |= dict(zip(places, unnamed, strict=False))
    if name == "dcar_normal":
        given = {"c": Number(DEFAULT_DEFICIENCY), "zero_mean": Number(0)} | given
    if used.name in ("dcar_normal", "dcar_proper"):
        # A number in place of one of these vectors asks for NIMBLE's default: see spatial.py.
        given = dict.fromkeys({"weights", "C", "M"} & set(wanted), Number(1)) | given
    if len(given) != len(wanted) or len(unnamed) > len(places) + (used.name == "dcar_proper"):
        raise used.place.error(f"{signature}; found {len(used.args)} argument(s).")
    return Call(name, tuple(given[parameter] for parameter in wanted), used.place)


def with_ranks(relations: list[Relation], data: Mapping[str, Array]) -> list[Relation]:
    """Spells a whole array `x` as `x[]`, and checks that scalars and arrays stand where due."""
    ranks: dict[str, int] = {}
    for ref in (ref for relation in relations for ref in refs(*relation.expressions())):
        if ref.indices and ranks.setdefault(ref.name, len(ref.indices)) != len(ref.indices):
            raise ref.place.error(
                f"{ref.name} has {len(ref.indices)} index(es) here and {ranks[ref.name]} "
                "elsewhere. Use the same number throughout."
            )
    ranks = {name: np.ndim(value) for name, value in data.items() if np.size(value) > 1} | ranks
    spelled = []
    for relation in relations:
        counters = _counters(relation)

        def whole(expr: Expr, counters: set[str] = counters) -> Expr:
            if isinstance(expr, Ref) and not expr.indices and expr.name not in counters:
                return replace(expr, indices=(Span(),) * ranks.get(expr.name, 0))
            return expr

        spelled.append(relation.mapped(whole))
        for loop in relation.loops:
            if any(rank_of(transform(end, whole)) for end in (loop.first, loop.last)):
                raise loop.place.error("the ends of a loop must be single numbers.")
        _check_relation(spelled[-1])
    return spelled


_SHAPES = ("a single number", "a vector, such as x[1:n]", "a matrix, such as x[1:n, 1:n]")


def rank_of(expr: Expr | Span) -> int:
    """0 for a number, 1 for a vector, and so on. Raises where an argument has the wrong rank."""
    if isinstance(expr, Span | Number):
        return int(isinstance(expr, Span))
    if isinstance(expr, Ref):
        ends = [e for i in expr.indices if isinstance(i, Span) for e in (i.first, i.last) if e]
        inner = [rank_of(index) for index in expr.indices]
        if any(map(rank_of, ends)) or max(inner, default=0) > 1:
            raise expr.place.error(f"an index of {expr.name} has too many dimensions.")
        return sum(inner)
    if expr.name in ARRAY_FUNCTIONS:
        _check_arguments(expr, ARRAY_FUNCTIONS[expr.name].ranks)
        return ARRAY_FUNCTIONS[expr.name].rank
    found = {rank_of(arg) for arg in expr.args} - {0}
    if len(found) > 1:
        raise expr.place.error("this mixes a vector with a matrix. Write it element by element.")
    return max(found, default=0)


def _check_arguments(used: Call, ranks: tuple[int, ...]) -> None:
    for number, (arg, wanted) in enumerate(zip(used.args, ranks, strict=True), start=1):
        defaulted = arg == Number(1) and wanted == 1 and (used.name, number) in _DEFAULTED
        if wanted not in (rank_of(arg), ANY_RANK) and not defaulted:
            raise used.place.error(f"argument {number} of {used.name} must be {_SHAPES[wanted]}.")


_DEFAULTED = {("dcar_normal", 2), ("car.proper", 2), ("car.proper", 5)}


def _check_relation(relation: Relation) -> None:
    target = relation.target
    if relation.stochastic:
        law = DISTRIBUTIONS[relation.distribution.name]
        _check_arguments(relation.distribution, tuple(law.parameters.values()))
        wanted = law.rank
        boundable = law.family or relation.distribution.name == "dflat"
        if relation.bounds and (not boundable or any(map(rank_of, relation.limits))):
            raise relation.place.error(
                f"{relation.bounds.kind}(,) cannot be ported on {relation.distribution.name}, or "
                "with vectors as bounds. Write the node as univariate ones, each with its bounds."
            )
    else:
        wanted = rank_of(relation.value)
    if rank_of(target) != wanted or sum(isinstance(i, Span) for i in target.indices) != wanted:
        shape = _SHAPES[wanted] if wanted < len(_SHAPES) else "an array of the same rank"
        raise relation.place.error(f"the left side must be {shape}, to match the right side.")
