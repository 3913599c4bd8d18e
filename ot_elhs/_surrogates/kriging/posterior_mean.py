"""The mean of a fitted process, in the form that is the quickest to evaluate and that is stored."""

from dataclasses import dataclass

import numpy as np

from ..._runtime.interrupts import hear_ctrl_c
from ..._runtime.types import Floats
from .distances import distance_factors, root_of

_CHUNK_VALUES = 2**15  # Covariances are computed in pieces that stay in the cache.


def matern(r: Floats, powers: Floats, decay: Floats | None = None) -> Floats:
    """Return a polynomial of distances, times their `decay` exp(-r). Without that, `r` is lost."""
    found = r * powers[-1]
    for power in powers[-2:0:-1]:
        found += power
        found *= r
    found += powers[0]
    found *= np.exp(np.negative(r, out=r), out=r) if decay is None else decay
    return found


def pieces(points: Floats, runs: int) -> list[Floats]:
    """Split points into as many as can be compared with so many runs at once."""
    hear_ctrl_c()
    step = max(64, _CHUNK_VALUES // runs)
    return [points[:, start : start + step] for start in range(0, points.shape[1] or 1, step)]


@dataclass(frozen=True)
class PosteriorMean:
    """A plane of the coordinates, plus a quadratic and Matérn's kernels of the scaled features.

    Those are the features times their `scales`, and then their product with a `direction`. The
    `weights` of the kernels about the `centres` may have a row for each of several outputs.
    """

    constant: Floats
    slopes: Floats
    curvatures: Floats
    scales: Floats
    direction: Floats
    centres: Floats
    powers: Floats
    weights: Floats

    def __call__(self, points: Floats) -> Floats:
        """Return it at some coordinates."""
        features = points[: len(self.scales)]
        scaled = np.vstack([self.scales[:, None] * features, self.direction @ features])
        left, right = distance_factors(scaled, self.centres)
        parts = pieces(left.T, right.shape[1])
        found = np.hstack(
            [self.weights @ matern(root_of(x.T @ right), self.powers).T for x in parts]
        )
        found += np.einsum("...ij,ij->...j", self.curvatures @ scaled, scaled)
        return found + self.slopes @ points + self.constant
