"""Tell whether one output looks like the least, or the greatest, of several margins."""

import numpy as np

from ..._runtime.types import Floats
from .limit_surrogates import Response

_MOST_PLANES, _STARTS, _ROUNDS = 4, 8, 12
_BETTER = 0.3  # Planes that leave no more of the process's errors than this explain the output.


def _least_of_planes(rows: Floats, y: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Fit planes to the runs at which each is the least, in turn, and return the least of them.

    Magnani and Boyd, Optimization and Engineering 10 (2009).
    """
    direction = rng.normal(size=len(rows)) @ rows if rng.random() < 0.6 else y
    cuts = np.quantile(direction, np.sort(rng.uniform(0.1, 0.9, count - 1)))
    labels = np.searchsorted(cuts, direction)
    for _ in range(_ROUNDS):
        pieces = (labels == label for label in np.unique(labels))
        planes = np.array([np.linalg.lstsq(rows[:, p].T, y[p])[0] @ rows for p in pieces])
        labels = planes.argmin(axis=0)
    return planes.min(axis=0)


def has_kinks(response: Response) -> bool:
    """It has, if it jumps to values of another size, or if a few planes beat the process."""
    if response.is_rough or any(np.ptp(response.y[group.rows]) for _, group in response.jumps):
        return True
    if response.latent is None:
        return False
    points, y = response.points.take(response.is_regular), response.y[response.is_regular]
    rows = np.vstack(
        [points.coordinates[points.normal.coordinates.layout.blocks[1]], np.ones(len(y))]
    )
    process, rng = response.latent.process, np.random.default_rng(0)
    errors = process.left_out()[0][process.runs.lower == process.runs.upper]
    if not len(errors) or (bar := _BETTER * np.sqrt(np.mean(errors**2))) < 1e-3:
        return False
    for count in range(2, min(_MOST_PLANES, len(y) // (2 * len(rows))) + 1):
        for sign in [-1, 1] * _STARTS:
            gaps = response.warp(
                sign * _least_of_planes(rows, sign * y, count, rng)
            ) - response.warp(y)
            if gaps @ gaps < bar**2 * (len(y) - count * len(rows)):
                return True
    return False
