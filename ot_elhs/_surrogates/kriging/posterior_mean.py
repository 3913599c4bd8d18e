"""The mean of a fitted process, in the form that is the quickest to evaluate and that is stored."""

from dataclasses import dataclass

import numpy as np

from ..._runtime.interrupts import hear_ctrl_c
from ..._runtime.types import Floats
from .distances import squared_distances

_CHUNK_VALUES = 2**15  # Covariances are computed in pieces that stay in the cache.
_POINTS_AT_ONCE = 2**12


def distances(one: Floats, other: Floats) -> Floats:
    """Return those between two sets of points."""
    squares = squared_distances(one, other)
    return np.sqrt(np.abs(squares, out=squares), out=squares)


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
        found = [
            self.weights @ matern(distances(piece, self.centres), self.powers).T
            + ((self.curvatures @ piece) * piece).sum(axis=-2)
            for piece in pieces(scaled, self.centres.shape[1])
        ]
        return np.hstack(found) + self.slopes @ points + self.constant
