"""The probability of the event, with the surrogate's doubt and the sampling error."""

import math
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from ..._runtime.types import Floats
from ..classical import Bounds, probability
from .limit import LimitState, score_ranges
from .sampling import Mixture, find_region
from .scouts import Scouting

FEWEST_MET = 2  # Runs in the event, without which the limit state is only a guess.
_BATCH, _MOST_BATCHES = 2**14, 6
_NEGLIGIBLE = 0.15  # Of the surrogate's doubt: a sampling error that is no larger will do,
_PRECISE = 0.025  # as will one that is this share of the probability.
_SAMPLING = 1.7  # Weights are skewed, and an exact surrogate has no other doubt to add.
_NOISE_REACH = 2.5  # Standard deviations of the noise, within which a safe point may yet fail.
_ROUGH = 0.2  # The noise may be roughness that is not yet resolved, and this share of it is doubt.
_WARY = 1.5  # The doubt is this much larger while the answer is provisional.


@dataclass(frozen=True)
class Cloud:
    """Cheap points: their scores, their features, their weights, and what is predicted there."""

    scores: Floats
    features: Floats
    weights: Floats
    mean: Floats
    deviation: Floats

    def __add__(self, other: "Cloud") -> "Cloud":
        pairs = ((getattr(self, own.name), getattr(other, own.name)) for own in fields(self))
        return Cloud(*map(np.hstack, pairs))


class Assessment:
    """What some runs tell of an event."""

    def __init__(self, limit: LimitState, level: float) -> None:
        self.limit, self.level, self.z = limit, level, float(ndtri((1 + level) / 2))
        self.rng, self.is_pool = np.random.default_rng(limit.seed), limit.space.pool is not None

    def _cloud(self, scores: Floats, features: Floats, weights: Floats) -> Cloud:
        mean, deviation = self.limit.predict(scores, features)
        return Cloud(
            scores, features, weights, mean, np.hypot(deviation, _ROUGH * self.limit.margin.noise)
        )

    def _draw(self, scores: Floats, weights: Floats) -> Cloud:
        return self._cloud(scores, self.limit.features(scores), weights)

    def chances(self, cloud: Cloud, doubts: float) -> Floats:
        """Return each point's weight in the event, with the margin lowered by so many doubts."""
        return cloud.weights * ndtr(
            (doubts * cloud.deviation - cloud.mean) / (self.limit.margin.noise + 1e-100)
        )

    def _bounds(self, cloud: Cloud, doubts: float) -> tuple[Bounds, float]:
        """Return the probability and its ends, and the half-width that sampling leaves in it."""
        terms = [self.chances(cloud, side) for side in (0, -doubts, doubts)]
        value, lower, upper = np.mean(terms, axis=1)
        errors = _SAMPLING * self.z * np.std(terms, axis=1) / len(terms[0]) ** 0.5
        if self.limit.population.is_census:
            return (value, lower, upper), 0.0
        lost = 3 * self.is_pool / len(terms[0])  # A drawn pool may hold no point of the event.
        lower, upper = max(0.0, lower - errors[1] - lost), min(1.0, upper + errors[2] + lost)
        return (value, lower, upper), errors[0]

    @cached_property
    def cloud(self) -> Cloud:
        """Points where the surrogate fails or may fail, as many as the precision needs."""
        limit = self.limit
        population = self.limit.population
        reach = _NOISE_REACH * self.limit.margin.noise
        if population.listed is not None:
            scores, odds = score_ranges(limit.space, population.listed)[1], population.weights
            weights = np.ones(scores.shape[1]) if odds is None else odds / odds.mean()
            return self._cloud(scores, population.points, weights)

        def least_margin(scores: Floats) -> Floats:
            own = self._draw(scores, scores[0])
            return own.mean - _WARY * self.z * own.deviation - reach

        def margin(scores: Floats) -> Floats:
            return limit.margin.predict(limit.features(scores))

        regions = [
            find_region(own, limit.space.dimension, self.rng) for own in (least_margin, margin)
        ]
        mixture = Mixture.around(regions, self.rng)
        cloud = self._draw(*mixture.draw(_BATCH, self.rng))
        for _ in range(_MOST_BATCHES - 1):
            (value, lower, upper), error = self._bounds(cloud, self.z)
            if error <= max(_NEGLIGIBLE * (upper - lower) / 2, _PRECISE * value):
                break
            cloud += self._draw(*mixture.draw(_BATCH, self.rng))
        return cloud

    @cached_property
    def of_surrogate(self) -> Bounds:
        """The probability, if the surrogate knows of every way to fail."""
        value, lower, upper = self._bounds(self.cloud, self.z)[0]
        return min(value, 1.0), min(lower, 1.0), upper

    @cached_property
    def scouting(self) -> Scouting:
        """Where runs have yet to look."""
        return Scouting(
            self.limit, self.of_surrogate[0], self.cloud.scores if self.is_pool else None
        )

    @property
    def reasons(self) -> list[str]:
        """Why the answer is provisional; none if it is not."""
        met, found = int(self.limit.is_met.sum()), []
        if met < FEWEST_MET:
            found.append(f"{'only one' if met else 'no'} run has met the event")
        if not np.ptp(self.limit.y[~self.limit.is_failed]):
            found.append("no run has differed from the others")
        elif self.scouting.is_open.any():
            found.append("runs have yet to look for other ways in which it can happen")
        return found

    @cached_property
    def bounds(self) -> Bounds:
        """The probability and its interval."""
        if not self.reasons:
            return self.of_surrogate
        _, lower, upper = self._bounds(self.cloud, _WARY * self.z)[0]
        if not np.ptp(y := self.limit.y[~self.limit.is_failed]):  # Then only counting is left.
            return probability(self.limit.is_met.sum(), len(y), self.level)
        is_met = self.limit.is_met.sum() >= FEWEST_MET
        return (
            self.of_surrogate[0],
            min(lower, 1.0) * is_met,
            min(1.0, upper + self.scouting.hidden),
        )

    def limit_state(self, size: int) -> Floats:
        """Return likely points on the limit state, in the user's units."""
        cloud, pool = self.cloud, self.limit.population.listed
        if not self.of_surrogate[0] > 0:
            return np.empty((len(cloud.scores), 0))
        rows = np.argsort(np.abs(cloud.mean))[:size]
        return self.limit.values(cloud.scores[:, rows]) if pool is None else pool[:, rows]

    def importance_factors(self) -> Floats:
        """Return how much the event changes each score's mean and variance, as shares.

        For a plane they are the squares of its direction cosines, as in FORM.
        """
        cloud = self.cloud
        varying = np.isin(np.arange(len(self.cloud.scores)), self.limit.space.varying)
        weights = self.chances(cloud, 0)
        if not weights.sum() > 0:
            return np.full(len(varying), math.nan)
        means = cloud.scores @ weights / weights.sum()
        usual = cloud.scores.var(axis=1) if self.is_pool else 1.0
        changes = varying * (
            means**2 + np.abs(cloud.scores**2 @ weights / weights.sum() - means**2 - usual)
        )
        return changes / changes.sum()
