"""Turns differences and their Monte Carlo errors into one verdict."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from carbridge.errors import InputError, listed
from carbridge.results.agreement.differences import CHECKS, differences
from carbridge.results.agreement.estimates import Estimate, estimate
from carbridge.results.agreement.sides import Side
from carbridge.results.elements import variable_of
from carbridge.results.run import Floats

AGREE, DISAGREE, INCONCLUSIVE = "agree", "disagree", "inconclusive"

AGREE_WITHIN = np.array([0.3, 0.3, 0.6, 0.3, 0.6])
"""For each of CHECKS. A tail's quantile has over twice the Monte Carlo error of a mean."""
DISAGREE_BEYOND = AGREE_WITHIN / 2
AGREE_CONFIDENCE = 0.95
"""Of the interval that must lie within the margin. All must, so none needs a correction."""
DISAGREE_CONFIDENCE = 0.99
"""Of the interval that must lie beyond the limit."""
FALSE_ALARMS = 0.01
"""A difference must also be told from zero, at this level shared among all the checks."""

# An error this many times smaller than the margin settles nearly every check of a true pair.
_MARGIN_OVER_ERROR = 4.5


@dataclass(frozen=True)
class Judgement:
    verdict: str
    table: pd.DataFrame
    """One row for each quantity and pair of sides."""
    shortfall: tuple[float, ...]
    twins: Sequence[tuple[int, int]] = ()
    """The pairs of sides that hold the same draws, whose likeness shows nothing."""


def judge(sides: Sequence[Side]) -> Judgement:
    rows = [
        (first, second, label)
        for first, second in combinations(range(len(sides)), 2)
        for label in sides[first].quantities
        if label in sides[second].quantities
    ]
    _check_overlap(sides, {position for row in rows for position in row[:2]})

    @cache
    def estimated(position: int, label: str) -> Estimate:
        return estimate(sides[position].quantities[label])

    with np.errstate(over="ignore", invalid="ignore"):
        pairs = [(estimated(a, label), estimated(b, label)) for a, b, label in rows]
        found = [differences(*pair) for pair in pairs]
    value, errors, each = (np.array([[d[part] for d in row] for row in found]) for part in range(3))
    error = np.hypot(errors[..., 0], errors[..., 1])
    freedom = _degrees_of_freedom(errors, each)

    def reach(confidence: float) -> Floats:
        return error * stdtrit(freedom, (1 + confidence) / 2)

    size = np.abs(value)
    not_chance = size > reach(1 - FALSE_ALARMS / size.size)
    differs = not_chance & (size - reach(DISAGREE_CONFIDENCE) > DISAGREE_BEYOND)
    at_most = size + reach(AGREE_CONFIDENCE)
    agrees = at_most < AGREE_WITHIN
    twins = [(a, b) for a, b in combinations(range(len(sides)), 2) if sides[a].repeats(sides[b])]
    shown = agrees.all(axis=1) & [row[:2] not in twins for row in rows]
    verdicts = np.select([differs.any(axis=1), shown], [DISAGREE, AGREE], INCONCLUSIVE)
    verdict = next(word for word in (DISAGREE, INCONCLUSIVE, AGREE) if word in verdicts)

    table = _describe(sides, rows, pairs)
    for column, check in enumerate(CHECKS):
        table[f"{check}_diff"], table[f"{check}_diff_mcse"] = value[:, column], error[:, column]
    # The check that decides the row: the first that differs, or the nearest to its margin.
    nearest = np.nan_to_num(at_most / AGREE_WITHIN).argmax(axis=1)
    deciding = np.where(differs.any(axis=1), differs.argmax(axis=1), nearest)
    table["check"] = np.array(CHECKS)[deciding]
    table["share_of_margin"] = (at_most / AGREE_WITHIN).max(axis=1)
    table["verdict"] = verdicts

    shortfall = np.ones(len(sides))
    if verdict == INCONCLUSIVE:
        growth = np.where((agrees | np.isnan(value))[..., None], 1, _growth(errors)).max(axis=1)
        np.maximum.at(shortfall, np.array([row[:2] for row in rows]), growth)
    return Judgement(verdict, table, tuple(shortfall.tolist()), twins)


def _degrees_of_freedom(errors: Floats, each: Floats) -> Floats:
    """Welch and Satterthwaite's."""
    with np.errstate(all="ignore"):
        freedom = (errors**2).sum(axis=-1) ** 2 / (errors**4 / each).sum(axis=-1)
    return np.where(np.isfinite(freedom), freedom, 1e6)


def _growth(errors: Floats) -> Floats:
    """How many times longer each side must be. A side that is precise enough is left alone."""
    variances = errors**2
    budget = np.minimum((AGREE_WITHIN / _MARGIN_OVER_ERROR) ** 2, variances.sum(axis=-1) / 1.5)
    allowed = np.maximum(budget[..., None] / 2, budget[..., None] - variances[..., ::-1])
    with np.errstate(invalid="ignore"):
        return np.fmax(variances / allowed, 1)


def _describe(
    sides: Sequence[Side],
    rows: Sequence[tuple[int, int, str]],
    pairs: Sequence[tuple[Estimate, Estimate]],
) -> pd.DataFrame:
    columns: dict[str, list[object]] = {
        "parameter": [label for _, _, label in rows],
        "run_a": [sides[first].name for first, _, _ in rows],
        "run_b": [sides[second].name for _, second, _ in rows],
    }
    for position, letter in enumerate("ab"):
        estimates = [pair[position] for pair in pairs]
        for figure in ("mean", "sd", "mcse", "ess"):
            columns[f"{figure}_{letter}"] = [getattr(found, figure) for found in estimates]
        for level, figure in enumerate(CHECKS[2:]):
            columns[f"{figure}_{letter}"] = [found.quantiles[level] for found in estimates]
    return pd.DataFrame(columns)


def _check_overlap(sides: Sequence[Side], paired: set[int]) -> None:
    if alone := [side.name for position, side in enumerate(sides) if position not in paired]:
        holdings = "".join(
            f"\n  {side.name}: {listed(dict.fromkeys(map(variable_of, side.quantities)), 12)}"
            for side in sides
        )
        raise InputError(
            f"{alone[-1]} shares no quantity with the rest. Match their names with "
            f"--rename old=new.{holdings}"
        )
