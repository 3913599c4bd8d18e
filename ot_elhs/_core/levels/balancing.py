"""Which combinations of levels are counted, and for how long swaps are tried."""

from itertools import combinations

import numpy as np

from ..._runtime.interrupts import hear_ctrl_c
from ..._runtime.types import Floats
from ..strata import Cells

_PAIRED_VARIABLES = 8
_LOOKUPS = 3e6  # Swaps times groups of variables: about a second.


def balance_levels(unit: Floats, levels: Cells, fixed: int, rng: np.random.Generator) -> None:
    """Permute each variable of `unit` among the rows after the `fixed` first.

    Only counts outside their range are mended. Drawing counts towards n p itself would never let a
    rare combination occur.
    """
    dimension, size = unit.shape
    if dimension < 2 or size - fixed < 2:
        return
    from ..._runtime.jit import new_stream
    from .kernels import swap_levels

    codes, counts = np.empty(unit.shape, np.int64), []
    for variable, lower in enumerate(levels.lower):
        distinct, index = np.unique(lower, return_inverse=True)
        codes[variable] = rng.integers(2**62, size=len(distinct))[index]
        counts.append(len(distinct))
    coarse = np.argsort(counts, kind="stable")[: _PAIRED_VARIABLES * (dimension > 2)]
    pairs = [
        pair for pair in combinations(coarse, 2) if counts[pair[0]] * counts[pair[1]] <= 2 * size
    ]
    groups = np.array([np.isin(range(dimension), group) for group in (range(dimension), *pairs)])
    chances = levels.upper - levels.lower
    # Whole combinations have the last word: a repeated one is a wasted run.
    for chosen in (groups, groups[:1])[: 1 + bool(pairs)]:
        hear_ctrl_c()
        moves = int(_LOOKUPS / len(chosen))
        patience = 4000 + 30 * (size - fixed) * dimension
        swap_levels(unit, codes, chances, chosen, fixed, moves, patience, new_stream(rng))
