"""Maps between a group of variables and probabilities, on arrays of shape (variables, size)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .._runtime.types import Flags, Floats

Transform = Callable[[Floats], Floats]
_END = 1e-12  # Transformations return probabilities this near 0 or 1 for values past a bound.
_PROBES = np.array([1e-4, 1e-6, 1e-8])


class Map(Protocol):
    """Carries variables that are independent of all others to probabilities and back."""

    def intervals(self, values: Floats, slack: Floats | None) -> tuple[Floats, Floats]:
        """Return the probabilities of values known to within `slack`; NaN for impossible ones."""

    def values(self, unit: Floats) -> Floats:
        """Return the values at the given probabilities."""

    def support(self, variable: int) -> str:
        """Name a variable's possible values, for an error message."""


def is_thin_tail(quantile: Transform, upper: bool) -> Flags:
    """Tell whether quantiles keep moving out as the tail's probability shrinks.

    Near the end of a typical bounded support they settle instead.
    """
    near, middle, far = (quantile(1 - probe if upper else probe) for probe in _PROBES)
    return np.asarray(np.abs(far - middle) > 0.5 * np.abs(middle - near))


@dataclass(frozen=True)
class Continuous:
    """One variable with a continuous distribution function. Its bounds may be infinite."""

    low: float
    high: float
    cdf: Transform
    quantile: Transform
    # Bounds that were computed, such as exp(log(4)), may miss the intended ones by this much.
    relative_noise: float = 1e-15

    def intervals(self, values: Floats, slack: Floats | None) -> tuple[Floats, Floats]:
        """See `Map.intervals`."""
        if slack is None:
            lower = upper = self.cdf(values)
            bottom = top = values
        else:
            bottom, top = values - slack, values + slack
            lower, upper = self.cdf(bottom), self.cdf(top)
        low, high = self.low, self.high
        if self.relative_noise:
            low, high = low - abs(low) * self.relative_noise, high + abs(high) * self.relative_noise
        outside = (top < low) | (bottom > high)
        if outside.any():
            lower = np.where(outside, np.nan, lower)
        return lower, upper

    def values(self, unit: Floats) -> Floats:
        """See `Map.values`."""
        return self.quantile(unit)

    def support(self, variable: int) -> str:
        """See `Map.support`."""
        return f"is outside the support [{self.low:.15g}, {self.high:.15g}]"


@dataclass(frozen=True)
class Levels:
    """One discrete variable: its increasing levels, and the probability up to each."""

    levels: Floats
    cumulative: Floats
    open_below: bool = False  # The integers past an end are levels too, of negligible probability.
    open_above: bool = False

    def intervals(self, values: Floats, slack: Floats | None) -> tuple[Floats, Floats]:
        """See `Map.intervals`. A rounded value stands for the level that is nearest to it."""
        index = np.searchsorted((self.levels[1:] + self.levels[:-1]) / 2, values)
        reach = 1e-14 * np.abs(values) + (0.0 if slack is None else slack * (1 - 1e-9))
        found = np.abs(self.levels[index] - values) <= reach
        lower = np.where(found, np.r_[0.0, self.cumulative][index], np.nan)
        upper = self.cumulative[index]
        whole = values == np.rint(values)
        for is_open, beyond, end in (
            (self.open_below, values < self.levels[0], 0.0),
            (self.open_above, values > self.levels[-1], 1.0),
        ):
            if is_open:
                lower[beyond & whole] = upper[beyond & whole] = end
        return lower, upper

    def values(self, unit: Floats) -> Floats:
        """See `Map.values`."""
        return self.levels[np.searchsorted(self.cumulative[:-1], unit, side="right")]

    def support(self, variable: int) -> str:
        """See `Map.support`."""
        shown = [f"{level:.15g}" for level in self.levels[:7]]
        if len(self.levels) > 7:
            shown[5:] = ["...", f"{self.levels[-1]:.15g}"]
        return f"is none of the levels {', '.join(shown)}"


@dataclass(frozen=True)
class IntegerRange:
    """One variable with equally likely integer levels, which are never listed."""

    low: int
    high: int

    def intervals(self, values: Floats, slack: Floats | None) -> tuple[Floats, Floats]:
        """See `Map.intervals`."""
        count = self.high - self.low + 1
        found = (values == np.rint(values)) & (values >= self.low) & (values <= self.high)
        lower = np.where(found, (values - self.low) / count, np.nan)
        return lower, (values - self.low + 1) / count

    def values(self, unit: Floats) -> Floats:
        """See `Map.values`."""
        return np.minimum(self.low + np.floor(unit * (self.high - self.low + 1)), self.high)

    def support(self, variable: int) -> str:
        """See `Map.support`."""
        return f"is none of the integer levels {self.low} to {self.high}"


@dataclass(frozen=True)
class Dependent:
    """Continuous variables tied together, with their transformation to independent uniforms.

    `low` and `high` are the bounds that are known whatever the other values, as columns.
    """

    low: Floats
    high: Floats
    forward: Transform
    inverse: Transform

    def intervals(self, values: Floats, slack: Floats | None) -> tuple[Floats, Floats]:
        """See `Map.intervals`. The effects of the variables' roundings are added up."""
        reach = np.zeros((1, 1)) if slack is None else slack
        outside = (values + reach < self.low) | (values - reach > self.high)
        centre = self.forward(np.clip(values, self.low, self.high))
        lower = centre.copy()
        upper = lower if slack is None else centre.copy()
        for variable in range(0 if slack is None else len(values)):
            ends = [centre]
            for sign in (-1, 1):
                moved = values.copy()
                moved[variable] += sign * reach[variable]
                ends.append(self.forward(np.clip(moved, self.low, self.high)))
            lower += np.fmin.reduce(ends) - centre
            upper += np.fmax.reduce(ends) - centre
        np.clip(lower, 0, 1, out=lower)
        np.clip(upper, 0, 1, out=upper)
        if not outside.any():
            outside = self._past_conditional_bound(values, lower, upper)
        lower[outside] = np.nan
        return lower, upper

    def _past_conditional_bound(self, values: Floats, lower: Floats, upper: Floats) -> Flags:
        """Find the values beyond a bound that depends on the other variables."""
        outside = np.zeros(values.shape, dtype=bool)
        for variable in range(len(values)):
            for top, at_end in (
                (False, upper[variable] < _END),
                (True, lower[variable] > 1 - _END),
            ):
                if not at_end.any():
                    continue
                others = np.clip(np.nan_to_num(lower[:, at_end], nan=0.5), 1e-15, 1 - 1e-15)

                def quantile(level: Floats, unit: Floats = others, own: int = variable) -> Floats:
                    unit[own] = level
                    return self.inverse(unit)[own]

                near, far = (quantile(np.array(abs(top - tail))) for tail in (1e-4, 1e-15))
                excess = (values[variable, at_end] - far) * (1 if top else -1)
                beyond = excess > 0.01 * np.abs(far - near) + 1e-14 * np.abs(far)
                outside[variable, at_end] = beyond & ~is_thin_tail(quantile, top)
        return outside

    def values(self, unit: Floats) -> Floats:
        """See `Map.values`."""
        return self.inverse(unit)

    def support(self, variable: int) -> str:
        """See `Map.support`."""
        return "is outside the support, given the other variables of its row"


def _unchanged(values: Floats) -> Floats:
    return values


def constant(value: float) -> Levels:
    """Return the map of a variable with one level."""
    return Levels(np.array([value]), np.ones(1))


def is_constant(mapping: Map) -> bool:
    """Tell whether a map's variable has one level."""
    if isinstance(mapping, IntegerRange):
        return mapping.low == mapping.high
    return isinstance(mapping, Levels) and len(mapping.levels) == 1


def interval(low: float, high: float) -> Map:
    """Return the map of a uniform variable, which needs no call to a library."""
    if low == high:
        return constant(low)
    width = high - low
    return Continuous(
        low,
        high,
        lambda values: np.clip((values - low) / width, 0, 1),
        _unchanged if (low, high) == (0, 1) else lambda unit: low + unit * width,
        relative_noise=0.0,
    )


def is_unit_interval(mapping: Map) -> bool:
    """Tell whether a map leaves its variable unchanged."""
    return isinstance(mapping, Continuous) and mapping.quantile is _unchanged
