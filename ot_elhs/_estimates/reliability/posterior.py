"""The probability of a formula, as a random number that the surrogates leave uncertain.

A band about each surrogate would suppose that all its errors have one sign. Joint draws of the
processes let them cancel as far as they really do. Each draw gives a probability, and the interval
is the range of those.
"""

from collections.abc import Sequence
from copy import copy
from functools import cached_property, reduce
from operator import add
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.special import ndtri

from ... import _factors
from ..._declarations.logic import Formula
from ..._runtime.types import Floats, Integers
from ..statistics.classical import Bounds
from .importance_sampling import Mixture
from .margins import Latent, chance_of, latents_of, margin_of
from .points import NormalSpace, Points
from .regions import Predict, Search, draw_from, normal_of, weigh

Normals = dict[Latent, tuple[Floats, Floats]]
_DRAWS = 400
_BY_POINT = "weights", "chances", "_by_means", "_common"
_NEGLIGIBLE = 0.2  # Of the surrogates' half-width: a sampling error that is no larger will do.


class Effort(NamedTuple):
    """Points are drawn in batches, until sampling leaves a `precise` share of the probability.

    It also ends once that is plainly not what is `sought`. The draws are at `joint` points.
    """

    batch: int = 2**14
    batches: int = 6
    precise: float = 0.033
    joint: int = 800
    sought: float | None = None


FULL = Effort()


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

    `loadings` gives the correlation of a function's noise with one that all share. `points`, with
    their `weights` and `chances`, are the importance sample, for which a `mixture` may be given.
    """

    def __init__(
        self,
        formula: Formula,
        normal: NormalSpace,
        predict: Predict,
        loadings: dict[Latent, float],
        level: float,
        seed: int,
        mixture: Mixture | None = None,
        effort: Effort = FULL,
    ) -> None:
        self.formula, self.normal, self._predict, self._seed = formula, normal, predict, seed
        self._loadings, self._rng = loadings, np.random.default_rng([seed, 1])
        self.latents, self._z = latents_of(formula), float(ndtri((1 + level) / 2))
        rng, quadrature, self._effort = np.random.default_rng(seed), normal.quadrature, effort
        self.predictions: dict[Latent, Floats] = {}
        self._listed = 0  # The size of a pool that stands for the sample.
        if quadrature.listed is not None:
            most = quadrature.listed.shape[1] if effort is FULL else effort.batch * effort.batches
            self._listed = (points := normal.first_of_pool(most)).size
            odds = np.ones(points.size) if quadrature.weights is None else quadrature.weights
            self._take(points, odds[: points.size] / odds[: points.size].mean())
            return
        if mixture is None:
            mixture = Search(formula, normal, predict).mixture(rng)
        for _ in range(effort.batches):
            self._take(*draw_from(mixture, normal, effort.batch, rng))
            if self._is_sampled_enough():
                break

    def _is_sampled_enough(self) -> bool:
        terms, effort = self.weights * self.chances, self._effort
        unsure, mean = np.mean(np.minimum(terms, self.weights - terms)), terms.mean()
        gap = 0.0 if effort.sought is None else abs(mean - effort.sought) / 4
        return self._z * self.error * mean <= effort.precise * mean + _NEGLIGIBLE * unsure + gap

    def _on(self, rows: slice) -> "Posterior":
        """Return the same on some of its points, with nothing worked out."""
        found = copy(self)
        vars(found).pop("bounds", None)
        vars(found).pop("_drawn", None)
        found.points = self.points.take(np.arange(self.points.size)[rows])
        found.predictions = {f: own[:, rows].copy() for f, own in self.predictions.items()}
        for name in _BY_POINT:
            setattr(found, name, getattr(self, name)[rows].copy())
        return found

    def thinned(self, most: int) -> "Posterior":
        """Return the same on fewer points. A list of inputs stays whole."""
        step = 1 if self._listed else -(-self.points.size // most)
        return self._on(slice(None, None, step))

    @staticmethod
    def mixed(parts: Sequence["Posterior"], factors: Floats) -> "Posterior":
        """Return that of a sum of one formula's probabilities, each times a factor."""
        found, size = parts[0]._on(slice(None)), sum(part.points.size for part in parts)
        found.points = reduce(add, (part.points for part in parts))
        found.predictions = {f: np.hstack([p.predictions[f] for p in parts]) for f in found.latents}
        for name in _BY_POINT:
            setattr(found, name, np.concatenate([getattr(part, name) for part in parts]))
        sizes = np.array([part.points.size for part in parts])
        found.weights *= np.repeat(factors * size / sizes, sizes)
        return found

    def normals(self, rows: Integers | slice = slice(None)) -> Normals:
        """Return those of each function, at some of the points."""
        return {f: normal_of(f, found[:, rows]) for f, found in self.predictions.items()}

    @property
    def means(self) -> dict[Latent, Floats]:
        """The mean of each function at the points."""
        return {latent: found[0] for latent, found in self.predictions.items()}

    def margins(self, formula: Formula) -> Floats:
        """Return the margin of a part of the formula at each point, by the functions' means."""
        known = self.means
        known |= {f: f.mean(self.points) for f in latents_of(formula) if f not in known}
        return margin_of(formula, self.points, lambda leaf: known[leaf.latent])

    def _with_noise(
        self, latent: Latent, values: Floats, noise: Any, common: Floats
    ) -> tuple[Any, Any]:
        """Return values with the noise that is shared, and the standard deviation of the rest."""
        if not (loading := self._loadings.get(latent, 0.0)):
            return values, noise
        return values + loading * noise * common, noise * (1 - loading**2) ** 0.5

    def _chances_given(
        self, formula: Formula, points: Points, values: dict[Latent, Floats], common: Floats
    ) -> Floats:
        """Return the chances that noise alone leaves, if the functions have some values."""
        noisy = {f: self._with_noise(f, own, f.noise, common) for f, own in values.items()}
        return chance_of(formula, points, noisy)

    def _take(self, points: Points, weights: Floats) -> None:
        """Add points to the sample."""
        found, chances = weigh(self.formula, points, self._predict)
        common = self._rng.normal(size=points.size)
        means = {latent: prediction[0] for latent, prediction in found.items()}
        by_means = self._chances_given(self.formula, points, means, common)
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

    def _error_of(self, by_means: Floats) -> float:
        terms = self.weights * (by_means if by_means.any() else self.chances)
        if self.normal.quadrature.is_census or not terms.mean() > 0:
            return 0.0
        return float(_factors.SKEWED_WEIGHTS * np.std(terms / terms.mean()) / len(terms) ** 0.5)

    @property
    def error(self) -> float:
        """The standard error that sampling leaves, as a share of the probability."""
        return self._error_of(self._by_means)

    def by_means(self, formula: Formula, points: Points | None = None) -> Floats:
        """Return the chances of a formula of the same functions, if each were its mean.

        Other `points` take the places of the sample's.
        """
        means = self.means if points is None else {f: f.mean(points) for f in self.latents}
        return self._chances_given(formula, points or self.points, means, self._common)

    @cached_property
    def _drawn(self) -> tuple[Integers, Floats, dict[Latent, tuple[Any, Any]], Floats]:
        """Rows that are in doubt with their counts, draws of the functions there, and of errors."""
        rng, weights = np.random.default_rng(self._seed), self.weights / len(self.weights)
        odds = weights * np.sqrt(np.abs(self.chances * (1 - self.chances)))
        rows, counts = priority_sample(odds, self._effort.joint, rng)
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
        return rows, counts, drawn, rng.permutation(ndtri((np.arange(_DRAWS) + 0.5) / _DRAWS))

    def _draws(self, formula: Formula, by_means: Floats) -> Floats:
        """Return the probability by the means, corrected by each draw where it may differ."""
        (rows, counts, drawn, errors), weights = self._drawn, self.weights / len(self.weights)
        changes = chance_of(formula, self.points.take(rows), drawn) - by_means[rows]
        draws = weights @ by_means + changes @ (counts * weights[rows])
        return np.clip(draws * np.exp(self._error_of(by_means) * errors), 0, 1)

    def bounds_of(self, formula: Formula) -> Bounds:
        """Return the median of the draws and the interval, for a formula much like its own.

        Other levels stretch the interval of 95%.
        """
        by_means = self._by_means if formula is self.formula else self.by_means(formula)
        value, lower, upper = np.quantile(self._draws(formula, by_means), [0.5, 0.025, 0.975])
        _, lower, upper = stretched((value, lower, upper), self._z / float(ndtri(0.975)))
        if self._listed and not self.normal.quadrature.is_census:
            lost = 3 / self._listed  # A drawn pool may hold no point of the event.
            lower, upper = max(0.0, lower - lost), upper + lost
        return float(value), float(lower), min(1.0, float(upper))

    @cached_property
    def bounds(self) -> Bounds:
        """Those of its own formula."""
        return self.bounds_of(self.formula)
