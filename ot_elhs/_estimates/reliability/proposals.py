"""The next runs: to remove the most of the probability's variance, to explore, or to confirm."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtr

from ..._declarations.conditions import Crash
from ..._declarations.logic import Formula
from ..._runtime.types import Floats, Integers
from ..._spaces.categories import Level
from ..._spaces.diagnostics.repeats import is_first_copy
from .assessment import FEWEST_MET, NEGLIGIBLE, SETTLED, Assessment
from .exploration import runs_for
from .margins import Latent, chance_of
from .marks import mark_of
from .posterior import Posterior, correlations_of, priority_sample
from .witnesses import draw_witnesses

_CANDIDATES = 600
_TRIES = 200  # Points that are moved to a level, for one to meet the constraints there.
_TESTED = 0.003  # Of a function's spread: an exact fit is tried within this of its limit state.
_EVEN = 2  # A sign that is all but known settles little: the power by which it is discounted.
_INSIDE = 0.3  # The share of the aimed runs that should meet the event.
_CRASH_SHARE = 0.2  # Of a batch: the most that is spent to learn how likely crashes are,
_CRASH_KNOWN = 4.0  # until the ends of that interval are within this factor of each other.


def _most_telling(
    correlations: list[Floats],
    noises: list[Floats],
    stakes: list[Floats],
    worth: Floats,
    count: int,
) -> list[int]:
    """Pick points in turn, each removing the most of the variance that the others have left.

    For each function, `stakes` gives how much of the probability its error decides at each point.
    """
    picks: list[int] = []
    for _ in range(min(count, len(worth))):
        gains = np.zeros(len(worth))
        variances = [np.abs(c.diagonal()) + n for c, n in zip(correlations, noises, strict=True)]
        for correlation, variance, stake in zip(correlations, variances, stakes, strict=True):
            gains += (stake @ correlation.diagonal()) * (stake @ correlation**2) / variance
        gains *= worth
        gains[picks] = -1
        picks.append(pick := int(gains.argmax()))
        for correlation, variance in zip(correlations, variances, strict=True):
            correlation -= np.outer(correlation[pick], correlation[pick] / variance[pick])
    return picks


def _noise_of(latent: Latent, mean: Floats, deviation: Floats, total: Floats) -> Floats:
    """Return a run's variance over the function's. A sign is as a value with much more noise."""
    if not latent.gives_signs:
        return (latent.noise / deviation) ** 2 + 1e-6
    z = np.minimum(np.abs(mean / total), 8)
    removed = np.exp(-(z**2)) / (2 * np.pi * ndtr(z) * ndtr(-z))
    removed *= (removed * np.pi / 2) ** _EVEN
    return (total / deviation) ** 2 / removed - 1


def _aim(
    posterior: Posterior,
    crash: Formula,
    assessment: Assessment,
    size: int,
    rng: np.random.Generator,
) -> Integers:
    """Return rows of a posterior's sample, the most useful first, and more than `size` of them."""
    formula, fitted = posterior.formula, [f for f in posterior.latents if f.process is not None]
    normals = posterior.normals()
    for latent in fitted:
        mean, total = normals[latent]
        normals[latent] = mean, np.hypot(total, _TESTED * latent.spread)
    chances = chance_of(formula, posterior.points, normals)
    odds = posterior.weights * (np.sqrt(np.abs(chances * (1 - chances))) + 1e-12)
    rows, counts = priority_sample(odds, max(_CANDIDATES, 2 * size), rng)
    points, weights = posterior.points.take(rows), counts * posterior.weights[rows]
    normals = {latent: (mean[rows], total[rows]) for latent, (mean, total) in normals.items()}
    squares = cdist(points.scores.T, points.scores.T, "sqeuclidean")
    nearness = np.exp(-squares / (np.median(squares) + 1e-12))
    correlations, noises, stakes = [], [], []
    for latent in fitted:
        mean, total = normals[latent]
        deviation = np.sqrt(np.abs(total**2 - latent.noise**2))
        shifted = [normals | {latent: (mean + s * deviation, total)} for s in (-1, 1)]
        stake = weights * np.abs(np.subtract(*(chance_of(formula, points, n) for n in shifted)))
        share = np.minimum(1, posterior.predictions[latent][1, rows] / deviation)
        rest = np.sqrt(1 - share**2)
        correlations.append(
            np.outer(share, share) * correlations_of(latent, points)
            + np.outer(rest, rest) * nearness
        )
        noises.append(_noise_of(latent, mean, deviation, total))
        stakes.append(stake / (weights.sum() + 1e-300))
    worth = np.sqrt(np.abs(chances * (1 - chances)))[rows]  # Runs should be on the limit state.
    if not any(latent is getattr(crash, "latent", None) for latent in fitted):
        worth *= (1 - assessment.chance(crash, points)) ** 2
    return np.r_[rows[_most_telling(correlations, noises, stakes, worth, size)], rows]


def _inside(assessment: Assessment, size: int, places: int, rng: np.random.Generator) -> Integers:
    """Return likely points of the event, if few of the latest runs have met it, or of a way to it.

    Runs that all stay on the safe side can shrink the interval for ever, and not place the limit.
    So many `places` of a curve share them.
    """
    posterior, is_met = assessment.posterior(), assessment.system.is_met
    odds = posterior.chances**4
    unmet = assessment.unmet_depths + assessment.unmet_ways  # A deep run meets its way too.
    rows = [priority_sample(part * odds, 1, rng)[0] for part in unmet]
    lacking = (_INSIDE * size - is_met[-size:].sum()) / places
    lacking = max(FEWEST_MET - assessment.is_met.sum(), lacking)
    count = int(max(lacking - len(rows), 0) + rng.random())
    rows.append(priority_sample(posterior.weights * odds, count, rng)[0])
    # Once the limit state is placed, a way that lacks its run would cost a whole batch more.
    most = max(int(size / 2 / places + rng.random()), min(size, len(unmet)) * assessment.is_settled)
    return np.concatenate(rows)[:most]


def _at_level(posterior: Posterior, level: Level, rng: np.random.Generator) -> Floats:
    """Return a point that is likely to fail and its mirror image, each moved to a level.

    It is one that fails at other levels, as little is known of this one.
    """
    normal, odds = posterior.normal, posterior.weights * (posterior.chances + 1e-12)
    odds = odds * np.where(posterior.points.values[level.variable] == level.value, 1e-12, 1)
    likely = posterior.points.take(priority_sample(odds, _TRIES, rng)[0])
    offsets = likely.scores - likely.scores.mean(axis=1, keepdims=True)
    likely = likely.take(np.argsort(np.square(offsets).sum(axis=0)))  # The most typical first.
    if normal.pool is not None:  # Listed points cannot be moved, so the farthest both ways serve.
        rows = np.flatnonzero(normal.pool.values[level.variable] == level.value)
        rows = rows[np.argsort(-likely.scores[:, 0] @ normal.pool.scores[:, rows])]
        return normal.pool.values[:, np.r_[rows[:1], rows[-1:]]]
    sides = np.array([likely.values, normal.at(-likely.scores).values])
    sides[:, level.variable] = level.value
    return np.hstack([side[:, normal.are_feasible(side)][:, :1] for side in sides])


def _at_levels(assessment: Assessment, size: int, rng: np.random.Generator) -> Floats:
    """Return points at the levels that lack runs: at one of them, inputs may act the other way."""
    system = assessment.system
    points = [system.runs.points[:, :0]]
    for level in assessment.untried_levels[:size]:
        pair = _at_level(assessment.posterior(), level, rng)
        if level.count:  # The one that is the more unlike its run is the more needed.
            gaps = system.normal.ranges(pair)[1] - system.points.scores[:, level.rows]
            pair = pair[:, np.argsort(-np.linalg.norm(gaps, axis=0))]
        points.append(pair[:, : runs_for(system.runs.space, level)])
    return np.hstack(points)[:, :size]


def _count_for_crashes(assessment: Assessment, size: int, rng: np.random.Generator) -> int:
    crashes = assessment.undeclared_crashes
    if crashes is None or crashes[2] < NEGLIGIBLE * assessment.posterior().bounds[0]:
        return 0
    return int(_CRASH_SHARE * size + rng.random()) * (crashes[2] > _CRASH_KNOWN * crashes[1])


def _count(parts: list[Floats]) -> int:
    return sum(part.shape[1] for part in parts)


def _errands(assessments: Sequence[Assessment], size: int, rng: np.random.Generator) -> Floats:
    """Return points that try levels, explore, follow up leaps, or learn where runs crash."""
    first = assessments[0]
    is_settled = all(each.is_settled for each in assessments)
    most = size - size // 5 if is_settled else (size + (rng.random() < 0.5)) // 2
    most = size if first.is_blind else most
    parts = [_at_levels(first, max(most, 1), rng)]
    for each in assessments:
        parts.append(each.exploration.propose(max(most - _count(parts), 0)))
    for each in (each for each in assessments if each.is_settled):
        parts.append(each.leaps.wanted[:, : size - _count(parts)])
    if count := min(_count_for_crashes(first, size, rng), size - _count(parts)):
        crashes = first.posterior(Crash())
        rows = _aim(crashes, first.system.crash, first, count, rng)[:count]
        parts.append(crashes.points.take(rows).values)
    return np.hstack(parts)


def aimed_batch(
    assessments: Sequence[Assessment], posterior: Posterior, size: int, rng: np.random.Generator
) -> Floats:
    """Return points for some places of one question, most of them to narrow a posterior."""
    first, parts = assessments[0], [_errands(assessments, size, rng)]
    system, normal, left = first.system, first.focus.normal, size - _count(parts)
    if not isinstance(posterior.formula, bool):
        for each in assessments:
            inside = _inside(each, left, len(assessments), rng)[: size - _count(parts)]
            parts.append(each.posterior().points.take(inside).values)
        rows = _aim(posterior, system.crash, first, size - _count(parts), rng)
        parts.append(posterior.points.take(rows).values)
    if normal.pool is None:  # In case nothing is known, or all the others were run.
        spare = rng.normal(size=(normal.space.dimension, 20 * size)) * rng.uniform(
            1.5, 3, 20 * size
        )
        scores = spare.clip(-5, 5) * rng.uniform(0.98, 1, spare.shape)
        parts.append(system.normal.at(scores).values)
    else:
        parts.append(normal.pool.values[:, rng.permutation(normal.pool.size)[: 20 * size]])
    points = np.hstack(parts)
    is_new = is_first_copy(np.hstack([system.made, points]))[system.runs.size :]
    return points[:, is_new & normal.are_feasible(points)][:, :size]


def witness_batch(
    assessment: Assessment, size: int, tolerance: float, rng: np.random.Generator
) -> Floats:
    """Return witness runs that can confirm a relative tolerance; `size` at most."""
    system, posterior = assessment.system, assessment.posterior()
    crash = False if assessment.undeclared_crashes is None else system.crash
    finishes = 1 - assessment.chance(crash, posterior.points)
    return draw_witnesses(system, posterior, finishes, min(tolerance, SETTLED), size, rng)


def propose(
    assessment: Assessment, size: int, tolerance: float, rng: np.random.Generator
) -> tuple[Floats, str]:
    """Return new points in the user's units: `size`, unless discrete inputs leave fewer.

    Once the surrogates claim the tolerance they are witness runs, and come with their mark.
    """
    if assessment.is_ready(tolerance):
        points = witness_batch(assessment, size, tolerance, rng)
        if points.size:
            return points, mark_of(assessment.system, assessment.focus.subject)
    return aimed_batch([assessment], assessment.posterior(), size, rng), ""
