"""The digits with which a solver has printed an output, and where a threshold then lies."""

import math
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from .._runtime.types import Floats

_MOST_DIGITS = 8  # With more, rounding is smaller than any surrogate's error.


@dataclass(frozen=True)
class Rounding:
    """Values have some significant `digits`, and lie on a grid of some `step` through `origin`."""

    digits: float = math.inf
    step: float = 0.0
    origin: float = 0.0

    @classmethod
    def find(cls, y: Floats, thresholds: Floats) -> "Rounding":
        """Read it from the decimal digits, or from values that repeat on both sides of a limit."""
        values, counts = np.unique(y, return_counts=True)
        inner = values[1:-1] if len(values) > 4 else values  # An end may be a penalty.
        decimals = [Decimal(f"{value:.12g}").normalize() for value in inner if value]
        digits = max((len(number.as_tuple().digits) for number in decimals), default=0)
        found = cls()
        if 0 < digits <= _MOST_DIGITS:
            found = cls(digits, 10.0 ** min(int(n.as_tuple().exponent) for n in decimals))
        for threshold in thresholds:  # Such as the times of a simulation with a fixed step.
            place = int(np.searchsorted(values, threshold))
            if 0 < place < len(values) and counts[place - 1 : place + 1].min() > 1:
                gap = values[place] - values[place - 1]
                is_usual = gap <= np.diff(values).min() * 1.5
                if is_usual and gap > 1.5 * found.steps(values[place - 1 : place + 1]).max():
                    return cls(math.inf, gap, values[place])
        return found

    def steps(self, y: Floats) -> Floats:
        """Return the distance between printable values about each value."""
        sizes = np.floor(np.log10(np.abs(y) + 1e-300))
        return np.maximum(self.step, 10.0 ** (sizes + 1 - self.digits))

    def border(self, threshold: Floats, *, is_included: bool) -> Floats:
        """Return the value below which an output is printed below a threshold, or also as equal."""
        nudge = 1e-9 if is_included else -1e-9
        with np.errstate(all="ignore"):
            step = self.steps(threshold + nudge * np.abs(threshold))
            count = np.floor((threshold - self.origin) / step + 1e3 * nudge) + 0.5
            return np.where(np.isfinite(count * step), self.origin + count * step, threshold)
