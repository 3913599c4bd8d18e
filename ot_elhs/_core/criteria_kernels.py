"""Compiled pair terms, shared by the criteria and by the searches that improve them."""

import numpy as np

from .._runtime.jit import inline, kernel, vector_kernel
from .._runtime.types import Floats
from . import smoothness
from .kinds import C2, PHIP, SMOOTH

CHUNK = 512  # A row's partial products stay in the first-level cache.
_smooth_weights, _smooth_factor = inline(smoothness.weights), inline(smoothness.factor)


@inline
def factor(kind: int, a: float, b: float) -> float:
    """Return one variable's factor in a discrepancy's pair term. C2 takes values less 1/2."""
    gap = abs(a - b)
    if kind == C2:
        return 1.0 + 0.5 * (abs(a) + abs(b) - gap)
    return 1.5 - gap * (1.0 - gap)


@inline
def closeness(squared: float, reference: float, power: int) -> float:
    """Return (reference / squared)^power for a power under 64, in a form that vectorises."""
    base = min(reference / max(squared, 1e-200), 1e4)
    value = base if power & 1 else 1.0
    for bit in range(1, 6):
        base *= base
        value *= base if power & (1 << bit) else 1.0
    return value


@vector_kernel
def pair_terms(x: Floats, row: int, start: int, kind: int, out: Floats) -> None:
    """Fill `out` with the terms of `row` and the rows from `start`: products, or squared gaps."""
    count = len(out)
    for other in range(count):
        out[other] = 0.0 if kind == PHIP else 1.0
    for variable in range(x.shape[0]):
        value = x[variable, row]
        column = x[variable, start:]
        if kind == PHIP:
            for other in range(count):
                out[other] += (value - column[other]) * (value - column[other])
        elif kind == SMOOTH:
            weights = _smooth_weights(x.shape[0])
            for other in range(count):
                out[other] *= _smooth_factor(weights, value, column[other])
        else:
            for other in range(count):
                out[other] *= factor(kind, value, column[other])


@vector_kernel
def sum_terms(terms: Floats, kind: int, reference: float, p: float) -> float:
    """Sum a discrepancy's terms, or those of phi_p relative to a squared distance."""
    total = 0.0
    if kind != PHIP:
        for index in range(len(terms)):
            total += terms[index]
    elif p < 128 and p % 2 == 0:
        power = int(p) // 2
        for index in range(len(terms)):
            total += closeness(terms[index], reference, power)
    else:
        for index in range(len(terms)):
            total += (reference / max(terms[index], 1e-200)) ** (p / 2)
    return total


@kernel
def sum_earlier_pairs(
    x: Floats, start: int, stop: int, kind: int, reference: float, p: float
) -> Floats:
    """Return, for each row in a range, the compensated sum of its terms with the earlier rows."""
    sums = np.zeros(stop - start)
    lost = np.zeros(stop - start)
    terms = np.empty(CHUNK)
    for first in range(0, stop, CHUNK):
        for row in range(max(start, first + 1), stop):
            chunk = terms[: min(CHUNK, row - first)]
            pair_terms(x, row, first, kind, chunk)
            part = sum_terms(chunk, kind, reference, p) - lost[row - start]
            total = sums[row - start] + part
            lost[row - start] = (total - sums[row - start]) - part
            sums[row - start] = total
    return sums
