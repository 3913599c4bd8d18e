"""The model of one output, or of one expression of the outputs, as a solver really gives it.

Most runs give a value, to which a process is fitted. Runs that stand apart are set aside first: a
value that repeats, and values that are far from all the others. The process then tells what they
are. If it goes on through them, they are a plateau, and each says only on which side of it the
output would lie. If it contradicts them, the output jumps there, as to a penalty, and a second
process learns from signs where that happens. A threshold on a plateau between other values is
learnt from signs alone, as no smooth function stays on one side of it there.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
from scipy.special import log_ndtr

from ... import _factors
from ..._declarations.logic import Formula, join, negate
from ..._runs.memory import Memory
from ..._runs.printing import Rounding
from ..._runs.run_set import safe_scale
from ..._runtime.types import Flags, Floats
from ..._spaces.categories import find_levels
from ..._surrogates.kriging.censored_process import Observations
from ..._surrogates.kriging.fitting import Regression, fit_values
from ..._surrogates.plateaus import is_plateau
from ..events import TESTS
from .limit_formulas import Threshold, classify, known, threshold_at
from .margins import Below, FittedLatent
from .points import Points

_FEWEST_VALUES = 6  # With fewer runs that give a value, signs alone are used.
_FIRST = 20
_FAR = 5  # Ranges of the usual values and the thresholds: a value that is farther stands apart.
_CONTRADICTED, _CERTAIN = 4.0, 4.0  # Standard deviations.
_EDGE = 5  # The runs of a plateau that the other runs know the most about.
_NOISY, _CLEARLY = 0.1, 3.0  # With more noise, signs alone are tried; they must gain this much.
_STRAY = 3.0
_OUTNUMBERED = 4
_HARMLESS = 0.005  # Of the spread of the values: a smaller error says nothing of the model.
_NEAR = 10  # The runs closest to a threshold that set the size of errors; a quarter, if more.
_COARSE = 0.1, 2.0  # Between these errors, in steps of the rounding, it is what limits the fit.


@dataclass(frozen=True)
class _Apart:
    """Runs at about one `value`, all on one `side` of a `bound`: 1 above, -1 below, 0 at it."""

    rows: Flags
    value: float
    side: int
    bound: float
    is_repeated: bool = False


def _repeated_beside(y: Floats, limits: Floats) -> Iterator[tuple[float, float]]:
    """Yield inner values and thresholds that few runs lie between, beside those at the value."""
    values, counts = (found[1:-1] for found in np.unique(y, return_counts=True))
    for first, *others in limits:
        if y.min() < first < y.max() and (np.array(others) == first).all():
            for value, count in zip(values[counts > 2], counts[counts > 2], strict=True):
                between = (min(value, first) < y) & (y < max(value, first))
                if _OUTNUMBERED * between.sum() < count:
                    yield value, first


class Response:
    """The values `y` at some runs, none of which crashed, for comparisons with `thresholds`.

    `jumps` lists the formulas of the regions in which the output is some other value.
    """

    _regression: Regression

    def __init__(
        self,
        points: Points,
        y: Floats,
        thresholds: Sequence[Threshold],
        memory: Memory,
        *,
        may_use_signs: bool = True,
    ) -> None:
        self.points, self.y, self.latent, self._memory = points, y, None, memory
        self._rounding = Rounding.find(y, np.array([t for t in thresholds if not callable(t)]))
        self._usual = y[:_FIRST]  # Later runs may all be aimed, and say nothing of what is usual.
        self._limits = np.array([threshold_at(threshold, points) for threshold in thresholds])
        self._thresholds = self._limits[np.isfinite(self._limits)]
        self.jumps: list[tuple[Formula, _Apart]] = []
        self._caps, self._classify = [-np.inf, np.inf], cache(self._classify_signs)
        self.is_rough, apart = False, [*self._set_apart()]
        if not self._fit_values(apart):
            return
        strays = [*self._strays()]
        if strays and not self._fit_values(apart := self._merged([*apart, *strays])):
            return
        if may_use_signs and (self._is_on_plateau() or self._are_signs_better(thresholds)):
            self.is_rough = True
            return
        self.errors = np.zeros(len(y))  # Of each value if it were left out, in deviations.
        errors, deviations = self._regression.process.left_out()
        self.errors[self.is_regular] = errors / deviations
        self.expected = np.full(len(y), np.nan)  # What the other runs predict of each value.
        self.expected[self.is_regular] = self.unwarp(self.warp(y[self.is_regular]) - errors)
        self._regression = self._add_ranges(apart)
        inflation = _factors.INFLATION * self._left_out_ratio()
        self.latent = FittedLatent(
            self._regression.process, points.normal.typical, inflation, gives_signs=False
        )

    def _set_apart(self) -> Iterator[_Apart]:
        y, rounding = self.y, self._rounding
        distinct = np.unique(np.vstack([y, self.points.scores]), axis=1)[0]  # Less replicates.
        values, counts = np.unique(distinct, return_counts=True)
        sides = {0: -1, len(values) - 1: 1}
        if not rounding.step:  # Rounded values repeat wherever runs are aimed.
            sides.setdefault(int(counts.argmax()), 0)
        repeated = {place: side for place, side in sides.items() if counts[place] > 1}
        for place, side in repeated.items():
            bound = values[place] - side * rounding.steps(values[place]) / 2
            yield _Apart(y == values[place], values[place], side, bound, is_repeated=True)
        usual = np.r_[np.quantile(self._usual, [0.15, 0.85]), self._thresholds]
        for side in (-1, 1):
            rows = side * y > (side * usual).max() + _FAR * np.ptp(usual)
            if (rows := rows & ~np.isin(y, values[[*repeated]])).any() and np.ptp(usual):
                bound = side * (side * self._thresholds).max(initial=(side * usual).min())
                yield _Apart(rows, float(np.median(y[rows])), side, bound)

    @property
    def is_exact(self) -> bool:
        """Whether one formula gives every run, with no plateau and no jump."""
        return bool(self.latent and self.is_regular.all() and self._regression.is_exact)

    def warp(self, values: Floats) -> Floats:
        """Return values on the scale of the process."""
        return self._regression.warp(values / self._unit)

    def unwarp(self, mapped: Floats) -> Floats:
        """Return values of the process in the output's own units."""
        return self._regression.warp.back(mapped) * self._unit

    def half_steps(self, y: Floats) -> Floats:
        """Return how far rounding may have moved some values."""
        return self._rounding.steps(y) / 2

    def rounding_variance(self, y: Floats) -> Floats:
        """Return what rounding adds to the variance of values, on the scale of the process."""
        halves = self.half_steps(y)
        with np.errstate(invalid="ignore"):
            return (
                np.nan_to_num((self.warp(y + halves) - self.warp(y - halves)) ** 2, posinf=0) / 12
            )

    def _fit_values(self, apart: list[_Apart]) -> bool:
        """Fit the runs that are not set apart, and tell whether there were enough."""
        self.is_regular: Flags = ~np.any([np.zeros(len(self.y), bool), *(g.rows for g in apart)], 0)
        y = self.y[self.is_regular]
        if len(y) < _FEWEST_VALUES or not np.ptp(y) or not len(self._thresholds):
            return False
        self._unit = unit = safe_scale(y)
        layout, coordinates = self.points.normal.coordinates.layout, self.points.coordinates
        plateaus = [group.value / unit for group in apart if group.is_repeated and group.side]
        self._regression = fit_values(
            layout,
            coordinates[:, self.is_regular],
            y / unit,
            self._memory,
            plateaus,
            self._thresholds / unit,
        )
        return True

    def _sides_left_out(self) -> tuple[Floats, Floats]:
        """Return how far above each threshold each run would be predicted, and whether it is.

        The first is in standard deviations, and the second is 1 or -1.
        """
        process, limits = self._regression.process, self._limits[:, self.is_regular]
        (errors, deviations), y = process.left_out(), self.y[self.is_regular]
        gaps = process.runs.lower - errors - self.warp(limits)
        variances = deviations**2 + self.rounding_variance(y) + _HARMLESS**2
        return np.nan_to_num(gaps / np.sqrt(variances)), np.sign(y - limits)

    def _strays(self) -> Iterator[_Apart]:
        """Yield runs beyond a threshold that all the other runs would put well within it."""
        predicted, sides = self._sides_left_out()
        usual = np.sign(np.median(self._usual) - np.nanmedian(self._limits, axis=1))[:, None]
        for side in (-1, 1):
            is_stray = (sides == side) & (usual == -side) & (side * predicted < -_STRAY)
            if is_stray.any():
                rows = np.zeros(len(self.y), bool)
                rows[self.is_regular] = is_stray.any(axis=0)
                bound = side * (side * self._limits[:, self.is_regular][is_stray]).min()
                yield _Apart(rows, float(np.median(self.y[rows])), side, bound)

    def _merged(self, apart: list[_Apart]) -> list[_Apart]:
        """Make one group of the far runs and the strays on each side."""
        found = [group for group in apart if group.is_repeated]
        for side in (-1, 1):
            if groups := [g for g in apart if g.side == side and not g.is_repeated]:
                found.append(replace(groups[-1], rows=np.any([g.rows for g in groups], axis=0)))
        return found

    def _is_on_plateau(self) -> bool:
        """Tell whether the process blurs a threshold with an inner value that many points have."""
        y, scores, process = self.y, self.points.scores, self._regression.process
        errors = self.warp(y) - process.mean(self.points.coordinates)
        errors[self.is_regular] = process.left_out()[0]
        for value, threshold in _repeated_beside(y, self._limits):
            error = np.sqrt(np.mean(errors[rows := y == value] ** 2))
            gap = np.ptp(self.warp(np.array([value, threshold])))
            if gap <= _STRAY * error and np.ptp(scores[:, rows], axis=1).any():
                step = np.sqrt(12 * self.rounding_variance(np.array(value)))
                if not step or (error > _COARSE[1] * step and is_plateau(value, y, scores)):
                    return True
        return False

    def _are_signs_better(self, thresholds: Sequence[Threshold]) -> bool:
        """Tell whether the sides of runs left out are better predicted without their values.

        They are if the fit has taken a kink or a jump for noise, which then drowns the rest.
        """
        if self._regression.process.kernel.noise < _NOISY:
            return False
        gain = 0.0
        for threshold, predicted, sides in zip(thresholds, *self._sides_left_out(), strict=True):
            if not isinstance(signs := self._classify(False, threshold), bool):
                gain += signs.latent.process.log_chances()[self.is_regular].sum()
                gain -= log_ndtr(predicted * np.where(sides < 0, -1, 1)).sum()
        return gain > _CLEARLY

    def _has_own_level(self, group: _Apart) -> bool:
        """Tell whether far runs are at a level that has no regular one.

        The process has not seen how steep the output is there, and would put the limit beside them.
        """
        normal = self.points.normal
        levels = find_levels(normal.space, self.points.values, normal.quadrature.basis.space)
        return not group.is_repeated and any(
            group.rows[level.rows].any() and not self.is_regular[level.rows].any()
            for level in levels
            if level.count > 1  # One run cannot show that its level is what sets it apart.
        )

    def _add_ranges(self, apart: list[_Apart]) -> Regression:
        """Find the jumps, and fit again if some runs are better taken as ranges."""
        y, is_used, coordinates = self.y, self.is_regular.copy(), self.points.coordinates
        fit = self._regression
        halves = self.half_steps(y) * self._is_coarse()
        lower, upper = y - halves, y + halves
        ratio, is_spare = self._left_out_ratio(), np.zeros(len(y), bool)
        for group in apart:
            mean, deviation = fit.process.predict(coordinates[:, group.rows])
            deviation = np.hypot(ratio * deviation, fit.process.kernel.noise)
            beyond = (mean - self.warp(np.array(group.bound))) / deviation
            beyond = group.side * beyond if group.side else -np.abs(beyond)
            # Far from every value the process may bend back, so a plateau is judged at its edge.
            tested = beyond[np.argsort(deviation)[:_EDGE]] if group.is_repeated else beyond
            is_contradicted = (tested.min() if group.side else np.median(tested)) < -_CONTRADICTED
            if is_contradicted or self._has_own_level(group):
                # Other runs beyond the same threshold may or may not have jumped.
                is_told = group.rows | group.is_repeated | (group.side * (y - group.bound) < 0)
                points, truths = self.points.take(is_told), group.rows[is_told]
                self.jumps.append(
                    (classify(points, truths, self._memory, may_be_noisy=group.is_repeated), group)
                )
                continue
            if group.side and group.is_repeated and beyond.max() > _CONTRADICTED:
                self._caps[group.side > 0] = group.value
            is_used[group.rows], is_spare[group.rows] = beyond < _CERTAIN, beyond >= _CERTAIN
            if group.side:
                lower[group.rows], upper[group.rows] = sorted([group.bound, group.side * np.inf])
        if not halves.any() and (is_used == self.is_regular).all():
            return fit
        ranges = Observations(coordinates, lower / self._unit, upper / self._unit)
        fit = fit.given(ranges.take(np.flatnonzero(is_used)))
        # Runs that the first fit was certain of cost time and tell nothing, unless this one is not.
        mean, deviation = fit.process.predict(coordinates)
        room = np.minimum(mean - self.warp(lower), self.warp(upper) - mean)
        if (is_spare & (room < _CERTAIN * deviation)).any():
            fit = fit.given(ranges.take(np.flatnonzero(is_used | is_spare)))
        return fit

    def _nearest(self, targets: Floats) -> Flags:
        """Return which of some values, on the scale of the process, are near the thresholds."""
        cuts = self.warp(np.quantile(self._thresholds, np.linspace(0, 1, 9), method="nearest"))
        gaps = np.abs(targets[:, None] - cuts).min(axis=1)
        return gaps <= np.sort(gaps)[min(len(gaps), max(_NEAR, len(gaps) // 4)) - 1]

    def _is_coarse(self) -> bool:
        """Tell whether rounding is what the errors near the thresholds come from."""
        y, process = self.y[self.is_regular], self._regression.process
        if not self._rounding.step:
            return False
        is_near = self._nearest(process.runs.lower)
        steps = np.sqrt(12 * self.rounding_variance(y[is_near])) + 1e-100
        error = np.sqrt(np.mean((process.left_out()[0][is_near] / steps) ** 2))
        return bool(_COARSE[0] < error < _COARSE[1])

    def _left_out_ratio(self) -> float:
        """Return how much larger the errors near the thresholds are than the process expects."""
        process = self._regression.process
        if not (is_value := process.runs.lower == process.runs.upper).any():
            return 1.0
        ratios = np.divide(*process.left_out())[is_value]
        is_near = self._nearest(process.runs.lower[is_value])
        return max(1.0, float(np.sqrt(np.mean(ratios[is_near] ** 2))))

    def _classify_signs(self, is_included: bool, threshold: Threshold) -> Formula:
        test = TESTS["<=" if is_included else "<"]
        return classify(
            self.points, test(self.y, threshold_at(threshold, self.points)), self._memory
        )

    def _cut(self, threshold: Threshold, is_included: bool) -> Formula:
        """Return the formula of the process being below a threshold, within the output's caps."""
        assert self.latent is not None
        (low, high), test = self._caps, TESTS["<=" if is_included else "<"]

        def capped(limit: Floats) -> Floats:
            border = self._rounding.border(limit, is_included=is_included)
            cut = np.where(test(high, limit), np.inf, self.warp(border))
            return np.where(test(low, limit), cut, -np.inf)

        if callable(threshold):
            return Below(self.latent, lambda points: capped(threshold(points)))
        cut = float(capped(np.array(threshold)))
        return Below(self.latent, cut) if np.isfinite(cut) else cut > 0

    def compare(self, symbol: str, threshold: Threshold) -> Formula:
        """Return the formula of a comparison."""
        is_included, typical = symbol in ("<=", ">"), self.points.normal.typical
        if self.latent is None:
            below = self._classify(is_included, threshold)
        else:
            below = self._cut(threshold, is_included)
        test = "<=" if is_included else "<"
        for region, group in self.jumps:
            if callable(threshold):
                there = known(partial(threshold_at, group.value), test, threshold, typical)
                ways = join(False, [region, there]), join(False, [negate(region), below])
                below = join(True, ways)
            elif TESTS[test](group.value, threshold):
                below = join(True, [region, below])
            else:
                below = join(False, [negate(region), below])
        return below if "<" in symbol else negate(below)
