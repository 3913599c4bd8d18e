"""Estimates and intervals that lean on a surrogate. Each returns (value, lower, upper).

A statistic of the surrogate is known from many cheap points. What remains in doubt is the
surrogate's error, which is measured on runs that it has not seen.
"""

import math
from functools import cached_property

import numpy as np

from .._runtime.types import Flags, Floats
from .classical import Bounds, student
from .polynomials import BLOCKS
from .surrogate import Fitter, Surrogate

_NOISE = 1e-9  # Of the output's standard deviation: what rounding may leave of an exact fit.


class Assisted:
    """The statistics of one output."""

    def __init__(self, fitter: Fitter, surrogate: Surrogate, y: Floats, level: float) -> None:
        self.basis, self.surrogate, self.y, self.level = fitter.basis, surrogate, y, level
        self.fitted = surrogate.whole.predict(self.basis, fitter.features)
        self.cheap = surrogate.whole.predict(self.basis, self.basis.cheap)
        self.judged = y[surrogate.judged]
        self.is_exact = self.basis.is_orthonormal and not surrogate.whole.sign
        self.fitter = fitter
        # A few runs may all miss the corner where the surrogate is worst.
        self.t = student(level, len(y)) * (1 + 15 / len(y))

    def _cheap_error(self, values: Floats | Flags) -> float:
        """Return the half-width that the cheap points leave, doubled as their errors are skewed."""
        if self.basis.is_census:
            return 0.0
        by_block = [block.mean() for block in np.array_split(values, BLOCKS)]
        return float(2 * student(self.level, BLOCKS) * np.std(by_block, ddof=1) / BLOCKS**0.5)

    def _moment(self, power: int, centre: float) -> tuple[float, float]:
        """Return the surrogate's mean or variance, and the half-width of its error."""
        if self.is_exact:
            constant, *others = self.surrogate.whole.coefficients
            variance = np.square(others).sum()
            error = _NOISE + 4 * max(family.error for family in self.basis.families)
            value = constant if power == 1 else variance + (constant - centre) ** 2
            return value - centre * (power == 1), error * variance ** (power / 2)
        values = (self.cheap - centre) ** power
        return values.mean(), self._cheap_error(values)

    @cached_property
    def _beyond(self) -> tuple[Flags, Floats, Floats]:
        """For the cheap points beyond the runs: past which ends, and what two fits predict."""
        runs, cheap = self.fitter.features[:, self.fitter.fitted], self.basis.cheap
        past = np.vstack([cheap < runs.min(axis=1)[:, None], cheap > runs.max(axis=1)[:, None]])
        far = past.any(axis=0)
        inner = self.fitter.inner(self.y, self.surrogate.whole)
        return past[:, far], self.cheap[far], inner.predict(self.basis, cheap[:, far])

    def _extrapolation_error(self, power: int, centre: float) -> float:
        """Return the doubt about the tails, of which residuals at the runs tell nothing."""
        past, whole, inner = self._beyond
        share = 1 / len(self.cheap)
        whole, inner = (share * (values - centre) ** power for values in (whole, inner))
        disagreement = math.hypot(*((whole - inner)[end].sum() for end in past))
        # Both fits may bend the same wrong way in an unbounded tail, so part of it is doubted too.
        is_open = np.tile([family.has_tail for family in self.basis.families], 2)
        tails = math.hypot(*(whole[end].sum() for end in past[is_open]))
        doubt = max(0.0, 1 - self.surrogate.q2) ** 0.25
        return 2 * disagreement + power * doubt * tails

    def _corrected(self, power: int, centre: float, safety: float) -> tuple[float, float]:
        """Return the mean of (y - centre)^power with the surrogate as a control variate."""
        known, error = self._moment(power, centre)
        value = known + np.mean((self.y - centre) ** power - (self.fitted - centre) ** power)
        unseen = (self.judged - centre) ** power - (self.surrogate.predicted - centre) ** power
        half = safety * self.t * math.sqrt(np.mean(unseen**2) / len(self.y))
        return float(value), math.hypot(half, error) + self._extrapolation_error(power, centre)

    def mean(self) -> Bounds:
        """Return the mean."""
        centre = float(self.y.mean())
        value, half = self._corrected(1, centre, 1.0)
        value += centre
        half += 4 * np.spacing(abs(value))
        return value, value - half, value + half

    def deviation(self) -> Bounds:
        """Return the standard deviation."""
        value, half = self._corrected(2, self.mean()[0], 1.3)
        lower, middle, upper = np.sqrt(np.maximum([value - half, value, value + half], 0))
        return middle, lower, upper

    def _margin(self, threshold: float) -> float:
        """Return how far the surrogate may be off, on average, where it is near a threshold."""
        surrogate, size = self.surrogate, len(self.judged)
        # A run is near if the threshold is near its output or its prediction, or between the two.
        ends = np.sort([self.judged - threshold, surrogate.predicted - threshold], axis=0)
        count = max(8, int(size**0.5))
        near = np.argsort(np.maximum(ends[0], -ends[1]))[:count]
        error = np.mean((self.judged - surrogate.predicted)[near] ** 2)
        if surrogate.folds:  # Their disagreement shows where the runs have left the fit loose.
            rows = np.argsort(abs(self.cheap - threshold))[:64]
            places = self.basis.cheap[:, rows]
            answers = np.array([fold.predict(self.basis, places) for fold in surrogate.folds])
            error = max(error, np.mean((answers - self.cheap[rows]) ** 2))
        safety = self.t / 2  # Errors of either sign along the threshold partly cancel.
        return float(
            safety * math.sqrt(error) + _NOISE * self.y.std() + 4 * np.spacing(abs(threshold))
        )

    def exceedance(self, threshold: float) -> Bounds:
        """Return the probability of an output above a threshold."""
        margin, above = self._margin(threshold), self.cheap > threshold
        error = self._cheap_error(above) + 1 / len(above)
        lower, upper = (np.mean(self.cheap > threshold + side) for side in (margin, -margin))
        return above.mean(), max(0.0, lower - error), min(1.0, upper + error)

    def quantile(self, share: float) -> Bounds:
        """Return a quantile."""
        value = float(np.quantile(self.cheap, share))
        below = self.cheap <= value
        error, margin = self._cheap_error(below) + 1 / len(self.cheap), self._margin(value)
        lower, upper = np.quantile(self.cheap, np.clip([share - error, share + error], 0, 1))
        return value, lower - margin, upper + margin
