"""Means and variances that lean on a surrogate. Each estimate is (value, lower, upper).

A statistic of the surrogate is known from many integration points. What remains uncertain is the
surrogate's error, which is measured on runs that it has not seen.
"""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ... import _factors
from ..._runtime.types import Flags, Floats
from ..._surrogates.chaos.approximation import Approximation
from ..._surrogates.fitted import FittedRuns
from ..._surrogates.folds import mean_square
from ..._surrogates.output_model import OutputModel, Surrogate, score
from ..._surrogates.quadrature import BLOCKS
from .classical import Bounds, student

NOISE = 1e-9  # Of the output's standard deviation: what rounding may leave of an exact fit.
_INEXACT = 1e-4  # Of the variance: a fit that leaves as much has found no formula.
_SLIGHT = 0.08  # Of the standard error of the runs: that of the points then adds a fifth at most.


def quantile_of_errors(data: FittedRuns) -> float:
    """Return the half-width, in standard errors, for a mean of a surrogate's errors."""
    return student(data.level, data.count) * (1 + _factors.CORNER_RUNS / data.count)


def sparseness(data: FittedRuns) -> float:
    """Return the factor for a statistic that rests on the surrogate between few runs."""
    return 1 + (_factors.SPARSE_RUNS / data.count) ** 2


def _scaled(data: FittedRuns) -> float:
    """Return how much more a higher level asks of an allowance that was calibrated at 95%."""
    return student(data.level, math.inf) / student(0.95, math.inf)


def standard_error(data: FittedRuns, errors: Floats) -> Floats:
    """Return that of a mean over all the runs, from errors at the tested ones."""
    return data.test_weighting.error(errors) * (data.test_weighting.size / data.runs.size) ** 0.5


class Probed(NamedTuple):
    """Predictions, others that the members' disagreement allows, and how `loose` the fit is."""

    predicted: Floats
    rival: Floats
    loose: Floats


class Assisted:
    """One output with its surrogate. `fitted` and `sampled` are its predictions."""

    def __init__(self, data: FittedRuns, surrogate: Surrogate, y: Floats) -> None:
        self.data, self.surrogate, self.y = data, surrogate, y
        self.quadrature, self.q2 = data.quadrature, score(surrogate, y)
        self.fitted = surrogate.predict(data.fitter.features)
        self.tested = y[data.fitter.folds.tested]
        self.predicted = self.tested - surrogate.errors

    def integration_error(self, values: Floats | Flags) -> float:
        """Return the half-width that the integration points leave in the mean of what they give."""
        return student(self.data.level, BLOCKS) * self.quadrature.error(values)

    @cached_property
    def approximation(self) -> Approximation | None:
        """A plain chaos that is close to the surrogate, if its moments are the ones wanted."""
        surrogate = self.surrogate
        if not self.quadrature.is_orthonormal or self.quadrature.listed is not None:
            return None
        if isinstance(surrogate, OutputModel) and not surrogate.is_polynomial:
            return self.data.fitter.approximation(surrogate)
        return Approximation(surrogate.polynomial, 0.0) if surrogate.polynomial else None

    @cached_property
    def at_few(self) -> Floats:
        """The predictions at a few of the integration points."""
        return self.surrogate.predict(self.quadrature.few)

    @cached_property
    def _sample(self) -> tuple[Floats, Floats]:
        """Few integration points will do if they err far less than the runs."""
        few, points = self.quadrature.few, self.quadrature.points
        if few is points:
            return few, self.at_few
        if not self.surrogate.is_polynomial:
            values = self.at_few
            rest = values - self.approximation.predict(few) if self.approximation else values
            of_runs = (mean_square(self.surrogate) / len(self.y)) ** 0.5
            if self.quadrature.error(rest) < _SLIGHT * of_runs:
                return few, values
        return points, self.surrogate.predict(points)

    @property
    def points(self) -> Floats:
        """The integration points."""
        return self._sample[0]

    @property
    def sampled(self) -> Floats:
        """The predictions at those."""
        return self._sample[1]

    def _moment(self, power: int, centre: float) -> tuple[float, float]:
        """Return the surrogate's mean or variance, and the half-width of its error."""
        known, error, values = 0.0, 0.0, (self.sampled - centre) ** power
        if self.approximation:
            known, error = self.approximation.expansion.moment(power, centre)
            values = values - (self.approximation.predict(self.points) - centre) ** power
        error += _factors.SKEWED_POINTS * self.integration_error(values)
        error += NOISE * self.y.std() ** power
        return known + self.quadrature.mean(values), error

    def _probed(self, points: Floats) -> Probed:
        surrogate = self.surrogate
        predicted, (loose, apart) = surrogate.predict(points), surrogate.doubts(points)
        return Probed(predicted, surrogate.plateaus.bound(predicted + apart), loose)

    @cached_property
    def between(self) -> Probed:
        """What is known at a few points anywhere."""
        return self._probed(self.quadrature.probes)

    @cached_property
    def beyond(self) -> Probed:
        """What is known at the points beyond the runs."""
        return self._probed(self.data.outside.points)

    @cached_property
    def _inner(self) -> Floats:
        return self.surrogate.predict_inner(self.data.outside.points)

    @cached_property
    def _is_open(self) -> Flags:
        """Whether each input's lower end is an unbounded tail, and then its upper end."""
        return np.tile([family.has_tail for family in self.data.basis.families], 2)

    def extrapolation_errors(self, power: int, centre: float, chances: Any = 1.0) -> Floats:
        """Return the allowance for each input's tails, of which errors at the runs tell nothing.

        Each point beyond the runs counts by its `chances`.
        """
        _, weights, past = self.data.outside
        fits = np.array([predicted := self.beyond.predicted, self._inner, self.beyond.rival])
        whole, inner, rival = chances * weights * (fits - centre) ** power
        shifts = np.maximum(
            _factors.INNER * abs(past @ (whole - inner)),
            _factors.RIVAL * abs(past @ (whole - rival)),
        )
        # Both members may bend the same wrong way in an unbounded tail. So part of it may be wrong,
        # and more of it the farther it is past the outputs of the runs.
        excess = np.abs(predicted - predicted.clip(self.y.min(), self.y.max())) / np.ptp(self.y)
        wrong = _factors.TAIL * power * max(0.0, 1 - self.q2) ** 0.25 * (1 + excess)
        shifts += self._is_open * abs(past @ (np.minimum(wrong, power) * whole))
        return _scaled(self.data) * np.hypot(*np.split(shifts, 2))

    def past_outputs(self, power: int, centre: float) -> Floats:
        """Return what each point beyond the runs adds to a moment by passing all their outputs."""
        held = (predicted := self.beyond.predicted).clip(self.y.min(), self.y.max())
        return self.data.outside.weights * (
            (predicted - centre) ** power - (held - centre) ** power
        )

    def regime_error(self, power: int, centre: float, chances: Any = 1.0) -> float:
        """Return the allowance for a change of regime in an open tail, past the runs' outputs.

        A fit that is all but exact has found a formula, which is trusted to go on.
        """
        by_end = self.data.outside.past @ np.abs(chances * self.past_outputs(power, centre))
        doubt = _factors.REGIME / power * min(1.0, max(0.0, 1 - self.q2) / _INEXACT) ** 0.25
        return _scaled(self.data) * doubt * float(np.linalg.norm(by_end[self._is_open]))

    def _interpolation_error(self, power: int, centre: float) -> float:
        """Return the allowance for what the members disagree on, anywhere."""
        whole, rival, _ = self.between
        shift = abs(np.mean((rival - centre) ** power - (whole - centre) ** power))
        return _scaled(self.data) * _factors.RIVAL * float(shift)

    def average(self, power: int, centre: float) -> tuple[float, float]:
        """Return the mean of (y - centre)^power, with the surrogate as a control variate.

        With it comes its half-width. Errors that have nothing to do with one another add up as
        squares: those at the runs, between them and beyond them.
        """
        data, (known, allowance) = self.data, self._moment(power, centre)
        residuals = (self.y - centre) ** power - (self.fitted - centre) ** power
        unseen = (self.tested - centre) ** power - (self.predicted - centre) ** power
        error = float(standard_error(data, unseen))
        if data.target is not None:  # Over a narrow part, errors do not cancel.
            usual = mean_square(self.surrogate) ** 0.5
            spread = self.quadrature.mean((self.sampled - centre) ** 2) ** 0.5
            moved = usual if power == 1 else usual * (2 * spread + usual)
            error = max(error, moved / data.weighting.count**0.5)
        half = math.hypot(
            student(data.level, data.count) * sparseness(data) * error,
            self._interpolation_error(power, centre),
            self.regime_error(power, centre),
            *self.extrapolation_errors(power, centre),
        )
        half *= _factors.SQUARES if power == 2 else 1
        return known + float(data.weighting.mean(residuals)), half + allowance

    def mean(self) -> Bounds:
        """Return the mean."""
        value, half = self.average(1, centre := float(self.y.mean()))
        value += centre
        half += self.rounding(value)
        return value, value - half, value + half

    def deviation(self) -> Bounds:
        """Return the standard deviation."""
        variance, half = self.average(2, self.mean()[0])
        value, lower, upper = np.sqrt(np.maximum([variance, variance - half, variance + half], 0))
        return value, lower, upper

    def rounding(self, value: float) -> float:
        """Return what floating point may leave in a prediction of this size."""
        return float(NOISE * self.y.std() + 4 * np.spacing(abs(value)))

    def unmatched_share(self) -> float:
        """Return the probability of predictions beyond those at every run, on either side."""
        seen, slack = np.r_[self.y, self.fitted, self.predicted], self.rounding(0)
        beyond = self.at_few < seen.min() - slack, self.at_few > seen.max() + slack
        return max(map(self.quadrature.mean, beyond))
