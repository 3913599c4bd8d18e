"""Which runs are fitted, and which judge the fit. Rows that depend on one another stay together."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np

from .._runtime.types import Floats, Integers
from .._spaces.space import Space

_MOST_FITTED = 1000  # With twice as many runs, the rest judge the fit and no folds are needed.
_MOST_TESTED = 20_000
_MANY_RUNS = 150  # From here on, a fit hardly suffers from the loss of a fifth of them.
_OUTERMOST = 0.1  # The share of the runs that the inner fit leaves out,
_FEWEST_OUTERMOST = 4  # and their least number.
_FEW_VALUES = 16  # A surrogate can pass through so many values of an input, whatever lies between.
_MOST_INPUTS, _MOST_PARTS = 12, 8  # Each part of each such input costs a fit.
_NEGLIGIBLE = 1e-4  # Of the probability, beyond the levels that were run.


def _shared_values(space: Space, points: Floats) -> Iterator[list[Integers]]:
    """Yield, for each input that can take other values than its few in the runs, those runs."""
    for j in sorted({*space.varying.tolist()} - {*space.categories}):
        values, ranks, counts = np.unique(points[j], return_inverse=True, return_counts=True)
        if not 1 < len(values) <= min(_FEW_VALUES, points.shape[1] / 2):
            continue
        whole = space.whole or space
        if j in whole.continuous and whole.pool is None:
            yield [
                np.flatnonzero(ranks % _MOST_PARTS == k)
                for k in range(min(len(values), _MOST_PARTS))
            ]
        elif j in whole.discrete:
            lower, upper = whole.maps[j].intervals(values[None], None)
            ends = (0, lower[0, 0]), (len(values) - 1, 1 - upper[0, -1])
            yield [
                np.flatnonzero(ranks == k)
                for k, past in ends
                if past > _NEGLIGIBLE and counts[k] > 1
            ]


@dataclass(frozen=True)
class Folds:
    """The rows that are `fitted` and `tested`, and the fitted ones' `groups`.

    With `parts` they are the same rows, and each part lists the places among them that one fold
    leaves out. `levels` lists, in the same way, runs that share one of an input's few values.
    """

    fitted: Integers
    tested: Integers
    groups: Integers
    parts: list[Integers]
    levels: Sequence[Integers] = ()

    @classmethod
    def draw(cls, size: int, groups: Integers | None, seed: int) -> "Folds":
        """Shuffle the groups, and deal them out."""
        groups = np.arange(size) if groups is None else groups
        groups = np.random.default_rng(seed).permutation(int(groups.max()) + 1)[groups]
        order = np.argsort(groups, kind="stable")
        groups = groups[order]
        if size >= 2 * _MOST_FITTED and groups[_MOST_FITTED] < groups[-1]:
            tested = order[groups > groups[_MOST_FITTED - 1]][:_MOST_TESTED]
            return cls(order[:_MOST_FITTED], tested, groups[:_MOST_FITTED], [])
        count = min(10 if size < _MANY_RUNS else 5, int(groups[-1]) + 1)
        return cls(
            order, order, groups, [np.flatnonzero(groups % count == k) for k in range(count)]
        )

    def with_levels(self, space: Space, points: Floats) -> "Folds":
        """Also leave out each value of a grid, and the last level that was run of a count.

        Other runs at the same value would hide that nothing is known between or beyond the values.
        """
        found = islice(filter(None, _shared_values(space, points[:, self.fitted])), _MOST_INPUTS)
        parts = [part for parts in found for part in parts if len(part) < len(self.fitted) - 2]
        return replace(self, levels=parts) if self.parts else self


def count_outermost(size: int) -> int:
    """Return the number of runs that `Surrogate.predict_inner` does without."""
    return max(_FEWEST_OUTERMOST, int(_OUTERMOST * size))


def larger(one: Floats, other: Floats, y: Floats) -> Floats:
    """Return the larger of two errors at each run. The `other` is cut to the range of `y`."""
    most = np.ptp(y, axis=-1, keepdims=True)
    return np.where(np.abs(other) > np.abs(one), other.clip(-most, most), one)


def mean_square(fit: Any) -> float:
    """Return the mean square of a fit's `errors` on unseen runs."""
    return float(np.mean(fit.errors**2))
