"""The answers about a parameter: the curve of a probability, and the value that meets a target."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import openturns as ot

from .._plots.curves import draw_curve
from .._runtime.public import public
from .._runtime.types import Floats
from .._spaces.parameters import Parameter
from .estimate import Estimate, write_bounds, write_caption
from .notes import Answer, Note
from .statistics.classical import Bounds


def write_value(bounds: Bounds, is_whole: bool, unit: str = "") -> str:
    """Write a parameter's value with its interval."""
    value, lower, upper = bounds
    if math.isnan(value):
        return "none in its range"
    if not is_whole:
        return write_bounds(*bounds, unit=unit)
    ends = f", between {lower:.0f} and {upper:.0f}" if lower < upper else ""
    return f"{value:.0f}{unit}{ends}"


def write_probability(bounds: Bounds) -> str:
    """Write one with its interval. A value far below its upper end is only a guess."""
    value, lower, upper = bounds
    if lower and value > upper / 10:
        return write_bounds(*bounds)
    most = f"at most {upper:.2g}"
    return f"about {value:.2g}, and {most}" if value > upper / 10 else most


def write_range(name: str, low: float, high: float, step: float = math.inf) -> str:
    """Write a range, rounded inwards to the second digit of a `step`, or of a hundredth of it."""
    if not (step := min(step or math.inf, (high - low) / 100, abs(low) / 10 or math.inf)):
        return f"{name} = {low:.12g}"
    unit = 10.0 ** (math.floor(math.log10(step)) - 1)
    low, high = math.ceil(low / unit - 1e-6) * unit, math.floor(high / unit + 1e-6) * unit
    return f"{name} from {low + 0:.12g} to {high + 0:.12g}"


@public
class Curve(Answer):
    """The probability of an event against a parameter. Each value's interval holds on its own.

    Examples
    --------
    >>> import openturns as ot, ot_elhs
    >>> inputs = ot.JointDistribution([ot.Normal(), ot.Uniform(0, 3)])
    >>> inputs.setDescription(["wave", "wall"])
    >>> study = ot_elhs.SequentialReliabilityAlgorithm(
    ...     lambda x: x[0], 10, distribution=inputs, failsWhen="y0 > wall", parameter="wall", seed=0
    ... )
    >>> study.run()
    >>> curve = study.getResult().getCurve()
    >>> curve.getParameterValues()[[0, -1]].tolist(), round(float(curve.getValues()[0]), 1)
    ([0.0, 3.0], 0.5)
    """

    def __init__(
        self,
        label: str,
        parameter: str,
        values: Floats,
        bounds: Floats,
        level: float,
        runs: int,
        notes: Sequence[Note],
        about: dict[str, Any],
    ) -> None:
        self._label, self._parameter, self._values, self._bounds = label, parameter, values, bounds
        self._level, self._runs, self._notes, self._about = level, runs, [*notes], about

    def __repr__(self) -> str:
        return "\n".join([*lines_of_curve(self), *(f"  {note}" for note in self._notes)])

    def getName(self) -> str:
        """Return what the curve is of."""
        return f"{self._label} against {self._parameter}"

    def getParameterValues(self) -> Floats:
        """Return the values of the parameter. By default they crowd where the curve is steep."""
        return self._values.copy()

    def getValues(self) -> Floats:
        """Return the probability at each of those."""
        return self._bounds[0].copy()

    def getLowerBound(self) -> Floats:
        """Return the lower ends of the intervals."""
        return self._bounds[1].copy()

    def getUpperBound(self) -> Floats:
        """Return the upper ends of the intervals."""
        return self._bounds[2].copy()

    def draw(self) -> ot.Graph:
        """Draw the curve and its band on a logarithmic axis, with any target and its answer."""
        order = np.argsort(self._values)
        given = self._values[order], self._bounds[:, order], self._label, self._parameter
        return draw_curve(*given, self._level, **self._about)


def rows_of_curve(curve: Curve) -> list[list[str]]:
    """Return the cells of a curve's table."""
    pairs = zip(curve._values, curve._bounds.T.tolist(), strict=True)
    return [[f"{value:.10g}", write_probability(bounds)] for value, bounds in pairs]


def lines_of_curve(curve: Curve) -> list[str]:
    """Return a curve as text, without its notes."""
    rows = [[curve._parameter, "probability"], *rows_of_curve(curve)]
    width = max(len(row[0]) for row in rows)
    caption = write_caption(curve._level, "surrogate", curve._runs)
    return [f"{curve.getName()} ({caption})", *(f"  {a:{width}}  {b}" for a, b in rows)]


@public
class DesignValue(Estimate):
    """The value of a parameter at which the probability of an event is a target.

    It is NaN if no value in the range has that probability. If several have, it is the least. Of
    whole numbers, it is the one beside the crossing that meets the target.

    Examples
    --------
    >>> import openturns as ot, ot_elhs
    >>> inputs = ot.JointDistribution([ot.Normal(), ot.Uniform(0, 5)])
    >>> inputs.setDescription(["wave", "wall"])
    >>> question = dict(failsWhen="y0 > wall", parameter="wall", target=1e-3)
    >>> study = ot_elhs.SequentialReliabilityAlgorithm(
    ...     lambda x: x[0], 10, distribution=inputs, **question, seed=0
    ... )
    >>> study.run()
    >>> wall = study.getResult().getParameter()
    >>> round(wall.getValue(), 1), wall.getValue() < wall.getSafeValue()
    (3.1, True)
    """

    def _of(
        self,
        parameter: Parameter,
        safe: float,
        ranges: Sequence[tuple[float, float]],
        probability: Estimate,
        curve: Curve,
    ) -> "DesignValue":
        self._statistic, self._output = "parameter", parameter.name
        self._is_whole, self._safe, self._ranges = parameter.is_whole, safe, [*ranges]
        self._probability, self._curve = probability, curve
        return self

    def _written(self) -> str:
        return write_value((self._value, self._lower, self._upper), self._is_whole)

    def getSafeValue(self) -> float:
        """Return the end of the interval that meets the target; NaN if neither is known to."""
        return self._safe

    def getSafeRanges(self) -> list[ot.Interval]:
        """Return the ranges in which the whole band of the curve meets the target; maybe none."""
        return [ot.Interval(low, high) for low, high in self._ranges]

    def getProbability(self) -> Estimate:
        """Return the probability at the value or, with none, where it is nearest the target."""
        return self._probability

    def getCurve(self) -> Curve:
        """Return the curve over the whole range. Its band is narrow only near the target."""
        return self._curve
