"""The search for the smooth criterion.

Annealed freely, that criterion would push points away from the corners and bias tails. So each
row's distance from the centre is settled first, by a criterion that favours no place in the cube.
The smooth criterion is then annealed by swaps that hold every row near that distance.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from ..._runtime.interrupts import hear_ctrl_c
from ..._runtime.threads import shares
from ..._runtime.types import Floats
from .. import smoothness
from . import moments
from .radii import make_slots

_CACHED_PAIRS = 2**22
# A longer search would find ways around the hold on distances, and bias tails by 10% or more.
_DEFAULT_SWEEPS, _DEFAULT_MOVES = 400, 750_000
_DEFAULT_TERMS = 8e8  # Pair terms that default effort may evaluate: about a second.
_STAGE_TERMS = 6e7  # Pair terms between two chances for Ctrl-C.
_TORUS_SHARE = 0.3
_OWN_WEIGHT = 0.8  # Of a row's term with itself, which pulls the row towards the centre.


@dataclass(frozen=True)
class _Phase:
    weights: tuple[float, ...]
    is_held: bool
    rate: float  # The share of uphill moves that are accepted at first.
    reach: float  # The share of a variable's values among which a partner is picked.


def _can_cache(size: int, movable: int) -> bool:
    return movable * size <= _CACHED_PAIRS and size <= 20_000


def _uses_pairs(size: int, movable: int) -> bool:
    """Pair terms also mend the fine structure of old rows; a fresh design of some size has none."""
    return _can_cache(size, movable) and movable < max(400, 0.9 * size)


def _uses_torus(size: int, movable: int, dimension: int) -> bool:
    """With few variables, that phase counts points in a ball better than Sobol' pairing does."""
    return _uses_pairs(size, movable) or (dimension <= 4 and _can_cache(size, movable))


def default_moves(size: int, movable: int, variables: int) -> int:
    """Return an effort that is ample for small designs and bounded in time for large ones."""
    if not _uses_torus(size, movable, variables):
        return moments.default_moves(movable, variables)
    return min(
        _DEFAULT_SWEEPS * movable * variables, _DEFAULT_MOVES, int(_DEFAULT_TERMS / (size + 200))
    )


def _anneal_pairs(
    x: Floats, fixed: int, free: int, phase: _Phase, moves: int, rng: np.random.Generator
) -> Iterator[int]:
    from ..._runtime.jit import new_stream
    from . import smooth_kernels as kernels

    size, rows = x.shape[1], x[:free, fixed:]
    width = (size + 15) // 16 * 16 | 16  # Rows a power of two apart would share cache lines.
    single = np.zeros((len(x), width), np.float32)
    single[:, :size] = x
    weights = np.array(phase.weights)
    pairs, selves = np.zeros((size - fixed, width), np.float32), np.empty(size - fixed)
    slots = make_slots(x[:, fixed:], free, is_held=phase.is_held)
    values = np.take_along_axis(rows, slots.holders, axis=1)
    state, sweeps = (_OWN_WEIGHT, slots, np.zeros(1), new_stream(rng)), moves / rows.size
    stages = int(max(min(2 + sweeps**0.5, 50), moves * (size + 200) / _STAGE_TERMS))
    for stage, count in enumerate(shares(moves, stages)):
        hear_ctrl_c()
        if stage % 8 == 0:  # Running products lose digits.
            kernels.fill_pairs(single, size, weights, pairs, selves)
        rate = phase.rate * min(1.0, sweeps / 200) * 0.012 ** (stage / (stages - 1))
        kernels.move_pairs(single, fixed, weights, pairs, selves, *state, count, rate, phase.reach)
        np.put_along_axis(rows, slots.holders, values, axis=1)
        yield count


def search(
    x: Floats, fixed: int, free: int, moves: int, rng: np.random.Generator
) -> Iterator[tuple[int, Floats]]:
    """Improve `x`, which is centred on zero; after each stage yield the moves made and the rows."""
    dimension, size = x.shape
    torus = _Phase((0.0, 0.0, min(0.125, 6.25 / dimension), 0.0), False, 0.25, 0.25)
    smooth = _Phase(smoothness.weights(dimension), True, 0.4, 0.15)
    early = int(_TORUS_SHARE * moves) if _uses_torus(size, size - fixed, dimension) else 0
    first = _anneal_pairs(x, fixed, free, torus, early, rng) if early else ()
    if _uses_pairs(size, size - fixed):
        second = _anneal_pairs(x, fixed, free, smooth, moves - early, rng)
    else:
        second = moments.search(x, fixed, free, moves - early, rng)
    return ((made, x[:, fixed:]) for made in chain(first, second))
