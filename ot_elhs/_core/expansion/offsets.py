"""Mirror the positions of neighbouring values inside their strata.

Each new value stays uniform in its stratum, so nothing is biased. But where one lies high its
neighbour lies low, and their errors on any smooth function of that variable cancel.
"""

import numpy as np

from ..._runtime.types import Floats
from ..strata import MARGIN, stratum_of

_SPREAD = 0.15  # The standard deviation of positions is 0.29 if they are random, and 0 if centred.


def mirror_offsets(values: Floats, fixed: int) -> None:
    """Move some of one variable's values after the `fixed` first, each within its stratum."""
    size = len(values)
    index = stratum_of(values, size)
    offsets = values * size - index
    # Only after an even multiplication is an old value's position independent of the voids.
    if (
        fixed
        and size % (2 * fixed) == 0
        and min(offsets[:fixed].std(), (values[:fixed] * fixed % 1).std()) > _SPREAD
    ):
        holder = np.full(size, size)
        holder[index] = np.arange(size)
        rows = np.arange(fixed, size)
        partners = holder[index[rows] ^ 1]
        rows, partners = rows[partners < rows], partners[partners < rows]
        is_inside = np.abs(offsets[partners] - 0.5) < 0.5 - 100 * MARGIN
        rows, partners = rows[is_inside], partners[is_inside]
    else:
        order = fixed + np.argsort(index[fixed:])
        order = np.delete(order, [len(order) // 4 * 2] * (len(order) % 2))
        rows, partners = order[::2], order[1::2]
    values[rows] = (index[rows] + 1 - offsets[partners]) / size
