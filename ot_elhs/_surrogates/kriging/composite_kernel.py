"""A covariance that is a sum: constant, linear, quadratic, Matérn's of two orders, and noise.

The likelihood sets each part's variance, so a model that is a plane is known everywhere from a few
runs, and a rough one only near them. Every part sees each input scaled by its relevance. The
quadratic and Matérn parts see one more coordinate: the projection on a direction, along which many
models bend.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._runtime.types import Floats
from .coordinates import Layout
from .distances import root_of, squared_distances
from .posterior_mean import PosteriorMean, matern

# The parameters are logarithms. After these come a variance for each block of the coordinates but
# the first, and the relevance of each input.
CONSTANT, LINEAR, QUADRATIC, ROUGH, SMOOTH, LENGTH, PROJECTED, NOISE, FIXED = range(9)
# Matérn's kernels of the orders 3/2 and 5/2 are these polynomials of r, times exp(-r).
_ORDERS = np.array([[1, 1, 0], [1, 1, 1 / 3]])
_SLOPES = np.array([[1, 0], [1 / 3, 1 / 3]])  # -k'(r) / r, likewise.
_JITTER = 1e-11  # Of each variance: it keeps the matrix positive in floating point.


@dataclass(frozen=True)
class Prior:
    """Independent normal distributions of the parameters."""

    means: Floats
    spreads: Floats

    @classmethod
    def build(
        cls, layout: Layout, named: dict[int, tuple[float, float]], relevance: float
    ) -> "Prior":
        """Take a median and the spread of its logarithm by name; `FIXED` is for every block."""
        pairs = [named[place] for place in range(FIXED)] + [named[FIXED]] * (len(layout.blocks) - 1)
        pairs[FIXED + 1] = named[QUADRATIC]  # The block of squares.
        medians, spreads = np.array(pairs + [(1.0, relevance)] * layout.blocks[0].stop).T
        return cls(np.log(medians), spreads)


class CompositeKernel:
    """The covariance with some `parameters`, for points given by their `Coordinates`."""

    def __init__(self, layout: Layout, direction: Floats, parameters: Floats) -> None:
        self.layout, self.direction, self.parameters = layout, direction, parameters
        self.sizes = sizes = np.exp(parameters)
        self.noise, count = float(sizes[NOISE]) ** 0.5, len(direction)
        self.scales, self.pace = sizes[-count:] / count**0.5, 5**0.5 / sizes[LENGTH]
        lengths = [block.stop - block.start for block in layout.blocks]
        by_block = np.repeat(np.r_[sizes[LINEAR], sizes[FIXED:-count]], lengths)
        # The variance of each row's coefficient.
        self.slopes = (by_block * self.scales[layout.owners] ** 2)[:, None]
        self.powers = sizes[ROUGH:LENGTH] @ _ORDERS

    def scaled(self, points: Floats) -> Floats:
        """Return the coordinates that the quadratic and Matérn parts see."""
        features = points[: len(self.scales)]
        projected = self.sizes[PROJECTED] * self.direction @ features
        return np.vstack([self.scales[:, None] * features, projected])

    def add_polynomials(
        self, total: Floats, one: Floats, other: Floats, products: Floats
    ) -> Floats:
        """Add those parts to the Matérn part, given the products of the scaled points."""
        total += self.sizes[QUADRATIC] * np.square(products)
        total += (self.slopes * one).T @ other
        total += self.sizes[CONSTANT]
        return total

    def __call__(self, one: Floats, other: Floats) -> Floats:
        """Return the covariances between two sets of points, without the noise."""
        a, b = self.scaled(one), self.scaled(other)
        total = matern(root_of(squared_distances(self.pace * a, self.pace * b)), self.powers)
        return self.add_polynomials(total, one, other, a.T @ b)

    def variances(self, points: Floats) -> Floats:
        """Return the variance at each point, without the noise."""
        squares = np.square(self.scaled(points)).sum(axis=0)
        linear = self.slopes[:, 0] @ np.square(points)
        return self.sizes[CONSTANT] + self.powers[0] + linear + self.sizes[QUADRATIC] * squares**2

    def weighted(self, points: Floats, weights: Floats) -> PosteriorMean:
        """Return the sum of the covariances with some points, for each row of weights."""
        scaled = self.scaled(points)
        curvatures = (weights[..., None, :] * scaled) @ scaled.T
        return PosteriorMean(
            constant=self.sizes[CONSTANT] * weights.sum(axis=-1, keepdims=True),
            slopes=weights @ (self.slopes * points).T,
            curvatures=self.sizes[QUADRATIC] / self.pace**2 * curvatures,
            scales=self.pace * self.scales,
            direction=self.pace * self.sizes[PROJECTED] * self.direction,
            centres=self.pace * scaled,
            powers=self.powers,
            weights=weights,
        )


class Covariances:
    """The `matrix` of a kernel at the runs, with their noise, and its derivatives."""

    def __init__(self, kernel: CompositeKernel, points: Floats) -> None:
        self.kernel, self._points, self._scaled = kernel, points, (scaled := kernel.scaled(points))
        self._products, self._r = (
            scaled.T @ scaled,
            root_of(squared_distances(*[kernel.pace * scaled] * 2)),
        )
        np.fill_diagonal(self._r, 0)
        self._decay = np.exp(-self._r)
        total = matern(self._r, kernel.powers, self._decay)
        self.matrix = kernel.add_polynomials(total, points, points, self._products)
        np.fill_diagonal(total, (1 + _JITTER) * (total.diagonal() + kernel.sizes[NOISE]))

    def derivatives(self, inverse: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """Return the trace of `inverse` D, and D `weights`, for each parameter's derivative D."""
        kernel, points, scaled, r = self.kernel, self._points, self._scaled, self._r
        sizes, count = kernel.sizes, len(kernel.direction)
        found = np.empty((len(sizes), 1 + len(weights)))

        def both(trace: Any, product: Any) -> Floats:
            return np.concatenate([np.asarray(trace)[..., None], product], axis=-1)

        found[CONSTANT] = sizes[CONSTANT] * both(inverse.sum(), np.full(len(r), weights.sum()))
        found[NOISE] = sizes[NOISE] * both(inverse.trace(), weights)
        by_row = kernel.slopes * both(
            ((points @ inverse) * points).sum(axis=1), (points @ weights)[:, None] * points
        )
        by_block = np.add.reduceat(by_row, [block.start for block in kernel.layout.blocks])
        found[LINEAR], found[FIXED:-count] = by_block[0], by_block[1:]
        by_quadratic = sizes[QUADRATIC] * both(
            ((scaled @ (inverse * self._products)) * scaled).sum(axis=1),
            (scaled * weights) @ self._products * scaled,
        )
        found[QUADRATIC] = by_quadratic.sum(axis=0)
        terms = self._decay, (once := self._decay * r), once * r
        by_power = both(
            [np.vdot(inverse, term) for term in terms], [term @ weights for term in terms]
        )
        found[ROUGH:LENGTH] = sizes[ROUGH:LENGTH, None] * (_ORDERS @ by_power)
        slope = matern(r, -(kernel.pace**2) * sizes[ROUGH:LENGTH] @ _SLOPES, self._decay)
        # Each squared difference of two scaled points is written out as three products.
        first, second = np.split(np.vstack([scaled, scaled**2]) * weights @ slope, 2)
        product = scaled**2 * (weights @ slope) - 2 * scaled * first + second
        slope *= inverse
        trace = 2 * (scaled**2 @ slope.sum(axis=1) - ((scaled @ slope) * scaled).sum(axis=1))
        by_matern = both(trace, product)
        found[LENGTH], by_scale = -by_matern.sum(axis=0), 4 * by_quadratic + by_matern
        found[PROJECTED], found[-count:] = by_scale[-1], by_scale[:-1]
        np.add.at(found[-count:], kernel.layout.owners, 2 * by_row)
        return found[:, 0], found[:, 1:]
