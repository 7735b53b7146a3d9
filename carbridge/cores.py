"""How many cores and how much memory this process may use.

A container or a batch system sets its limits through control groups, which the machine's own
figures do not show.
"""

import math
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import psutil

_MEMBERSHIP, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
_MOST_THREADS = 4  # each holds working arrays of its own


def available_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    quotas = [*_limits("", "cpu.max"), *_limits("cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us")]
    return min([cores or 1, *(math.ceil(quota / period) for quota, period in quotas)])


def available_memory() -> int:
    """In bytes, whether or not they are in use."""
    limits = [*_limits("", "memory.max"), *_limits("memory", "memory.limit_in_bytes")]
    return min([psutil.virtual_memory().total, *(limit for (limit,) in limits)])


def in_threads[Item, Result](work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """In the items' order. A thread does not inherit `np.errstate`, so `work` sets its own."""
    with ThreadPoolExecutor(min(_MOST_THREADS, available_cores())) as pool:
        return list(pool.map(work, items))


def _limits(controller: str, *files: str) -> Iterator[list[int]]:
    """The numbers in these files, for each group that sets a limit on this process."""
    for group in _groups(controller):
        with suppress(OSError, ValueError):  # version 2 writes no limit as "max"
            numbers = [int(word) for file in files for word in (group / file).read_text().split()]
            if min(numbers) > 0:  # and version 1 as -1
                yield numbers


def _groups(controller: str) -> Iterator[Path]:
    """The process's own group and those that hold it. Version 2 names no controller."""
    with suppress(OSError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if controller in controllers.split(","):
                own = Path(path.lstrip("/"))
                yield from (_GROUPS / controller / group for group in (own, *own.parents))
