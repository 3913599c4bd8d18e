"""Compiled matching of intervals to strata."""

import numpy as np

from .._runtime.jit import kernel
from .._runtime.types import Integers


@kernel
def match_in_order(first: Integers, last: Integers, order: Integers, strata: int) -> Integers:
    """Give each range its lowest free stratum, or -1.

    With `order` by increasing `last` this is a maximum matching (earliest deadline first).
    """
    next_free = np.arange(strata + 1)
    index = np.empty(len(first), np.int64)
    for row in order:
        stratum = first[row]
        while next_free[stratum] != stratum:
            next_free[stratum] = next_free[next_free[stratum]]
            stratum = next_free[stratum]
        if stratum <= last[row]:
            next_free[stratum] = stratum + 1
            index[row] = stratum
        else:
            index[row] = -1
    return index


@kernel
def slide_towards(index: Integers, wanted: Integers, order: Integers, strata: int) -> None:
    """Raise matched rows towards their wanted stratum, without overlap; put the rest there.

    `order` sorts `index`. The matching packs a level's rows at its low end, which would make the
    old points look lopsided to the choice of voids and to the annealer.
    """
    ceiling = strata
    for position in range(len(order) - 1, -1, -1):
        row = order[position]
        if index[row] < 0:
            index[row] = wanted[row]
        else:
            ceiling = min(max(index[row], wanted[row]), ceiling - 1)
            index[row] = ceiling
