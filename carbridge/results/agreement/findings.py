"""A validation's outcome, with its reasons in words."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import pandas as pd

from carbridge.errors import listed
from carbridge.results.agreement import verdict as rules
from carbridge.results.agreement.differences import CHECKS
from carbridge.results.agreement.sides import Side
from carbridge.results.agreement.verdict import AGREE, DISAGREE, INCONCLUSIVE, Judgement
from carbridge.results.elements import variable_of
from carbridge.results.run import identity

_CHECK_NAMES = {"q2.5": "lower tail", "q97.5": "upper tail"}


@dataclass(frozen=True, eq=False)
class Findings:
    sides: Sequence[Side]
    judgement: Judgement
    matching_notes: Sequence[str]

    @property
    def verdict(self) -> str:
        return self.judgement.verdict

    @property
    def table(self) -> pd.DataFrame:
        return self.judgement.table

    def rows(self, verdict: str) -> pd.DataFrame:
        """The rows with this verdict, the furthest from agreeing first."""
        rows = self.table[self.table["verdict"] == verdict]
        return rows.sort_values("share_of_margin", ascending=False, kind="stable")

    def featured(self, most: int) -> list[str]:
        """The quantities worth showing: those that decide the verdict, then the parameters."""
        runs = [side.run for side in self.sides if side.run]
        over_map = {name for run in runs for name in run.area_variables}
        labels = list(self.table["parameter"].unique())
        redundant = {label for side in self.sides if side.tables for label in side.tables.redundant}
        parameters = [x for x in labels if variable_of(x) not in over_map and x not in redundant]
        deciding = [] if self.verdict == AGREE else self.rows(self.verdict)["parameter"].unique()
        chosen = set(list(dict.fromkeys([*deciding[: most // 2], *(parameters or labels)]))[:most])
        return [label for label in labels if label in chosen]

    @cached_property
    def headline(self) -> str:
        names = " and ".join([listed(s.name for s in self.sides[:-1]), self.sides[-1].name])
        total = self.table["parameter"].nunique()
        shared = f"{total:,} shared {'quantity' if total == 1 else 'quantities'}"
        if self.verdict == AGREE:
            return (
                f"{names} agree on {'the' if total == 1 else 'all'} {shared}. Every mean is shown "
                f"to differ by less than {rules.AGREE_WITHIN[0]} posterior sd, and spreads and "
                "tails are within their margins."
            )
        rows = self.rows(self.verdict).drop_duplicates("parameter")
        if self.verdict == DISAGREE:
            named = listed(self._difference(row) for _, row in rows.iterrows())
            return f"{names} disagree on {len(rows):,} of {shared}: {named}."
        return (
            f"No difference between {names} is shown, but nor is agreement, for {len(rows):,} of "
            f"{shared}: {listed(rows['parameter'], 5)}."
        )

    def _difference(self, row: pd.Series) -> str:
        check, value = row["check"], row[f"{row['check']}_diff"]
        where = f"in {row['run_b']}" + (f" than in {row['run_a']}" if len(self.sides) > 2 else "")
        if math.isinf(value):
            size = "fixed at another value"  # which may be a small count
        elif check == "spread":
            size = f"spread {math.exp(value):.2f} times as wide"
        else:
            direction = "higher" if value > 0 else "lower"
            size = f"{_CHECK_NAMES.get(check, check)} {abs(value):.2f} sd {direction}"
        return f"{row['parameter']} ({size} {where})"

    @cached_property
    def advice(self) -> list[str]:
        """The likely causes of a disagreement, or what an inconclusive result lacks."""
        if self.verdict == DISAGREE:
            return [*self._recorded_differences(), *self._usual_causes()]
        return list(self._needs()) if self.verdict == INCONCLUSIVE else []

    def _needs(self) -> Iterator[str]:
        for first, second in self.judgement.twins:
            yield (
                f"{self.sides[first].name} and {self.sides[second].name} hold the same draws, so "
                "their likeness shows nothing. Run one of them on another engine, such as jags, "
                "or with another --seed."
            )
        for side, factor in zip(self.sides, self.judgement.shortfall, strict=True):
            if factor > 1:
                more = max(100, float(f"{side.length * (factor - 1):.1e}"))
                yield (
                    f"{side.name} needs about {more:,.0f} more draws, at the same thinning: "
                    f"{factor:.1f} times the {side.length:,} that it has."
                )
        if unusable := list(self.table["parameter"][self.table["mean_diff"].isna()].unique()):
            yield f"These have missing or infinite draws, or too few to judge: {listed(unusable)}."

    def _recorded_differences(self) -> Iterator[str]:
        runs = [(side.name, side.run) for side in self.sides if side.run]
        for (one, first), (other, second) in combinations(runs, 2):
            for part in ("family", "likelihood", "diseases", "covariates", "prior_only"):
                a, b = first.model.get(part), second.model.get(part)
                if a != b and None not in (a, b):
                    yield f"{one} and {other} differ in their {part}: {a} against {b}."
            for part in ("priors", "options"):
                a, b = first.model.get(part) or {}, second.model.get(part) or {}
                changed = [name for name in {**a, **b} if a.get(name) != b.get(name)]
                if changed and a and b:
                    yield f"{one} and {other} were given different {part} for {listed(changed)}."
            a, b = first.record["input_hashes"], second.record["input_hashes"]
            if changed := [name for name in a if name in b and a[name] != b[name]]:
                yield f"{one} and {other} were given different input: {listed(changed)}."

    def _usual_causes(self) -> Iterator[str]:
        differing = set(map(variable_of, self.rows(DISAGREE)["parameter"]))
        if "risk" in self.table["parameter"].map(variable_of).values and "risk" not in differing:
            yield "No area's risk is shown to differ, which points to a prior or a definition."
        yield (
            "Usual causes: a prior on a variance on one side and on a precision or sd on the "
            "other; a covariate centred or scaled differently; areas in another order; another "
            "rule for islands or the sum-to-zero constraint; burn-in left in the draws; or a chain "
            "that is stuck."
        )

    @property
    def unconverged(self) -> list[str]:
        return [side.name for side in self.sides if side.run and not side.run.record["converged"]]

    @cached_property
    def notes(self) -> list[str]:
        notes = [f"{name} has not converged, whatever the verdict." for name in self.unconverged]
        for one, other in combinations(self.sides, 2):
            if one.quantities.keys().isdisjoint(other.quantities):
                notes.append(
                    f"{one.name} and {other.name} share no quantity, so the verdict says nothing "
                    "of that pair. Match their names with --rename."
                )
        compared = set(self.table["parameter"])
        for side in self.sides:
            left = pd.Series([variable_of(x) for x in side.quantities if x not in compared])
            if len(left):
                names = (
                    name if count == 1 else f"{name} ({count:,} elements)"
                    for name, count in left.value_counts(sort=False).items()
                )
                notes.append(f"Only in {side.name}, so not compared: {listed(names)}.")
        return [*notes, *self.matching_notes]

    def record(self) -> dict[str, Any]:
        """What validation.json holds."""
        return {
            "format": 1,
            "verdict": self.verdict,
            "summary": self.headline,
            "advice": self.advice,
            "notes": self.notes,
            "runs": [
                {"name": side.name, "draws": side.length, "shortfall": factor, **side.efficiency()}
                for side, factor in zip(self.sides, self.judgement.shortfall, strict=True)
            ],
            "of": [identity(side.run.record) for side in self.sides if side.run],
            "compared": self.table["parameter"].nunique(),
            **{
                key: self.rows(key)["parameter"].unique().tolist()
                for key in (DISAGREE, INCONCLUSIVE)
            },
            "agree_within": dict(zip(CHECKS, rules.AGREE_WITHIN, strict=True)),
            "disagree_beyond": dict(zip(CHECKS, rules.DISAGREE_BEYOND, strict=True)),
        }
