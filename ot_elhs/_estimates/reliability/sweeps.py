"""What may hide between the values of a parameter: a forbidden band, or a resonance.

The surrogates are swept finely along the parameter, at a few points. That shows a band which the
condition forbids, and a peak of an output. A surrogate is apt to flatten such a peak, so runs are
made across it, as they are in any wide gap between the runs' own values.
"""

import math
from itertools import pairwise

import numpy as np

from ..._declarations.logic import Formula
from ..._designs.runs import Runs
from ..._runs.printing import Rounding
from ..._runtime.types import Floats
from ..._spaces.parameters import Parameter
from .margins import mean_margin
from .points import Points
from .system import System

_SWEPT, _MOST_FEATURES, _MOST_PEAKS = 1001, 8, 2
_ZOOMS, _FINER = 2, 41
_STANDS_OUT, _PROMINENT = 0.05, 0.3  # In spreads of a margin.
# Shares of the range: the widest gap between runs, and the step of those across a peak.
_GAP, _ACROSS = 0.05, 0.0125
_SAME = 0.2  # In normal scores: a run that is so near to a point was made there.


class Sweep:
    """The margins of a `central` point and of others, at many values and at the `known` ones."""

    def __init__(
        self,
        system: System,
        formula: Formula,
        parameter: Parameter,
        known: list[float],
        others: Points,
    ) -> None:
        self._system, self._parameter, normal = system, parameter, system.normal
        self._is_free = normal.is_varying & (
            np.arange(normal.space.dimension) != parameter.variable
        )
        radii = np.square(normal.typical.scores[self._is_free]).sum(axis=0)
        self.central = normal.typical.values[
            :, [np.argmin(radii + 1e9 * ~normal.typical.are_feasible)]
        ]
        swept = parameter.exact(np.linspace(0, 1, _SWEPT))
        swept = np.unique(np.r_[swept.round() if parameter.is_whole else swept, known])
        some = np.hstack([self.central, others.values])

        def margins_at(values: Floats) -> Floats:
            points = np.repeat(some, len(values), axis=1)
            points[parameter.variable] = np.tile(values, some.shape[1])
            found = mean_margin(formula, normal.of(Runs(normal.space, points, None)))
            return found.reshape(-1, len(values)).clip(-10, 10)

        self._margins = margins_at(swept)
        for _ in range(_ZOOMS):
            if len(more := np.setdiff1d(self._about_turns(swept), swept)):
                order = np.argsort(swept := np.r_[swept, more])
                self._margins = np.hstack([self._margins, margins_at(more)])[:, order]
                swept = swept[order]
        self._places, self._known = parameter.position(swept), np.searchsorted(swept, known)
        self._made = system.runs.points[parameter.variable]
        steps = Rounding.find(self._made, np.empty(0)).steps(self._made)  # A deck has few digits.
        self.step = max(float(steps.max()), parameter.is_whole)

    def _about_turns(self, swept: Floats) -> Floats:
        """Return more values wherever a margin turns back so near to 0 that it may have crossed."""
        steps, here = np.diff(self._margins), self._margins[:, 1:-1]
        before, after = steps[:, :-1], steps[:, 1:]
        is_turn = (
            (before * after < 0) & (here * after > 0) & (np.abs(here) < np.abs(before - after))
        )
        rows = np.flatnonzero(is_turn.any(axis=0))[:_MOST_FEATURES]
        found = np.linspace(swept[rows], swept[rows + 2], _FINER).ravel()
        return found.round() if self._parameter.is_whole else found

    def features(self) -> list[float]:
        """Return values between the known ones where a margin is unlike theirs, or a run failed.

        Those runs are the likeliest that have failed, one to each interval.
        """
        found = {}
        for a, b in pairwise(self._known):
            own, outer = self._margins[:, a : b + 1], self._margins[:, [a, b]]
            beyond = np.maximum(outer.min(axis=1)[:, None] - own, own - outer.max(axis=1)[:, None])
            has_flipped = (own * outer[:, :1] < 0) & (own * outer[:, 1:] < 0)
            scores = (beyond + has_flipped).max(axis=0)
            found[self._parameter.value(self._places[a + scores.argmax()])] = scores.max()
        ranked = sorted(found, key=found.__getitem__, reverse=True)[:_MOST_FEATURES]
        system, parameter = self._system, self._parameter
        rows = np.argsort(np.square(system.points.scores[self._is_free]).sum(axis=0))
        failed = parameter.position(self._made[rows[system.is_met[rows]]]).clip(0, 1)
        firsts = np.unique(np.searchsorted(self._places[self._known], failed), return_index=True)[1]
        more = map(parameter.value, failed[np.sort(firsts)[:_MOST_FEATURES]])
        return [*(value for value in ranked if found[value] > _STANDS_OUT), *more]

    def gaps(self) -> list[float]:
        """Return values that fill the wide gaps between the runs, the widest first."""
        parameter, found = self._parameter, []
        ends = parameter.low, parameter.high
        made = np.unique(np.r_[self._made.clip(*ends), ends])
        places = parameter.position(made)
        widths = np.diff(places) * (np.diff(made) > 1.5 * self.step)
        for k in np.argsort(-widths, kind="stable")[: np.count_nonzero(widths > _GAP)]:
            inner = np.linspace(places[k], places[k + 1], math.ceil(widths[k] / _GAP) + 1)[1:-1]
            found += [parameter.value(place, _GAP / 1e3) for place in inner]
        return found

    def _peaks(self) -> Floats:
        """Return the positions at which the central point comes nearer to failing than beside."""
        margins = self._margins[0]
        left, right = np.maximum.accumulate(margins), np.maximum.accumulate(margins[::-1])[::-1]
        depths = np.minimum(left, right) - margins
        rows = 1 + np.flatnonzero((np.diff(margins)[:-1] < 0) & (np.diff(margins)[1:] >= 0))
        rows = rows[(depths[rows] > _PROMINENT) & (margins[rows] > 0)]
        return self._places[rows[np.argsort(margins[rows])][:_MOST_PEAKS]]

    def across_peaks(self) -> list[float]:
        """Return the values about those at which the central point has yet to be run."""
        parameter, normal = self._parameter, self._system.normal
        own = normal.of(Runs(normal.space, self.central, None)).scores
        is_central = np.abs(self._system.points.scores - own)[self._is_free].max(axis=0) < _SAME
        made, found = self._made[is_central], list[float]()
        for place in np.ravel(self._peaks()[:, None] + _ACROSS * np.array([0, -1, 1, -2, 2])):
            value = parameter.value(min(max(place, 0), 1), _ACROSS / 100)
            others = np.r_[made, found]
            is_near = np.abs(parameter.position(others) - parameter.position(value)) < 0.7 * _ACROSS
            if not (is_near | (np.abs(others - value) <= self.step / 1.9)).any():
                found.append(value)
        return found
