"""Tells data from starting values. They look alike, and inits read as data would fix parameters."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from carbridge.bugs.functions import Array
from carbridge.bugs.model import element_label
from carbridge.bugs.unrolling import undefined_names
from carbridge.errors import InputError, listed
from carbridge.formats.bugs_tree import Relation, names

type Role = Literal["data", "inits", "unused"]


@dataclass(frozen=True)
class Values:
    """One list, rectangular block, dump or table."""

    origin: str
    values: Mapping[str, Array]
    role: Role | None = None
    """Where the user has said."""
    rectangular: bool = False


class Evidence:
    """What the model's text says about each name."""

    def __init__(self, relations: list[Relation]) -> None:
        self.undefined = set(undefined_names(relations))
        self.stochastic = {r.target.name for r in relations if r.stochastic}
        self.known = self.undefined | {relation.target.name for relation in relations}
        self._uses: dict[str, set[str]] = {}
        for relation in (r for r in relations if not r.stochastic):
            self._uses.setdefault(relation.target.name, set()).update(names(relation.value))
        parents = {r: self._parents(r) for r in relations if r.stochastic}
        self.top = {r.target.name for r, above in parents.items() if not above}
        self._leaves = self.stochastic.difference(*parents.values())

    def _parents(self, relation: Relation) -> set[str]:
        seen: set[str] = set()
        stack = list(names(relation.value, *relation.limits))
        while stack:
            if (name := stack.pop()) not in seen:
                seen.add(name)
                stack += self._uses.get(name, ())
        return seen & self.stochastic

    def role(self, block: Values) -> tuple[Role, str]:
        """With the reason."""
        given = block.values.keys() & self.known
        if block.role:
            return block.role, f"given as --{block.role}"
        if not given:
            return "unused", "the model has none of its names"
        if needed := given & self.undefined:
            return "data", f"it supplies {listed(sorted(needed), 3)}"
        if top := given & self.top:
            if block.rectangular and (outcomes := (given & self._leaves) - top):
                raise _unsettled(block, f"it is a table, with {listed(sorted(top | outcomes))}")
            return "inits", f"it sets {listed(sorted(top), 3)}, with no unknown parents"
        if given <= self._leaves:
            return "data", f"nothing stochastic depends on {listed(sorted(given), 3)}"
        raise _unsettled(block, f"it sets {listed(sorted(given))}, which could be either")


def _unsettled(block: Values, why: str) -> InputError:
    return InputError(
        f"{block.origin}: cannot tell whether this block is data or starting values: {why}. "
        "Put it in a file of its own, and name that with --data or --inits."
    )


def assign_roles(
    relations: list[Relation], blocks: list[Values]
) -> tuple[dict[str, Array], list[Values], list[str]]:
    """The data, merged; the blocks of starting values; and what to tell the user."""
    evidence = Evidence(relations)
    data: dict[str, Array] = {}
    origins: dict[str, str] = {}
    inits, told = [], []
    roles = [(block, *evidence.role(block)) for block in blocks]
    for block, role, reason in roles:
        told.append(f"{block.origin}: {role} ({reason}).")
        spare = sorted(block.values.keys() - evidence.known)
        if spare and role != "unused":
            told.append(f"{block.origin}: the model does not use {listed(spare)}.")
        if role == "inits":
            inits.append(block)
        if role != "data":
            continue
        given = block.values.keys() & evidence.known
        if fixed := given & evidence.top:
            told.append(f"{block.origin}: as data, this fixes {listed(sorted(fixed))} where given.")
        others = (b for b, r, _ in roles if r == "data" and b is not block)
        shared = {name for other in others for name in given & other.values.keys()}
        only_fills_gaps = shared == given and not (block.role or given & evidence.undefined)
        if only_fills_gaps and not block.rectangular:
            raise _unsettled(block, f"another block also gives {listed(sorted(shared))}")
        for name in sorted(given):
            value = np.asarray(block.values[name], dtype=float)
            if name in data:
                value = _merged(name, data[name], value, f"{origins[name]} and {block.origin}")
            data[name], origins[name] = value, block.origin
    return data, inits, told


def _merged(name: str, first: Array, second: Array, origins: str) -> Array:
    """Blocks may give different columns of one matrix."""
    if first.size == second.size == 1:
        second = second.reshape(first.shape)
    if first.ndim != second.ndim or (first.ndim == 1 and first.shape != second.shape):
        raise InputError(f"{origins} give {name} different sizes. Keep one of them.")
    shape = tuple(np.maximum(first.shape, second.shape).astype(int))
    first, second = (
        np.pad(
            part,
            [(0, n - m) for n, m in zip(shape, part.shape, strict=True)],
            constant_values=np.nan,
        )
        if part.ndim
        else part
        for part in (first, second)
    )
    if (clash := ~np.isnan(first) & ~np.isnan(second) & (first != second)).any():
        label = element_label(name, shape, int(np.argmax(clash)))
        raise InputError(f"{origins} give different values for {label}. Keep one of them.")
    return np.where(np.isnan(first), second, first)
