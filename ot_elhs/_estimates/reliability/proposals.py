"""The next runs: where they remove the most doubt about the event, and scouts."""

import numpy as np
from scipy.special import ndtr

from ..._runtime.types import Floats, Integers
from ..._spaces.repeats import is_first_copy
from ..estimate import half_width
from .assessment import FEWEST_MET, Assessment

_CANDIDATES = 800
_SCOUTS = 0.5  # The most of a batch that scouts take while the surrogate is in doubt,
_SETTLED = 0.2  # which it is until the interval is within this share of the probability.
_SHUNNED = 0.5  # A point that is this much nearer to a failed run than to a success is not tried.


def _draw(odds: Floats, count: int, rng: np.random.Generator) -> Integers:
    """Draw rows without replacement, the best odds first."""
    return np.argsort(-np.log(odds + 1e-300) - rng.gumbel(size=len(odds)))[:count]


def _most_telling(covariance: Floats, nugget: float, count: int) -> list[int]:
    """Pick points in turn, each removing the most of what variance the others have left."""
    scales, picks = np.abs(np.diag(covariance)) + 1e-12, list[int]()
    for _ in range(min(count, len(covariance))):
        variances = np.abs(np.diag(covariance)) + nugget + 1e-12
        gains = covariance**2 @ (1 / scales) / variances
        gains[picks] = -1
        picks.append(pick := int(gains.argmax()))
        covariance = covariance - np.outer(covariance[pick], covariance[pick] / variances[pick])
    return picks


def _aim(assessment: Assessment, size: int, rng: np.random.Generator) -> Integers:
    """Return rows of the cloud, the most useful first, and more than `size` of them."""
    limit, cloud = assessment.limit, assessment.cloud
    # An exact fit is in no doubt, and is then tried along its limit state.
    doubt = np.maximum(cloud.deviation, np.quantile(np.abs(cloud.mean), 0.01))
    odds = cloud.weights * ndtr(-np.abs(cloud.mean) / doubt)
    rows = _draw(odds, max(_CANDIDATES, 4 * size), rng)
    if limit.is_failed.any():
        is_shunned = limit.closeness_to_failures(cloud.scores[:, rows])[0] > _SHUNNED
        rows, shunned = rows[~is_shunned], rows[is_shunned]
    kriging, lacking = limit.margin.kriging, max(0, FEWEST_MET - int(limit.is_met.sum()))
    chances = assessment.chances(cloud, 0)
    inside = _draw(chances, lacking if chances.any() else 0, rng)
    picks = _most_telling(kriging.covariance(cloud.features[:, rows]), kriging.kernel.nugget, size)
    spare = np.r_[rows, shunned] if limit.is_failed.any() else rows
    return np.r_[inside[: (size + 1) // 2], rows[picks], spare]


def propose(assessment: Assessment, size: int, rng: np.random.Generator) -> Floats:
    """Return new points in the user's units: `size`, unless discrete inputs leave fewer."""
    limit, bounds = assessment.limit, assessment.of_surrogate
    is_settled = half_width(bounds) <= _SETTLED * bounds[0]
    most = (size + (rng.random() < 0.5)) * _SCOUTS if not is_settled else size - size // 5
    scouts = assessment.scouting.propose(int(most), rng)
    rows, pool = _aim(assessment, size - scouts.shape[1], rng), limit.population.listed
    if pool is None:
        wide = 2 * rng.normal(size=(len(scouts), 20 * size))  # In case all the others were run.
        points = limit.values(np.hstack([scouts, assessment.cloud.scores[:, rows], wide]))
    else:
        points = pool[:, np.r_[(scouts.T @ assessment.cloud.scores).argmax(axis=1), rows]]
    is_new = is_first_copy(np.hstack([limit.runs.points, points]))[limit.runs.size :]
    return points[:, is_new][:, :size]
