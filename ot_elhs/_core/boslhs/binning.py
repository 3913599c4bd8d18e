"""Cubic bins: the Z-order, and the test of binning optimality."""

import numpy as np

from ..._runtime.types import Floats, Integers
from ..strata import stratum_of


def z_order(index: Integers, size: int) -> Integers:
    """Sort a binning optimal design, given by its strata, along the Z curve.

    The first coordinate is the least significant bit. Only the leading digits that tell the points
    apart are interleaved, into as many 63-bit words as they need.
    """
    dimension, bits = len(index), size.bit_length() - 1
    depth = -(-bits // dimension)
    if depth * dimension <= 63:
        digits = np.arange(2**depth)
        spread = sum((digits >> level & 1) << level * dimension for level in range(depth))
        key = np.zeros(size, np.int64)
        for variable, column in enumerate(index):
            key |= np.take(spread << variable, column >> (bits - depth))
        return np.argsort(key)
    words = np.zeros((-(-depth * dimension // 63), size), np.int64)
    for level in range(depth):
        for variable, column in enumerate(index):
            word, bit = divmod(level * dimension + variable, 63)
            words[word] |= (column >> (bits - depth + level) & 1).astype(np.int64) << bit
    return np.lexsort(words)


def _bin_counts(unit: Floats, divisions: int) -> Integers:
    """Count the points of each occupied bin. Bins are compared as bytes, so nothing overflows."""
    bins = stratum_of(unit, divisions)
    bins += ((bins + 1) / divisions == unit) & (
        bins < divisions - 1
    )  # An edge is in the bin above.
    rows = np.ascontiguousarray(bins.T, np.min_scalar_type(divisions))
    return np.unique(rows.view(f"V{rows[0].nbytes}"), return_counts=True)[1]


def is_binning_optimal(unit: Floats, base: int) -> bool:
    """Tell whether the fine bins hold one point at most, and all coarse bins equally many.

    The fine bins are the largest cubes of side base^-P that are at least as many as the points.
    """
    dimension, size = unit.shape
    if size <= 1:
        return True
    depth = 1
    while base ** (depth * dimension) < size:
        depth += 1
    share, remainder = divmod(size, base ** ((depth - 1) * dimension))
    return bool(
        remainder == 0
        and _bin_counts(unit, base**depth).max() == 1
        and (_bin_counts(unit, base ** (depth - 1)) == share).all()
    )
