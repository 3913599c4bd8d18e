"""Expansion: regrid, find the voids, choose some, pair them across variables.

References
----------
A. Crespi, D. Gerosa and M. Boschini, "Properties and Implementation of Sequential Expansion of
Latin Hypercube Sampling for Simulation Design".
"""

import numpy as np

from ..._runtime.threads import map_threads, split_stream
from ..._runtime.types import Floats, Integers
from ..pairing import copy_by_tiles
from ..strata import Cells, assign_strata, place_in_strata

VOID_RULES = ("balanced", "random")


def choose_voids(counts: Integers, added: int, rule: str, rng: np.random.Generator) -> Integers:
    """Return `added` strata that hold no point, in random order."""
    if rule == "random" or added in (0, len(counts) - np.count_nonzero(counts)):
        return rng.choice(np.flatnonzero(counts == 0), added, replace=False)
    from ..._runtime.jit import new_stream
    from .kernels import balanced_voids

    # The kernel breaks ties while sweeping one way. A random direction leaves neither end favoured.
    if rng.random() < 0.5:
        chosen = balanced_voids(counts, added, new_stream(rng))
    else:
        chosen = len(counts) - 1 - balanced_voids(counts[::-1].copy(), added, new_stream(rng))
    rng.shuffle(chosen)
    return chosen


def expand(
    cells: Cells, added: int, rule: str, rng: np.random.Generator
) -> tuple[Floats, Integers]:
    """Return the old and new points, and each variable's number of occupied strata."""
    from .kernels import count_off_edges

    strata = cells.size + added
    unit = np.empty((cells.dimension, strata))
    copy_by_tiles(cells.lower, unit[:, : cells.size])
    streams = split_stream(rng, cells.dimension)

    def expand_variable(variable: int) -> int:
        old, counts = unit[variable, : cells.size], np.zeros(strata, np.int32)
        if not (cells.is_exact(variable) and count_off_edges(old, counts)):
            index, old[:] = assign_strata(cells, variable, strata)
            counts[:] = np.bincount(index, minlength=strata)
        voids = choose_voids(counts, added, rule, streams[variable])
        unit[variable, cells.size :] = place_in_strata(voids, strata, streams[variable])
        return int(np.count_nonzero(counts)) + added

    # Each thread holds several columns of workspace, so narrow designs stay on one.
    threaded = strata > 50_000 and cells.dimension >= 4
    occupied = map_threads(expand_variable, range(cells.dimension), worthwhile=threaded)
    return unit, np.array(occupied, dtype=np.int64)
