"""The integration points that stand for the inputs, over which a surrogate is averaged."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._designs.pairing import shifted_points, sobol_digits
from .._runtime.deferred import special
from .._runtime.types import Flags, Floats, Integers
from .._spaces.space import Space
from .chaos.polynomials import Basis, normal_scores

BLOCKS = 8  # Independent sets of integration points, whose disagreement measures their error.
_BLOCK_SIZE = 2**12
_MOST_POOLED = 2**20
_MOST_CHUNKS = 32  # A million points, which a polynomial of a few inputs takes in half a second.
_MOST_SLOW_CHUNKS = 8
_MOST_VALUES = 2**23
_MOST_PREDICTIONS, _FEWEST_POINTS = 2**23, 2**12
_PROBES, _BEYOND_POINTS, _FEW = 2**9, 2**11, 2**12
_WIDENING, _FARTHEST = 2.5, 6.5  # Of a normal score. Quantile functions fail farther out.


class Beyond(NamedTuple):
    """Points beyond the runs, their probabilities, and which lower and upper ends they pass."""

    points: Floats
    weights: Floats
    past: Flags


class Quadrature:
    """The features of a space's integration points, with `weights` unless all are as likely.

    Many `outputs` that are asked about at once get fewer points.
    """

    def __init__(self, basis: Basis, space: Space, seed: int, outputs: int = 1) -> None:
        most = self._most = int(np.clip(_MOST_PREDICTIONS // outputs, _FEWEST_POINTS, _MOST_POOLED))
        self._block_size = min(_BLOCK_SIZE, 2 ** int(np.log2(most / BLOCKS)))
        self.basis, self.space, self.seed = basis, space, seed
        self.is_orthonormal = space is basis.space and space.copula is None and space.pool is None
        listed, odds = space.listed or (space.pool, None)
        self.listed: Floats | None = listed  # The points, in the user's units.
        is_short = self.listed is not None and self.listed.shape[1] <= most
        if self.listed is not None and not is_short:
            rows = np.random.default_rng(seed).choice(self.listed.shape[1], most, p=odds)
            self.listed = self.listed[:, slice(most) if space.is_pool_drawn else rows]
        self.is_census = is_short and not space.is_pool_drawn  # They are all that there are.
        self.weights = odds if is_short else None

    def at(self, variable: int, unit: Floats) -> Floats:
        """Return the feature of a variable that has a map of its own, at its probabilities."""
        if self.space is self.basis.space:
            return self.basis.at(variable, unit)
        return self.basis.of_values(variable, self.space.maps[variable].values(unit[None])[0])

    def features(self, unit: Floats) -> Floats:
        """Return the features of the points whose independent probabilities are `unit`."""
        if self.space is not self.basis.space:
            return self.basis.features(self.space.values(unit))
        return np.array([self.basis.at(j, row) for j, row in enumerate(self.space.tie(unit))])

    @cached_property
    def points(self) -> Floats:
        """The features of `BLOCKS` sets of points, each of which stands for the inputs."""
        return self._chunk(0) if self.listed is None else self.basis.features(self.listed)

    def count_chunks(self, *, is_quick: bool) -> int:
        """Return the most chunks that are affordable, for a quick surrogate or a slow one."""
        affordable = min(_MOST_VALUES // self.space.dimension, self._most) // (
            BLOCKS * self._block_size
        )
        most = min(affordable, _MOST_CHUNKS if is_quick else _MOST_SLOW_CHUNKS)
        return max(1, most) if self.listed is None else 1

    @cached_property
    def _digits(self) -> Integers:
        return sobol_digits(self.space.dimension, self._block_size)

    @cached_property
    def _leaders(self) -> Integers:
        """The first point of each stretch of the sequence, which shifts the first stretch to it."""
        size = self._block_size * self.count_chunks(is_quick=True)
        return sobol_digits(self.space.dimension, size)[:, :: self._block_size]

    def chunk(self, number: int) -> Floats:
        """Return the features of one stretch of each set. The first is `points`."""
        return self._chunk(number) if number else self.points

    def _chunk(self, number: int) -> Floats:
        shape = self.space.dimension, BLOCKS
        shifts = np.random.default_rng(self.seed).integers(2**32, size=shape)
        if number:
            shifts ^= self._leaders[:, number, None]
        return self.features(shifted_points(self._digits, shifts))

    def thinned(self, size: int) -> Integers:
        """Return about `size` of the points that are equally likely, still in their blocks."""
        count = self.points.shape[1]
        if self.is_census:  # Its order may be any.
            return np.random.default_rng(self.seed).choice(count, size, p=self.weights)
        starts = np.arange(BLOCKS)[:, None] * (count // BLOCKS)
        return (starts + np.arange(min(size, count) // BLOCKS)).ravel()

    @cached_property
    def probes(self) -> Floats:
        """A very few points that are equally likely."""
        return self.points[:, self.thinned(_PROBES)]

    @cached_property
    def few(self) -> Floats:
        """Some of the `points`, still in their blocks."""
        is_few = self.listed is not None or self.points.shape[1] <= 2 * _FEW
        return self.points if is_few else self.points[:, self.thinned(_FEW)]

    def beyond(self, runs: Floats) -> "Beyond":
        """Return points past the ends of some runs' features, thick in the tails."""
        if self.listed is not None:
            is_few = self.points.shape[1] <= 4 * _BEYOND_POINTS
            points = self.points if is_few else self.points[:, self.thinned(4 * _BEYOND_POINTS)]
            weights = np.full(count := points.shape[1], 1 / count)
            weights = self.weights if is_few and self.weights is not None else weights
        else:
            points, weights = self.widened
        past = np.vstack([points < runs.min(axis=1)[:, None], points > runs.max(axis=1)[:, None]])
        far = past.any(axis=0)
        return Beyond(points[:, far], weights[far], past[:, far])

    @cached_property
    def widened(self) -> tuple[Floats, Floats]:
        """A few points and their probabilities. Each input in turn is spread widely."""
        dimension, size = self.space.dimension, _BEYOND_POINTS
        shifts = np.random.default_rng(self.seed).integers(2**32, size=(dimension, 1))
        scores = normal_scores(shifted_points(sobol_digits(dimension, size), shifts))
        turns = np.arange(size) * dimension // size
        scores[turns, np.arange(size)] *= _WIDENING
        scores = scores.clip(-_FARTHEST, _FARTHEST)
        odds = np.exp(scores**2 * (1 - _WIDENING**-2) / 2) / _WIDENING
        return self.features(special.ndtr(scores)), 1 / (
            np.bincount(turns, minlength=dimension) @ odds
        )

    def mean(self, values: Floats | Flags) -> float:
        """Return the mean of what the points give."""
        return float(
            values.mean() if self.weights is None else self.weights @ values / self.weights.sum()
        )

    def error(self, values: Floats | Flags) -> float:
        """Return the standard error of `mean`."""
        if self.is_census:
            return 0.0
        by_block = values[: len(values) // BLOCKS * BLOCKS].reshape(BLOCKS, -1).mean(axis=1)
        return float(np.std(by_block, ddof=1) / BLOCKS**0.5)

    def quantiles(self, values: Floats, shares: Floats) -> Floats:
        """Return quantiles of what the points give, each of which is one of the values."""
        if self.weights is None:  # NumPy's own takes several times as long.
            return np.sort(values)[np.maximum(np.ceil(shares * len(values)).astype(int) - 1, 0)]
        return np.quantile(values, shares, method="inverted_cdf", weights=self.weights)
