"""Values that an output keeps over a region of its inputs: a floor, a cap or a dead band."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._runs.printing import Rounding
from .._runtime.deferred import special
from .._runtime.types import Flags, Floats, Integers

_STANDS_OUT = 4  # A plateau is this many times as frequent as the usual value, where values repeat.
_NEIGHBOURS = 5  # The values beside one that tell how often rounding alone would repeat it,
_CHANCE = 0.003  # which must be less likely than this.
_SAME = 1e-9  # Of the way to the middle value: what a solver's arithmetic may leave on a plateau.
_FEWEST_VALUES = 6  # With fewer runs off the plateaus, nothing can be fitted to those alone.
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
        return 1 * _is_at(self.high, y) - _is_at(self.low, y)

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
    if not np.isfinite(level):
        return np.zeros(len(y), bool)
    gaps = np.abs(y - level)
    return gaps <= _SAME * np.median(gaps[gaps > 0]) if gaps.any() else gaps == 0


def _is_plateau(level: float, y: Floats, unit: float) -> bool:
    """Tell whether more runs have a value than rounding, or the symmetry of a design, explains."""
    if (count := int((is_at := _is_at(level, y)).sum())) < 2:
        return False
    values, counts = np.unique(y[~is_at], return_counts=True)
    is_inner = (values > y.min()) & (values < y.max())
    if not len(values := values[is_inner]):
        return True
    counts, near = counts[is_inner], np.argsort(np.abs(values - level))
    if (rounding := Rounding.find(unit * values[near[:50]], values[:0])).step:
        near, step = near[:_NEIGHBOURS], rounding.steps(unit * values[near[0]]) / unit
        usual = counts[near].sum() * step / (np.ptp(np.r_[level, values[near]]) + 1e-300)
        if special.gammainc(count - 1, usual) > _CHANCE:
            return False
        if level in (y.min(), y.max()):
            return True
    return bool(count >= _STANDS_OUT * counts.mean() or np.median(counts) == 1)


def find_plateaus(y: Floats, unit: float = 1.0) -> Plateaus:
    """Read them from the outputs of different points, which were printed as `unit` times `y`."""
    values, counts = np.unique(y, return_counts=True)
    low, high = (_is_plateau(end, y, unit) for end in values[[0, -1]])
    levels = [float(end) for end, is_one in ((values[0], low), (values[-1], high)) if is_one]
    if len(inner := counts[1:-1]) and inner.max() >= _STANDS_OUT * np.median(inner):
        level = float(values[1 + inner.argmax()])
        levels += [level] * _is_plateau(level, y, unit)
    return Plateaus(
        levels[0] if low else -np.inf, levels[int(low)] if high else np.inf, tuple(levels)
    )
