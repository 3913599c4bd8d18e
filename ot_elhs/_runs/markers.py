"""Find the values, such as -999, that a solver may have written in the place of a result."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import takewhile

import numpy as np

from .._runtime.spelling import counted
from .._runtime.types import Floats

# The gap, in ranges of the other outputs, beyond which a value stands apart: one that repeats, one
# that has few digits, and a row of nines.
_FAR, _FAR_IF_SHORT, _FAR_IF_NINES = 3, 0.5, 0.02
_SPACINGS = 15  # Results come nearer than so many of their mean spacings to a cap that they reach.
_HUGE = 1e30  # Such as the largest float, which has all its digits.
_MOST_CODES = 3  # At each end of the outputs.
_FEWEST_OTHERS = 5
_SHORTER = 2  # A code has at least this many digits fewer than the usual result.
_LONGEST = 8  # And no more than these.
_USUAL_CODES = 999, 9999, 99999, 999999
_NINES = re.compile(r"9{3,}")


def _digits(value: float) -> str:
    """Return the significant digits, as a file or single precision would leave them."""
    is_single = abs(value) < 3e38 and float(np.float32(value)) == value
    text = f"{value:.6e}" if is_single else f"{value:.14e}"
    return re.sub(r"\D", "", text.partition("e")[0]).rstrip("0")


def _codes(y: Floats, outputs: int) -> Iterator[float]:
    """Yield the values that look like no result, and stand apart from those that do."""
    values, counts = np.unique(y[~np.isnan(y)], return_counts=True)
    if not (depth := min(_MOST_CODES, (len(values) - _FEWEST_OTHERS + 1) // 2)) > 0:
        return
    probes = values[:: 1 + len(values) // 10]
    usual = np.median([len(_digits(value)) for value in probes])

    # Among many outputs, some result has that few digits by chance.
    most = min(usual - _SHORTER, max(1, usual - _SHORTER - math.log10(outputs)), _LONGEST)

    def is_short(place: int) -> bool:
        return bool(len(_digits(values[place])) <= most)

    def is_nines(place: int) -> bool:
        return bool(_NINES.fullmatch(_digits(values[place])))

    def is_odd(place: int) -> bool:
        is_huge = abs(values[place]) > _HUGE > abs(float(values[len(values) // 2])) * 1e9
        return bool(counts[place] > 1 or is_huge or is_short(place) or is_nines(place))

    ends = range(depth), range(-1, -1 - depth, -1)
    odd = [[*takewhile(is_odd, end)] for end in ends]
    rest = values[len(odd[0]) : len(values) - len(odd[1])]
    low, high = rest[0], rest[-1]
    for place in sorted([*odd[0], *odd[1]], key=lambda k: max(low - values[k], values[k] - high)):
        value = values[place]
        gap, far = max(low - value, value - high), float(_FAR)
        if is_short(place):
            is_alone = np.sign(low) == np.sign(high) == -np.sign(value)
            is_alone |= is_nines(place) and counts[place] == 1
            far = max(_FAR_IF_NINES if is_nines(place) else _FAR_IF_SHORT, _SPACINGS / len(values))
            far = 0.0 if is_alone else far
        if gap > far * float(high - low):
            yield float(value)
        else:
            low, high = min(low, value), max(high, value)
    # The results may lie on both sides of a code, as those of a signed force do.
    if usual >= len(_digits(_USUAL_CODES[-1])) + _SHORTER:
        yield from rest[np.isin(np.abs(rest), _USUAL_CODES)].tolist()


def describe_markers(names: Sequence[str], outputs: Iterable[Floats]) -> list[str]:
    """Return a warning of the first output that seems to have such values, if any does."""
    for name, y in zip(names, outputs, strict=True):
        if codes := sorted(_codes(y, len(names))):
            count, spelt = int(np.isin(y, codes).sum()), [f"{code:.12g}" for code in codes]
            return [
                f"{name} is {' or '.join(spelt)} in {counted(count, 'run')}, unlike all its "
                f"other values. If that marks a crashed run, give --failed-value "
                f"{' --failed-value '.join(spelt)}; in Python, replace it by NaN, which an "
                'OutputAnalysis takes with failed="exclude".'
            ]
    return []
