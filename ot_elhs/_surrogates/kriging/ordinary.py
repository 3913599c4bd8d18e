"""Ordinary kriging with Matérn's kernel of order 5/2.

OpenTURNS' fitter is not used. It has no restricted likelihood, no prior on the lengths and no
errors on groups of runs left out, and it differentiates numerically: it is slower than this
one, and its predictions are worse. The benchmark of surrogates has the figures.

The formulas are those of Rasmussen and Williams, Gaussian Processes for Machine Learning (2006),
sections 2.7 and 5.4, and of Dubrule, Mathematical Geology 15 (1983) for the runs left out.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._runtime.deferred import blas, lapack, optimize
from ..._runtime.interrupts import hear_ctrl_c
from ..._runtime.types import Floats, Integers
from .distances import squared_distances

_MOST_LENGTHS = 25  # With more inputs, the runs cannot tell a length for each.
_MOST_SEARCHED = 300  # Runs: more hardly move the lengths, and cost as their cube.
_PRIOR_SPREAD = 1.5  # Of a length's logarithm, about twice the root of the dimension.
_LENGTHS = 0.02, 300.0  # In standard deviations of the features.
_NUGGETS = 1e-10, 10.0  # Over the variance. The least keeps the matrix positive in floating point.
_STARTS = [(length, nugget) for length in (0.1, 0.3, 1.0) for nugget in (1e-5, 3e-2)]
_STEPS = 40
_CHUNK_VALUES = 2**15  # Correlations are computed in pieces that stay in the cache.


@dataclass(frozen=True)
class Kernel:
    """The `lengths` of the inputs, as a column, and the `nugget` that stands for noise."""

    lengths: Floats
    nugget: float

    def distances(self, one: Floats, other: Floats) -> Floats:
        """Return the scaled distances, times the root of 5, between two sets of points."""
        squares = squared_distances(*(points * (5**0.5 / self.lengths) for points in (one, other)))
        return np.sqrt(np.abs(squares, out=squares), out=squares)

    def __call__(self, one: Floats, other: Floats) -> Floats:
        """Return the correlations between two sets of points."""
        r = self.distances(one, other)
        found = r / 3
        found += 1
        found *= r
        found += 1
        found *= np.exp(np.negative(r, out=r), out=r)
        return found

    def chunks(self, known: Floats, points: Floats) -> Iterator[Floats]:
        """Yield the correlations of points with some known ones, in pieces."""
        hear_ctrl_c()
        step = max(64, _CHUNK_VALUES // known.shape[1])
        for start in range(0, max(1, points.shape[1]), step):
            yield self(points[:, start : start + step], known)

    def weigh(self, known: Floats, weights: Floats, points: Floats) -> Floats:
        """Return the sum of those correlations, for each row of weights."""
        return np.hstack([weights @ k.T for k in self.chunks(known, points)])


class Kriging:
    """The process given its values at some points. Its mean is a constant that is not known.

    The `target` may have a row for each of several outputs.
    """

    def __init__(self, kernel: Kernel, points: Floats, target: Floats) -> None:
        self.kernel, self.points = kernel, points
        matrix, nugget = kernel(points, points), kernel.nugget
        while True:
            np.fill_diagonal(matrix, 1 + nugget)
            factor, fault = lapack.dpotrf(matrix, lower=True, clean=True)
            if not fault:
                break
            nugget *= 10
        self._root = lapack.dtrtri(factor, lower=True)[0]  # The inverse of the factor.
        ones = self._root.sum(axis=1)
        self._length = float(np.linalg.norm(ones))
        axis, mean = ones / self._length, target.mean(axis=-1, keepdims=True)
        values, freedom = (target - mean) @ self._root.T, points.shape[1] - 1
        self._span, along = self._root.T @ axis, values @ axis[:, None]
        self.constant, values = mean + along / self._length, values - along * axis
        self.weights = values @ self._root
        self.variance = np.maximum(np.square(values).sum(axis=-1, keepdims=True) / freedom, 1e-100)
        logs = np.log(np.diag(factor)).sum() + math.log(self._length)
        # Of the restricted likelihood.
        self.loss = freedom * float(np.log(self.variance).mean()) / 2 + logs

    @cached_property
    def precision(self) -> Floats:
        """The inverse of the correlations, less what the constant takes."""
        lower = lapack.dlauum(self._root, lower=True)[0]
        return lower + np.tril(lower, -1).T - np.outer(self._span, self._span)

    def gradient(self) -> tuple[Floats, float]:
        """Return the derivatives of `loss` by the logarithms of the lengths and of the nugget."""
        pull = self.precision - np.outer(self.weights, self.weights / self.variance)
        by_nugget = float(np.trace(pull)) * self.kernel.nugget / 2
        r = self.kernel.distances(self.points, self.points)
        scaled = self.points / self.kernel.lengths
        pull *= (1 + r) * np.exp(-r)
        by_length = scaled**2 @ pull.sum(axis=1) - ((scaled @ pull) * scaled).sum(axis=1)
        return 5 / 3 * by_length, by_nugget

    def left_out(self, groups: Integers | None = None) -> tuple[Floats, Floats]:
        """Return each value's error, and its standard deviation, if its group were not known."""
        variances = 1 / np.diag(self.precision).clip(1e-300)
        errors = self.weights * variances
        for group in () if groups is None else np.flatnonzero(np.bincount(groups) > 1):
            rows = np.flatnonzero(groups == group)
            covariance = np.linalg.pinv(self.precision[np.ix_(rows, rows)], hermitian=True)
            errors[..., rows] = self.weights[..., rows] @ covariance
            variances[rows] = np.diag(covariance)
        return errors, np.sqrt(self.variance * np.abs(variances))

    def predict(self, points: Floats) -> Floats:
        """Return the mean at points."""
        return self.constant + self.kernel.weigh(self.points, self.weights, points)

    def predict_with_deviation(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the mean at points, and its standard deviation without the noise."""
        means, shares = [], []
        for correlations in self.kernel.chunks(self.points, points):
            known = blas.dtrmm(1.0, self._root, correlations.T, lower=True)
            of_constant = 1 / self._length - correlations @ self._span
            means.append(self.weights @ correlations.T + self.constant)
            shares.append(1 - np.einsum("ij,ij->j", known, known) + of_constant**2)
        return np.hstack(means), np.sqrt(self.variance * np.abs(np.concatenate(shares)))


def fit_kernel(points: Floats, target: Floats) -> Kernel:
    """Maximise the restricted likelihood, under a weak prior on the lengths."""
    points, target = points[:, :_MOST_SEARCHED], target[:_MOST_SEARCHED]
    dimension = len(points)
    count, usual = dimension if dimension <= _MOST_LENGTHS else 1, math.log(2 * dimension**0.5)

    def solve(logs: Floats) -> Kriging:
        hear_ctrl_c()
        return Kriging(Kernel(np.exp(logs[:-1, None]), math.exp(logs[-1])), points, target)

    def loss(logs: Floats) -> tuple[float, Floats]:
        kriging, offsets = solve(logs), (logs[:-1] - usual) / _PRIOR_SPREAD
        by_length, by_nugget = kriging.gradient()
        by_length = by_length.reshape(count, -1).sum(axis=1) + offsets / _PRIOR_SPREAD
        value = kriging.loss + offsets @ offsets / 2
        return value / len(target), np.r_[by_length, by_nugget] / len(target)

    starts = [np.r_[np.full(count, usual + math.log(a)), math.log(b)] for a, b in _STARTS]
    logs = optimize.minimize(
        loss,
        min(starts, key=lambda start: solve(start).loss),
        jac=True,
        method="L-BFGS-B",
        bounds=np.log([*[_LENGTHS] * count, _NUGGETS]),
        options={"maxfun": _STEPS, "ftol": 1e-4, "gtol": 1e-3},
    ).x
    return Kernel(np.exp(logs[:-1, None]), math.exp(logs[-1]))
