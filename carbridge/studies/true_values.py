"""Sets a fit's parameters beside the values from which its data were drawn."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from carbridge.results.elements import elements
from carbridge.results.run import Floats
from carbridge.results.sampled import Sampled

_ROUNDING = 1e-6


def beside_truth(sampled: Sampled, values: Mapping[str, Any]) -> dict[str, tuple[Floats, float]]:
    """Each element's draws and true value, without constants and a matrix's mirror images."""
    pairs: dict[str, tuple[Floats, float]] = {}
    for name, role in sampled.roles.items():
        if role != "parameter" or name not in values:
            continue
        exists = ~np.isnan(sampled.posterior[name].values[0, 0]).ravel()
        true = np.ravel(values[name])
        seen: list[Floats] = []
        found = elements(sampled.posterior, [name]).items()
        for (label, draws), value in zip(
            found, true[exists] if len(true) == len(exists) else true, strict=True
        ):
            if np.ptp(draws) > _ROUNDING * np.abs(draws).max():
                if not any(np.allclose(draws, other, rtol=_ROUNDING, atol=0) for other in seen):
                    pairs[label] = draws, float(value)
                seen.append(draws)
    return pairs
