"""Fit a process: to an output's values, or to signs alone.

The priors are weak for values, which say much. Signs say little, and the likelihood alone would
take any border that a plane can draw between them for a plane.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from operator import attrgetter

import numpy as np

from ..._runs.memory import Memory
from ..._runtime.deferred import optimize
from ..._runtime.types import Flags, Floats
from ..warping import Warp, other_warps, plain_warps, several
from . import composite_kernel as part
from .censored_process import CensoredProcess, Observations, fit_process
from .composite_kernel import CompositeKernel, Prior
from .coordinates import Layout

_MOST_SEARCHED = 300  # Runs: more hardly move the parameters, and cost as their cube.
_MOST_COMPARED = 150  # Runs on which the scales are first compared.
_EXTREMES = 8  # The runs at each end of the output that are always among those.
_FIRST_STEPS, _STEPS = 5, 24  # Of the search: to compare scales, and to finish the best.
_RUNS_PER_INPUT, _FOLDS = 12, 5  # With fewer runs, so many folds find the direction anew.
_CLEARLY = 3.0  # The gain in log-likelihood for which a less plain scale is taken.
_EXACT = 1e-4  # Of the output's standard deviation: with no larger errors, the search ends.
_CLEAN = 0.2  # Signs with less noise, on the scale of the prior, are all but certain.
_FIRST_NOISE = 3e-3  # The variance with which a search starts, so that it does not start stiff.
_LOSS = attrgetter("loss")
_NOISY = 0.02  # Of the output's standard deviation.
_SHORT_LENGTHS = 0.8, 0.3  # In standard deviations of the inputs.
_ONSETS = np.array([0.5, 1, 1.5, 2, 3])  # The usual powers by which an output leaves a plateau.
# Each parameter's median, and the standard deviation of its logarithm.
_OF_VALUES = {
    part.CONSTANT: (1.0, 1.5),
    part.LINEAR: (0.3, 3.0),
    part.QUADRATIC: (0.01, 4.0),
    part.ROUGH: (3e-3, 3.0),
    part.SMOOTH: (0.03, 4.0),
    part.LENGTH: (4.0, 1.0),
    part.PROJECTED: (0.5, 1.5),
    part.NOISE: (1e-6, 6.0),
    part.FIXED: (0.3, 4.0),
}
_OF_SIGNS = {
    part.CONSTANT: (9.0, 0.7),
    part.LINEAR: (0.5, 1.0),
    part.QUADRATIC: (0.003, 2.0),
    part.ROUGH: (1e-3, 1.0),
    part.SMOOTH: (0.1, 2.0),
    part.LENGTH: (4.0, 0.5),
    part.PROJECTED: (1.0, 0.1),
    part.NOISE: (1e-5, 5.0),
    part.FIXED: (0.1, 1.5),
}
_RELEVANCE = 1.5, 1.0  # Of the logarithm of an input's relevance: the spread for values and signs.


def _searched(runs: Observations, most: int = _MOST_SEARCHED) -> Observations:
    size = len(runs.lower)
    if size <= most:
        return runs
    order = np.random.default_rng(0).permutation(size)
    if (runs.lower == runs.upper).all():  # A narrow peak must not pass for noise.
        ranks = np.argsort(np.argsort(runs.lower))[order]
        order = order[np.argsort(np.minimum(ranks, size - 1 - ranks) >= _EXTREMES, kind="stable")]
    return runs.take(order[:most])


def _on_all(process: CensoredProcess, runs: Observations) -> CensoredProcess:
    return process if process.runs is runs else CensoredProcess(process.kernel, runs)


def fit_signs(
    layout: Layout, points: Floats, is_below: Flags, memory: Memory, *, may_be_noisy: bool
) -> CensoredProcess:
    """Return a process that is negative where a run's sign is."""

    def fit() -> CensoredProcess:
        runs = Observations(points, np.where(is_below, -np.inf, 0), np.where(is_below, 0, np.inf))
        prior, searched = Prior.build(layout, _OF_SIGNS, _RELEVANCE[1]), _searched(runs)
        noisy, direction = prior.means.copy(), np.zeros(layout.blocks[0].stop)
        noisy[part.NOISE] = 1.0
        fits = [fit_process(layout, direction, searched, prior, prior.means, _STEPS // 2)]
        if may_be_noisy:
            fits.append(fit_process(layout, direction, searched, prior, noisy, _FIRST_STEPS))
        process = _on_all(min(fits, key=lambda fit: fit.loss).process, runs)
        if process.kernel.noise < _CLEAN:
            process.fix_scale()
        return process

    return memory.recall(fit, "signs", may_be_noisy, points, is_below)


def _best_direction(features: Floats, target: Floats) -> Floats:
    """Return that of the best plane. Far runs count less, as a plane errs more there."""
    weights = 1 / (1 + np.square(features).mean(axis=0))
    rows = np.vstack([features, np.ones(len(target))]) * weights
    slopes = np.linalg.solve(rows @ rows.T + 1e-2 * np.eye(len(rows)), rows @ (weights * target))
    return slopes[:-1] / (np.linalg.norm(slopes[:-1]) + 1e-300)


@dataclass(frozen=True)
class Regression:
    """A process of an output's values on the scale `warp`, with the loss of the output itself.

    `freedom` is the number of parameters that the runs have set.
    """

    warp: Warp
    process: CensoredProcess
    loss: float
    freedom: float

    @property
    def is_exact(self) -> bool:
        """Whether every run is predicted by the others to within the arithmetic."""
        return bool(np.abs(self.process.left_out()[0]).max() < _EXACT)

    @cached_property
    def leak(self) -> float:
        """How many times larger the errors on unseen runs are if the direction has not seen them.

        With about as many inputs as runs, the projection on it fits any output.
        """
        process, kernel, runs = self.process, self.process.kernel, self.process.runs
        is_value, places = runs.lower == runs.upper, np.arange(len(runs.lower))
        if is_value.sum() > _RUNS_PER_INPUT * len(kernel.direction):
            return 1.0
        weights, squares = process.weigh(process.sites[0]), np.zeros(2)
        for out in np.array_split(np.random.default_rng(0).permutation(places[is_value]), _FOLDS):
            rest = runs.take(rows := np.delete(places, out))
            known = rest.take(np.flatnonzero(is_value[rows]))
            direction = _best_direction(known.points[: len(kernel.direction)], known.lower)
            sites = process.sites[0][rows], process.sites[1][rows]
            fold = CensoredProcess(
                CompositeKernel(kernel.layout, direction, kernel.parameters), rest, sites
            )
            unseen = runs.lower[out] - fold.mean(runs.points[:, out])
            seen = np.linalg.lstsq(process.precision(out), weights[out])[0]
            squares += unseen @ unseen, seen @ seen
        return max(1.0, float(squares[0] / (squares[1] + 1e-300)) ** 0.5)

    def given(self, runs: Observations) -> "Regression":
        """Fit again to runs that may give ranges, which are on the scale of the output."""
        kernel = self.process.kernel
        runs = Observations(runs.points, self.warp(runs.lower), self.warp(runs.upper))
        prior, start = Prior.build(kernel.layout, _OF_VALUES, _RELEVANCE[0]), kernel.parameters
        fit = fit_process(
            kernel.layout, kernel.direction, _searched(runs), prior, start, _STEPS // 2
        )
        return replace(self, process=_on_all(fit.process, runs), loss=fit.loss)


class _Search:
    """The search for the likeliest scale and kernel, on as many runs as move them."""

    def __init__(
        self, layout: Layout, points: Floats, y: Floats, most: int = _MOST_SEARCHED
    ) -> None:
        self._layout, self._every = layout, Observations(points, y, y)
        self._runs, self._prior = (
            _searched(self._every, most),
            Prior.build(layout, _OF_VALUES, _RELEVANCE[0]),
        )
        self._start = self._prior.means.copy()
        self._start[part.NOISE] = np.log(_FIRST_NOISE)

    def _fit(self, warp: Warp, start: Floats, steps: int) -> Regression:
        points, target = self._runs.points, warp(self._runs.lower)
        direction = _best_direction(points[self._layout.blocks[0]], target)
        runs = Observations(points, target, target)
        process, loss, freedom = fit_process(
            self._layout, direction, runs, self._prior, start, steps
        )
        loss += _CLEARLY * (not warp.is_plain) - warp.log_slope(self._runs.lower)
        return Regression(warp, process, loss, freedom + 2 * (not warp.is_plain))

    @cached_property
    def _first(self) -> CensoredProcess:
        direction = np.zeros(self._layout.blocks[0].stop)
        return CensoredProcess(CompositeKernel(self._layout, direction, self._start), self._runs)

    def _likeliest(self, among: Sequence[Warp], process: CensoredProcess) -> Warp:
        """Keep the covariances up to a factor, so that all the scales cost one solution."""
        best, values = [], self._runs.lower
        for warps in among:
            squares = np.square(process.whiten(warps(values).T)).sum(axis=0)
            losses = len(values) / 2 * np.log(squares) - warps.log_slope(values)
            if not np.ndim(losses):
                best.append((losses, warps))
            elif len(losses):
                best.append((losses.min() + _CLEARLY, warps.take(int(losses.argmin()))))
        return min(best, key=lambda pair: pair[0])[1]

    def _waves(self, warp: Warp, length: float) -> Regression:
        """Start from parameters by which all the variation is waves of some length."""
        start = self._prior.means.copy()
        start[[part.SMOOTH, part.NOISE, part.LENGTH]] = np.log([1.0, 1e-4, length])
        return self._fit(warp, start, _FIRST_STEPS)

    def _onsets(self, level: float) -> list[Regression]:
        """Fit roots of the rise from a plateau, as a weir's flow needs, unless it rises as a line.

        A wrong power shifts the edge of the plateau, so the likeliest of the usual ones is refined.
        """
        y, fits = self._every.lower, list[Regression]()
        roots = several("power", level, 1 / _ONSETS, y)  # A level that is far away has none.
        usual = 1 / self._likeliest([roots], self._first).shape if len(roots.scale) else 1

        def loss(power: float) -> float:
            start = min(fits, key=_LOSS).process.kernel.parameters if fits else self._start
            warp = Warp("power", level, 1 / power).standardised(y)
            fits.append(self._fit(warp, start, _FIRST_STEPS if fits else _STEPS // 2))
            return fits[-1].loss

        if usual != 1:
            loss(usual)
            if not fits[0].is_exact:
                optimize.minimize_scalar(
                    loss, bounds=(usual / 1.4, usual * 1.4), options={"maxiter": 7}
                )
        return fits

    def _first_fit(self, plain: list[Warp], others: list[Warp]) -> Regression:
        warps = dict.fromkeys([*plain, self._likeliest([*plain, *others], self._first)])
        return min((self._fit(warp, self._start, _FIRST_STEPS) for warp in warps), key=_LOSS)

    def best(self, plain: list[Warp], others: list[Warp], plateaus: Sequence[float]) -> Regression:
        """Return the process of all the runs, on one of some scales or on a root from a plateau."""
        first = _Search(self._layout, self._runs.points, self._runs.lower, _MOST_COMPARED)
        best = first._first_fit(plain, others)
        best = self._fit(best.warp, best.process.kernel.parameters, _STEPS)
        if best.process.kernel.noise > _NOISY:  # What looks like noise may be short waves.
            waves = min((self._waves(plain[0], length) for length in _SHORT_LENGTHS), key=_LOSS)
            if waves.loss < best.loss:
                best = self._fit(waves.warp, waves.process.kernel.parameters, _STEPS)
        if not best.is_exact:
            if (warp := self._likeliest([*plain, *others], best.process)) != best.warp:
                other = self._fit(warp, best.process.kernel.parameters, _STEPS // 2)
                best = min(best, other, key=_LOSS)
            best = min([best, *chain(*map(self._onsets, plateaus))], key=_LOSS)
        if self._runs is self._every:
            return best
        target = best.warp(self._every.lower)
        runs = Observations(self._every.points, target, target)
        return replace(best, process=CensoredProcess(best.process.kernel, runs))


def fit_values(
    layout: Layout,
    points: Floats,
    y: Floats,
    memory: Memory,
    plateaus: Sequence[float] = (),
    thresholds: Iterable[float] = (),
) -> Regression:
    """Return the likeliest process on the likeliest scale, which may be a root from a plateau.

    It is the same for every question, unless its scale does not reach some `thresholds`.
    """

    def reaching(levels: Floats) -> Regression:
        def fit() -> Regression:
            warps = plain_warps(y, levels), other_warps(y, levels)
            return _Search(layout, points, y).best(*warps, plateaus)

        return memory.recall(fit, "values", points, y, levels, *plateaus)

    levels = np.array([*thresholds])
    found = reaching(np.intersect1d(levels, plateaus))
    return found if found.warp.reaches(levels, y) else reaching(levels)


def fit_plainly(layout: Layout, points: Floats, y: Floats) -> Regression:
    """Return the likeliest process on a scale that other outputs can have too."""
    return _Search(layout, points, y).best(plain_warps(y, y), [], ())
