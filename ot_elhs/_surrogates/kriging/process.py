"""The surrogate that is a Gaussian process."""

from functools import cached_property

import numpy as np

from ... import _factors
from ..._runtime.types import Floats
from ..chaos.terms import ChaosExpansion
from ..folds import Folds, count_outermost, larger
from ..scale import Scale
from .distances import squared_distances
from .ordinary import Kernel, Kriging, fit_kernel


class Process:
    """A `Surrogate`, whose errors on runs left out are known in closed form.

    With a `kernel` that is given, `y` may have a row for each of several outputs.
    """

    polynomial: ChaosExpansion | None = None
    is_polynomial = False

    def __init__(
        self, features: Floats, folds: Folds, y: Floats, scale: Scale, kernel: Kernel | None = None
    ) -> None:
        points, self._target = features[:, folds.fitted], scale.forward(y[..., folds.fitted])
        self.scale, kernel = scale, kernel or fit_kernel(points, self._target)
        self.kriging, self.cost = Kriging(kernel, points, self._target), sum(points.shape)
        if not folds.parts:
            self.errors = y[..., folds.tested] - self.predict(features[:, folds.tested])
            return
        errors, deviations = self.kriging.left_out(folds.groups)
        least, per_length = _factors.KRIGING_OPTIMISM
        optimism = least + per_length * len(kernel.lengths) / (folds.groups[-1] + 1)
        self.errors = optimism * (y[..., folds.tested] - scale.back(self._target - errors))
        for part in folds.levels:
            rest = (np.delete(x, part, axis=-1) for x in (points, self._target))
            predicted, wider = Kriging(kernel, *rest).predict_with_deviation(points[:, part])
            missed = y[..., folds.tested[part]] - scale.back(predicted)
            self.errors[..., part] = larger(self.errors[..., part], missed, y)
            deviations[..., part] = np.maximum(deviations[..., part], wider)
        # The standard deviation of each fitted run, if it had not been made.
        self.spreads_left_out = self._spreads(self._target - errors, deviations)

    def lend(self, features: Floats, folds: Folds, y: Floats) -> "Process":
        """See `Surrogate.lend`."""
        return Process(features, folds, y, self.scale.like(y), self.kriging.kernel)

    def predict(self, features: Floats) -> Floats:
        """See `Surrogate.predict`."""
        return self.scale.back(self.kriging.predict(features))

    def uncertainty(self, features: Floats) -> Floats:
        """Return the process's own standard deviation."""
        mean, deviation = self.kriging.predict_with_deviation(features)
        return np.abs(self.scale.back(mean + deviation) - self.scale.back(mean - deviation)) / 2

    def _spreads(self, mean: Floats, deviation: Floats) -> Floats:
        return deviation * (np.abs(self.scale.back(mean)) if self.scale.sign else 1) + 1e-100

    def spreads(self, features: Floats) -> Floats:
        """Return the standard deviation of what runs at points would give, noise included."""
        mean, deviation = self.kriging.predict_with_deviation(features)
        noise = (self.kriging.variance * self.kriging.kernel.nugget) ** 0.5
        return self._spreads(mean, np.hypot(deviation, noise))

    def distances(self, one: Floats, other: Floats) -> Floats:
        """Return squared ones between two sets of points, in which an idle input hardly counts."""
        return squared_distances(*(points / self.kriging.kernel.lengths for points in (one, other)))

    @cached_property
    def _inner(self) -> Kriging:
        kernel, points = self.kriging.kernel, self.kriging.points
        by_distance = np.argsort(np.square(points / kernel.lengths).sum(axis=0))
        used = by_distance[: -count_outermost(len(by_distance))]
        return Kriging(kernel, points[:, used], self._target[..., used])

    def predict_inner(self, features: Floats) -> Floats:
        """See `Surrogate.predict_inner`."""
        return self.scale.back(self._inner.predict(features))
