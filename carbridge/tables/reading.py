"""Reads a table of counts, wide or long, checks it, and puts it in the map's order."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from carbridge.errors import InputError, listed
from carbridge.formats.ids import Names, as_names, as_text, name_key
from carbridge.tables.columns import (
    SIZE_ROLES,
    Outcome,
    check_diseases,
    choose_diseases,
    find_covariates,
    find_outcomes,
)
from carbridge.tables.counts import Counts
from carbridge.tables.decimal_mark import DecimalMark
from carbridge.tables.matching import Matched, match_by_id, match_by_position
from carbridge.tables.periods import rows_by_period
from carbridge.tables.table import Table, read_table
from carbridge.tables.values import Values

_FAR_FROM_EXPECTED = 10


def read_counts(
    source: Any,
    *,
    ids: Sequence[str],
    by_position: bool = False,
    likelihood: str = "poisson",
    diseases: Names = None,
    covariates: Names = None,
    id: str | None = None,
    observed: Names = None,
    expected: Names = None,
    trials: Names = None,
    disease_column: str | None = None,
    varying: Names = None,
    time: str | None = None,
    layer: str | None = None,
) -> Counts:
    """`source` is a path or a DataFrame, and `ids` are the map's."""
    role, sizes = _size_names(likelihood, expected=as_names(expected), trials=as_names(trials))
    observed, diseases = as_names(observed), as_names(diseases)
    named = {name_key(name) for name in (id or "id", disease_column or "id", *observed, *sizes)}
    suffixes = ("observed", "expected", "trials")
    table = read_table(source, lambda key: key in named or key.endswith(suffixes), layer)

    if disease_column is None and table.find("observed") is not None:
        disease_column = None if table.find("disease") is None else "disease"
    long = disease_column is not None
    outcomes = find_outcomes(table, role, observed, sizes, [] if long else diseases)
    matched = _match(table, ids, id, outcomes, by_position=by_position, long=long or bool(time))
    periods = rows_by_period(matched.table, time) if time else {}
    if disease_column is None:
        rows = [_in_order(matched, periods, range(len(matched.table)))] * len(outcomes)
    else:
        outcomes, groups = _split_long(matched, disease_column, outcomes, diseases)
        rows = [
            _in_order(matched, periods, group, f" of {outcome.disease}")
            for outcome, group in zip(outcomes, groups, strict=True)
        ]

    id_column = table.find(id or "id")
    whole = [o.observed for o in outcomes if role]
    whole += [o.size for o in outcomes if role == "trials" and o.size is not None]
    mark = DecimalMark(matched.table, id_column, whole)
    areas = matched.ids * max(len(periods), 1)
    readers = [Values(matched.table.select(each), areas, id_column, mark=mark) for each in rows]
    columns = [_read_outcome(v, o, likelihood) for v, o in zip(readers, outcomes, strict=True)]
    counts, size, at_most = (np.column_stack(part) for part in zip(*columns, strict=True))
    disease_names = tuple(outcome.disease for outcome in outcomes)
    wanted = [*as_names(covariates), *as_names(varying)]
    covariate_names, applies = find_covariates(table, wanted, disease_names)
    varying_columns = find_covariates(table, as_names(varying), disease_names)[0]
    design = np.empty((len(areas), len(covariate_names)))
    for position, column in enumerate(covariate_names):
        takers = [readers[disease] for disease in np.flatnonzero(applies[:, position])]
        design[:, position] = _read_covariate(takers if long else takers[:1], column)
    return Counts(
        ids=matched.ids,
        diseases=disease_names,
        likelihood=likelihood,
        observed=counts,
        size=size,
        at_most=at_most,
        covariates=tuple(covariate_names.values()),
        design=design,
        applies=applies,
        names=_area_names(readers[0].table.select(range(len(matched.ids))), id_column),
        notes=tuple(dict.fromkeys(table.notes)),
        varying=tuple(covariate_names[column] for column in varying_columns),
        time=time or None,
        periods=tuple(periods),
    )


def _size_names(likelihood: str, **given: list[str]) -> tuple[str | None, list[str]]:
    if likelihood not in SIZE_ROLES:
        raise InputError(f"There is no likelihood {likelihood!r}. Choose {listed(SIZE_ROLES)}.")
    role = SIZE_ROLES[likelihood]
    for owner, flag in SIZE_ROLES.items():
        if flag and flag != role and given[flag]:
            raise InputError(f"--{flag} goes with --likelihood {owner}, not with {likelihood}.")
    return role, given[role] if role else []


def _match(
    table: Table,
    ids: Sequence[str],
    id: str | None,
    outcomes: list[Outcome],
    *,
    by_position: bool,
    long: bool,
) -> Matched:
    counts = [outcome.observed for outcome in outcomes]
    if by_position and not long and id is None:
        return match_by_position(table, table.find("id"), ids, counts, long=False)
    column = table.column(id or "id", "Name the column of area ids with --id.")
    if by_position:
        return match_by_position(table, column, ids, counts, long=long)
    return match_by_id(table, column, ids, counts)


def _in_order(
    matched: Matched, periods: dict[str, list[int]], rows: Sequence[int], of: str = ""
) -> list[int]:
    """Some rows in the map's order, one period after another."""
    if not periods:
        return matched.rows_in_order(rows, of)
    chosen = set(rows)
    return [
        row
        for period, within in periods.items()
        for row in matched.rows_in_order(sorted(chosen.intersection(within)), f"{of} in {period}")
    ]


def _split_long(
    matched: Matched, disease_column: str, outcomes: list[Outcome], wanted: list[str]
) -> tuple[list[Outcome], list[list[int]]]:
    """Each disease, and its rows."""
    table = matched.table
    if len(outcomes) != 1:
        table.fail("a long table has one column of counts. Name it with --observed.")
    groups: dict[str, list[int]] = {}
    for row, label in enumerate(table.labels(table.column(disease_column))):
        if not label:
            table.fail(f"this row has no {disease_column}. Fill it in.", row)
        groups.setdefault(label, []).append(row)
    merged: dict[str, list[str]] = {}
    for label in sorted(groups, key=lambda label: (-len(groups[label]), label)):
        merged.setdefault(name_key(label), []).append(label)
    # Sorted, so that the order of the rows cannot change the model.
    spellings = [merged[key] for key in sorted(merged)]
    names = [labels[0] for labels in spellings]
    chosen = choose_diseases(table, wanted, names) if wanted else range(len(names))
    names = wanted or names
    check_diseases(names, table)
    rows = [[row for label in spellings[at] for row in groups[label]] for at in chosen]
    return [replace(outcomes[0], disease=name) for name in names], rows


def _read_outcome(
    values: Values, outcome: Outcome, likelihood: str
) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]]:
    """One disease's observed values, sizes and censoring bounds."""
    if outcome.size is None:
        measured = values.numbers(outcome.observed)
        return measured, np.ones_like(measured), np.full_like(measured, np.nan)
    observed, at_most = values.counts(outcome.observed)
    is_binomial = likelihood == "binomial"
    size = values.counts(outcome.size)[0] if is_binomial else values.amounts(outcome.size)
    values.refuse(
        np.isnan(size) & ~(np.isnan(observed) & np.isnan(at_most)),
        outcome.size,
        "is missing beside a count",
        "Fill it in, or leave the count blank too.",
    )
    size_name = values.table.header[outcome.size]
    if is_binomial:
        remedy = "Trials count the cases and the non-cases together."
        values.refuse(observed > size, outcome.observed, f"is more than {size_name}", remedy)
        return observed, size, np.minimum(at_most, size)
    values.refuse(
        (observed > 0) & (size == 0),
        outcome.observed,
        f"is positive where {size_name} is 0",
        "No risk can explain cases where none are expected. Give the expected count more "
        "decimals, or leave the count blank.",
    )
    _note_if_far_apart(values.table, outcome.disease, observed, size, size_name)
    return observed, size, at_most


def _note_if_far_apart(
    table: Table, disease: str, observed: NDArray[np.float64], size: NDArray[np.float64], name: str
) -> None:
    known = ~np.isnan(observed)
    cases, expected = observed[known].sum(), size[known].sum()
    if max(cases, expected) > _FAR_FROM_EXPECTED * max(min(cases, expected), 1):
        table.note(
            f"the counts of {disease} add up to {cases:,.0f}, but {name} adds up to "
            f"{expected:,.1f}. That is fine if it holds populations, and the risks are then rates. "
            "Otherwise check the column, its units and its decimal mark."
        )


def _read_covariate(readers: list[Values], column: int) -> NDArray[np.float64]:
    """In a long table, each disease that takes the covariate has its own copy."""
    remedy = "A covariate is a number; for categories, make a 0/1 column for each but one."
    copies = [values.numbers(column, remedy) for values in readers]
    for values, copy in zip(readers, copies, strict=True):
        remedy = "A covariate needs a value in every area: fill it in, or leave the covariate out."
        values.refuse(np.isnan(copy), column, "is blank", remedy)
        remedy = (
            "Give each disease a column of its own, and tie it as in --covariates lung:smoking."
        )
        values.refuse(copy != copies[0], column, "differs between diseases", remedy)
    return copies[0]


def _area_names(table: Table, id_column: int | None) -> tuple[str, ...] | None:
    for column, heading in enumerate(table.header):
        if name_key(heading) == "name" and column != id_column:
            return tuple(as_text(cell) for cell in table.cells(column))
    return None
