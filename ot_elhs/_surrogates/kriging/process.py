"""The member of an output's model that is a Gaussian process."""

import math
from functools import cached_property

import numpy as np

from ..._runs.memory import Memory
from ..._runtime.types import Flags, Floats, Integers
from ..folds import Folds, count_outermost, larger
from ..plateaus import Plateaus
from ..warping import Warp
from .censored_process import Observations
from .coordinates import Coordinates, Layout
from .distances import squared_distances
from .fitting import Regression, fit_values
from .posterior_mean import PosteriorMean

_CERTAIN = 4.0  # Standard deviations: a run so deep in a plateau costs time, and tells nothing.
_POINTS_AT_ONCE = 2**12


def at_features(mean: PosteriorMean, coordinates: Coordinates, features: Floats) -> Floats:
    """Return a mean at points, of which only a few have their many coordinates at a time."""
    pieces = np.array_split(features, 1 + features.shape[1] // _POINTS_AT_ONCE, axis=1)
    return np.hstack([mean(coordinates(piece)) for piece in pieces])


def fit_to_plateaus(
    layout: Layout, points: Floats, y: Floats, plateaus: Plateaus, memory: Memory
) -> tuple[Regression, Flags]:
    """Return a process that goes on through a floor or a cap, and which runs it knows.

    A run that is on one tells only on which side of it the process lies.
    """
    regular = (sides := plateaus.sides(y)) == 0
    bounds = plateaus.bounds
    found = fit_values(layout, points[:, regular], y[regular], memory, bounds, bounds)
    mean, deviation = found.process.predict(points)
    y = np.select([sides < 0, sides > 0], [plateaus.low, plateaus.high], y)
    is_used = sides * (mean - found.warp(y)) <= _CERTAIN * deviation
    if (is_used == regular).all():
        return found, regular
    ranges = Observations(points, np.where(sides < 0, -np.inf, y), np.where(sides > 0, np.inf, y))
    return found.given(ranges.take(np.flatnonzero(is_used))), is_used


class Process:
    """A regression on some `rows` of the runs. Its errors on runs left out have a closed form.

    If `y` has a row for each of several outputs, they borrow the regression's kernel.
    """

    def __init__(
        self,
        regression: Regression,
        rows: Integers,
        coordinates: Coordinates,
        features: Floats,
        folds: Folds,
        y: Floats,
        plateaus: Plateaus,
    ) -> None:
        self.regression, self._rows, self.coordinates = regression, rows, coordinates
        process, self.cost = regression.process, len(features) + len(rows)
        self.warp: Warp = (
            regression.warp.like(y) if y.ndim > 1 else regression.warp.held_near(y[rows])
        )
        self._values = self.warp(y[:, rows]) if y.ndim > 1 else process.sites[0]
        self._weights = process.weigh(self._values)
        self.mean = process.kernel.weighted(process.runs.points, self._weights)
        places = np.full(y.shape[-1], -1)  # Of each tested run among the rows, if it is there.
        places[rows] = np.arange(len(rows))
        self._places, self._tested = places[folds.tested], features[:, folds.tested]
        self._left_out = self._leave_out(folds)
        y = y[..., folds.tested]
        self.errors = y - plateaus(self.warp.back(self._left_out[0]))
        if folds.parts:
            # The parameters have seen the runs that are left out. By Akaike's argument, each gains
            # them about one unit of log-likelihood that other runs will not have.
            self.errors *= regression.leak * math.exp(regression.freedom / (folds.groups[-1] + 1))
        for part in filter(len, (part[self._places[part] >= 0] for part in folds.levels)):
            mean, wider = self._without(self._places[part])
            missed = y[..., part] - plateaus(self.warp.back(mean))
            self.errors[..., part] = larger(self.errors[..., part], missed, y)
            self._left_out[1][part] = np.maximum(self._left_out[1][part], wider)

    def _without(self, places: Integers) -> tuple[Floats, Floats]:
        """Return the mean at some of the rows if none of them were known, and its deviation."""
        covariance = np.linalg.pinv(self.regression.process.precision(places), hermitian=True)
        mean = self._values[..., places] - self._weights[..., places] @ covariance
        return mean, np.sqrt(np.abs(covariance.diagonal()))

    def _leave_out(self, folds: Folds) -> tuple[Floats, Floats]:
        """Return the mean at each tested run without its group, and the deviation at the rows."""
        places, is_known = self._places, self._places >= 0
        alone = self.regression.process.left_out()[1]
        means, deviations = (self._values - self._weights * alone**2)[..., places], alone[places]
        means[..., ~is_known] = self._mapped(self.mean, self._tested[:, ~is_known])
        groups = np.flatnonzero(np.bincount(folds.groups[is_known]) > 1) if folds.parts else ()
        for group in groups:
            part = np.flatnonzero((folds.groups == group) & is_known)
            means[..., part], deviations[part] = self._without(places[part])
        return means, deviations

    def _mapped(self, mean: PosteriorMean, features: Floats) -> Floats:
        return at_features(mean, self.coordinates, features)

    def lend(self, features: Floats, folds: Folds, y: Floats) -> "Process":
        """Fit each row of `y` with the same kernel."""
        return Process(
            self.regression, self._rows, self.coordinates, features, folds, y, Plateaus()
        )

    def predict(self, features: Floats) -> Floats:
        """Return the output at points."""
        return self.warp.back(self._mapped(self.mean, features))

    def _in_units(self, mean: Floats, deviation: Floats) -> Floats:
        return (self.warp.back(mean + deviation) - self.warp.back(mean - deviation)) / 2

    def predict_with_uncertainty(self, features: Floats) -> tuple[Floats, Floats]:
        """Return the output at points, and the process's own standard deviation."""
        mean, deviation = self.regression.process.predict(self.coordinates(features))
        return self.warp.back(mean), self._in_units(mean, deviation)

    def spreads(self, features: Floats) -> Floats:
        """Return the standard deviation of what runs at points would give, noise included."""
        process = self.regression.process
        mean, deviation = process.predict(self.coordinates(features))
        return self._in_units(mean, np.hypot(deviation, process.kernel.noise)) + 1e-100

    def spreads_left_out(self, count: int) -> Floats:
        """Return those of the first tested runs, if each had not been made."""
        found = self._in_units(*(part[:count] for part in self._left_out)) + 1e-100
        is_new = self._places[:count] < 0
        found[is_new] = self.spreads(self._tested[:, :count][:, is_new])
        return found

    def distances(self, one: Floats, other: Floats) -> Floats:
        """Return squared ones between two sets of points, in which an idle input hardly counts."""
        scaled, varying = self.regression.process.kernel.scaled, self.coordinates.varying
        return squared_distances(scaled(one[varying]), scaled(other[varying]))

    @cached_property
    def _inner(self) -> PosteriorMean:
        process = self.regression.process
        reaches = np.square(process.kernel.scaled(process.runs.points)).sum(axis=0)
        outer = np.argsort(reaches)[-count_outermost(len(reaches)) :]
        values = self._values.copy()
        values[..., outer] = self._without(outer)[0]
        return process.kernel.weighted(process.runs.points, process.weigh(values))

    def predict_inner(self, features: Floats) -> Floats:
        """Predict without the outermost runs."""
        return self.warp.back(self._mapped(self._inner, features))
