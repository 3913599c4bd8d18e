"""How many more runs an interval needs."""

import math

import numpy as np

from .analysis import OutputAnalysis, Statistic


def runs_to_add(analysis: OutputAnalysis, statistic: Statistic, wanted: float) -> int | None:
    """Return roughly how many runs bring the half-width to `wanted`; None if that is unknown.

    A classical interval shrinks as the root of the size. A surrogate improves as well, at a rate
    that is read from the first half of the runs.
    """
    estimate, size, rate = statistic(analysis), analysis._runs.size, 0.5
    half = estimate.getHalfWidth()
    if not (0 < half < math.inf and wanted > 0):
        return None
    if estimate.getMethod() == "surrogate":
        earlier = statistic(analysis._of_rows(np.arange(size // 2))).getHalfWidth()
        rate = min(max(math.log2(max(earlier / half, 1)), 0.5), 1.0)
    added = max(1, math.ceil(size * min(half / wanted, 1e30) ** (1 / rate)) - size)
    step = 10 ** max(0, len(str(added)) - 2)
    return -(-added // step) * step
