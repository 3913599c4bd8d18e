"""Estimates and intervals that take the runs as independent. Each returns (value, lower, upper).

A well-spread design is at least about as accurate as independent points, so these hold for it too.
"""

import math

import numpy as np
from scipy import special

from .._runtime.types import Floats

Bounds = tuple[float, float, float]


def student(level: float, size: int) -> float:
    """Return the half-width, in standard errors, of an interval from `size` values."""
    return float(special.stdtrit(size - 1, (1 + level) / 2))


def probability(count: int, size: int, level: float) -> Bounds:
    """Return Wilson's interval, widened to the exact one where few runs are on one side."""
    share, z = count / size, special.ndtri((1 + level) / 2)
    centre = (count + z * z / 2) / (size + z * z)
    half = z * math.sqrt(count * (1 - share) + z * z / 4) / (size + z * z)
    lower, upper = centre - half, centre + half
    if count <= 3:
        lower = special.betaincinv(count, size - count + 1, 1 - level) if count else 0.0
    if (rest := size - count) <= 3:
        upper = special.betaincinv(count + 1, rest, level) if rest else 1.0
    return share, float(lower), float(upper)


def mean(y: Floats, level: float) -> Bounds:
    """Return Student's interval; Wilson's for an output that is 0 or 1."""
    if np.ptp(y) == 0:
        return y[0], y[0], y[0]
    if np.isin(y, (0, 1)).all():
        return probability(int(y.sum()), len(y), level)
    half = student(level, len(y)) * y.std(ddof=1) / len(y) ** 0.5
    return y.mean(), y.mean() - half, y.mean() + half


def deviation(y: Floats, level: float) -> Bounds:
    """Return Bonett's interval, stretched upwards: few runs understate a kurtosis."""
    size, value, z = len(y), y.std(ddof=1), special.ndtri((1 + level) / 2)
    if np.ptp(y) == 0:
        return 0.0, 0.0, 0.0
    if size < max(5, z + 1):
        return value, 0.0, math.inf
    cut = int(size / (2 * (size - 4) ** 0.5) * (size > 5))
    kurtosis = np.mean(((y - np.sort(y)[cut : size - cut].mean()) / y.std()) ** 4)
    factor = size / (size - z)
    half = z * factor * math.sqrt((kurtosis - (size - 3) / size) / (size - 1))
    ends = -half, half * (1 + math.sqrt(kurtosis / size))
    lower, upper = (value * math.sqrt(factor * math.exp(min(end, 700))) for end in ends)
    return value, min(lower, value), upper


def quantile(y: Floats, share: float, level: float) -> Bounds:
    """Return two of the outputs; an end is infinite if there are too few runs to bound it."""
    size, ordered, risk = len(y), np.r_[-math.inf, np.sort(y), math.inf], (1 - level) / 2
    at_most = special.bdtr(np.arange(size + 1), size, share)
    lower, upper = np.searchsorted(at_most, risk, "right"), np.searchsorted(at_most, 1 - risk) + 1
    return np.quantile(y, share, method="hazen"), ordered[lower], ordered[min(upper, size + 1)]
