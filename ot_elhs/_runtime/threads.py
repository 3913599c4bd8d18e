"""Spread independent tasks over cores, with results that do not depend on their number."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from .interrupts import hear_ctrl_c

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


def thread_count() -> int:
    """Return ``NUMBA_NUM_THREADS`` if it is set, or else the number of usable cores."""
    wanted = os.environ.get("NUMBA_NUM_THREADS", "")
    if wanted.isdigit() and int(wanted) > 0:
        return int(wanted)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def map_threads(
    function: Callable[[Item], Outcome], items: Sequence[Item], *, worthwhile: bool = True
) -> list[Outcome]:
    """Apply `function` to each item. Ctrl-C waits only for the tasks that have started.

    These are plain threads because Numba's own pool does not survive a fork on every platform.
    """
    hear_ctrl_c()
    workers = min(thread_count(), len(items)) if worthwhile else 1
    if workers <= 1:
        return [function(item) for item in items]
    pool = ThreadPoolExecutor(workers)
    try:
        return list(pool.map(function, items))
    finally:
        pool.shutdown(cancel_futures=True)


def split_stream(rng: np.random.Generator, count: int) -> list[np.random.Generator]:
    """Return one generator for each task. Unlike ``spawn``, this follows the state of `rng`."""
    return [np.random.default_rng(seed) for seed in rng.integers(2**63, size=count)]


def shares(total: int, parts: int) -> list[int]:
    """Split a whole number into nearly equal parts."""
    return [total * (part + 1) // parts - total * part // parts for part in range(parts)]
