"""Look for another way to fail, where the surrogate sees none.

A region of failure that no run has hinted at is pictured as what lies beyond a plane. In each of a
set of directions, some run must have gone so far out that what lies beyond could hold only a small
share of the probability. With more than three inputs, the directions are the inputs' own.
"""

import math
from itertools import product

import numpy as np
from scipy.special import ndtr, ndtri

from ..._runtime.types import Flags, Floats
from .limit import LimitState

_HIDDEN = 0.03  # The share of the probability that a region beyond the scouts may hold.
_SLACK, _OVERSHOOT = 0.25, 0.2  # In scores, so that a change of the estimate needs no new scouts.
_FARTHEST = 6.5
_BLIND = 4.0  # Until a run has met the event the estimate is a guess, and scouts go this far.
_INPUTS_PER_AXIS = 6  # One scout tries one more axis at once for each so many inputs.


def _directions(varying: Flags) -> Floats:
    """Return unit vectors as rows."""
    count = int(varying.sum())
    own = np.vstack([np.eye(count), -np.eye(count)])
    if count == 2:
        angles = np.arange(12) * math.pi / 6
        own = np.column_stack([np.cos(angles), np.sin(angles)])
    elif count == 3:
        own = np.vstack([own, np.array(list(product((-1, 1), repeat=3))) / 3**0.5])
    directions = np.zeros((len(own), len(varying)))
    directions[:, varying] = own.round(12)
    return directions


class Scouting:
    """How far the runs reach in each direction, beside the `radius` that they should."""

    def __init__(self, limit: LimitState, probability: float, pool_scores: Floats | None) -> None:
        varying = np.isin(np.arange(limit.space.dimension), limit.space.varying)
        self.limit, self.directions, self.pool_scores = limit, _directions(varying), pool_scores
        self.radius = float(
            np.clip(-ndtri(_HIDDEN * probability), 0 if limit.is_met.any() else _BLIND, _FARTHEST)
        )
        lowest, _, highest = limit.ranges
        reached = self.directions.clip(0) @ highest + self.directions.clip(None, 0) @ lowest
        self.reaches = reached.max(axis=1)
        wanted = np.full(len(self.directions), self.radius)
        if pool_scores is not None:
            wanted = np.minimum(wanted, (self.directions @ pool_scores).max(axis=1))
        self.is_open: Flags = self.reaches < wanted - _SLACK
        # Where the event is known to be, none need go.
        if limit.is_met.any() and pool_scores is None:
            ends = self.directions.T * (self.radius - _SLACK)
            mean, deviation = limit.predict(ends, limit.features(ends))
            self.is_open &= mean + 2 * deviation > 0

    @property
    def hidden(self) -> float:
        """The probability beyond the runs, in the direction that is the least explored."""
        reach = self.reaches[self.is_open].min(
            initial=np.inf if self.limit.is_met.any() else self.radius - _SLACK
        )
        return float(ndtr(-reach))

    def propose(self, most: int, rng: np.random.Generator) -> Floats:
        """Return the scores of scouts, each as far as can be from the runs and the others."""
        is_open, reaches, found = self.is_open.copy(), self.reaches.copy(), list[Floats]()
        axes = math.ceil(len(self.limit.space.varying) / (_INPUTS_PER_AXIS - 0.5))
        while is_open.any() and len(found) < most:
            scout = np.zeros(self.directions.shape[1])
            order = np.argsort(reaches + 1e-3 * rng.random(len(reaches)))
            for _ in range(axes):
                free = [k for k in order if is_open[k] and not scout @ self.directions[k]]
                for k in free[:1]:
                    scout += self.directions[k] * (self.radius + _OVERSHOOT)
                    is_open[k] = False
            reaches = np.maximum(reaches, self.directions @ scout)
            found.append(scout)
        return np.reshape(found, (len(found), self.directions.shape[1])).T
