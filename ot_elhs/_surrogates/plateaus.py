"""Values that an output keeps over a region of its inputs: a floor, a cap or a dead band."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._runs.printing import Rounding
from .._runtime.deferred import special
from .._runtime.types import Flags, Floats, Integers

_STANDS_OUT = 4  # A plateau is this many times as frequent as the usual value, where values repeat.
_UNIQUE = 1.03  # With fewer runs for each value they do not, and two runs are enough.
_READ = 50  # The values beside one whose digits are counted.
_NEIGHBOURS = 5  # The values beside one that tell how often rounding alone would repeat it,
_CHANCE = 0.003  # which must be less likely than this.
_SAME = 1e-9  # Of a level, and of the way to the middle value: what a solver's arithmetic leaves.
_FEWEST_VALUES = 6  # With fewer runs off the plateaus, nothing can be fitted to those alone.
_NEAR = 0.02  # Standard deviations of the inputs: runs that are nearer are one run, repeated.
_OVERSHOOT = 1e-3  # Of the range: how far a solver may pass its cap in a few runs.
_HARM = 1.05  # Drawing predictions onto a plateau may raise the squared error by this factor.


@dataclass(frozen=True)
class Plateaus:
    """The output never passes `low` or `high`, and is often exactly at each of the `levels`.

    A prediction within a level's `width` is drawn onto it, and one twice as far is left as it is.
    """

    low: Any = -np.inf
    high: Any = np.inf
    levels: tuple[Any, ...] = ()
    widths: tuple[Any, ...] = ()

    @classmethod
    def of_rows(cls, rows: Sequence["Plateaus"]) -> "Plateaus":
        """Return those of several outputs, with a column in place of each number."""
        if not (count := max((len(row.levels) for row in rows), default=0)):
            return cls()
        padded = [[(*own, *[0.0] * count)[:count] for own in (r.levels, r.widths)] for r in rows]
        levels, widths = np.transpose(padded, (1, 2, 0))[..., None]
        low, high = np.transpose([(row.low, row.high) for row in rows])[..., None]
        return cls(low, high, tuple(levels), tuple(widths))

    def __call__(self, predicted: Floats) -> Floats:
        """Return predictions that keep to the plateaus."""
        predicted = self.bound(predicted)
        for level, width in zip(self.levels, self.widths, strict=False):
            sizes = np.abs(gaps := predicted - level)
            drawn = level + np.sign(gaps) * np.maximum(2 * (sizes - width), 0)
            predicted = np.where(sizes < 2 * width, drawn, predicted)
        return predicted

    def bound(self, predicted: Floats) -> Floats:
        """Return predictions within the floor and the cap."""
        return predicted.clip(self.low, self.high) if self.levels else predicted

    @property
    def bounds(self) -> list[float]:
        """The levels that the output never passes."""
        return [end for end in (self.low, self.high) if np.isfinite(end)]

    def sides(self, y: Floats) -> Integers:
        """Return -1 for each run on the floor, 1 for each at the cap, and 0 for the rest."""
        sides, slack = np.zeros(len(y), int), _OVERSHOOT * np.ptp(y)
        for side, bound in ((-1, self.low), (1, self.high)):
            for level in (level for level in self.levels if abs(level - bound) <= slack):
                sides[_is_at(level, y) | (side * y > side * level)] = side
        return sides

    def may_hide(self, y: Floats) -> bool:
        """Tell whether the other runs lead up to the floor and the cap, with no jump."""
        if not self.bounds or len(others := np.unique(y[self.sides(y) == 0])) < _FEWEST_VALUES:
            return False
        return bool(max(np.abs(others - bound).min() for bound in self.bounds) < np.ptp(others) / 2)

    def widened(self, y: Floats, left_out: Floats) -> "Plateaus":
        """Draw about as many of the predictions at runs left out onto each level as are on it."""
        found = replace(self, widths=())
        for level in self.levels:
            bar = _HARM * np.square(y - found(left_out)).sum()
            gaps, count = np.sort(np.abs(found(left_out) - level)), _is_at(level, y).sum()
            room = min(
                [abs(other - level) / 4 for other in self.levels if other != level] or [np.inf]
            )
            width = min(float(gaps[max(count, 1) - 1]), room)
            tried = (replace(found, widths=(*found.widths, w)) for w in (width, width / 3, 0.0))
            found = next(own for own in tried if np.square(y - own(left_out)).sum() <= bar)
        return found


def _is_at(level: float, y: Floats) -> Flags:
    gaps = np.abs(y - level)
    if not gaps[gaps <= _SAME * abs(level)].any() or (gaps <= _SAME * abs(level)).all():
        return gaps == 0
    return gaps <= _SAME * min(abs(level), np.median(gaps[gaps > 0]))


def _count_apart(points: Floats) -> int:
    """Count runs, of which near repeats are one."""
    first = points[:, :_READ]
    is_near = np.abs(first[:, :, None] - first[:, None]).max(axis=0) < _NEAR
    return round(points.shape[1] * np.mean(~np.tril(is_near, -1).any(axis=1)))


def _by_rounding(level: float, others: Floats, counts: Integers, unit: float) -> float:
    """Return how many runs would be printed as some value, judged by the values beside it."""
    near = np.argsort(np.abs(others - level))[:_READ]
    if not (rounding := Rounding.find(unit * others[near], others[:0])).step:
        return 0.0
    near, step = near[:_NEIGHBOURS], rounding.steps(unit * others[near[0]]) / unit
    return float((np.cumsum(counts[near]) * step / np.abs(others[near] - level))[[0, -1]].max())


def _may_tie(points: Floats, rows: Flags) -> bool:
    """Tell whether the inputs explain a tie: its runs share a level, or every input has levels."""
    is_shared = (np.ptp(points[:, rows], axis=1) == 0) & (np.ptp(points, axis=1) > 0)
    return bool(is_shared.any() or (np.diff(np.sort(points)) > 0).mean(axis=1).max() <= 0.5)


def is_plateau(level: float, y: Floats, points: Floats, unit: float = 1.0) -> bool:
    """Tell whether more runs have a value than rounding, levels or a design's symmetry explain."""
    if (is_at := _is_at(level, y)).sum() < 2 or (count := _count_apart(points[:, is_at])) < 2:
        return False
    others, counts = np.unique(y[~is_at & (y > y.min()) & (y < y.max())], return_counts=True)
    if not len(others):
        return True
    rounded = _by_rounding(level, others, counts, unit)
    if special.gammainc(count - 1, rounded) > _CHANCE:
        return False
    usual = np.sort(counts)[: max(1, len(counts) - 1)].mean()  # Without any other plateau.
    is_alone = usual < _UNIQUE or (rounded > 0 and level in (y.min(), y.max()))
    return bool(count > _STANDS_OUT * usual or (is_alone and not _may_tie(points, is_at)))


def find_plateaus(y: Floats, points: Floats, unit: float = 1.0) -> Plateaus:
    """Read them from the outputs of different points, which were printed as `unit` times `y`."""
    values, counts = np.unique(y, return_counts=True)
    ends, slack = values[[0, -1]], _OVERSHOOT * np.ptp(values)
    is_bound = np.array([is_plateau(end, y, points, unit) for end in ends])
    levels = ends[is_bound].tolist()
    if len(inner := counts[1:-1]) and (count := inner.max()) > 2:
        level = float(values[1 + inner.argmax()])
        is_most = 2 * count > np.count_nonzero(np.abs(y - level) <= slack)
        is_passed = is_most & (np.abs(ends - level) <= slack)
        stands_out = is_passed.any() or count >= _STANDS_OUT * np.median(inner)
        if stands_out and is_plateau(level, y, points, unit):
            levels, is_bound = [*levels, level], is_bound | is_passed
    low, high = np.where(is_bound, ends, [-np.inf, np.inf]).tolist()
    return Plateaus(low, high, tuple(levels))
