"""Where a curve and its band cross a target. Between nodes, the reliability index is straight."""

import math
from collections.abc import Container
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ..._runtime.types import Floats
from ..._spaces.parameters import Parameter

Range = tuple[float, float]
_LEAP = 2.0  # Of the reliability index, from one node to the next.


class Crossing(NamedTuple):
    """A value with its interval. An end is infinite if it may lie beyond the parameter's range."""

    value: float
    lower: float
    upper: float
    is_falling: bool  # The target is then met above it.


def index_of(probabilities: Floats | float) -> Floats:
    """Return the reliability index, which is finite even for 0 and 1."""
    return -ndtri(np.clip(probabilities, 1e-300, 1 - 1e-15))


def ranges_below(
    parameter: Parameter,
    values: Floats,
    line: Floats,
    target: float,
    side: int = 0,
    steps: Container[float] = (),
) -> list[Range]:
    """Return the ranges in which a line of probabilities is no more than a target.

    A line that leaps, as after any of the `steps`, may do so anywhere between two nodes. The upper
    end of a band, whose `side` is 1, is then as high as it may be, and the lower end as low.
    """
    places, gaps = parameter.position(values), index_of(line) - index_of(target)
    is_met = gaps >= 0
    ends = [parameter.low] * int(is_met[0])
    for k in np.flatnonzero(is_met[1:] != is_met[:-1]):
        place = places[k] + (places[k + 1] - places[k]) * gaps[k] / (gaps[k] - gaps[k + 1])
        end = float(np.clip(parameter.exact(place), values[k], values[k + 1]))
        if side and (values[k] in steps or abs(gaps[k] - gaps[k + 1]) > _LEAP):
            end = float(values[k + int(is_met[k + 1] == (side > 0))])
        if parameter.is_whole:
            is_start = is_met[k + 1]
            end = math.ceil(end - 1e-9) if is_start else math.floor(end + 1e-9)
            end = float(np.clip(end, values[k] + is_start, values[k + 1] - (not is_start)))
        ends.append(end)
    ends += [parameter.high] * int(is_met[-1])
    return [*zip(ends[::2], ends[1::2], strict=True)]


class Crossings:
    """The ranges that meet a target: `likely` by the curve, `safe` and `possible` by its band."""

    def __init__(
        self,
        parameter: Parameter,
        values: Floats,
        bounds: Floats,
        target: float,
        steps: Container[float] = (),
    ) -> None:
        self._low, self._high = parameter.low, parameter.high
        self.likely, self.possible, self.safe = (
            ranges_below(parameter, values, line, target, side, steps)
            for line, side in zip(bounds, (0, -1, 1), strict=True)
        )
        self.found: list[Crossing] = []
        for start, end in self.likely:
            first, last = next((a, b) for a, b in self.possible if a <= start and end <= b)
            first, last = self._opened(first, last)
            within = [each for each in self.safe if start <= each[0] <= end]
            if start > self._low:
                self.found.append(Crossing(start, first, within[0][0] if within else last, True))
            if end < self._high:
                self.found.append(Crossing(end, within[-1][1] if within else first, last, False))

    def _opened(self, first: float, last: float) -> Range:
        return first if first > self._low else -math.inf, last if last < self._high else math.inf

    def beyond(self, nearest: float) -> Range:
        """Return where a curve that does not cross may yet do so, if it is `nearest` at an end."""
        if self.likely:  # All values seem to meet the target.
            first, last = (
                (self.safe[0][0], self.safe[-1][1]) if self.safe else (math.inf, -math.inf)
            )
        elif self.possible:
            last, first = self._opened(self.possible[0][0], self.possible[-1][1])
        else:
            first, last = self._low, self._high
        return last if nearest == self._high else -math.inf, (
            first if nearest == self._low else math.inf
        )

    @property
    def doubtful(self) -> list[Range]:
        """The ranges in which the band holds the target, apart from those about a crossing."""
        found: list[Range] = []
        for first, last in self.possible:
            ends = [
                first,
                *(x for each in self.safe if first <= each[0] <= last for x in each),
                last,
            ]
            found += zip(ends[::2], ends[1::2], strict=True)
        return [
            (a, b)
            for a, b in found
            if (a < b or not any(x <= a <= y for x, y in self.safe))
            and not any(a <= each.value <= b for each in self.found)
        ]
