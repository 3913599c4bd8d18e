"""Fit the processes behind a rare event: to an output's values, or to signs alone.

The priors are weak for values, which say much. Signs say little, and the likelihood alone would
take any border that a plane can draw between them for a plane.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..._runtime.deferred import optimize
from ..._runtime.types import Flags, Floats
from . import composite_kernel as part
from .censored_process import CensoredProcess, Observations, fit_process
from .composite_kernel import CompositeKernel, Prior
from .warping import Warp, other_warps, plain_warps

_MOST_SEARCHED = 250  # Runs: more hardly move the parameters, and cost as their cube.
_FIRST_STEPS, _STEPS = 14, 40  # Of the search: to compare scales, and to finish the best.
_CLEARLY = 3.0  # The gain in log-likelihood for which a less plain scale is taken.
_EXACT = 1e-4  # Of the output's standard deviation: with no larger errors, the search ends.
_CLEAN = 0.2  # Signs with less noise, on the scale of the prior, are all but certain.
_NOISY = 0.02  # Of the output's standard deviation.
_SHORT_LENGTHS = 1.0, 0.5, 0.25  # In standard deviations of the inputs.
_ONSETS = 0.5, 1.5, 2.0, 3.0  # The usual powers by which an output leaves a plateau.
# Each parameter's median, and the standard deviation of its logarithm.
_OF_VALUES = {
    part.CONSTANT: (1.0, 1.5),
    part.LINEAR: (0.3, 3.0),
    part.QUADRATIC: (0.01, 4.0),
    part.MATERN: (0.03, 4.0),
    part.LENGTH: (4.0, 1.0),
    part.PROJECTED: (0.5, 1.5),
    part.NOISE: (1e-6, 6.0),
    part.FIXED: (0.3, 4.0),
}
_OF_SIGNS = {
    part.CONSTANT: (9.0, 0.7),
    part.LINEAR: (0.5, 1.0),
    part.QUADRATIC: (0.003, 2.0),
    part.MATERN: (0.1, 2.0),
    part.LENGTH: (4.0, 0.5),
    part.PROJECTED: (1.0, 0.1),
    part.NOISE: (1e-5, 5.0),
    part.FIXED: (0.1, 1.5),
}
_RELEVANCE = 1.0  # The standard deviation of the logarithm of an input's relevance.


def _searched(runs: Observations) -> Observations:
    size = len(runs.lower)
    if size <= _MOST_SEARCHED:
        return runs
    return runs.take(np.random.default_rng(0).permutation(size)[:_MOST_SEARCHED])


def _on_all(process: CensoredProcess, runs: Observations) -> CensoredProcess:
    return process if process.runs is runs else CensoredProcess(process.kernel, runs)


def fit_signs(
    blocks: Sequence[slice], points: Floats, is_below: Flags, *, may_be_noisy: bool
) -> CensoredProcess:
    """Return a process that is negative where a run's sign is."""
    runs = Observations(points, np.where(is_below, -np.inf, 0), np.where(is_below, 0, np.inf))
    prior, searched = Prior.build(blocks, _OF_SIGNS, _RELEVANCE), _searched(runs)
    noisy, direction = prior.means.copy(), np.zeros(blocks[0].stop)
    noisy[part.NOISE] = 1.0
    fits = [fit_process(blocks, direction, searched, prior, prior.means, _STEPS // 2)]
    if may_be_noisy:
        fits.append(fit_process(blocks, direction, searched, prior, noisy, _FIRST_STEPS // 2))
    process = _on_all(min(fits, key=lambda fit: fit[1])[0], runs)
    if process.kernel.noise < _CLEAN:
        process.fix_scale()
    return process


def _best_direction(features: Floats, target: Floats) -> Floats:
    """Return that of the best plane. Far runs count less, as a plane errs more there."""
    weights = 1 / (1 + np.square(features).mean(axis=0))
    rows = np.vstack([features, np.ones(len(target))]) * weights
    slopes = np.linalg.solve(rows @ rows.T + 1e-2 * np.eye(len(rows)), rows @ (weights * target))
    return slopes[:-1] / (np.linalg.norm(slopes[:-1]) + 1e-300)


@dataclass(frozen=True)
class Regression:
    """A process of an output's values on the scale `warp`, with the loss of the output itself."""

    warp: Warp
    process: CensoredProcess
    loss: float

    @property
    def is_exact(self) -> bool:
        """Whether every run is predicted by the others to within the arithmetic."""
        return bool(np.abs(self.process.left_out()[0]).max() < _EXACT)

    def given(self, runs: Observations) -> "Regression":
        """Fit again to runs that may give ranges, which are on the scale of the output."""
        kernel = self.process.kernel
        runs = Observations(runs.points, self.warp(runs.lower), self.warp(runs.upper))
        prior, start = Prior.build(kernel.blocks, _OF_VALUES, _RELEVANCE), kernel.parameters
        fit = fit_process(
            kernel.blocks, kernel.direction, _searched(runs), prior, start, _STEPS // 2
        )
        return Regression(self.warp, _on_all(fit[0], runs), fit[1])


def _fit_onset(fit: Callable[[Warp], Regression], level: float) -> Regression:
    """Return the best fit of a root of the rise from a plateau, as a weir's flow needs.

    A wrong power shifts the edge of the plateau, so the likeliest of the usual ones is refined.
    """
    fits: dict[float, Regression] = {}

    def loss(power: float) -> float:
        fits[power] = fit(Warp("power", level, 1 / power))
        return fits[power].loss

    if not fits[usual := min(_ONSETS, key=loss)].is_exact:
        optimize.minimize_scalar(loss, bounds=(usual / 1.4, usual * 1.4), options={"maxiter": 6})
    return min(fits.values(), key=lambda found: found.loss)


def _wavy_starts(prior: Prior) -> Floats:
    """Return parameters by which all the variation is waves, of each length in turn."""
    starts = np.tile(prior.means, (len(_SHORT_LENGTHS), 1))
    starts[:, [part.MATERN, part.NOISE]] = np.log([1.0, 1e-4])
    starts[:, part.LENGTH] = np.log(_SHORT_LENGTHS)
    return starts


def fit_values(
    blocks: Sequence[slice],
    points: Floats,
    y: Floats,
    thresholds: Floats,
    plateaus: Sequence[float] = (),
) -> Regression:
    """Return the likeliest process on the likeliest scale that keeps the thresholds in reach."""
    prior, runs = Prior.build(blocks, _OF_VALUES, _RELEVANCE), _searched(Observations(points, y, y))
    values, plain = runs.lower, plain_warps(y, thresholds)

    def fit(warp: Warp, start: Floats, steps: int) -> Regression:
        target = warp(values)
        direction = _best_direction(runs.points[blocks[0]], target)
        warped = Observations(runs.points, target, target)
        process, loss = fit_process(blocks, direction, warped, prior, start, steps)
        return Regression(warp, process, loss - warp.log_slope(values) + handicap(warp))

    def handicap(warp: Warp) -> float:
        return _CLEARLY * (warp not in plain)

    def likeliest_warp(process: CensoredProcess) -> Warp:
        """Keep the covariances up to a factor, so that all the scales cost one solution."""
        warps = [*plain, *other_warps(y, thresholds)]
        squares = np.square(process.whiten(np.array([warp(values) for warp in warps]).T)).sum(
            axis=0
        )
        losses = [handicap(warp) - warp.log_slope(values) for warp in warps]
        return warps[np.argmin(len(values) / 2 * np.log(squares) + losses)]

    smooth = prior.means.copy()
    smooth[part.NOISE] = np.log(3e-3)
    flat = CompositeKernel(blocks, np.zeros(blocks[0].stop), smooth)
    warps = dict.fromkeys([*plain, likeliest_warp(CensoredProcess(flat, runs))])
    fits = [fit(warp, smooth, _FIRST_STEPS) for warp in warps]
    best = min(fits, key=lambda found: found.loss)
    if best.process.kernel.noise > _NOISY:  # What looks like noise may be short waves.
        fits = [best, *(fit(plain[0], start, _FIRST_STEPS) for start in _wavy_starts(prior))]
        best = min(fits, key=lambda found: found.loss)
    best = fit(best.warp, best.process.kernel.parameters, _STEPS)
    if not best.is_exact and (warp := likeliest_warp(best.process)) != best.warp:
        other = fit(warp, best.process.kernel.parameters, _STEPS // 2)
        best = min(best, other, key=lambda found: found.loss)
    for level in plateaus:
        if not best.is_exact:
            other = _fit_onset(lambda warp: fit(warp.standardised(y), smooth, _STEPS // 2), level)
            best = min(best, other, key=lambda found: found.loss)
    if len(values) == len(y):
        return best
    everything = Observations(points, best.warp(y), best.warp(y))
    return Regression(best.warp, CensoredProcess(best.process.kernel, everything), best.loss)
