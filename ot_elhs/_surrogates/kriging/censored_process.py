"""A Gaussian process whose runs give a value, or only a range in which the value lies.

A sign is a range that is open on one side. Expectation propagation replaces each range by a value
with a variance of its own, its site (Rasmussen and Williams, Gaussian Processes for Machine
Learning, 2006, sections 3.6 and 5.5.2).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._runtime.deferred import blas, lapack, special
from ..._runtime.interrupts import hear_ctrl_c
from ..._runtime.types import Floats, Integers
from .composite_kernel import CompositeKernel, Covariances, Prior
from .coordinates import Layout
from .posterior_mean import PosteriorMean, pieces

_SWEEPS, _DAMPING, _SETTLED = 40, 0.6, 0.01  # The last is in standard deviations of the cavities.
_WEAKEST = 1e-6  # The least share of its cavity's variance that a site removes or leaves.
_LOG_RANGE, _MOST_SPREADS = (-28.0, 12.0), 6  # A parameter's bounds: outright, and by its prior.
_LONGEST_STEP = 3.0  # Of the search, about, in the logarithm of any one parameter.
_SLIGHT_GAIN = 0.2  # Of the log-likelihood: a step that promises no more ends the search.
_Sites = tuple[Floats, Floats]  # Values and variances.


def truncated_moments(a: Floats, b: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the log-probability, the mean and the variance of a standard normal in [a, b]."""
    a, b = np.maximum(a, np.minimum(b, 0) - 40), np.minimum(b, np.maximum(a, 0) + 40)
    side = np.where(a + b > 0, -1.0, 1.0)  # The lower tail is the one that keeps its digits.
    a, b = np.minimum(side * a, side * b), np.maximum(side * a, side * b)
    is_narrow = (b - a) * (1 - a) < 1e-2
    with np.errstate(all="ignore"):
        logs = (top := special.log_ndtr(b)) + np.log1p(-np.exp(special.log_ndtr(a) - top))
        at_a, at_b = (np.exp(-(end**2) / 2 - logs) / (2 * np.pi) ** 0.5 for end in (a, b))
        mean = at_a - at_b
        variance = 1 + a * at_a - b * at_b - mean**2
        is_far = b < -100
        mean, variance = np.where(is_far, b + 1 / b, mean), np.where(is_far, 1 / b**2, variance)
        flat = np.log((b - a) / (2 * np.pi) ** 0.5 + 1e-300) - (a + b) ** 2 / 8
    return (
        np.where(is_narrow, flat, logs),
        side * np.where(is_narrow, (a + b) / 2, mean),
        np.where(is_narrow, (b - a) ** 2 / 12, variance),
    )


@dataclass(frozen=True)
class Observations:
    """The coordinates of runs, and the ends of each one's range: equal for a value."""

    points: Floats
    lower: Floats
    upper: Floats

    def take(self, rows: Integers | slice) -> "Observations":
        """Return some of the runs."""
        return Observations(self.points[:, rows], self.lower[rows], self.upper[rows])


class CensoredProcess:
    """The process given some runs. `loss` is minus the logarithm of their likelihood."""

    def __init__(
        self,
        kernel: CompositeKernel,
        runs: Observations,
        sites: _Sites | None = None,
        matrix: Floats | None = None,
    ) -> None:
        hear_ctrl_c()
        self.kernel, self.runs, self._ranged = kernel, runs, np.flatnonzero(runs.lower < runs.upper)
        matrix = Covariances(kernel, runs.points).matrix if matrix is None else matrix
        if sites is None:
            is_ranged = runs.lower < runs.upper
            sites = np.clip(0, runs.lower, runs.upper), is_ranged * matrix.diagonal()
        self.sites = sites[0].copy(), sites[1].copy()
        self._radial: Floats | None = None
        self._solve(matrix)
        for _ in range(_SWEEPS if len(self._ranged) else 0):
            is_settled = self._update_sites()
            self._solve(matrix)
            if is_settled:
                break
        if len(self._ranged):
            errors, deviations = (part[self._ranged] for part in self.left_out())
            logs = self.log_chances()
            self.loss -= float((logs + (errors / deviations) ** 2 / 2 + np.log(deviations)).sum())

    def _solve(self, matrix: Floats) -> None:
        (values, variances), jitter = self.sites, 1e-10
        while True:
            np.fill_diagonal(whole := matrix.copy(), matrix.diagonal() + variances)
            factor, fault = lapack.dpotrf(whole.T, lower=True, clean=True, overwrite_a=True)
            if not fault:
                break
            variances, jitter = variances + jitter * matrix.diagonal(), 10 * jitter
        logs = np.log(factor.diagonal()).sum()
        self._root = lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
        whitened = self._root @ values
        self._weights, self.loss = whitened @ self._root, float(whitened @ whitened / 2 + logs)

    def left_out(self) -> tuple[Floats, Floats]:
        """Return each site's error if it were left out, and the standard deviation of that."""
        variances = 1 / np.einsum("ij,ij->j", self._root, self._root)
        return self._weights * variances, np.sqrt(variances)

    def _tilted(self) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        """Return the cavities' means and deviations, and their moments within the ranges."""
        rows = self._ranged
        errors, deviations, values, variances = (x[rows] for x in (*self.left_out(), *self.sites))
        mean = values - errors
        deviation = np.sqrt(np.maximum(deviations**2 - variances, self.kernel.noise**2))
        ends = ((end[rows] - mean) / deviation for end in (self.runs.lower, self.runs.upper))
        return mean, deviation, *truncated_moments(*ends)

    def _update_sites(self) -> bool:
        """Move all the sites at once, part of the way. Tell whether they had little way to go."""
        rows, (values, variances) = self._ranged, self.sites
        mean, deviation, _, shift, left = self._tilted()
        left = left.clip(_WEAKEST, 1 - _WEAKEST)
        old = deviation**2 / variances[rows]  # Precisions and means are in the cavities' units.
        old_pull = old * (values[rows] - mean) / deviation
        gaps = np.abs(old_pull / (1 + old) - shift) + np.abs((1 + old) ** -0.5 - left**0.5)
        precision = old + _DAMPING * (1 / left - 1 - old)
        pull = old_pull + _DAMPING * (shift / left - old_pull)
        values[rows] = mean + deviation * pull / precision
        variances[rows] = deviation**2 / precision
        return bool(gaps.max() < _SETTLED)

    def cavities(self) -> tuple[Floats, Floats]:
        """Return the mean and the deviation at each run with a range, if it were left out."""
        return self._tilted()[:2]

    def log_chances(self) -> Floats:
        """Return the logarithm of each range's probability, if its run were left out."""
        return self._tilted()[2]

    def precision(self, rows: Integers | None = None) -> Floats:
        """Return the inverse of the sites' covariances, or its part for some runs."""
        if rows is not None:
            return self._root[:, rows].T @ self._root[:, rows]
        lower = lapack.dlauum(self._root, lower=True)[0]
        whole = lower + lower.T
        np.fill_diagonal(whole, lower.diagonal())
        return whole

    def derivatives(self, covariances: Covariances) -> tuple[Floats, Floats]:
        """Return the gradient of `loss` by the kernel's parameters, and about its Hessian.

        That is the average information of Gilmour, Thompson and Cullis, Biometrics 51 (1995).
        """
        traces, products = covariances.derivatives(self.precision(), self._weights)
        whitened = products @ self._root.T
        return (traces - products @ self._weights) / 2, whitened @ whitened.T / 2

    def whiten(self, values: Floats) -> Floats:
        """Return columns of values at the runs, freed of their covariance."""
        return self._root @ values

    def fix_scale(self) -> None:
        """Take the function's overall size as known, which signs cannot tell and do not need.

        A normal distribution of that size would give a chance to every sign being the opposite.
        """
        points, scaled = self.runs.points, (self.sites[1] + self.kernel.noise**2) * self._weights
        radial = (self._root @ scaled) @ self._root
        self._radial = radial / abs(self._weights @ self.kernel(points, points) @ radial) ** 0.5

    def _explained(self, covariances: Floats) -> Floats:
        known = blas.dtrmm(1.0, self._root, covariances.T, lower=True)
        return known if self._radial is None else np.vstack([known, covariances @ self._radial])

    def weigh(self, values: Floats) -> Floats:
        """Return rows of values at the runs, times the inverse of their covariances."""
        return values @ self._root.T @ self._root

    @cached_property
    def mean(self) -> PosteriorMean:
        """What gives the mean at points."""
        return self.kernel.weighted(self.runs.points, self._weights)

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the mean at points, and its standard deviation without the noise."""
        means, explained = [], []
        for piece in pieces(points, len(self._weights)):
            means.append((covariances := self.kernel(piece, self.runs.points)) @ self._weights)
            explained.append(np.einsum("ij,ij->j", known := self._explained(covariances), known))
        variances = self.kernel.variances(points) - np.concatenate(explained)
        return np.concatenate(means), np.sqrt(np.abs(variances))

    def covariance(self, points: Floats) -> Floats:
        """Return the covariances between points, without the noise."""
        known = self._explained(self.kernel(points, self.runs.points))
        return self.kernel(points, points) - known.T @ known


class Fit(NamedTuple):
    """A process, its penalised loss, and the number of parameters that the runs have set."""

    process: CensoredProcess
    loss: float
    freedom: float


def fit_process(
    layout: Layout,
    direction: Floats,
    runs: Observations,
    prior: Prior,
    start: Floats,
    steps: int,
) -> Fit:
    """Return the likeliest process that some damped Newton steps find."""
    ends = prior.means + np.outer([-_MOST_SPREADS, _MOST_SPREADS], prior.spreads)
    low, high = ends.clip(*_LOG_RANGE)

    def solve(
        parameters: Floats, sites: _Sites | None
    ) -> tuple[float, CensoredProcess, Covariances]:
        covariances = Covariances(CompositeKernel(layout, direction, parameters), runs.points)
        process = CensoredProcess(covariances.kernel, runs, sites, covariances.matrix)
        offsets = (parameters - prior.means) / prior.spreads
        return process.loss + float(offsets @ offsets) / 2, process, covariances

    (loss, process, covariances), damping, is_new = solve(start.clip(low, high), None), 0.3, True
    for _ in range(steps):
        place = process.kernel.parameters
        if is_new:
            gradient, hessian = process.derivatives(covariances)
            gradient += (place - prior.means) / prior.spreads**2
            gradient *= np.where(gradient > 0, place > low, place < high)
        extra = prior.spreads**-2 + damping + np.abs(gradient) / _LONGEST_STEP
        step = -np.linalg.solve(hessian + np.diag(extra), gradient)
        if (promised := -gradient @ step / 2) < _SLIGHT_GAIN:
            break
        step /= max(1, np.abs(step).max() / _LONGEST_STEP)
        tried = solve((place + step).clip(low, high), process.sites)
        gained = loss - tried[0]
        damping = damping / 3 if gained > promised / 2 else 4 * damping + (0 if gained > 0 else 1)
        if is_new := gained > 0:
            loss, process, covariances = tried
    freedom = np.linalg.solve(hessian + np.diag(prior.spreads**-2), hessian).trace()
    return Fit(process, loss, float(freedom))
