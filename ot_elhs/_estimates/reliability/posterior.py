"""The probability of a formula, as a random number that the surrogates leave uncertain.

A band about each surrogate would suppose that all its errors have one sign. Joint draws of the
processes let them cancel as far as they really do. Each draw gives a probability, and the interval
is the range of those.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import lapack
from scipy.special import ndtr, ndtri

from ... import _factors
from ..._declarations.logic import Formula, branches
from ..._runtime.types import Floats, Integers
from ..._surrogates.chaos.polynomials import normal_scores
from ..._surrogates.subsets import find_region
from ..statistics.classical import Bounds
from .importance_sampling import Mixture
from .margins import Latent, chance_of, latents_of, margin_of, mean_margin
from .points import NormalSpace, Points

Normals = dict[Latent, tuple[Floats, Floats]]
Predict = Callable[[Latent, Points], tuple[Floats, Floats, Floats]]
_TRIAL, _BATCH, _MOST_BATCHES = 2**12, 2**14, 6
_CHAINS, _FEWEST_CHAINS = 500, 200  # For all the ways to fail together, and for each.
_MOST_LEVELS = 12  # The rare levels that are searched on their own.
_INFEASIBLE = 1e7  # It is added to a margin where the inputs break a constraint.
_JOINT_POINTS, _DRAWS = 800, 400
_NEGLIGIBLE = 0.2  # Of the surrogates' half-width: a sampling error that is no larger will do,
_PRECISE = 0.033  # as will one that is this share of the probability.
_MOSTLY = 0.6  # The share of a region in which the means must agree, or theirs is sought too.
_LEAST_SHARE = 0.02  # Of the sample, for a way to fail that seems negligible.


def stretched(bounds: Bounds, factor: float) -> Bounds:
    """Widen the interval of a probability by a factor, in logarithms. It ends at 1."""
    value, *ends = bounds
    if not value > 0:
        return bounds
    with np.errstate(over="ignore"):  # An unmet event may be put hundreds of decades below an end.
        lower, upper = np.minimum(1, value * np.divide(ends, value) ** factor).tolist()
    return value, lower, upper


def priority_sample(odds: Floats, size: int, rng: np.random.Generator) -> tuple[Integers, Floats]:
    """Draw rows without replacement, each with the number of rows that it stands for.

    Duffield, Lund and Thorup, Journal of the ACM 54 (2007).
    """
    priorities = odds / (1 - rng.random(len(odds)))
    order = np.argsort(-priorities)[: size + 1]
    bar = priorities[order[size]] if len(order) > size else 0.0
    rows = order[:size][odds[order[:size]] > 0]
    return rows, np.maximum(1, bar / odds[rows])


def correlations_of(latent: Latent, points: Points) -> Floats:
    """Return the posterior correlations of a fitted function between points."""
    assert latent.process is not None
    covariance = latent.process.covariance(points.coordinates)
    deviations = np.sqrt(np.abs(covariance.diagonal())) + 1e-150
    found = np.clip(covariance / deviations / deviations[:, None], -1, 1)
    np.fill_diagonal(found, 1)
    return found


def _draw_standard(latent: Latent, points: Points, rng: np.random.Generator) -> Floats:
    """Return joint draws of a function's errors, each over its standard deviation."""
    factor, pivots, rank, _ = lapack.dpstrf(correlations_of(latent, points), tol=1e-4, lower=True)
    root = np.tril(factor[:, :rank])[np.argsort(pivots)]
    root /= np.linalg.norm(root, axis=1, keepdims=True) + 1e-300
    half = rng.normal(size=(_DRAWS // 2, rank)) @ root.T
    return np.vstack([half, -half])


class Posterior:
    """What is known of a formula's probability.

    `predict` gives a function's mean, its standard deviation, and that of one more error which all
    points share. `loadings` gives the correlation of a function's noise with one that all share.
    `points`, with their `weights` and `chances`, are the importance sample.
    """

    def __init__(
        self,
        formula: Formula,
        normal: NormalSpace,
        predict: Predict,
        loadings: dict[Latent, float],
        level: float,
        seed: int,
    ) -> None:
        self.formula, self.normal, self._predict, self._seed = formula, normal, predict, seed
        self._loadings, self._rng = loadings, np.random.default_rng([seed, 1])
        self.latents, self._z = latents_of(formula), float(ndtri((1 + level) / 2))
        rng, quadrature = np.random.default_rng(seed), normal.quadrature
        self.predictions: dict[Latent, Floats] = {}
        if normal.pool is not None:
            odds = np.ones(normal.pool.size) if quadrature.weights is None else quadrature.weights
            self._take(normal.pool, odds / odds.mean())
            return
        mixture = self._adapted(self._find_regions(rng), rng)
        for _ in range(_MOST_BATCHES):
            scores, weights = mixture.draw(_BATCH, rng)
            points = normal.at(scores)
            self._take(points, weights * points.are_feasible / normal.feasible_share)
            terms = self.weights * self.chances
            unsure = np.mean(np.minimum(terms, self.weights - terms))
            if (
                self._z * self.error * terms.mean()
                <= _PRECISE * terms.mean() + _NEGLIGIBLE * unsure
            ):
                break

    def _seek(
        self, branch: Formula, level: tuple[int, float, float] | None, rng: np.random.Generator
    ) -> list[tuple[Floats, float]]:
        """Find where a branch holds, with the functions' errors as more inputs; maybe at one level.

        If most of that is uncertain, also find where it holds by their means.
        """
        dimension, latents = self.normal.space.dimension, latents_of(branch)
        chains = max(_FEWEST_CHAINS, _CHAINS // len(branches(self.formula)) * (level is None))

        def at(scores: Floats) -> Points:
            scores = scores[:dimension].copy()
            if level is not None:
                scores[level[0]] = normal_scores(level[1] + level[2] * ndtr(scores[level[0]]))
            return self.normal.at(scores)

        def drawn_margin(scores: Floats) -> Floats:
            points, drawn = at(scores), {}
            for latent, error in zip(latents, scores[dimension:], strict=True):
                mean, deviation = self.normal_of(latent, np.array(self._predict(latent, points)))
                drawn[latent] = mean + deviation * error
            margin = margin_of(branch, points, lambda leaf: drawn[leaf.latent])
            return margin + _INFEASIBLE * ~points.are_feasible

        def sure_margin(scores: Floats) -> Floats:
            return mean_margin(branch, points := at(scores)) + _INFEASIBLE * ~points.are_feasible

        region, probability = find_region(drawn_margin, dimension + len(latents), chains, rng)
        found = [(region, probability)]
        if np.mean(sure_margin(region[:, :200]) < 0) < _MOSTLY:
            region, sure = find_region(sure_margin, dimension, chains, rng)
            found.append((region, max(sure, probability / 2)))
        return [(at(region).scores, p * (level[2] if level else 1)) for region, p in found]

    def _find_regions(self, rng: np.random.Generator) -> list[tuple[Floats, float]]:
        """Seek each way to fail on its own, and each rare level, to which no slope leads."""
        searches: list[Any] = [(way, None) for way in branches(self.formula)]
        searches += [(self.formula, level) for level in self.normal.rare_levels[:_MOST_LEVELS]]
        found = [region for way, level in searches for region in self._seek(way, level, rng)]
        total = sum(probability for _, probability in found) + 1e-300
        return [(region, probability / total + _LEAST_SHARE) for region, probability in found]

    def _adapted(self, regions: list[tuple[Floats, float]], rng: np.random.Generator) -> Mixture:
        """Return a mixture about some regions, and about where a trial sample from it then fails.

        The chains that found the regions are too few to have their shapes and shares right.
        """
        scores, weights = Mixture.around(regions, rng).draw(_TRIAL, rng)
        odds = weights * self._weigh(points := self.normal.at(scores))[1] * points.are_feasible
        if odds.sum() > 0:
            rows = rng.choice(_TRIAL, _TRIAL // 2, p=odds / odds.sum())
            regions = [*regions, (scores[:, rows], 1.5)]
        return Mixture.around(regions, rng)

    @staticmethod
    def normal_of(latent: Latent, prediction: Floats) -> tuple[Floats, Floats]:
        """Return the mean and the standard deviation of what a run would give."""
        return prediction[0], np.sqrt(np.square(prediction[1:]).sum(axis=0) + latent.noise**2)

    def normals(self, rows: Integers | slice = slice(None)) -> Normals:
        """Return those of each function, at some of the points."""
        return {f: self.normal_of(f, found[:, rows]) for f, found in self.predictions.items()}

    @property
    def means(self) -> dict[Latent, Floats]:
        """The mean of each function at the points."""
        return {latent: found[0] for latent, found in self.predictions.items()}

    def margins(self, formula: Formula) -> Floats:
        """Return the margin of a part of the formula at each point, by the functions' means."""
        known = self.means
        known |= {f: f.mean(self.points) for f in latents_of(formula) if f not in known}
        return margin_of(formula, self.points, lambda leaf: known[leaf.latent])

    def _weigh(self, points: Points) -> tuple[dict[Latent, Floats], Floats]:
        """Return each function's prediction at points, and the formula's chance."""
        found = {latent: np.array(self._predict(latent, points)) for latent in self.latents}
        normals = {latent: self.normal_of(latent, found[latent]) for latent in self.latents}
        return found, chance_of(self.formula, points, normals)

    def _with_noise(
        self, latent: Latent, values: Floats, noise: Any, common: Floats
    ) -> tuple[Any, Any]:
        """Return values with the noise that is shared, and the standard deviation of the rest."""
        if not (loading := self._loadings.get(latent, 0.0)):
            return values, noise
        return values + loading * noise * common, noise * (1 - loading**2) ** 0.5

    def _take(self, points: Points, weights: Floats) -> None:
        """Add points to the sample."""
        found, chances = self._weigh(points)
        common = self._rng.normal(size=points.size)
        noisy = {f: self._with_noise(f, found[f][0], f.noise, common) for f in found}
        by_means = chance_of(self.formula, points, noisy)
        if hasattr(self, "points"):
            found = {f: np.hstack([self.predictions[f], found[f]]) for f in self.latents}
            points, weights = self.points + points, np.r_[self.weights, weights]
            chances, by_means = np.r_[self.chances, chances], np.r_[self._by_means, by_means]
            common = np.r_[self._common, common]
        self._common: Floats = common  # A draw of the noise that the functions share.
        self.points: Points = points
        self.weights: Floats = weights
        self.chances: Floats = chances
        self._by_means: Floats = by_means  # The chances if each function were its mean.
        self.predictions = found

    @property
    def error(self) -> float:
        """The standard error that sampling leaves, as a share of the probability."""
        terms = self.weights * (self._by_means if self._by_means.any() else self.chances)
        if self.normal.quadrature.is_census or not terms.mean() > 0:
            return 0.0
        return float(_factors.SKEWED_WEIGHTS * np.std(terms / terms.mean()) / len(terms) ** 0.5)

    def _draws(self) -> Floats:
        """Return the probability by the means, corrected by each draw where it may differ."""
        rng, weights = np.random.default_rng(self._seed), self.weights / len(self.weights)
        odds = weights * np.sqrt(np.abs(self.chances * (1 - self.chances)))
        rows, counts = priority_sample(odds, _JOINT_POINTS, rng)
        points, drawn = self.points.take(rows), {}
        for latent, prediction in self.predictions.items():
            values, deviation, shared = prediction[:, rows]
            noise = latent.noise * np.exp(
                _factors.ROUGHNESS[latent.gives_signs] * rng.normal(size=(_DRAWS, 1))
            )
            if latent.process is not None and len(rows):
                values = values + deviation * _draw_standard(latent, points, rng)
                values += shared * rng.normal(size=(_DRAWS, 1))
            drawn[latent] = self._with_noise(latent, values, noise, self._common[rows])
        changes = chance_of(self.formula, points, drawn) - self._by_means[rows]
        draws = weights @ self._by_means + changes @ (counts * weights[rows])
        errors = rng.permutation(ndtri((np.arange(_DRAWS) + 0.5) / _DRAWS))
        return np.clip(draws * np.exp(self.error * errors), 0, 1)

    @cached_property
    def bounds(self) -> Bounds:
        """The median of the draws, and the interval. Other levels stretch the one of 95%."""
        value, lower, upper = np.quantile(self._draws(), [0.5, 0.025, 0.975])
        _, lower, upper = stretched((value, lower, upper), self._z / float(ndtri(0.975)))
        if self.normal.pool is not None and not self.normal.quadrature.is_census:
            lost = 3 / len(self.weights)  # A drawn pool may hold no point of the event.
            lower, upper = max(0.0, lower - lost), upper + lost
        return float(value), float(lower), min(1.0, float(upper))
