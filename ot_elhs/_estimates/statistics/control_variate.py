"""Means and variances that lean on a surrogate. Each estimate is (value, lower, upper).

A statistic of the surrogate is known from many integration points. What remains uncertain is the
surrogate's error, which is measured on runs that it has not seen.
"""

import math
from functools import cached_property

import numpy as np

from ... import _factors
from ..._runtime.types import Flags, Floats
from ..._surrogates.blend import mean_square, score
from ..._surrogates.fitted import FittedRuns
from ..._surrogates.quadrature import BLOCKS
from ..._surrogates.surrogate import Surrogate
from .classical import Bounds, student

NOISE = 1e-9  # Of the output's standard deviation: what rounding may leave of an exact fit.


def quantile_of_errors(data: FittedRuns) -> float:
    """Return the half-width, in standard errors, for a mean of a surrogate's errors."""
    return student(data.level, data.count) * (1 + _factors.CORNER_RUNS / data.count)


def interpolation_quantile(data: FittedRuns) -> float:
    """Return that of a statistic which rests on the surrogate between the runs too."""
    return quantile_of_errors(data) * (1 + (_factors.SPARSE_RUNS / data.count) ** 2)


def standard_error(data: FittedRuns, errors: Floats) -> Floats:
    """Return that of a mean over all the runs, from errors at the tested ones."""
    return data.test_weighting.error(errors) * (data.test_weighting.size / data.runs.size) ** 0.5


def root_of(variance: float, half: float) -> Bounds:
    """Return a standard deviation and its ends, from a variance and its half-width."""
    value, lower, upper = np.sqrt(np.maximum([variance, variance - half, variance + half], 0))
    return value, lower, upper


class Assisted:
    """One output with its surrogate. `fitted` and `sampled` are its predictions."""

    def __init__(self, data: FittedRuns, surrogate: Surrogate, y: Floats) -> None:
        self.data, self.surrogate, self.y = data, surrogate, y
        self.quadrature, self.q2 = data.quadrature, score(surrogate, y)
        self.fitted = surrogate.predict(data.fitter.features)
        self.sampled = surrogate.predict(self.quadrature.points)
        self.tested = y[data.fitter.folds.tested]
        self.predicted = self.tested - surrogate.errors

    def integration_error(self, values: Floats | Flags) -> float:
        """Return the half-width that the integration points leave in the mean of what they give."""
        return student(self.data.level, BLOCKS) * self.quadrature.error(values)

    def _moment(self, power: int, centre: float) -> tuple[float, float]:
        """Return the surrogate's mean or variance, and the half-width of its error."""
        known, error, values = 0.0, 0.0, (self.sampled - centre) ** power
        if self.quadrature.is_orthonormal and (polynomial := self.surrogate.polynomial):
            known, error = polynomial.moment(power, centre)
            values = values - (polynomial.predict(self.quadrature.points) - centre) ** power
        error += _factors.SKEWED * self.integration_error(values) + NOISE * self.y.std() ** power
        return known + self.quadrature.mean(values), error

    @cached_property
    def _beyond(self) -> tuple[Flags, Flags, Floats]:
        """Which integration points are beyond the runs, past which ends, and a second fit there."""
        far, past, points = self.data.outside
        return far, past, self.surrogate.predict_inner(points)

    def extrapolation_error(self, power: int, centre: float) -> float:
        """Return the allowance for the tails, of which residuals at the runs tell nothing."""
        far, past, inner = self._beyond
        weights = self.quadrature.weights
        share = 1 / len(far) if weights is None else weights[far]
        whole, inner = (share * (values - centre) ** power for values in (self.sampled[far], inner))
        disagreement = math.hypot(*((whole - inner)[end].sum() for end in past))
        # Both fits may bend the same wrong way in an unbounded tail, so part of it may be wrong.
        is_open = np.tile([family.has_tail for family in self.data.basis.families], 2)
        tails = math.hypot(*(whole[end].sum() for end in past[is_open]))
        wrong = max(0.0, 1 - self.q2) ** _factors.TAIL_POWER
        return _factors.SKEWED * disagreement + power * wrong * tails

    def average(self, power: int, centre: float) -> tuple[float, float]:
        """Return the mean of (y - centre)^power, with the surrogate as a control variate.

        With it comes the half-width that is due to all but the errors on unseen runs.
        """
        known, error = self._moment(power, centre)
        residuals = (self.y - centre) ** power - (self.fitted - centre) ** power
        value = known + float(self.data.weighting.mean(residuals))
        return value, error + self.extrapolation_error(power, centre)

    def _corrected(self, power: int, centre: float, safety: float) -> tuple[float, float]:
        value, allowance = self.average(power, centre)
        unseen = (self.tested - centre) ** power - (self.predicted - centre) ** power
        error = float(standard_error(self.data, unseen))
        if self.data.target is not None:  # Over a narrow part, errors do not cancel.
            usual = mean_square(self.surrogate) ** 0.5
            spread = self.quadrature.mean((self.sampled - centre) ** 2) ** 0.5
            moved = usual if power == 1 else usual * (2 * spread + usual)
            error = max(error, moved / self.data.weighting.count**0.5)
        return value, safety * interpolation_quantile(self.data) * error + allowance

    def mean(self) -> Bounds:
        """Return the mean."""
        centre = float(self.y.mean())
        value, half = self._corrected(1, centre, 1.0)
        value += centre
        half += self.rounding(value)
        return value, value - half, value + half

    def deviation(self) -> Bounds:
        """Return the standard deviation."""
        return root_of(*self._corrected(2, self.mean()[0], _factors.SQUARES))

    def rounding(self, value: float) -> float:
        """Return what floating point may leave in a prediction of this size."""
        return float(NOISE * self.y.std() + 4 * np.spacing(abs(value)))

    def unmatched_share(self) -> float:
        """Return the probability of predictions beyond those at every run, on either side."""
        seen, slack = np.r_[self.y, self.fitted, self.predicted], self.rounding(0)
        beyond = self.sampled < seen.min() - slack, self.sampled > seen.max() + slack
        return max(map(self.quadrature.mean, beyond))
