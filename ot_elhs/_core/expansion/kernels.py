"""Compiled counting of strata, and the choice of balanced voids."""

import numpy as np

from ..._runtime.jit import Stream, kernel, uniform
from ..._runtime.types import Floats, Integers


@kernel
def count_off_edges(unit: Floats, counts: Integers) -> bool:
    """Count exact values by stratum; give up, returning False, at one that may be on an edge."""
    strata = len(counts)
    for value in unit:
        scaled = value * strata
        stratum = int(scaled)
        if scaled - stratum > 1 - 1e-7 and (stratum + 1) / strata == value:
            return False
        counts[min(stratum, strata - 1)] += 1
    return True


@kernel
def balanced_voids(counts: Integers, added: int, stream: Stream) -> Integers:
    """Choose `added` voids that minimise the sum over k of (points up to k - strata up to k)^2.

    Let F(s) be the least cost so far with s voids filled. F is convex, so its slopes are sorted.
    They are held on two stacks that meet at the minimum. A void inserts a zero slope there; a
    stratum adds a linear function of s to all slopes, which is done lazily. The minimum only moves
    towards the running deficit of points, whose total variation is linear: so is the time.
    """
    strata = len(counts)
    falling = np.empty(strata, np.int64)  # slope s is falling[s] + tilt * s + falling_shift
    rising = np.empty(strata, np.int64)  # likewise with rising_shift; the top is slope `best`
    voids = np.empty(strata, np.int32)
    threshold = np.empty(strata, np.int32)
    best = above = tilt = falling_shift = rising_shift = surplus = seen = 0
    for stratum in range(strata):
        if counts[stratum] == 0:
            while best > 0 and falling[best - 1] + tilt * (best - 1) + falling_shift >= 0:
                best -= 1
                rising[above] = falling[best] + falling_shift - rising_shift
                above += 1
            while above > 0 and rising[above - 1] + tilt * best + rising_shift < 0:
                above -= 1
                falling[best] = rising[above] + rising_shift - falling_shift
                best += 1
            flat = above > 0 and rising[above - 1] + tilt * best + rising_shift == 0
            voids[seen] = stratum
            threshold[seen] = best + (1 if flat and uniform(stream) < 0.5 else 0)
            seen += 1
            rising_shift -= tilt
            rising[above] = -tilt * best - rising_shift
            above += 1
        surplus += counts[stratum] - 1
        tilt += 2
        falling_shift += 2 * surplus + 1
        rising_shift += 2 * surplus + 1
    chosen = np.empty(added, np.int64)
    for void in range(seen - 1, -1, -1):
        if added > threshold[void]:
            added -= 1
            chosen[added] = voids[void]
    return chosen
