"""Sparse elimination as a short list of whole-vector steps, which an interpreter runs quickly.

Areas that do not wait on each other are removed together, in one round. All the numbers lie in one
vector, and a step fills a run of it: with sums of products of other entries, or with quotients.
The vector holds the solution, the pivots, the links, their shares of a pivot, then a 1 and a 0.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from carbridge.areas.elimination import plan_elimination
from carbridge.areas.graph import Graph

type Integers = NDArray[np.int64]

_TERMS_WORTH_A_STEP = 150  # the cost of starting a step, in terms of a sum


@dataclass(frozen=True)
class Steps:
    """Everything counts from 0."""

    origin: Integers
    """Each entry's first value, as a place among the edges' weights, the areas' links to the
    ground, their pulls, a 1 and a 0."""
    removal: Integers
    """A row a step: its first entry and count, its first term, and the terms to each sum. No terms
    means quotients."""
    substitution: Integers
    left: Integers
    right: Integers
    """The two entries of each term. A step lists every sum's first term, then their second."""
    place: Integers
    """Where each area lies in the solution and among the pivots."""


class _Writer:
    def __init__(self, zero: int, copies: int) -> None:
        self._zero, self._copies, self._used = zero, copies, 0
        self.terms: list[Integers] = []
        self.steps: list[tuple[int, int, int, int]] = []

    def _add(self, first: int, count: int, height: int, terms: Integers) -> None:
        self.steps.append((first, count, self._used, height))
        self.terms.append(terms)
        self._used += len(terms)

    def quotients(self, first: int, above: Integers, below: Integers) -> None:
        self._add(first, len(above), 0, np.column_stack([above, below]))

    def sums(self, terms: Integers) -> None:
        """Takes rows of target, left and right. Sums in one step are padded to one length, so a
        step ends where the sums have become much shorter."""
        terms = terms[np.argsort(terms[:, 0], kind="stable")]
        while len(terms):
            first = terms[0, 0]
            counts = np.bincount(terms[:, 0] - first)
            longest_left = np.maximum.accumulate(counts[::-1])[::-1]
            saved = (longest_left[0] - longest_left) * np.arange(len(counts), 0, -1)
            count = int(np.argmax(saved * self._copies > _TERMS_WORTH_A_STEP)) or len(counts)
            own, terms = np.split(terms, [counts[:count].sum()])
            padded = np.full((longest_left[0], count, 2), self._zero)
            turn = np.arange(len(own)) - np.searchsorted(own[:, 0], own[:, 0])
            padded[turn, own[:, 0] - first] = own[:, 1:]
            self._add(first, count, longest_left[0], padded.reshape(-1, 2))


def _by_round(rounds: Integers, terms: Integers, count: int) -> list[Integers]:
    order = np.argsort(rounds, kind="stable")
    return np.split(terms[order], np.searchsorted(rounds[order], np.arange(1, count)))


def plan_steps(graph: Graph, copies: int) -> Steps:
    """For that many sets of weights at once.

    The pull on an area is one more link, which is passed on like the others but is no part of the
    pivot.
    """
    plan, n = plan_elimination(graph, grounded=True), len(graph)
    proper = len(plan.far_end)  # the links, without the pulls
    owner = np.concatenate([np.repeat(plan.order, np.diff(plan.first_link)), np.arange(n)])
    inner = np.flatnonzero(plan.far_end < n)
    near, far = owner[inner], plan.far_end[inner]
    round_of = np.zeros(n, int)
    for a, b in zip(near.tolist(), far.tolist(), strict=True):
        round_of[b] = max(round_of[b], round_of[a] + 1)
    updates = np.vstack([plan.updates, np.column_stack([inner, proper + near, proper + far])])

    # Within a round the longest sums come first.
    place = np.argsort(np.lexsort((-np.bincount(owner), round_of)))
    lengths = np.bincount(updates[:, 2], minlength=len(owner))
    link_order = np.lexsort((-lengths, round_of[owner]))
    pivot, link = n + place, 2 * n + np.argsort(link_order)
    share = link + len(owner)
    one = 2 * n + 2 * len(owner)

    def terms(target: Integers, left: Integers, right: Integers | int) -> Integers:
        return np.column_stack(np.broadcast_arrays(target, left, right))

    rounds = round_of.max() + 1
    a, b, joined = updates.T
    fills = _by_round(round_of[owner[joined]], terms(link[joined], share[a], link[b]), rounds)
    totals = terms(pivot[owner[:proper]], link[:proper], one)
    pivots = _by_round(round_of[owner[:proper]], totals, rounds)
    links = _by_round(round_of[owner[link_order]], link_order, rounds)
    writer = _Writer(zero=one + 1, copies=copies)
    for fill, total, own in zip(fills, pivots, links, strict=True):
        writer.sums(fill)
        writer.sums(total)
        writer.quotients(share[own[0]], link[own], pivot[owner[own]])
    removal = len(writer.steps)
    means = np.vstack(
        [terms(place[near], share[inner], place[far]), terms(place, share[proper:], one)]
    )
    for mean in reversed(_by_round(np.append(round_of[near], round_of), means, rounds)):
        writer.sums(mean)

    given = np.concatenate([link[plan.edge_link], link[plan.ground_link], link[proper:], [one]])
    origin = np.full(one + 2, len(given))
    origin[given] = np.arange(len(given))
    left, right = np.vstack(writer.terms).T
    steps = np.array(writer.steps)
    return Steps(origin, steps[:removal], steps[removal:], left, right, place)
