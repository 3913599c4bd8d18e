"""A quantile as the threshold whose probability is the tail's, read from that event's posterior.

Thresholds are counted outwards here, so that the probability falls in either tail.
"""

import math
from collections.abc import Callable
from functools import cache, cached_property

import numpy as np

from ..._declarations.logic import Formula
from ..._runtime.deferred import optimize
from ..._runtime.types import Floats
from ..statistics.classical import Bounds
from .assessment import CONFIRMED, Assessment
from .margins import latents_of
from .posterior import Effort
from .validation import LATEST

_MOST_STEPS = 5
_CLOSE = 0.1  # Of the logarithm of the probability: a threshold so near the quantile will do.
_FINE = 1e-7  # Of the spread of the runs: how finely a threshold is found.
_DOUBLINGS = 12  # Of the first step, of a tenth of that spread. A farther end is taken as open.
_ROUGH = Effort(2**13, 1, joint=200)


class Threshold:
    """One output against a threshold, with the probabilities of the thresholds near that."""

    def __init__(self, assessment: Assessment, threshold: float, side: int, tail: float) -> None:
        self.assessment, self._at, self._side, self._tail = assessment, side * threshold, side, tail
        self.value = threshold
        (self._response,) = assessment.system.responses.values()
        self._z = np.unique(side * self._response.y)
        usual = np.ptp(np.quantile(self._z, [0.25, 0.75]))
        self._spread = float(usual or np.abs(self._z).max() or 1.0)
        self._bounds = cache(self._find_bounds)

    def _formula(self, z: float) -> Formula:
        return self._response.compare(">" if self._side > 0 else "<", self._side * z)

    def _find_bounds(self, z: float) -> Bounds:
        posterior, formula = self.assessment.posterior(), self._formula(z)
        if {*latents_of(formula)} <= {*posterior.latents}:
            return posterior.bounds_of(formula)
        return self.assessment.sample(formula, posterior.normal, effort=_ROUGH).bounds

    def _own(self, z: float) -> Bounds:
        """Return the surrogates' own interval. Signs tell no two thresholds between runs apart."""
        if self._response.latent is None:
            z = self._z[self._z <= z].max(initial=self._z[0] - self._spread)
        return self._bounds(float(z))

    def _band(self, z: float) -> Bounds:
        assessment, met = self.assessment, int(np.sum(self._side * self._response.y > z))
        return assessment.widened(self._own(z), met)

    def _root(self, probability: Callable[[float], float], start: float) -> float:
        """Return the least threshold that is passed no more often than the tail."""

        def excess(z: float) -> float:
            return math.log(max(probability(z) / self._tail, 1e-3)) or -1e-300

        way = 1 if excess(start) > 0 else -1
        for step in self._spread / 10 * 2.0 ** np.arange(_DOUBLINGS):
            if (excess(end := start + way * step) > 0) != (way > 0):
                slack = _FINE * self._spread
                found = optimize.brentq(excess, start, end, xtol=slack, maxiter=200, disp=False)
                # At a step of the output it is a value that runs have, or one of few digits.
                exact = np.r_[self._z, round(found, -math.ceil(math.log10(100 * slack)))]
                return float(next(iter(exact[np.abs(exact - found) <= 4 * slack]), found))
            start = end
        return way * math.inf

    @cached_property
    def _quantile(self) -> float:
        found = self._root(lambda z: self._own(z)[0], self._at)
        return found if math.isfinite(found) else float(np.clip(found, *self._z[[0, -1]]))

    def _gap(self, z: float) -> float:
        return abs(math.log(self._own(z)[0] / self._tail + 1e-99))

    def better(self) -> float | None:
        """Return a threshold that is nearer to the quantile, unless this one is near enough.

        At a step of the output, it is on the side whose probability is the more like the tail's.
        """
        if self.assessment.is_blind or self._gap(self._at) < _CLOSE:
            return None
        inner = self._z[self._z < self._quantile].max(initial=self._quantile - self._spread)
        sides = [self._quantile, (self._quantile + inner) / 2][: 1 + (self._quantile in self._z)]
        found = min(sides, key=self._gap)
        return None if found == self._at else self._side * float(found)

    @cached_property
    def bounds(self) -> Bounds:
        """The quantile, and where the band of the probability crosses the tail's."""
        if self.assessment.is_blind:
            return self._side * float(self._z[0]), -math.inf, math.inf
        value = self._quantile
        inner = min(value, self._root(lambda z: self._band(z)[1], value))
        outer = max(value, self._root(lambda z: self._band(z)[2], value))
        lower, upper = sorted([self._side * inner, self._side * outer])
        return self._side * value, lower, upper

    @property
    def is_on_wide_step(self) -> bool:
        """Whether many runs have the very value, and its probability is far more than the tail."""
        return (
            self.assessment.is_far and np.sum(self._side * self._response.y == self._quantile) > 1
        )

    def share_for(self, allowed: Callable[[float], float]) -> float:
        """Return the tolerance on the probability that gives the quantile its own."""
        step = allowed(self._quantile) + 4 * _FINE * self._spread
        inner, outer = (
            self._own(self._quantile + s)[0] / self._tail + 1e-99 for s in (-step, step)
        )
        return float(np.clip(min(1 - 1 / inner, 1 / outer - 1), 1e-3, CONFIRMED))


def find_threshold(
    assess: Callable[[float], Assessment], y: Floats, side: int, tail: float
) -> Threshold:
    """Return the event whose threshold is the quantile of an output, which runs gave as `y`.

    What counts as a usual value depends on the threshold, so the model is made anew for each.
    """
    z = side * y
    start = max(np.median(z[-LATEST:]), np.quantile(z[: 2 * LATEST], min(0.9, 1 - tail)))
    start = min(start, z[z < z.max()].max(initial=z.min()))  # Some run is then beyond it.
    found = Threshold(assess(threshold := side * float(start)), threshold, side, tail)
    for _ in range(_MOST_STEPS - 1):
        if (better := found.better()) is None:
            break
        found = Threshold(assess(better), better, side, tail)
    return found
