"""Witness runs: drawn at random on both sides of a supposed limit state, to put it to the test.

Aimed runs go where a surrogate doubts itself, so they cannot show where it is sure and wrong.
Witness runs go wherever the limit state is likely.
"""

import numpy as np

from ..._declarations.conditions import Comparison
from ..._declarations.logic import Formula, Gate, leaves
from ..._runtime.types import Flags, Floats, Integers
from .margins import Below, Latent
from .points import Points
from .posterior import Posterior
from .system import System

_REACH = 1.2, 1.5  # Of the shell: in tolerances, and in the standard deviations of a run.
_NEAREST = 0.3  # Of that reach: nearer the limit, a run would be on either side by chance.
_CHOICE = 30  # Points of the shell for each run, at the least.


class Distances:
    """How far points are from the limit state of a formula, by its functions' means.

    Each limit has its own unit: that shift of it which changes its probability by a factor e.
    `of_sample` has the distances of a posterior's sample, and `deciding` the limit behind each.
    """

    def __init__(self, formula: Formula, posterior: Posterior) -> None:
        self.formula, self.leaves = formula, [*dict.fromkeys(leaves(formula))]
        gaps, weights = self._gaps(posterior.points, posterior.means), posterior.weights
        self.units = np.array([leaf.latent.spread for leaf in self.leaves])
        for place, gap in enumerate(gaps):
            odds = weights * np.maximum(posterior.chances, 1e-30) * (gap < 0) * np.isfinite(gap)
            if odds.any():  # In an exponential tail, the median excess is log 2 of that unit.
                median = np.quantile(-gap, 0.5, weights=odds, method="inverted_cdf")
                self.units[place] = median / np.log(2)
        self.of_sample, self.deciding = self._decide(formula, gaps)

    def _gaps(self, points: Points, means: dict[Latent, Floats]) -> Floats:
        latents = {leaf.latent for leaf in self.leaves}
        means = means | {f: f.mean(points) for f in latents if f not in means}
        return np.array(
            [sign_of(leaf) * (means[leaf.latent] - leaf.cut_at(points)) for leaf in self.leaves]
        )

    def _decide(self, part: Formula, gaps: Floats) -> tuple[Floats, Integers]:
        if not isinstance(part, Gate):
            place = self.leaves.index(part)
            return (gaps[place] / self.units[place]).clip(-1e6, 1e6), np.full(gaps.shape[1], place)
        distances, places = map(
            np.array, zip(*(self._decide(p, gaps) for p in part.parts), strict=True)
        )
        picks = distances.argmin(axis=0) if part.is_any else distances.argmax(axis=0)
        columns = np.arange(len(picks))
        return distances[picks, columns], places[picks, columns]

    def at(self, points: Points) -> tuple[Floats, Integers]:
        """Return the distances of points, negative in the event, and the leaf that decides each."""
        return self._decide(self.formula, self._gaps(points, {}))


def sign_of(leaf: Below) -> int:
    """Return 1 if a limit holds below its cut, and -1 if above."""
    return -1 if leaf.is_negated else 1


def limits_of_values(system: System, distances: Distances) -> list[tuple[Comparison, Below]]:
    """Return the limits that compare a process of an output's values, each with its leaf."""
    found = {}
    for comparison in leaves(system.condition.formula):
        if key := getattr(comparison, "key", ""):
            for leaf in leaves(system.model(comparison)):
                if leaf.latent is system.responses[key].latent:
                    found[leaf] = comparison
    return [(c, leaf) for leaf, c in found.items() if leaf in distances.leaves]


def not_run(system: System, points: Points) -> Flags:
    """Tell which points repeat no run. Only a list, or inputs that are all discrete, can."""
    if system.normal.pool is None and len(system.normal.space.continuous):
        return np.ones(points.size, bool)
    runs = {point.tobytes() for point in system.made.T + 0.0}
    return np.array([point.tobytes() not in runs for point in points.values.T + 0.0], bool)


def _strata(scores: Floats, weights: Floats, rows: Integers, count: int) -> list[Integers]:
    """Cut points into equally likely parts, each time across their longest direction."""
    if count == 1 or len(rows) < 2:
        return [rows] * count
    centred = scores[:, rows] - np.average(scores[:, rows], axis=1, weights=weights[rows])[:, None]
    axis = np.linalg.eigh(centred * weights[rows] @ centred.T)[1][:, -1]
    rows = rows[np.argsort(axis @ centred, kind="stable")]
    shares, half = np.cumsum(weights[rows]) / weights[rows].sum(), count // 2
    cut = int(np.clip(np.searchsorted(shares, half / count), 1, len(rows) - 1))
    return _strata(scores, weights, rows[:cut], half) + _strata(
        scores, weights, rows[cut:], count - half
    )


def draw_witnesses(
    system: System,
    posterior: Posterior,
    finishes: Floats,
    tolerance: float,
    size: int,
    rng: np.random.Generator,
) -> Floats:
    """Return points of the shell about the limit state, in the user's units; `size` at most.

    Each comes from its own equally likely part of the shell, and at its own distance, on either
    side in turn. `finishes` is the chance that a run at each point of the sample tells anything.
    """
    found, points = Distances(posterior.formula, posterior), posterior.points
    weights = posterior.weights * finishes * not_run(system, points)
    rows = np.flatnonzero(weights > 0)
    if not len(rows):
        return points.take(rows).values
    rows = rows[np.argsort(np.abs(found.of_sample[rows]), kind="stable")]
    near, normals = rows[: _CHOICE * size], posterior.normals()
    doubts = np.array([normals[leaf.latent][1][near] for leaf in found.leaves])
    doubts = (doubts / found.units[:, None])[found.deciding[near], np.arange(len(near))]
    reach = max(_REACH[0] * tolerance, _REACH[1] * float(np.median(doubts)))
    sides = [rows[side * found.of_sample[rows] >= 0] for side in (-1, 1)]
    shell = np.unique(
        np.r_[rows[np.abs(found.of_sample[rows]) < reach], *(s[: _CHOICE * size] for s in sides)]
    )
    values, distances = points.take(shell).values, found.of_sample[shell]
    depths = _NEAREST + (1 - _NEAREST) * (np.arange(size) + rng.random(size)) / size
    targets = reach * depths * (-1) ** (system.runs.size + np.arange(size))
    parts = _strata(points.scores[:, shell], weights[shell], np.arange(len(shell)), size)
    is_free, picks = np.ones(len(shell), bool), []
    for target, part in zip(targets, rng.permutation(size), strict=True):
        rows = parts[part][is_free[parts[part]]]
        if len(rows := rows if len(rows) else np.flatnonzero(is_free)):
            logs = np.log(weights[shell[rows]]) - (5 * (distances[rows] - target) / reach) ** 2 / 2
            picks.append(pick := rows[np.argmax(logs + rng.gumbel(size=len(rows)))])
            is_free &= (values != values[:, [pick]]).any(axis=0)
    return values[:, picks]
