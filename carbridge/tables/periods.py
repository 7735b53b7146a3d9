"""The periods of a long table, in the order of time."""

import re
from collections.abc import Sequence

import numpy as np

from carbridge.errors import listed
from carbridge.formats.limits import MAX_PERIODS, check_count
from carbridge.tables.table import Table

_NUMBER = re.compile(r"-?\d{1,15}(\.\d+)?")
_DIGITS = re.compile(r"\d{1,15}")
_YEARS = range(1000, 3000)


def _moments(labels: Sequence[str]) -> list[tuple[float, ...]] | None:
    """Keys that sort the labels by time, unless their order is in doubt."""
    if all(_NUMBER.fullmatch(label) for label in labels):
        return [(float(label),) for label in labels]
    if len({_DIGITS.sub("0", label) for label in labels}) > 1:
        return None
    numbers = np.array([_DIGITS.findall(label) for label in labels], float)
    changing = numbers[:, np.ptp(numbers, axis=0) > 0]
    if changing.shape[1] > 1 and not all(int(first) in _YEARS for first in numbers[:, 0]):
        return None
    return [tuple(row) for row in changing]


def are_uneven(periods: Sequence[str]) -> bool:
    """Whether the numbers that tell these ordered periods apart show gaps of several lengths."""
    steps = np.diff(_moments(periods) or [], axis=0)
    if steps.shape[1] > 1 and (steps[:, 0] == 0).any():  # months or quarters within years
        if (steps[:, 0] > 1).any():
            return True
        steps = steps[steps[:, 0] == 0][:, 1:] if steps.shape[1] == 2 else steps[:1]
    return not np.allclose(steps[:, 0], steps[0, 0])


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
    moments = _moments(list(groups))
    if moments is None or len(set(moments)) < len(groups):
        table.fail(
            f"nothing tells the order of the periods in {name}: {listed(groups, 6)}. Write each "
            "as a number, or all alike with the year first, as in 2019-12 or 1974-78."
        )
    periods = [label for _, label in sorted(zip(moments, groups, strict=True))]
    table.note(f"took {len(periods)} periods, each one step after the last: {listed(periods, 12)}.")
    return {period: groups[period] for period in periods}
