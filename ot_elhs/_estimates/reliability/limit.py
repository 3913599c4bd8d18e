"""The limit state in the space of independent standard normal scores.

The surrogate is fitted on the inputs' own features, in which a model is simpler. The scores serve
only to sample it, and to tell how far apart runs are.
"""

from functools import cached_property

import numpy as np
from scipy.special import ndtr

from ..._designs.runs import Runs
from ..._runtime.types import Flags, Floats
from ..._spaces.space import Space
from ..._surrogates.margin import Margin
from ..._surrogates.polynomials import Basis, normal_scores
from ..._surrogates.population import Population
from ..events import TESTS, Event
from ..evidence import safe_scale

_DISTRUST = 0.3  # Of the way to the nearest success: how far a failed run may shift the limit.


def score_ranges(space: Space, points: Floats, resolution: Floats | None = None) -> Floats:
    """Return the least, the middle and the greatest score of each value; a level has a range."""
    cells = space.intervals(points, resolution)
    unit = np.array([cells.lower, (cells.lower + cells.upper) / 2, cells.upper])
    if space.copula is not None:
        tied = space.copula.variables
        unit[:, tied] = space.copula.untie(cells, np.random.default_rng(0))
    return normal_scores(unit)


def nearest(points: Floats, others: Floats) -> Floats:
    """Return each point's distance to the nearest of some others."""
    from scipy.spatial.distance import cdist

    pieces = np.array_split(points.T, 1 + points.shape[1] // 2048)
    return np.concatenate([cdist(piece, others.T).min(axis=1) for piece in pieces])


class LimitState:
    """Runs that may lie anywhere, with NaN in `y` for those that failed, and their surrogate."""

    def __init__(self, runs: Runs, y: Floats, event: Event, seed: int) -> None:
        self.runs, self.y, self.event, self.seed, self.space = runs, y, event, seed, runs.space
        self.is_failed: Flags = np.isnan(y)
        self.is_met: Flags = TESTS[event.symbol](y, event.threshold)
        self.ranges = score_ranges(runs.space, runs.points, runs.resolution)
        self.population = Population(Basis(runs.space), runs.space, seed)

    @cached_property
    def margin(self) -> Margin:
        """The surrogate. A threshold that outputs equal is moved halfway to the next of them."""
        basis, y, event = self.population.basis, self.y[~self.is_failed], self.event
        features = basis.features(self.runs.points, self.runs.resolution)[:, ~self.is_failed]
        threshold, is_above = event.threshold, event.symbol in (">", "<=")
        others = y[y > threshold] if is_above else y[y < threshold]
        if np.count_nonzero(y == threshold) > 1 or ((y % 1 == 0).all() and threshold % 1 == 0):
            step = np.abs(others - threshold).min() if len(others) else max(np.ptp(y), 1.0)
            threshold += (step if (y % 1).any() else 1.0) * (0.5 if is_above else -0.5)
        scale = safe_scale(np.r_[y, threshold])
        return Margin(
            basis, features, y / scale, threshold / scale, 1.0 if "<" in event.symbol else -1.0
        )

    def features(self, scores: Floats) -> Floats:
        """Return what the surrogate takes, at points in normal space."""
        return self.population.features(ndtr(scores))

    def values(self, scores: Floats) -> Floats:
        """Return points of normal space in the user's units."""
        return self.space.values(ndtr(scores))

    def closeness_to_failures(self, scores: Floats) -> tuple[Floats, Floats]:
        """Return how much nearer to a failed run than to a success points are, from 0 to 1.

        With it comes the distance to that success.
        """
        middles = self.ranges[1]
        to_failure, to_success = (
            nearest(scores, middles[:, own]) for own in (self.is_failed, ~self.is_failed)
        )
        return np.maximum(0, 1 - to_failure / (to_success + 1e-12)), to_success

    @cached_property
    def _slope(self) -> float:
        """About how fast the margin changes with the scores, near the limit state."""
        rows = np.argsort(np.abs(np.nan_to_num(self.y - self.event.threshold, nan=np.inf)))[:10]
        scores = self.ranges[1][:, rows]
        if self.space.pool is not None:
            return self.margin.spread
        steps = 0.5 * np.eye(len(scores))[:, :, None]
        gaps = [
            self.margin.predict(self.features(scores + s))
            - self.margin.predict(self.features(scores - s))
            for s in steps
        ]
        return float(np.linalg.norm(gaps, axis=0).mean())

    def predict(self, scores: Floats, features: Floats) -> tuple[Floats, Floats]:
        """Return the margin and its doubt, which grows where the nearest run has failed."""
        mean, deviation = self.margin.predict_with_deviation(features)
        if self.is_failed.any():
            closeness, distance = self.closeness_to_failures(scores)
            deviation = np.hypot(deviation, _DISTRUST * self._slope * closeness * distance)
        return mean, deviation
