"""The periods of a long table, in the order of time."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from carbridge.errors import listed
from carbridge.formats.limits import MAX_PERIODS, check_count
from carbridge.tables.table import Table

_NUMBER = re.compile(r"-?\d{1,15}(\.\d+)?")
_DIGITS = re.compile(r"\d{1,15}")
_YEARS = range(1000, 3000)
_PARTS_OF_A_YEAR = (12, 52)
_CLEARLY_LONGER = 1.45  # months differ in length, and so may weeks that span two


def _numbers(labels: Sequence[str]) -> NDArray[np.float64] | None:
    """Labels by their numbers, the weightiest first; unless the labels' order is in doubt."""
    if all(_NUMBER.fullmatch(label) for label in labels):
        return np.array(labels, float)[:, None]
    if len({_DIGITS.sub("0", label) for label in labels}) > 1:
        return None
    numbers = np.array([_DIGITS.findall(label) for label in labels], float)
    changing = np.ptp(numbers, axis=0) > 0
    if changing.sum() == 1:
        return numbers[:, changing]
    return numbers if np.isin(numbers[:, 0], _YEARS).all() else None


def are_uneven(periods: Sequence[str]) -> bool:
    """Whether some of these ordered periods lie clearly further apart than others."""
    numbers = _numbers(periods)
    assert numbers is not None
    moments = numbers[:, 0]
    if len(set(moments)) < len(moments):  # several to a year
        parts = numbers[:, 1].max()
        in_a_year = next((count for count in _PARTS_OF_A_YEAR if parts <= count), parts)
        if numbers.shape[1] > 2:  # months and days
            moments = moments + (numbers[:, 1] + numbers[:, 2] / 30.4) / 12
        else:
            is_quarter = "q" in periods[0].lower()
            moments = moments + numbers[:, 1] / (4 if is_quarter else in_a_year)
    steps = np.diff(moments)
    return bool(steps.max() > _CLEARLY_LONGER * steps.min())


def rows_by_period(table: Table, name: str) -> dict[str, list[int]]:
    column = table.column(name, "Name the column of periods with --time.")
    groups: dict[str, list[int]] = {}
    for row, label in enumerate(table.labels(column)):
        if not label:
            table.fail(f"this row has no {name}. Fill it in.", row)
        groups.setdefault(label, []).append(row)
    check_count(len(groups), MAX_PERIODS, "periods", table.source)
    if len(groups) < 2:
        table.fail(f"{name} holds one period, {listed(groups)}. Add more, or leave out --time.")
    numbers = _numbers(list(groups))
    if numbers is None or len(np.unique(numbers, axis=0)) < len(groups):
        table.fail(
            f"nothing tells the order of the periods in {name}: {listed(groups, 6)}. Write each "
            "as a number, or all alike with the year first, as in 2019-12 or 1974-78."
        )
    periods = [label for _, label in sorted(zip(numbers.tolist(), groups, strict=True))]
    table.note(f"took {len(periods)} periods, each one step after the last: {listed(periods, 12)}.")
    return {period: groups[period] for period in periods}
