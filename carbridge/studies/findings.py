"""What a study found: its tidy tables, and what the page and the terminal show of them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from carbridge.report.charts import Chart
from carbridge.report.displays import Display
from carbridge.report.terminal import aligned
from carbridge.studies.folder import Saved
from carbridge.studies.tasks import FAILED, Key, Result


@dataclass(frozen=True)
class Section:
    title: str
    explanation: str
    display: Display | None = None
    figures: Sequence[tuple[str, Sequence[Chart]]] = ()
    """Each is a caption over one chart, or over a pair."""
    in_terminal: bool = False


@dataclass
class Findings:
    headline: str
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    """By file name."""
    sections: list[Section] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    """Reasons not to trust the results."""
    cautions: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        shown = [each for each in self.sections if each.in_terminal and each.display]
        tables = [f"{each.title}\n{aligned(each.display)}\n" for each in shown if each.display]
        return "\n".join([*tables, self.headline, *self.cautions])


def sampled_fits(saved: Saved) -> Iterator[tuple[Key, Result]]:
    """In the study's order. Leaving out the unconverged would favour models that mix badly."""
    for key in saved.keys:
        if key in saved.results and saved.results[key]["status"] != FAILED:
            yield key, saved.results[key]


def gathered(saved: Saved, name: str) -> pd.DataFrame:
    """One of the small tables that every fit sent back, for all fits, with their keys in front."""
    names = saved.record["key_names"]
    columns: dict[str, list[Any]] = {each: [] for each in names}
    for key, result in sampled_fits(saved):
        table: Mapping[str, list[Any]] = result.get(name, {})
        rows = len(next(iter(table.values()), []))
        for column, value in zip(names, key, strict=True):
            columns[column] += [value] * rows
        for column, values in table.items():
            columns.setdefault(column, []).extend(float("nan") if v is None else v for v in values)
    return pd.DataFrame(columns)
