"""The compiled search over periodic designs."""

import math

import numpy as np

from ..._runtime.jit import Stream, below, kernel
from ..._runtime.types import Integers


@kernel
def _periodic_ranks(out: Integers, slots: Integers, stream: Stream) -> None:
    size = len(out)
    modulus = size + below(stream, 2) * (1 + below(stream, 2) * below(stream, len(slots) - size))
    step = 1 + below(stream, modulus - 1)
    period = modulus // math.gcd(modulus, step)
    nudge = 1 if below(stream, 2) else modulus - 1
    value = (step - 1, step - 1, step, below(stream, modulus))[below(stream, 4)]
    for slot in range(modulus):
        slots[slot] = -1
    left = period
    for row in range(size):
        slots[value] = row
        value += step
        left -= 1
        if left == 0:
            value, left = value + nudge, period
        while value >= modulus:
            value -= modulus
    rank = 0
    for slot in range(modulus):
        if slots[slot] >= 0:
            out[slots[slot]] = rank
            rank += 1


@kernel
def least_squared_gap(ranks: Integers, floor: int) -> int:
    """Return the least squared distance, or any that is at most `floor`. ``ranks[0]`` is 0, 1..."""
    dimension, size = ranks.shape
    least = dimension * size * size
    for row in range(size):
        for other in range(row + 1, size):
            squared = (other - row) * (other - row)
            if squared >= least:
                break
            for variable in range(1, dimension):
                gap = ranks[variable, row] - ranks[variable, other]
                squared += gap * gap
            if squared <= floor:
                return squared
            least = min(least, squared)
    return least


@kernel
def best_periodic_design(
    dimension: int, size: int, trials: int, stream: Stream
) -> tuple[int, Integers]:
    """Return the largest least squared distance among random periodic designs, and its ranks."""
    ranks = np.empty((dimension, size), np.int64)
    slots = np.empty(size + 2 + size // 8, np.int64)
    for row in range(size):
        ranks[0, row] = row
    best, best_gap = ranks.copy(), 0
    for trial in range(trials):
        for variable in range(1, dimension):
            if trial == 0 or variable == 1 + trial % (dimension - 1):
                _periodic_ranks(ranks[variable], slots, stream)
        gap = least_squared_gap(ranks, best_gap)
        if gap > best_gap:
            best, best_gap = ranks.copy(), gap
    return best_gap, best
