"""Points where a surrogate fails or may fail, with the probability that each stands for.

Subset simulation finds those regions however rare they are, but knows their probability only
roughly. Importance sampling from a mixture that is fitted to its last points then knows it to about
one percent.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from ..._runtime.types import Floats

_MOST_CLUSTERS = 40  # Of all the regions: each costs a density at every point.
_BLUR = 0.15  # Added to a cluster's variances, as the tail beyond it is heavier than a normal one.
_MOST_BLURRED = 4  # Times a variance itself.
_FULL_COVARIANCE = 10  # With more inputs, a cluster's points cannot tell all its covariances.


def _clusters(points: Floats, most: int, rng: np.random.Generator) -> list[Floats]:
    from scipy.cluster.vq import vq

    dimension, size = points.shape
    count = min(int(np.clip(48 // dimension, 2, 16)), 1 + size // 50, most)
    centres = points[:, rng.integers(size, size=1)].T
    for _ in range(count - 1):  # Far points are the likeliest to start a cluster.
        odds = vq(points.T, centres)[1] ** 2 + 1e-12
        centres = np.vstack([centres, points[:, rng.choice(size, p=odds / odds.sum())]])
    for _ in range(5):
        labels = vq(points.T, centres)[0]
        clusters = [points[:, labels == label] for label in np.unique(labels)]
        centres = np.array([cluster.mean(axis=1) for cluster in clusters])
    return clusters


@dataclass(frozen=True)
class Mixture:
    """Normal distributions, each with its centre, the root of its covariance, and its share."""

    centres: Floats
    roots: Floats
    shares: Floats

    @classmethod
    def around(cls, regions: list[tuple[Floats, float]], rng: np.random.Generator) -> "Mixture":
        """Give each cluster of each region one component of its own shape, and one that is wide.

        Each region comes with its weight.
        """
        parts, unit = [], np.eye(len(regions[0][0]))
        total = sum(weight for _, weight in regions)
        for region, weight in regions:
            clusters = _clusters(region, max(2, int(_MOST_CLUSTERS * weight / total)), rng)
            for cluster in clusters:
                shape = np.atleast_2d(np.cov(cluster, bias=True))
                if len(unit) > _FULL_COVARIANCE:
                    shape = np.diag(np.diag(shape) + np.diag(shape).mean()) / 2
                blur = _BLUR * min(1, _FULL_COVARIANCE / 2 / len(unit))
                # A region that is thin has no tail, and must not be blurred out of all proportion.
                sizes, axes = np.linalg.eigh(shape)
                shape = axes * (sizes + np.minimum(blur, _MOST_BLURRED * sizes + 1e-6)) @ axes.T
                # A small cluster may be a region that the chains have nearly lost.
                share = weight * (cluster.shape[1] / region.shape[1] + 0.3 / len(clusters))
                parts.append((cluster.mean(axis=1), np.linalg.cholesky(shape), share))
                parts.append((cluster.mean(axis=1), unit, share / 2))
        centres, roots, shares = map(np.array, zip(*parts, strict=True))
        return cls(centres, roots, shares / shares.sum())

    def draw(self, size: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Return points, and the standard normal density over the mixture's at each."""
        counts = rng.multinomial(size, self.shares)
        parts = [*zip(self.centres[:, :, None], self.roots, strict=True)]
        pairs = zip(parts, counts, strict=True)
        points = np.hstack([c + root @ rng.normal(size=(len(root), n)) for (c, root), n in pairs])
        logs = [
            math.log(share)
            - np.log(np.diag(root)).sum()
            - np.square(np.linalg.inv(root) @ (points - centre)).sum(axis=0) / 2
            for (centre, root), share in zip(parts, self.shares, strict=True)
        ]
        return points, np.exp(-np.square(points).sum(axis=0) / 2 - logsumexp(logs, axis=0))
