"""Estimates and intervals from the runs alone. Each returns (value, lower, upper).

A well-spread design is at least about as accurate as independent points, so these hold for it too.

Wilson, J. Am. Stat. Assoc. 22 (1927); Bonett, Computational Statistics and Data Analysis 50 (2006).
"""

import math

import numpy as np

from ..._runs.run_set import is_flag
from ..._runs.weighting import Weighting
from ..._runtime.deferred import special
from ..._runtime.types import Flags, Floats

Bounds = tuple[float, float, float]
_WEIGHTLESS = 1e-200  # Such a share comes from runs that have no weight.
_FEW_EVENTS = 3  # With no more, Wilson's interval is too short on the side of 0.


def student(level: float, size: float) -> float:
    """Return the half-width, in standard errors, of an interval from `size` values."""
    return float(special.stdtrit(max(size - 1, 1), (1 + level) / 2))


def probability(count: float, size: float, level: float) -> Bounds:
    """Return Wilson's interval, widened to the exact one where few runs are on one side."""
    share, z = count / size, special.ndtri((1 + level) / 2)
    centre = (count + z * z / 2) / (size + z * z)
    half = z * math.sqrt(count * (1 - share) + z * z / 4) / (size + z * z)
    lower, upper = centre - half, centre + half
    if count <= _FEW_EVENTS:
        lower = special.betaincinv(count, size - count + 1, 1 - level) if count else 0.0
    if (rest := size - count) <= _FEW_EVENTS:
        upper = special.betaincinv(count + 1, rest, level) if rest else 1.0
    return share, float(lower), float(upper)


def frequency(events: Flags, level: float, weighting: Weighting) -> Bounds:
    """Return the probability of what some runs have met."""
    size, share = weighting.worth(events), 1.0 if events.all() else float(weighting.mean(events))
    share = share if share > _WEIGHTLESS else 0.0
    return share, *probability(round(share * size, 9), round(size, 9), level)[1:]


def mean(y: Floats, level: float, weighting: Weighting | None = None) -> Bounds:
    """Return Student's interval; Wilson's for an output that is 0 or 1."""
    weighting = weighting or Weighting(len(y))
    if is_flag(y):
        return frequency(y == 1, level, weighting)
    if np.ptp(y) == 0:
        return y[0], y[0], y[0]
    value, size = float(weighting.mean(y)), weighting.count
    if size < 2:
        return value, -math.inf, math.inf
    half = student(level, size) * float(weighting.error(y - value)) * (size / (size - 1)) ** 0.5
    return value, value - half, value + half


def deviation(y: Floats, level: float, weighting: Weighting | None = None) -> Bounds:
    """Return Bonett's interval, stretched upwards: few runs understate a kurtosis."""
    weighting = weighting or Weighting(len(y))
    if np.ptp(y) == 0:
        return 0.0, 0.0, 0.0
    squares = (y - weighting.mean(y)) ** 2
    size = weighting.worth(squares)
    z = special.ndtri((1 + level) / 2)
    variance = weighting.mean(squares)
    value = math.sqrt(variance * weighting.count / max(weighting.count - 1, 1))
    if size < max(5, z + 1) or variance == 0:
        return value, 0.0, math.inf
    cut = int(len(y) / (2 * (size - 4) ** 0.5) * (size > 6 or size == len(y) == 6))
    middle = (
        np.sort(y)[cut : len(y) - cut].mean() if weighting.weights is None else weighting.mean(y)
    )
    kurtosis = weighting.mean(((y - middle) / variance**0.5) ** 4)
    factor = size / (size - z)
    half = z * factor * math.sqrt((kurtosis - (size - 3) / size) / (size - 1))
    ends = -half, half * (1 + math.sqrt(kurtosis / size))
    lower, upper = (value * math.sqrt(factor * math.exp(min(end, 700))) for end in ends)
    return value, min(lower, value), upper


def ranks_around(share: float, size: int, level: float) -> tuple[int, int]:
    """Return the ranks, from 1, of the values that bound a quantile; 0 or `size` + 1 for none."""
    at_most, risk = special.bdtr(np.arange(size + 1), size, share), (1 - level) / 2
    lower, upper = np.searchsorted(at_most, risk, "right"), np.searchsorted(at_most, 1 - risk) + 1
    return int(lower), min(int(upper), size + 1)


def quantile(y: Floats, share: float, level: float, weighting: Weighting | None = None) -> Bounds:
    """Return two of the outputs; an end is infinite if there are too few runs to bound it."""
    weighting = weighting or Weighting(len(y))

    def at(place: float) -> float:
        return float(np.quantile(y, place, method="inverted_cdf", weights=weighting.weights))

    value = float(np.quantile(y, share, method="hazen")) if weighting.weights is None else at(share)
    size = max(1, int(weighting.worth(y <= value) + 1e-9))
    lower, upper = ranks_around(share, size, level)
    low = min(value, at((lower - 0.5) / size)) if lower else -math.inf
    return value, low, max(value, at((upper - 0.5) / size)) if upper <= size else math.inf
