"""The likeliest way to fail, and the share of each input in a failure."""

import math
from functools import cache

import numpy as np

from ..._declarations.logic import Formula, Gate, branches
from ..._runtime.deferred import optimize, special
from ..._runtime.types import Floats
from ..._spaces.copulas import inside
from ..._spaces.dependent import Dependent
from ..._surrogates.chaos.polynomials import normal_scores
from .margins import Below, mean_margin
from .points import NormalSpace, Points
from .posterior import Posterior

_STARTS = 4  # For each way to fail, as its limit state may be near the origin in several places.
_REFERENCE = 2**15  # Points from which the covariance of dependent scores is taken.
_WIDENING = 2.0  # Of the normal scores from which the tails of tied variables are known.
_STEP = 1e-3  # Of the scores, for derivatives.


def _active(formula: Formula, point: Points) -> list[Below]:
    """Return leaves that hold at a point, and that together make the formula hold."""
    if not isinstance(formula, Gate):
        return [formula]
    if formula.is_any:
        return _active(min(formula.parts, key=lambda part: mean_margin(part, point)[0]), point)
    return [leaf for part in formula.parts for leaf in _active(part, point)]


def _distances(points: Points) -> Floats:
    """Return the squared distances from the origin. A level is as near as its range comes."""
    space = points.normal.space
    if not len(space.discrete) or space.copula is not None:
        return np.square(points.scores[space.varying]).sum(axis=0)
    lowest, _, highest = points.normal.ranges(points.values)
    return np.square(np.clip(0, lowest, highest)).sum(axis=0)


def _descend(formula: Formula, start: Points, normal: NormalSpace) -> Points:
    """Move the continuous inputs as near to the origin as the formula allows."""
    free = normal.space.continuous
    active, steps = _active(formula, start), _STEP * np.eye(len(free))

    def at(columns: Floats) -> Points:
        scores = np.repeat(start.scores, columns.shape[1], axis=1)
        scores[free] = columns
        return normal.at(scores)

    @cache
    def excess(place: tuple[float, ...]) -> tuple[Floats, Floats]:
        points = at(np.array(place)[:, None] + np.hstack([steps, -steps, 0 * steps[:, :1]]))
        found = -np.array([mean_margin(leaf, points) for leaf in active])
        return found[:, -1], np.subtract(*np.split(found[:, :-1], 2, axis=1)) / (2 * _STEP)

    found = optimize.minimize(
        lambda z: (z @ z / 2, z),
        start.scores[free, 0],
        jac=True,
        method="SLSQP",
        constraints={
            "type": "ineq",
            "fun": lambda z: excess(tuple(z))[0],
            "jac": lambda z: excess(tuple(z))[1],
        },
        options={"maxiter": 60, "ftol": 1e-8},
    )
    end = at(found.x[:, None])
    is_better = mean_margin(formula, end)[0] < 1e-4 and _distances(end) <= _distances(start)
    return end if is_better and end.are_feasible[0] else start


def find_design_point(posterior: Posterior) -> Points | None:
    """Return the failing point that is nearest to the origin of the scores, if any fails."""
    points, found = posterior.points, list[Points]()
    can_move = posterior.normal.pool is None and len(posterior.normal.space.continuous)
    for branch in branches(posterior.formula) if posterior.latents else ():
        failing = points.take((posterior.margins(branch) < 0) & (posterior.weights > 0))
        failing = failing.take(np.argsort(np.square(failing.scores).sum(axis=0))[:2000])
        failing = failing.take(np.argsort(_distances(failing)))
        for _ in range(_STARTS if can_move else 1):
            if not failing.size:
                break
            start = failing.take(slice(1))
            found.append(_descend(branch, start, posterior.normal) if can_move else start)
            along = found[-1].scores[:, 0] * (
                np.arange(len(points.scores)) != posterior.normal.held
            )
            failing = failing.take(along @ failing.scores < 0.8 * along @ along)
    return min(found, key=lambda point: _distances(point)[0], default=None)


def _marginal_scores(mapping: Dependent, values: Floats) -> tuple[Floats, Floats]:
    """Return the own scores of tied variables' values, and those of a sample of them.

    Their marginals are known only by that sample, half of which is spread widely for the tails.
    """
    scores = np.random.default_rng(0).normal(size=(len(values), _REFERENCE // 2))
    scores[:, ::2] *= _WIDENING
    logs = np.square(scores).sum(axis=0) * (1 - _WIDENING**-2) / 2 - len(values) * np.log(_WIDENING)
    weights, sample = special.expit(-logs), mapping.values(inside(special.ndtr(scores)))
    found = []
    for own, drawn in zip(values, sample, strict=True):
        shares = weights[order := np.argsort(drawn)] / weights.sum()
        table = normal_scores(np.cumsum(shares) - shares / 2)
        found.append([np.interp(x, drawn[order], table) for x in (own, drawn[1::2])])
    at_values, at_sample = map(np.array, zip(*found, strict=True))
    return at_values, at_sample


def _decorrelated(posterior: Posterior) -> tuple[Floats, Floats]:
    """Return the inputs' own scores over their covariance, and the usual variances of those."""
    normal, scores = posterior.normal, posterior.points.scores
    space, reference = normal.space, scores
    tied = [(rows, mapping) for rows, mapping in space.groups if isinstance(mapping, Dependent)]
    if space.pool is None and space.copula is None and not normal.is_constrained and not tied:
        return scores, np.ones(len(scores))
    if space.pool is None:
        reference = np.random.default_rng(0).normal(size=(len(scores), _REFERENCE))
        reference = reference[:, normal.at(reference).are_feasible]
        scores, reference = (normal_scores(space.tie(normal.unit(z))) for z in (scores, reference))
        for rows, mapping in tied:
            scores[rows], drawn = _marginal_scores(mapping, posterior.points.values[rows])
            reference = reference[:, : drawn.shape[1]]
            reference[rows] = drawn[:, : reference.shape[1]]
    covariance = np.atleast_2d(np.cov(reference))
    inverse = np.linalg.pinv(covariance, 1e-3, hermitian=True)
    return inverse @ (scores - reference.mean(axis=1)[:, None]), inverse.diagonal().astype(float)


def importance_factors(posterior: Posterior) -> Floats:
    """Return how much the event changes each score's mean and variance, as shares.

    For a plane they are the squares of its direction cosines, as in FORM. Unlike those, they also
    take in every other way to fail. Dependent inputs' scores are first multiplied by the inverse
    of their covariance, so that an input counts by its effect and not by its company.
    """
    weights, normal = posterior.weights * posterior.chances, posterior.normal
    if not weights.sum() > 0:
        return np.full(normal.space.dimension, math.nan)
    scores, usual = _decorrelated(posterior)
    weights = weights / weights.sum()
    means = scores @ weights
    squares = (scores - means[:, None]) ** 2
    error = np.sqrt((squares - usual[:, None]) ** 2 @ weights**2)
    spreads = np.maximum(0, np.abs(squares @ weights - usual) - 2 * error)
    changes = posterior.normal.is_varying * (means**2 + spreads)
    return changes / changes.sum() if changes.any() else np.full(len(scores), math.nan)
