"""How runs stand for their distribution: in groups that depend on one another, and by weights."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._runtime.types import Flags, Floats, Integers

_FEWEST_EFFECTIVE, _FEWEST_NEAR = 4, 10


@dataclass(frozen=True)
class Weighting:
    """With no `groups` the runs are independent; with no `weights`, whose mean is 1, alike.

    If it `is_by_nearness`, each run stands in for the points around it, and is no draw of them.
    """

    size: int
    groups: Integers | None = None
    weights: Floats | None = None
    is_by_nearness: bool = False

    @property
    def is_simple(self) -> bool:
        """Whether the runs are independent and alike."""
        return self.groups is None and self.weights is None

    def take(self, rows: Integers | Flags) -> "Weighting":
        """Return the sampling of some of the runs."""
        groups = None if self.groups is None else np.unique_inverse(self.groups[rows])[1]
        weights = None if self.weights is None else self.weights[rows] + 1e-300
        weights = None if weights is None else weights / weights.mean()
        return Weighting(len(np.arange(self.size)[rows]), groups, weights, self.is_by_nearness)

    def _weighted(self, values: Floats | Flags) -> Floats:
        return np.asarray(values, float) * (1.0 if self.weights is None else self.weights)

    def _squares(self, values: Floats) -> Floats:
        """Add up the squares along the last axis; of each group's sum, if that gives more."""
        single = np.square(values).sum(axis=-1)
        if self.groups is None:
            return single
        sums = np.zeros((int(self.groups.max()) + 1, *values.shape[:-1]))
        np.add.at(sums, self.groups, np.moveaxis(values, -1, 0))
        return np.maximum(single, np.square(sums).sum(axis=0))

    @cached_property
    def count(self) -> float:
        """The number of independent and equal runs that these are worth at least (Kish's)."""
        return float(self.size**2 / self._squares(self._weighted(np.ones(self.size))))

    @property
    def is_telling(self) -> bool:
        """Whether weighted runs are worth enough for an interval with no surrogate."""
        return self.count >= (_FEWEST_NEAR if self.is_by_nearness else _FEWEST_EFFECTIVE)

    @property
    def per_group(self) -> float:
        """The mean number of runs in a group."""
        return 1.0 if self.groups is None else self.size / (int(self.groups.max()) + 1)

    def mean(self, values: Floats | Flags) -> Floats:
        """Return the mean along the last axis."""
        return self._weighted(values).mean(axis=-1)

    def error(self, deviations: Floats) -> Floats:
        """Return the standard error of a mean, from its terms' deviations along the last axis."""
        return np.sqrt(self._squares(self._weighted(deviations))) / self.size

    def worth(self, values: Floats | Flags) -> float:
        """Return the number of independent runs that would know the mean of `values` as well."""
        if self.is_simple or np.ptp(np.asarray(values, float)) == 0:
            return self.count
        deviations = values - self.mean(values)
        square = self.error(deviations) ** 2
        return min(self.count, float(self.mean(deviations**2) / square)) if square else self.count
