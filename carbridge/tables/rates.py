"""The rate of each disease in each stratum: the study's own, or a reference population's."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from carbridge.errors import InputError, listed
from carbridge.formats.ids import name_key
from carbridge.tables.decimal_mark import DecimalMark
from carbridge.tables.extra_rows import is_total_label, remark_rows
from carbridge.tables.strata import Stratum, stratum_labels
from carbridge.tables.table import read_table
from carbridge.tables.values import Values

type Rates = dict[Stratum, float]


def pooled_rates(
    strata: Sequence[Stratum], cases: NDArray[np.float64], population: NDArray[np.float64]
) -> Rates:
    """From the rows whose cases are known. A stratum with nobody among those has no rate."""
    rows: dict[Stratum, list[int]] = defaultdict(list)
    for row in np.flatnonzero(~np.isnan(cases)).tolist():
        rows[strata[row]].append(row)
    people = {stratum: math.fsum(population[each]) for stratum, each in rows.items()}
    return {s: math.fsum(cases[each]) / people[s] for s, each in rows.items() if people[s]}


def stratum_name(by: Sequence[str], stratum: Stratum) -> str:
    parts = (f"{name} {label!r}" for name, label in zip(by, stratum, strict=True))
    return " and ".join(parts) or "the whole population"


def reference_rates(
    source: Any, by: list[str], diseases: dict[str, tuple[str, str]], per: float, notes: list[str]
) -> list[Rates]:
    """`diseases` gives the names of each one's columns of cases and population."""
    if not 0 < per < math.inf:
        raise InputError(f"--per is a positive number of people, such as 100000, not {per}.")
    wanted = {name_key(name) for name in (*by, *(n for names in diseases.values() for n in names))}
    table = read_table(source, lambda key: key in wanted or key.endswith("rate"))
    table = table.without(remark_rows(table, range(len(table))), "text that is not a row of data")
    columns = [table.column(name, "It needs every column of --by.") for name in by]
    totals = {
        row
        for labels in map(table.labels, columns)
        for row, label in enumerate(labels)
        if is_total_label(label) and not all(map(is_total_label, labels))
    }
    table = table.without(sorted(totals), "totals")
    table.check_widths()
    strata = stratum_labels(table, columns)
    counted = (names for names in diseases.values() if table.find(names[1]) is not None)
    whole = [c for names in counted for c in map(table.find, names) if c is not None]
    mark = DecimalMark(table, None, whole)
    values = Values(table, [", ".join(stratum) for stratum in strata], noun="stratum", mark=mark)
    rates = []
    for disease, (cases, population) in diseases.items():
        names = [f"{disease}_rate", *(["rate"] if len(diseases) == 1 else [])]
        names += [cases] if table.find(population) is None else []
        column = next((c for c in map(table.find, names) if c is not None), None)
        if column is not None:
            rates.append(_stated_rates(values, column, strata, by, per))
        else:
            rates.append(_rates_from_counts(values, strata, cases, population, names[0]))
    notes += table.notes
    return rates


def _stated_rates(
    values: Values, column: int, strata: list[Stratum], by: list[str], per: float
) -> Rates:
    rates = values.amounts(column) / per
    values.refuse(np.isnan(rates), column, "is blank", "Fill it in.")
    values.refuse(
        rates > 1, column, "is more than 1 per person", "For rates per 100,000, pass --per 100000."
    )
    found: Rates = {}
    for row, (stratum, rate) in enumerate(zip(strata, rates.tolist(), strict=True)):
        if found.setdefault(stratum, rate) != rate:
            values.table.fail(
                f"{stratum_name(by, stratum)} has a second rate. Keep one, or add the column that "
                f"tells them apart to --by, which names {listed(by) or 'none'}.",
                row,
            )
    return found


def _rates_from_counts(
    values: Values, strata: list[Stratum], cases: str, population: str, rate: str
) -> Rates:
    remedy = f"Reference rates are a column {rate}, or the columns {cases} and {population}."
    columns = [values.table.column(name, remedy) for name in (cases, population)]
    counts = [values.amounts(column) for column in columns]
    for column, each in zip(columns, counts, strict=True):
        values.refuse(np.isnan(each), column, "is blank", "Fill it in.")
    return pooled_rates(strata, *counts)
