"""The compiled exchange of a chosen row for a candidate.

``load[v, k]`` is the number of rows in stratum k of variable v, less the number that it has room
for. ``holders[v, k]`` is the place in `chosen` of the last row to have entered it.
"""

import math
from typing import Any

from ..._runtime.jit import Stream, below, inline, uniform, vector_kernel
from ..._runtime.types import Flags, Floats, Integers

_SLACK = 0.5  # The moments seldom make up for more overlaps than this.


@inline
def _step(entering: Any, leaving: Any, term: Integers) -> float:
    one, two, three = term[0], term[1], term[2]
    return (
        entering[one] * entering[two] * entering[three]
        - leaving[one] * leaving[two] * leaving[three]
    )


@vector_kernel
def exchange_rows(
    table: Any,
    terms: Integers,
    weights: Floats,
    sums: Floats,
    strata: Any,
    load: Floats,
    holders: Integers,
    chosen: Integers,
    is_chosen: Flags,
    stream: Stream,
    work: int,
    heat: float,
) -> None:
    """Offer the candidates in turn, until `work` values have been read."""
    count, dimension = strata.shape
    row = below(stream, count)
    while work > 0:
        row = row + 1 if row + 1 < count else 0
        work -= 2 * dimension + 8
        if is_chosen[row]:
            continue
        # The row whose stratum the candidate needs is the best one to leave.
        v = below(stream, dimension)
        place = holders[v, strata[row, v]]
        if place < 0 or uniform(stream) < 0.2:
            place = below(stream, len(chosen))
        out, change = chosen[place], 0.0
        for v in range(dimension):
            if strata[row, v] != strata[out, v]:
                change += load[v, strata[row, v]] - load[v, strata[out, v]] + 1.0
        if change > _SLACK + 12.0 * heat:
            continue
        allowed = -heat * math.log(1.0 - uniform(stream))
        if change > allowed + _SLACK:
            continue
        work -= len(terms)
        for k in range(len(terms)):
            step = _step(table[row], table[out], terms[k])
            change += weights[k] * step * (2.0 * sums[k] + step)
        if change < allowed:
            for k in range(len(terms)):
                sums[k] += _step(table[row], table[out], terms[k])
            for v in range(dimension):
                load[v, strata[out, v]] -= 1.0
                load[v, strata[row, v]] += 1.0
                holders[v, strata[row, v]] = place
            chosen[place], is_chosen[row], is_chosen[out] = row, True, False
