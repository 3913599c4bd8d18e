"""Which of the rows that hold one point count. `first` gives each row's first copy."""

from collections.abc import Callable
from itertools import permutations

import numpy as np

from ..._runtime.types import Flags, Integers

_FEWEST_IN_ORDER = 8  # A shorter stretch of points may recur by chance.


def fullest_copies(first: Integers, filled: Integers, is_crashed: Flags) -> tuple[Flags, Integers]:
    """Tell which rows are the best of their point, and which is the best for each row."""
    order = np.lexsort((-filled, is_crashed, first))
    leaders = order[np.diff(first[order], prepend=-1) > 0]
    best = leaders[np.searchsorted(first[leaders], first)]
    return best == np.arange(len(first)), best


def redone(first: Integers, owners: Integers, is_crashed: Flags) -> Flags:
    """Tell which crashed rows have a success at their point in a later file."""
    latest = np.full(len(first), -1)
    np.maximum.at(latest, first[~is_crashed], owners[~is_crashed])
    return is_crashed & (latest[first] > owners)


def _find(part: Integers, whole: Integers) -> int:
    """Return where one sequence stands in another, or -1."""
    start = whole.astype(">i8").tobytes().find(part.astype(">i8").tobytes())
    return start // 8 if start % 8 == 0 and len(part) >= _FEWEST_IN_ORDER else -1


def copied_plans(first: Integers, owners: Integers, count_filled: Callable[[], Integers]) -> Flags:
    """Tell which rows are a plan of runs that another file holds with their results.

    The two files must have the same points, or one a stretch of the other's in the same order.
    """
    is_copy, is_matched = np.zeros((2, len(first)), bool)
    if (first == np.arange(len(first))).all():
        return is_copy
    filled = count_filled()
    for one, other in permutations(np.unique(owners), 2):
        plan, done = (np.flatnonzero((owners == owner) & ~is_matched) for owner in (one, other))
        if not (len(plan) and len(done)) or filled[plan].max() >= filled[done].max():
            continue
        if (start := _find(first[plan], first[done])) >= 0:
            done = done[start : start + len(plan)]
        elif (start := _find(first[done], first[plan])) >= 0:
            plan = plan[start : start + len(done)]
        if np.array_equal(np.sort(first[plan]), np.sort(first[done])):
            is_copy[plan] = is_matched[plan] = is_matched[done] = True
    return is_copy
