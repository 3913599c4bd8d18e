"""Tell which points the runs do not vouch for: beyond them, or between them."""

import numpy as np

from .._designs.runs import Runs
from .._runtime.types import Flags, Floats
from .._spaces.categories import find_levels
from .fitter import Fitter
from .kriging.distances import squared_distances

_MARGIN = 0.1  # Of an input's range among the runs, by which a point may lie beyond it.
_FAR = 1.5  # Times the distance to their nearest neighbour that 95% of the runs are within.
_FLAT = 1e-4  # Of the variance: the runs count as having this much in every direction.
_MOST_COMPARED = 2000
_TWINS, _MOST_TWINS = 4, 64  # Neighbours that are this many times nearer than the next are twins.


class Coverage:
    """The region that some good runs cover."""

    def __init__(self, good: Runs, fitter: Fitter) -> None:
        self._space, features = good.space, fitter.features
        low, high = features.min(axis=1, keepdims=True), features.max(axis=1, keepdims=True)
        self._box = low - _MARGIN * (high - low) - 1e-9, high + _MARGIN * (high - low) + 1e-9
        self._run_levels = [x.count > 0 for x in find_levels(self._space, good.points)]
        self._measured = np.ptp(features, axis=1) > 0
        self._measured[[*self._space.categories]] = False
        runs = np.unique(features[np.ix_(self._measured, fitter.folds.fitted)], axis=1)
        self._whitening = _whitening(runs)
        self._runs = self._whitening @ runs[:, :_MOST_COMPARED]
        between = squared_distances(self._runs, self._runs)
        np.fill_diagonal(between, np.inf)
        self._reach = _FAR**2 * np.quantile(_past_twins(between), 0.95, method="higher")

    def is_outside(self, points: Floats, features: Floats, resolution: Floats | None) -> Flags:
        """Tell which points are impossible, or far from every good run."""
        space = self._space
        found = ((features < self._box[0]) | (features > self._box[1])).any(axis=0)
        found |= ~space.is_possible(points, resolution)
        for level, is_run in zip(find_levels(space, points), self._run_levels, strict=True):
            found |= level.rows & (not is_run)
        nearest = squared_distances(self._runs, self._whitening @ features[self._measured]).min(0)
        return found | ~(nearest <= self._reach)


def _past_twins(squares: Floats) -> Floats:
    """Return each run's squared distance to its nearest neighbour that is no twin of it.

    Runs come as twins where each was moved a little, as for a derivative.
    """
    nearest = np.sort(squares)[:, : max(1, min(_MOST_TWINS, len(squares) // 4))]
    usual = np.median(nearest, axis=0)
    return nearest[:, np.r_[0, 1 + np.flatnonzero(usual[1:] > _TWINS**2 * usual[:-1])][-1]]


def _whitening(runs: Floats) -> Floats:
    """Return the map of Mahalanobis' distance, by which a step across a correlation is long."""
    dimension, size = runs.shape
    centred = runs - runs.mean(axis=1, keepdims=True)
    spreads = centred.std(axis=1, keepdims=True)
    variances, axes = np.linalg.eigh((centred / spreads) @ (centred / spreads).T / size)
    # Few runs of many inputs are thin in some directions by chance alone.
    return (axes / np.sqrt(np.abs(variances) + _FLAT + (dimension / size) ** 2) / spreads).T
