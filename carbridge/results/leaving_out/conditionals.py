"""The distribution of a row's eta, given everything but that row's own effects.

The row has one move for each column of each effect, and they are taken together. Their prior is
normal. The counts that they shift enter as parabolas: the row's own, and through a sum to zero or
a lasting effect, those of other rows.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import groupby, product

import numpy as np
from scipy import sparse

from carbridge.results.run import Floats
from carbridge.structures.kronecker import KroneckerSum, Theta
from carbridge.structures.moves import AreaEffect, Directions

_RIDGE = 1e-12


def _across(matrix: KroneckerSum, thetas: Sequence[Theta]) -> Floats:
    """Pieces by draws by two axes of columns. One draw stands for all if θ plays no part."""
    thetas = thetas if matrix.depends_on_theta else thetas[:1]
    return np.array([matrix.across(theta) for theta in thetas]).swapaxes(0, 1)


def _by_rows(tables: Floats) -> Floats:
    """Draws by rows by columns, as rows by everything else, for a sparse product."""
    return tables.swapaxes(0, 1).reshape(tables.shape[1], -1)


def _by_draws(rows: Floats, draws: int) -> Floats:
    return rows.reshape(len(rows), draws, -1).swapaxes(0, 1)


@lru_cache(maxsize=8)
def _curvatures(directions: Directions, precision: KroneckerSum) -> Floats:
    return np.column_stack([directions.paired(each, directions) for each in precision.within])


def _prior(
    effect: AreaEffect, tables: Floats, thetas: Sequence[Theta]
) -> Iterator[tuple[Floats, Floats]]:
    """The log prior's gradient and minus its Hessian in each row's moves, for runs of draws."""
    for precision, run in groupby(range(len(thetas)), lambda at: effect.precision(thetas[at])):
        draws = list(run)
        across, rows = _across(precision, [thetas[at] for at in draws]), _by_rows(tables[draws])
        pulls = [
            _by_draws(effect.directions.along(within @ rows), len(draws)) @ small.mT
            for small, within in zip(across, precision.within, strict=True)
        ]
        gradient = -np.sum(pulls, axis=0)
        flat = across.swapaxes(0, 1).reshape(across.shape[1], len(across), -1)
        hessian = _curvatures(effect.directions, precision) @ flat
        hessian = hessian.reshape(*hessian.shape[:2], *across.shape[2:])
        yield gradient, np.broadcast_to(hessian, (len(draws), *hessian.shape[1:]))


@dataclass(frozen=True, eq=False)
class Conditionals:
    effects: Sequence[AreaEffect]
    weight: Floats
    """Of the parabolas, rows by diseases."""

    @cached_property
    def _shifts(self) -> list[Directions]:
        """What the moves do to eta, for each piece of each effect's reach."""
        return [x.directions.through(within) for x in self.effects for within in x.reach.within]

    @cached_property
    def _own_shifts(self) -> Floats:
        """Rows by pieces: what a row's move does to its own eta."""
        return np.column_stack([shift.diagonal() for shift in self._shifts])

    @cached_property
    def _information(self) -> Floats:
        """Rows, by pairs of pieces, by diseases: what the counts say of the moves."""
        middles = [sparse.diags_array(column) for column in self.weight.T]
        pairs = product(self._shifts, self._shifts, middles)
        return np.column_stack([one.paired(middle, other) for one, other, middle in pairs])

    def given(
        self, tables: Mapping[str, Floats], thetas: Sequence[Theta], slope: Floats, scale: Floats
    ) -> tuple[Floats, Floats]:
        """The mean and variance of the change in eta, as draws by rows by diseases.

        `slope` is the parabolas' at each draw's eta, and `scale` multiplies their weights.
        """
        draws, rows, diseases = slope.shape
        moves = sum(tables[effect.name].shape[-1] for effect in self.effects)
        gradient, hessian = np.zeros((draws, rows, moves)), np.zeros((draws, rows, moves, moves))
        loadings, start = [], 0
        for effect in self.effects:
            own = slice(start, start := start + tables[effect.name].shape[-1])
            parts = zip(*_prior(effect, tables[effect.name], thetas), strict=True)
            gradient[..., own], hessian[..., own, own] = map(np.concatenate, parts)
            for across in _across(effect.reach, thetas):
                loadings.append(np.zeros((draws, diseases, moves)))
                loadings[-1][..., own] = across
        for shift, loading in zip(self._shifts, loadings, strict=True):
            gradient[:] = gradient + _by_draws(shift.along(_by_rows(slope)), draws) @ loading
        stacked = np.stack(loadings, axis=1)
        outer = np.einsum("sadk,sbdl,sd->sabdkl", stacked, stacked, scale)
        hessian += (self._information @ outer.reshape(draws, -1, moves**2)).reshape(hessian.shape)
        diagonal = np.einsum("...kk->...k", hessian)
        diagonal[:] = np.where(
            diagonal > 0, diagonal * (1 + _RIDGE), 1
        )  # A held effect has no move.
        to_eta = self._own_shifts @ stacked.mT.reshape(draws, len(loadings), -1)
        to_eta = to_eta.reshape(draws, rows, moves, diseases)
        return _eliminated(hessian, gradient, to_eta)


def _eliminated(hessian: Floats, gradient: Floats, to_eta: Floats) -> tuple[Floats, Floats]:
    """t' H⁻¹ g and t' H⁻¹ t, for each column t. LAPACK would take each tiny H by itself."""
    draws, rows, moves, diseases = to_eta.shape
    table = np.empty((moves, moves + 1 + diseases, draws, rows))  # each step runs along memory
    np.concatenate([hessian, gradient[..., None], to_eta], -1, out=table.transpose(2, 3, 0, 1))
    mean, variance = np.zeros((2, diseases, draws, rows))
    for move, row in enumerate(table):
        scaled = row / row[move]
        for later in range(move + 1, moves):
            table[later, later:] -= row[later] * scaled[later:]
        mean += row[moves + 1 :] * scaled[moves]
        variance += row[moves + 1 :] * scaled[moves + 1 :]
    return mean.transpose(1, 2, 0), variance.transpose(1, 2, 0)
