"""Look for another way to fail, where the surrogates see none.

A region of failure that no run has hinted at is pictured as a half-space, so far out that it holds
a small share of the probability found. A run in it that does not fail rules it out. Half-spaces are
tried in random directions, of one input, of a few and of all, and runs are sent wherever they rule
out the most. With many inputs that is near the corners of a box, which reach far in any direction.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr, ndtri

from ..._runtime.types import Flags, Floats
from ..._spaces.categories import Level, find_levels
from ..._spaces.diagnostics.repeats import is_first_copy
from ..._spaces.space import Space
from .points import NormalSpace, Points
from .system import System

HIDDEN = 0.08  # The share of the probability that such a half-space holds.
_BLIND, _FARTHEST = 3.9, 6.5  # Scores: the least while no run has met the event, and the most.
_OVERSHOOT = 0.35  # In scores, so that a change of the estimate needs no new runs.
_DIRECTIONS, _CANDIDATES = 1600, 600
_WORTHWHILE = 20  # A run must rule out so many. An input's own axis counts as enough.
_NEARER, _WEIGHTIER = 0.6, 5  # One that is so much nearer is as likely as the event itself.
_MANY_LEVELS = 10  # Each level of a category gets two runs; one, if it has more levels than these.
_OUTERMOST = 5000  # The points of a pool among which such runs are sought.
_Chance = Callable[[Points], Floats]


def _sparse_normals(count: int, sizes: list[int], rng: np.random.Generator) -> Floats:
    """Return columns with as many entries as one of `sizes`, the last of which is all."""
    ranks = rng.permuted(np.tile(np.arange(sizes[-1]), (count, 1)), axis=1).T
    return rng.normal(size=ranks.shape) * (ranks < rng.choice(sizes, count))


def _directions(count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Return unit vectors as columns, with their weights."""
    random = _sparse_normals(_DIRECTIONS, [2, 3, 4, count, count], rng)
    vectors = np.hstack([np.eye(count), -np.eye(count), random / np.linalg.norm(random, axis=0)])
    return vectors, np.r_[np.full(2 * count, 2 * _WORTHWHILE), np.ones(_DIRECTIONS)]


def _candidates(count: int, reach: float, rng: np.random.Generator) -> Floats:
    """Return points in a box. With few inputs a ball will do, and keeps runs where they matter.

    Some have few extreme inputs, for a model that fails or crashes in every corner.
    """
    points = _sparse_normals(
        _CANDIDATES, [1, 1 + count // 6, 1 + count // 2, count, count, count], rng
    )
    entries = np.count_nonzero(points, axis=0)
    radii = reach * np.minimum(entries**0.5, np.maximum(1, 0.6 + entries / 4))
    walls = reach * rng.uniform(0.97, 1, points.shape)  # No two runs share a value by design.
    for _ in range(12):
        points = np.clip(points * radii / np.linalg.norm(points, axis=0), -walls, walls)
    return np.where(points == 0, 0.5 * rng.normal(size=points.shape), points)


def _embedded(normal: NormalSpace, rows: Floats) -> Floats:
    scores = np.zeros((normal.space.dimension, rows.shape[1]))
    scores[normal.is_varying] = rows
    return scores


def runs_for(space: Space, level: Level) -> int:
    """Return the number of runs that a level needs."""
    return 1 + (len(space.categories[level.variable].levels) <= _MANY_LEVELS)


def untried_levels(system: System, probability: float) -> list[Level]:
    """Return the levels that lack runs and could change the probability."""
    space = system.runs.space
    return [
        level
        for level in find_levels(space, system.runs.points, system.normal.quadrature.basis.space)
        if level.count < runs_for(space, level) and level.share > HIDDEN * probability
    ]


class Exploration:
    """The half-spaces that are still open, and the runs that would close them.

    `fails` gives the chance of the event at points, and `hides` that of a run which says nothing of
    other ways to it: `is_hiding` tells which runs those were. An input of `normal` may be held.
    """

    def __init__(
        self,
        system: System,
        normal: NormalSpace,
        probability: float,
        is_hiding: Flags,
        fails: _Chance,
        hides: _Chance,
    ) -> None:
        runs, rng = system.runs, np.random.default_rng(normal.quadrature.seed)
        least = 0 if system.is_met.any() else _BLIND
        self.radius = float(np.clip(-ndtri(HIDDEN * probability), least, _FARTHEST))
        count = int(normal.is_varying.sum())
        vectors, weights = _directions(count, rng)
        directions = _embedded(normal, vectors).T
        # The last level of an input spans all the scores beyond, but a run there is one point.
        ranges = normal.ranges(runs.points, runs.resolution)[..., ~is_hiding]
        lowest, _, highest = ranges.clip(-self.radius - _OVERSHOOT, self.radius + _OVERSHOOT)
        reached = directions.clip(0) @ highest + directions.clip(None, 0) @ lowest
        self._reaches = reached.max(axis=1, initial=-1e3)
        if least and np.quantile(self._reaches, 0.2) < _BLIND:  # The estimate is a mere guess.
            self.radius = _BLIND
        wanted, reach = np.full(len(directions), self.radius), self.radius + _OVERSHOOT
        if normal.pool is None:
            self._candidates = normal.at(_embedded(normal, _candidates(count, reach, rng)))
            is_known = fails(normal.at(directions.T * (reach + _OVERSHOOT))) > 0.5
        else:
            scores = normal.pool.scores.clip(-reach, reach)  # As they will count once they are run.
            outer = np.argsort(-np.square(scores).sum(axis=0))[:_OUTERMOST]
            farthest = (directions @ scores[:, outer]).argmax(axis=1)
            self._candidates = normal.pool.take(outer[farthest])
            extremes = (directions * scores[:, outer[farthest]].T).sum(axis=1)
            wanted = np.minimum(wanted, extremes - _OVERSHOOT)
            is_known = fails(self._candidates) > 0.5
        weights = weights * ~(is_known & system.is_met.any())
        self._open = np.r_[
            weights * (self._reaches < wanted),
            _WEIGHTIER * weights * (self._reaches < wanted - _NEARER),
        ]
        is_new = is_first_copy(np.hstack([runs.points, self._candidates.values]))[runs.size :]
        chances = (1 - hides(self._candidates)) * is_new * self._candidates.are_feasible
        excess = directions @ self._candidates.scores.clip(-reach, reach) - wanted[:, None]
        self._closes = np.vstack([excess >= 0, excess >= -_NEARER]) * chances

    @property
    def is_finished(self) -> bool:
        """Whether no run would rule out enough to be worth making."""
        return bool((self._open @ self._closes).max() < _WORTHWHILE)

    @property
    def hidden(self) -> float:
        """The probability of a half-space that the runs may have missed."""
        reach = self.radius
        if not self.is_finished:
            reaches = np.tile(self._reaches, 2)[self._open > 0]
            reach = min(reach, float(np.quantile(reaches, 0.1, method="lower")))
        return float(ndtr(-reach))

    def propose(self, most: int) -> Floats:
        """Return points in the user's units, each ruling out the most of what the others leave."""
        left, picks = self._open.astype(float), list[int]()
        while len(picks) < most and (gains := left @ self._closes).max() >= _WORTHWHILE:
            picks.append(int(gains.argmax()))
            left *= self._closes[:, picks[-1]] == 0
        return self._candidates.values[:, picks]
