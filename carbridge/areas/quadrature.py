"""A few weighted nodes that stand for all of a Laplacian's eigenvalues in log determinants.

A proper CAR needs log |det(L + shift I)|, the sum of log |eigenvalue + shift|, for any shift that
keeps the matrix definite. As a table of shifts by possible eigenvalues, that logarithm has a low
rank. Elimination with complete pivoting picks shifts and nodes until what is left of the table is
under TOLERANCE / n. Weights that give the right sum at those shifts, each known from one sparse
factorisation, then give it within TOLERANCE at all the others, however the n eigenvalues lie.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, SuperLU, eigsh

from carbridge.areas.factors import factorise
from carbridge.cores import in_threads
from carbridge.errors import InputError

type Floats = NDArray[np.float64]

TOLERANCE = 1e-6
MOST_EXACT_NODES = 200
_MOST_DENSE_AREAS = 600
# Distances from a singular matrix, relative to the largest eigenvalue. Within the first, rounding
# approaches the tolerance and grows as the distance shrinks, so the tolerance grows with it.
_ROUNDING_MATTERS = 1e-8
_NEAREST = 1e-10
_CHECKED_DISTANCE = 1e-6
_GRID = 400


class Spectrum(NamedTuple):
    nodes: Floats
    weights: Floats
    """How many eigenvalues each node stands for. Fitted weights may be negative."""


@dataclass
class _Component:
    """The Laplacian of connected areas too many for a dense matrix."""

    matrix: sparse.csc_array

    def __post_init__(self) -> None:
        self.identity = sparse.eye_array(self.matrix.shape[0], format="csc")
        self.ceiling = float(abs(self.matrix).sum(axis=0).max())
        order = np.argsort(factorise(self.matrix + self.ceiling * self.identity).perm_c)
        self.matrix = self.matrix[order][:, order]  # so that the ordering is found only once

    def _factors(self, shift: float, divisor: float) -> SuperLU:
        return factorise((self.matrix + shift * self.identity) / divisor, "NATURAL")

    def log_determinant(self, shift: float, divisor: float) -> float:
        return float(np.log(self._factors(shift, divisor).U.diagonal()).sum())

    def _distances(self, factors: SuperLU, count: int, tolerance: float) -> Floats:
        """The smallest eigenvalues of a factorised matrix, ascending."""
        inverse = LinearOperator(factors.shape, factors.solve, dtype=float)
        start = np.random.default_rng(0).normal(size=factors.shape[0])
        return np.sort(1 / eigsh(inverse, count, v0=start, tol=tolerance)[0])

    @cached_property
    def gap_above_zero(self) -> float:
        """No eigenvalue but the first is nearer to 0."""
        shift = self.ceiling * _NEAREST / 100
        return float(max(0, self._distances(self._factors(shift, 1), 2, 0.01)[1] * 0.9 - shift))

    @cached_property
    def top(self) -> tuple[float, float]:
        """The largest eigenvalue, and a limit for all that differ from it."""
        above = self.ceiling * (1 + _NEAREST)
        factors = self._factors(-above, -1)
        for _ in range(3):  # Lanczos tells close eigenvalues apart only from close by
            nearer = above - 0.97 * self._distances(factors, 1, 0.01)[0]
            trial = self._factors(-nearer, -1)
            if trial.U.diagonal().min() > 0:
                above, factors = nearer, trial
        largest = above - self._distances(factors, 1, 1e-10)[0]
        return largest, min(largest, above - 0.9 * self._distances(factors, 2, 0.01)[1])


class Laplacian:
    """D - W, or the same scaled to a unit diagonal, given as the blocks of its components."""

    def __init__(self, blocks: Iterable[sparse.csr_array], islands: int) -> None:
        known = [np.ones(islands)]
        self.large = []
        for block in blocks:
            if block.shape[0] > _MOST_DENSE_AREAS:
                self.large.append(_Component(sparse.csc_array(block)))
            else:
                known.append(np.append(0, linalg.eigvalsh(block.toarray())[1:].clip(0)))
        self.known = np.concatenate(known)
        self.size = len(self.known) + sum(part.matrix.shape[0] for part in self.large)

    @property
    def largest(self) -> float:
        return float(max([self.known.max(initial=0), *(part.top[0] for part in self.large)]))

    def spectrum(self, both_sides: bool) -> Spectrum:
        """Right for positive shifts and, if asked, for those beyond the largest eigenvalue."""
        if self.size <= MOST_EXACT_NODES:
            return Spectrum(self.known, np.ones(self.size))
        if both_sides:
            top = self.largest
            inner = self.known[self.known < top * (1 - 1e-14)]
            below_top = max(
                [inner.max(initial=0)]
                + [part.top[1] if part.top[0] == top else part.top[0] for part in self.large]
            )
        else:
            below_top = top = max([self.known.max(initial=0), *(c.ceiling for c in self.large)])
        above_zero = min(
            [self.known[self.known > 0].min(initial=top), *(c.gap_above_zero for c in self.large)]
        )
        nodes = _possible_eigenvalues(above_zero, below_top, top)
        distances = top * np.geomspace(_NEAREST, 1e3, _GRID)
        shifts = np.append(distances, -top - distances if both_sides else [])
        return self._fit(nodes, shifts, top / 2)

    def _fit(self, nodes: Floats, shifts: Floats, centre: float) -> Spectrum:
        def terms(eigenvalues: Floats, shift: float) -> Floats:
            return np.log((eigenvalues + shift) / (centre + shift))  # small, so little is rounded

        def total(row: int) -> float:
            if row == len(shifts):
                return self.size
            shift = shifts[row]
            sparse_parts = (part.log_determinant(shift, centre + shift) for part in self.large)
            return float(terms(self.known, shift).sum() + sum(sparse_parts))

        table = np.vstack([*(terms(nodes, shift) for shift in shifts), np.ones(len(nodes))])
        distances = np.append(np.resize(shifts[:_GRID], len(shifts)), np.inf)
        slack = 1 + 2 * centre * _ROUNDING_MATTERS / distances
        rows, columns = _skeleton(table / slack[:, None], TOLERANCE / 4 / self.size)
        square = linalg.lu_factor(table[np.ix_(rows, columns)])
        weights = linalg.lu_solve(square, in_threads(total, rows))

        # The bound rests on the gaps that Lanczos found, so a shift near each end checks them.
        near = int(shifts[:_GRID].searchsorted(_CHECKED_DISTANCE * centre))
        for first in range(near, len(shifts), _GRID):
            row = next(row for row in range(first, len(shifts)) if row not in rows)
            if not abs(table[row, columns] @ weights - total(row)) < TOLERANCE:
                raise InputError(
                    "The determinant of a proper field cannot be computed accurately on this map. "
                    "Check for extreme weights, or use an intrinsic family such as bym."
                )
        order = np.argsort(columns)
        return Spectrum(nodes[columns][order], weights[order])


def _possible_eigenvalues(above_zero: float, below_top: float, top: float) -> Floats:
    """Both ends, and a grid between the gaps that grows finer toward each."""
    finest = top * _NEAREST / 100
    rising = np.geomspace(max(above_zero, finest), top, _GRID)
    falling = top - np.geomspace(max(top - below_top, finest), top, _GRID)
    inner = np.append(rising, falling).clip(min(above_zero, below_top), below_top)
    return np.unique([0, *inner, top])


def _skeleton(table: Floats, tolerance: float) -> tuple[list[int], list[int]]:
    """The rows and columns from which every entry follows within the tolerance."""
    rest = table.copy()
    rows: list[int] = []
    columns: list[int] = []
    while True:
        row, column = divmod(int(np.abs(rest).argmax()), rest.shape[1])
        if abs(rest[row, column]) <= tolerance:
            return rows, columns
        rows.append(row)
        columns.append(column)
        rest -= np.outer(rest[:, column], rest[row] / rest[row, column])
