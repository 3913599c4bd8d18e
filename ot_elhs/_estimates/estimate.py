"""A number with its confidence interval."""

import math

import openturns as ot

from .._runtime.public import public


def _written(numbers: list[float], step: float) -> list[str]:
    """Write numbers down to the second digit of `step`."""
    if not 0 < step < math.inf:
        return [f"{number:.6g}" for number in numbers]
    last = math.floor(math.log10(step)) - 1
    largest = max(step, *(abs(number) for number in numbers if math.isfinite(number)))
    first = math.floor(math.log10(largest))
    if -4 <= first < 7:
        return [f"{round(number, -last) + 0.0:.{max(0, -last)}f}" for number in numbers]
    scaled = _written([number / 10.0**first for number in numbers], step / 10.0**first)
    return [text if "inf" in text else f"{text}e{first}" for text in scaled]


@public
class Estimate:
    """A statistic of an output, with its confidence interval. `OutputAnalysis` returns it.

    Examples
    --------
    >>> import openturns as ot, ot_elhs
    >>> analysis = ot_elhs.OutputAnalysis([0.1, 0.4, 0.6, 0.9], [3, 5, 4, 6], ot.Uniform(0, 1))
    >>> print(analysis.computeMean())
    mean of y0: 4.5 ± 2.1 (95% confidence, classical, 4 runs)
    """

    def __init__(
        self, label: str, bounds: tuple[float, float, float], method: str, level: float, runs: int
    ) -> None:
        self._label, self._method, self._level, self._runs = label, method, level, runs
        self._value, self._lower, self._upper = map(float, bounds)

    def __repr__(self) -> str:
        below, above = self._value - self._lower, self._upper - self._value
        if math.isfinite(below + above) and abs(above - below) <= 0.1 * max(below, above):
            half = max(below, above)
            step = max(half, 1e-11 * abs(self._value)) if half else 0.0
            text = " ± ".join(_written([self._value, max(half, step)], step))
        else:
            step = min((gap for gap in (below, above) if gap > 0), default=0.0)
            text = "{}, between {} and {}".format(
                *_written([self._value, self._lower, self._upper], step)
            )
        doubt = f"{100 * self._level:g}% confidence, {self._method}, {self._runs:,} runs"
        return f"{self._label}: {text} ({doubt})"

    def __float__(self) -> float:
        return self._value

    def getValue(self) -> float:
        """Return the best estimate."""
        return self._value

    def getConfidenceInterval(self) -> ot.Interval:
        """Return the interval. An end is infinite if the runs are too few to bound it."""
        ends = [self._lower], [self._upper]
        return ot.Interval(*ends, *([math.isfinite(end)] for (end,) in ends))

    def getHalfWidth(self) -> float:
        """Return the distance from the value to the farther end of the interval."""
        return max(self._value - self._lower, self._upper - self._value)

    def getLevel(self) -> float:
        """Return the confidence level."""
        return self._level

    def getMethod(self) -> str:
        """Return "surrogate", or "classical" if the runs were taken as independent."""
        return self._method

    def getName(self) -> str:
        """Return what is estimated, such as "mean of stress"."""
        return self._label
