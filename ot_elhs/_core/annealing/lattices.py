"""Lattice-like starts for the distance criteria, in two and three dimensions.

Each variable after the first is a periodic sequence, (shift + step * i) modulo a number near the
size, nudged whenever it would repeat, and then replaced by its ranks.
"""

import numpy as np

from ..._runtime.threads import map_threads, split_stream
from ..._runtime.types import Floats
from ..pairing import copy_pairing

_TERMS_PER_TASK = 2**22


def lattice_start(x: Floats, trials: int, rng: np.random.Generator) -> Floats:
    """Return the values of `x`, paired as in the best of `trials` random periodic designs."""
    from ..._runtime.jit import new_stream
    from .lattice_kernels import best_periodic_design

    dimension, size = x.shape
    trials = max(1, min(trials, 4 * (8 * size**2) ** (dimension - 1)))  # Few more are distinct.
    each = min(trials, max(1, _TERMS_PER_TASK // size))
    found = map_threads(
        lambda stream: best_periodic_design(dimension, size, each, new_stream(stream)),
        split_stream(rng, trials // each),
    )
    ranks = max(found, key=lambda candidate: candidate[0])[1]
    # Reflections and a new order of rows and variables make each seed's design its own.
    ranks = ranks[rng.permutation(dimension)] * rng.choice([-1, 1], (dimension, 1))
    start = x.copy()
    copy_pairing(ranks[:, rng.permutation(size)], start)
    return start
