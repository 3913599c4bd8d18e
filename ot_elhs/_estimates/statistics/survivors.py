"""Statistics among the runs that succeed, where crashes depend on the inputs.

A second surrogate gives the chance of success. Its product with the output's surrogate is known
over the integration points, and serves as a control variate: the estimate is right however poor
either is (augmented weighting: Robins, Rotnitzky and Zhao, J. Am. Stat. Assoc. 89, 1994).
"""

import math
from collections.abc import Callable

import numpy as np

from ... import _factors
from ..._runtime.types import Flags, Floats
from .classical import Bounds
from .control_variate import Assisted, quantile_of_errors

_FEW_CRASHES = 4  # So few show no region, unless an input is named.


class Survivors:
    """An output's surrogate and the chance of success, at the runs and the integration points."""

    def __init__(self, assisted: Assisted) -> None:
        self.assisted, self.data, y = assisted, (data := assisted.data), assisted.y
        self.succeeded = ~data.is_crashed
        self.chance = data.crashes.chances
        self.sampled_chance = data.crashes.chance(assisted.points)
        places = np.flatnonzero(self.succeeded)
        self.y = np.full(len(self.chance), y.mean())
        self._fitted = assisted.surrogate.predict(data.tried_features)
        predicted = self._fitted.copy()
        self.y[places], predicted[places[data.fitter.folds.tested]] = y, assisted.predicted
        # Where runs crash the surrogate has nothing to go by, and must not run wild.
        self.predicted, self.sampled = (
            p.clip(y.min(), y.max()) for p in (predicted, assisted.sampled)
        )
        self.untested = len(y) / len(data.fitter.folds.tested)

    def _average(
        self, term: Callable[[Floats], Floats | Flags], safety: float
    ) -> tuple[float, float]:
        """Return the mean of a function of the output, and its half-width."""
        weighting, quadrature = self.data.tried_weighting, self.data.quadrature
        seen, predicted, sampled = (term(y) * 1.0 for y in (self.y, self.predicted, self.sampled))
        share = quadrature.mean(self.sampled_chance) + weighting.mean(self.succeeded - self.chance)
        total = quadrature.mean(self.sampled_chance * sampled)
        value = float(
            (total + weighting.mean(self.succeeded * seen - self.chance * predicted)) / share
        )
        residuals = self.succeeded * (seen - value) - self.chance * (predicted - value)
        reach = np.abs(seen[self.succeeded] - value).max() / weighting.count
        error = math.hypot(
            weighting.error(residuals) * self.untested**0.5, _factors.UNSEEN_ERRORS**0.5 * reach
        )
        half = safety * quantile_of_errors(self.data) * error
        half += self.assisted.integration_error(self.sampled_chance * (sampled - value))
        return value, float(half / share)

    def _moment(self, power: int, centre: float) -> Bounds:
        """Return the mean of (y - centre)^power."""
        assisted, data = self.assisted, self.data
        if not data.pattern.variables and (count := int(data.is_crashed.sum())) <= _FEW_CRASHES:
            # Nothing says that a region is lost. If one is, it holds about what these runs do.
            value, half = assisted.average(power, centre)
            lost = (self._fitted - centre) ** power - value
            lost = data.tried_weighting.mean(lost * data.is_crashed) / self.succeeded.mean()
            shift = -float(lost) * (1 + _factors.LOST_REGION / count**0.5)
            return (
                value,
                value - math.hypot(half, min(shift, 0)),
                value + math.hypot(half, max(shift, 0)),
            )
        value, half = self._average(
            lambda y: (y - centre) ** power, _factors.SQUARES ** (power - 1)
        )
        chances = data.crashes.chance(data.outside.points)
        allowance = abs(float(chances @ assisted.past_outputs(power, centre)))
        allowance += float(np.linalg.norm(assisted.extrapolation_errors(power, centre, chances)))
        allowance = math.hypot(allowance, assisted.regime_error(power, centre, chances))
        half = math.hypot(half, allowance / self.succeeded.mean())
        return value, value - half, value + half

    def mean(self) -> Bounds:
        """Return the mean."""
        centre = float(self.assisted.y.mean())
        value, lower, upper = centre + np.array(self._moment(1, centre))
        return value, lower - (slack := self.assisted.rounding(value)), upper + slack

    def deviation(self) -> Bounds:
        """Return the standard deviation."""
        value, lower, upper = np.sqrt(np.maximum(self._moment(2, self.mean()[0]), 0))
        return value, lower, upper

    def probability(self, test: Callable[[Floats, float], Flags], threshold: float) -> Bounds:
        """Return the probability of an output that passes a test against a threshold."""
        value, half = self._average(lambda y: test(y, threshold), 1.0)
        lower, middle, upper = np.clip([value - half, value, value + half], 0, 1)
        return middle, lower, upper
