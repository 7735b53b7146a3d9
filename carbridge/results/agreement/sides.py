"""One party to a validation: a run, CODA chains or a table of node statistics."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from carbridge.results.elements import elements
from carbridge.results.run import Floats, Run
from carbridge.results.tables import Tables

type Evidence = Floats | Mapping[str, float]
"""One quantity's draws, shaped (chain, draw), or its row of node statistics."""


@dataclass(frozen=True, eq=False, repr=False)
class Side:
    name: str
    quantities: Mapping[str, Evidence]
    tables: Tables | None = None
    """None for the output of another program."""
    axes: Mapping[str, list[list[str]]] = field(default_factory=dict)
    """The labels along each dimension, for variables indexed by name and not by position."""
    own_labels: Mapping[str, str] = field(default_factory=dict)
    """Once the sides are aligned: what this one called each quantity."""

    def __repr__(self) -> str:
        return f"<{self.name}: {len(self.quantities):,} quantities>"

    @property
    def run(self) -> Run | None:
        return self.tables.run if self.tables else None

    @property
    def length(self) -> int:
        """The draws over all chains."""
        return max(
            int(evidence["sample"]) if isinstance(evidence, Mapping) else evidence.size
            for evidence in self.quantities.values()
        )

    def including(self, names: Collection[str]) -> "Side":
        """With any of these nodes whose draws a run kept, though it did not monitor them."""
        if self.run is None:
            return self
        posterior, roles = self.run.posterior, self.run.record["roles"]
        stored = [x for x, role in roles.items() if role == "stored" and x in names]
        more = elements(posterior, (name for name in stored if name in posterior))
        return replace(self, quantities={**self.quantities, **more})

    def repeats(self, other: "Side") -> bool:
        """Whether they hold the same draws as far as both go, as one engine and one seed give."""
        varies = False
        for label in self.quantities.keys() & other.quantities.keys():
            ours, theirs = self.quantities[label], other.quantities[label]
            if isinstance(ours, Mapping) or isinstance(theirs, Mapping):
                return False
            both = tuple(map(slice, np.minimum(ours.shape, theirs.shape)))
            if not np.array_equal(ours[both], theirs[both], equal_nan=True):
                return False
            varies = varies or len(np.unique(ours[both])) > 1  # Constants match in any two runs.
        return varies

    def efficiency(self) -> dict[str, float | None]:
        """The smallest bulk ESS among the parameters, and that for each CPU second."""
        if self.tables is None or self.tables.summary["ess_bulk"].isna().all():
            return {"smallest_ess": None, "cpu_seconds": None, "ess_per_second": None}
        ess = float(self.tables.summary["ess_bulk"].min())
        seconds = self.tables.run.record["sample_cpu_seconds"]
        rate = ess / seconds if seconds else None
        return {"smallest_ess": ess, "cpu_seconds": seconds, "ess_per_second": rate}


def side_of(tables: Tables, name: str) -> Side:
    run = tables.run
    posterior, names = run.posterior, [*run.parameters, *run.area_variables]
    axes = {
        variable: [[str(label) for label in posterior[dim].values] for dim in dims]
        for variable in names
        if (dims := posterior[variable].dims[2:])
        and any(posterior[dim].dtype.kind not in "iu" for dim in dims)
    }
    return Side(name, elements(posterior, names), tables, axes)
