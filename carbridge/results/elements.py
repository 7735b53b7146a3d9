"""Array variables taken apart into labelled scalar elements, such as `A[breast,cervical]`."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import product

import numpy as np
import xarray as xr

from carbridge.cores import in_threads
from carbridge.results.run import Floats

BLOCK_VALUES = 500_000


def elements(posterior: xr.Dataset, names: Iterable[str]) -> dict[str, Floats]:
    """Each element's draws, shaped (chain, draw), as views. One that is all NaN does not exist."""
    found = {}
    for name in names:
        variable = posterior[name]
        values = variable.values
        axes = [[str(label) for label in variable[dim].values] for dim in variable.dims[2:]]
        for position, labels in zip(np.ndindex(values.shape[2:]), product(*axes), strict=True):
            draws = values[:, :, *position]
            if np.isnan(draws[0, 0]) and np.isnan(draws).all():
                continue
            found[f"{name}[{','.join(labels)}]" if labels else name] = draws
    return found


def variable_of(label: str) -> str:
    return label.partition("[")[0]


def blocks(count: int, values_each: int) -> Iterator[slice]:
    """Cuts `count` items into runs whose working copies stay small on the largest maps."""
    step = max(1, BLOCK_VALUES // max(1, values_each))
    return (slice(start, start + step) for start in range(0, count, step))


def by_blocks[Result](
    work: Callable[[slice], Result], count: int, values_each: int
) -> list[Result]:
    """Several blocks at once. They are cut alike on any machine, so its cores change no result."""
    cuts = list(blocks(count, values_each))
    return in_threads(work, cuts) if len(cuts) > 1 else list(map(work, cuts))


def by_stacks[Result](work: Callable[[Floats], Result], draws: Sequence[Floats]) -> list[Result]:
    """Of equally shaped elements, in blocks shaped (element, chain, draw)."""
    size = draws[0].size if draws else 1
    return by_blocks(lambda block: work(np.array(draws[block], np.float64)), len(draws), size)
