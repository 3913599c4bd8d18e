"""A number with its confidence interval."""

import math
from collections.abc import Sequence

import openturns as ot

from .._runtime.public import public
from .notes import Answer, Note


class TooEarlyError(ValueError):
    """The runs so far allow no answer. A study takes that as a reason to go on."""


def half_width(bounds: tuple[float, float, float]) -> float:
    """Return the distance from a value to the farther end of its interval."""
    value, lower, upper = bounds
    return max(value - lower, upper - value)


def write_numbers(numbers: list[float], step: float) -> list[str]:
    """Write numbers down to the second digit of `step`, unless no float has that many digits."""
    largest = max([step, *(abs(number) for number in numbers if math.isfinite(number))])
    if not 1e-15 * largest < step < math.inf:
        return [f"{number:.6g}" for number in numbers]
    first, last = math.floor(math.log10(largest)), math.floor(math.log10(step)) - 1
    if -4 <= first < 7:
        return [f"{round(number, -last) + 0.0:.{max(0, -last)}f}" for number in numbers]
    scaled = write_numbers([number / 10.0**first for number in numbers], step / 10.0**first)
    return [
        f"{text}e{first}" if 0 < abs(number) < math.inf else f"{number + 0.0:g}"
        for number, text in zip(numbers, scaled, strict=True)
    ]


def write_bounds(value: float, lower: float, upper: float, *, unit: str = "") -> str:
    """Write a value and its interval with the digits that mean something, and perhaps a unit."""
    below, above = value - lower, upper - value
    if math.isfinite(below + above) and abs(above - below) <= 0.1 * max(below, above):
        half = max(below, above)
        step = max(half, 1e-11 * abs(value)) if half else 0.0
        return " ± ".join(write_numbers([value, max(half, step)], step)) + unit
    step = min((gap for gap in (below, above) if gap > 1e-11 * abs(value)), default=0.0)
    return "{1}{0}, between {2} and {3}{0}".format(
        unit, *write_numbers([value, lower, upper], step)
    )


@public
class Estimate(Answer):
    """A statistic of an output, with its confidence interval. `OutputAnalysis` returns it.

    Examples
    --------
    >>> import openturns as ot, ot_elhs
    >>> analysis = ot_elhs.OutputAnalysis([0.1, 0.4, 0.6, 0.9], [3, 5, 4, 6], ot.Uniform(0, 1))
    >>> print(analysis.computeMean())
    mean of y0: 4.5 ± 2.1 (95% confidence, classical, 4 runs)
    """

    _statistic, _output, _is_constant = "", "", False  # Earlier pickles lack these.
    _worst_case: tuple[float, float] | None = None

    def __init__(
        self,
        label: str,
        bounds: tuple[float, float, float],
        method: str,
        level: float,
        runs: int,
        notes: Sequence[Note] = (),
        subject: tuple[str, str] = ("", ""),
        is_constant: bool = False,
        worst_case: tuple[float, float] | None = None,
    ) -> None:
        self._label, self._method, self._level, self._runs = label, method, level, runs
        self._value, self._lower, self._upper = map(float, bounds)
        self._notes, self._is_constant = tuple(notes), is_constant
        (self._statistic, self._output), self._worst_case = subject, worst_case

    def __repr__(self) -> str:
        return "\n  ".join([headline_of(self), *self.getNotes()])

    def __float__(self) -> float:
        return self._value

    def _written(self) -> str:
        return write_bounds(self._value, self._lower, self._upper)

    def getValue(self) -> float:
        """Return the best estimate."""
        return self._value

    def getConfidenceInterval(self) -> ot.Interval:
        """Return the interval. An end is infinite if the runs are too few to bound it."""
        ends = [self._lower], [self._upper]
        return ot.Interval(*ends, *([math.isfinite(end)] for (end,) in ends))

    def getHalfWidth(self) -> float:
        """Return the distance from the value to the farther end of the interval."""
        return half_width((self._value, self._lower, self._upper))

    def getLevel(self) -> float:
        """Return the confidence level."""
        return self._level

    def getMethod(self) -> str:
        """Return "surrogate", or "classical" if the runs were taken as independent."""
        return self._method

    def getName(self) -> str:
        """Return what is estimated, such as "mean of stress"."""
        return self._label

    def getWorstCaseInterval(self) -> ot.Interval | None:
        """Return the bounds of a probability whatever the crashed runs would have returned.

        It is None for other statistics, and if no run crashed.
        """
        return None if self._worst_case is None else ot.Interval(*self._worst_case)

    def isConstant(self) -> bool:
        """Tell whether every run gave the same output, so that a rare other one may be unseen."""
        return self._is_constant


def bounds_of(estimate: Estimate) -> tuple[float, float, float]:
    """Return the value, and the lower and upper ends of its interval."""
    return estimate._value, estimate._lower, estimate._upper


def subject_of(estimate: Estimate) -> tuple[str, str]:
    """Return the kind of statistic, such as "mean", and the output that it is of."""
    return estimate._statistic, estimate._output


def write_caption(level: float, method: str, runs: int) -> str:
    """Return what stands in brackets after an answer."""
    return f"{100 * level:g}% confidence, {method}, {runs:,} runs"


def headline_of(estimate: Estimate) -> str:
    """Return an estimate as text, without its notes."""
    caption = write_caption(estimate._level, estimate._method, estimate._runs)
    return f"{estimate._label}: {estimate._written()} ({caption})"
