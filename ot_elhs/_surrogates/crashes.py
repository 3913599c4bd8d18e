"""Where runs crash: the one process that tells a rare event, a mean and a prediction of it."""

import numpy as np

from .._runs.memory import Memory
from .._runtime.deferred import special
from .._runtime.types import Flags, Floats
from .kriging.coordinates import Coordinates
from .kriging.fitting import fit_signs
from .kriging.process import at_features

_MOST_FITTED = 1000
_BORDER = 0.1  # The share of the runs that tell how well the edge of the region is known.


class CrashModel:
    """The chance that a run succeeds. At the runs, `chances` are those without the run itself."""

    def __init__(
        self, coordinates: Coordinates, features: Floats, is_crashed: Flags, memory: Memory
    ) -> None:
        order = np.random.default_rng(0).permutation(len(is_crashed))
        is_first = is_crashed[order] & (np.cumsum(is_crashed[order]) <= _MOST_FITTED // 2)
        rows = np.sort(order[np.argsort(~is_first, kind="stable")][:_MOST_FITTED])
        points, self._coordinates = coordinates(features[:, rows]), coordinates
        process = fit_signs(coordinates.layout, points, is_crashed[rows], memory, may_be_noisy=True)
        self._mean, (means, deviations) = process.mean, process.cavities()
        # One deviation for all points spares the square of the number of runs at each.
        is_near = np.abs(means) <= np.quantile(np.abs(means), _BORDER)
        self._deviation = float(deviations[is_near].mean())
        self.chances = self.chance(features)
        self.chances[rows] = special.ndtr(means / self._deviation)

    def chance(self, features: Floats) -> Floats:
        """Return it at points."""
        return special.ndtr(at_features(self._mean, self._coordinates, features) / self._deviation)
