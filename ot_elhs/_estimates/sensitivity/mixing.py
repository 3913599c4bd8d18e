"""Redraw some inputs of points, given their other inputs.

Points are columns whose first rows are the features, or the values; a mixer may add rows below.
"""

import numpy as np

from ..._designs.pairing import shifted_points, sobol_digits
from ..._runtime.deferred import spatial, special
from ..._runtime.spacing import evenly_spaced
from ..._runtime.types import Flags, Floats
from ..._spaces.copulas import inside
from ..._spaces.dependent import Dependent
from ..._spaces.ranks import doubled_ranks
from ..._spaces.space import Space
from ..._surrogates.chaos.polynomials import normal_scores
from ..._surrogates.fitted import FittedRuns
from ..._surrogates.quadrature import BLOCKS

_MOST_SOBOL_INPUTS = 500  # Two sets of so many use up OpenTURNS' Sobol' sequence.
_REFERENCE = 2**15  # The points among which neighbours are sought,
_FEW_REFERENCE = 2**12  # and fewer where a k-d tree is as slow as trying them all,
_TREE_INPUTS = 8  # which it is with more inputs than these.
_MOST_NEIGHBOURS = 64


class Mixer:
    """Redraws independent inputs, by taking a partner's values."""

    is_independent = True
    most_points = 2**17

    def __init__(self, data: FittedRuns) -> None:
        self.data, self.quadrature = data, data.quadrature
        self.dimension, self.rng = data.space.dimension, np.random.default_rng(data.seed)

    def _points(self, unit: Floats) -> Floats:
        return self.quadrature.features(unit)

    def draw(self, size: int, heavy: Flags) -> tuple[Floats, Floats, Floats]:
        """Return two independent samples, each made of `BLOCKS` sets that are well spread.

        The `heavy` inputs are drawn more widely, for which the pairs' weights make up.
        """
        count = 2 * self.dimension
        if self.dimension > _MOST_SOBOL_INPUTS:
            unit = self.rng.random((count, size))
        else:
            shifts = self.rng.integers(2**32, size=(count, BLOCKS))
            unit = shifted_points(sobol_digits(count, size // BLOCKS), shifts)
        scores = normal_scores(unit[rows := np.tile(heavy, 2)])
        widening = 1 + max(1, heavy.sum()) ** -0.5
        unit[rows] = special.ndtr(np.clip(widening * scores, -7, 7))
        weights = np.exp((1 - widening**2) / 2 * np.square(scores).sum(axis=0)).reshape(BLOCKS, -1)
        a, b = map(self._points, np.split(unit, 2))
        return a, b, (weights / weights.mean(axis=1, keepdims=True)).ravel()

    def runs(self) -> Floats:
        """Return the runs that succeeded."""
        return self.data.fitter.features

    def redraw(self, points: Floats, partners: Floats, redrawn: Flags) -> Floats:
        """Return points whose `redrawn` inputs are drawn anew, with the help of partners."""
        return np.where(redrawn[:, None], partners, points)

    def features(self, points: Floats) -> Floats:
        """Return what a surrogate takes."""
        return points[: self.dimension]

    def bias(self, redrawn: Flags) -> float:
        """Return how far off an index may be because these inputs were redrawn inexactly."""
        return 0.0


class NormalMixer(Mixer):
    """A mixer for a normal copula. The scores of the tied inputs stand below the features."""

    is_independent = False

    def __init__(self, data: FittedRuns, root: Floats) -> None:
        super().__init__(data)
        assert data.space.copula is not None
        self.tied, self.root = data.space.copula.variables, root

    def _points(self, unit: Floats) -> Floats:
        return np.vstack([super()._points(unit), self.root @ normal_scores(unit[self.tied])])

    def runs(self) -> Floats:
        """See `Mixer.runs`."""
        unit = self.data.space.middles(self.data.runs.points, self.data.runs.resolution)
        return np.vstack([super().runs(), normal_scores(np.nan_to_num(unit[self.tied], nan=0.5))])

    def redraw(self, points: Floats, partners: Floats, redrawn: Flags) -> Floats:
        """Move the partners' scores by their regression on the scores that are kept."""
        new, covariance = redrawn[self.tied], self.root @ self.root.T
        mixed = super().redraw(points, partners, np.r_[redrawn, new])
        if new.any() and not new.all():
            slopes = np.linalg.solve(covariance[np.ix_(~new, ~new)], covariance[np.ix_(~new, new)])
            scores = mixed[self.dimension :]
            scores[new] += slopes.T @ (points - partners)[self.dimension :][~new]
            for variable, row in zip(self.tied[new], scores[new], strict=True):
                mixed[variable] = self.quadrature.at(variable, inside(special.ndtr(row)))
        return mixed


def _find_ties(space: Space) -> list[Flags]:
    """Return the sets of inputs that depend on one another, and on no other input."""
    ties: list[Flags] = []
    for link in (np.isin(np.arange(space.dimension), variables) for variables in space.ties):
        joined = np.any([link, *(tie for tie in ties if (tie & link).any())], axis=0)
        ties = [*(tie for tie in ties if not (tie & link).any()), joined]
    return ties


class NeighbourMixer(Mixer):
    """A mixer for any other dependence. The inputs come from a point that is near in those kept.

    Points hold the user's values, as a feature may depend on several of them.
    """

    most_points = 2**14

    def __init__(self, data: FittedRuns) -> None:
        super().__init__(data)
        space = data.space
        self.ties = _find_ties(space)
        self.is_independent = all(tie.sum() < 2 for tie in self.ties)
        is_slow = max(map(np.sum, self.ties), default=0) > _TREE_INPUTS
        self.most_points //= 8 if is_slow else 1
        size = _FEW_REFERENCE if is_slow else _REFERENCE
        is_short = space.pool is not None and space.pool.shape[1] <= size
        self.reference = space.pool if space.pool is not None and is_short else self._sample(size)
        self.ordered, self._distances = np.sort(self.reference), dict[bytes, float]()

    def _sample(self, size: int) -> Floats:
        if (pool := self.data.space.pool) is None:
            return self.data.space.values(self.rng.random((self.dimension, size)))
        return pool[:, self.rng.choice(pool.shape[1], size, replace=size > pool.shape[1])]

    def draw(self, size: int, heavy: Flags) -> tuple[Floats, Floats, Floats]:
        """Return two random samples: the neighbours of well-spread points are kept unlike them."""
        return self._sample(size), self._sample(size), np.ones(size)

    def runs(self) -> Floats:
        """See `Mixer.runs`."""
        return self.data.runs.points

    def _places(self, points: Floats, kept: Flags) -> Floats:
        """Return ranks with the variance 1, in which equal values are told apart at random."""
        ranks = doubled_ranks(self.ordered[kept], points[kept])
        return ((ranks + self.rng.random(ranks.shape)) * 3**0.5 / self.ordered.shape[1]).T

    def _count(self, kept: Flags) -> int:
        wanted = _MOST_NEIGHBOURS // 4 ** (int(kept.sum()) - 1)
        return int(np.clip(min(wanted, self.reference.shape[1] // 100), 1, _MOST_NEIGHBOURS))

    def _parted(self, redrawn: Flags) -> list[tuple[Flags, Flags]]:
        """Return the kept and the redrawn inputs of each tie that has both."""
        pairs = ((tie & ~redrawn, tie & redrawn) for tie in self.ties)
        return [(kept, new) for kept, new in pairs if kept.any() and new.any()]

    def redraw(self, points: Floats, partners: Floats, redrawn: Flags) -> Floats:
        """See `Mixer.redraw`."""
        mixed = super().redraw(points, partners, redrawn)
        for kept, new in self._parted(redrawn):
            tree, count = spatial.KDTree(self._places(self.reference, kept)), self._count(kept)
            # The very nearest may be the point itself.
            picks = evenly_spaced(2, count + 1, 8)
            distances, rows = tree.query(self._places(points, kept), picks)
            chosen = rows[np.arange(len(rows)), self.rng.integers(len(picks), size=len(rows))]
            mixed[new] = self.reference[np.ix_(new, chosen.clip(0, self.reference.shape[1] - 1))]
            self._distances.setdefault(kept.tobytes(), float(np.mean(distances**2) / kept.sum()))
        return mixed

    def features(self, points: Floats) -> Floats:
        """See `Mixer.features`."""
        return self.data.basis.features(points)

    def bias(self, redrawn: Flags) -> float:
        """Allow for the neighbours' distance, for their finite number, and for a pool's spread."""
        bias, is_drawn = 0.0, self.data.space.is_pool_drawn
        for kept, _ in self._parted(redrawn):
            bias += 3 * self._distances[kept.tobytes()] + 1.5 / self.reference.shape[1] ** 0.5
            bias += is_drawn * min(0.02, 0.25 / self._count(kept))
        return bias


def find_mixer(data: FittedRuns) -> Mixer:
    """Return the most exact mixer that the inputs allow."""
    space, copula = data.space, data.space.copula
    groups = (*space.groups, *data.tried.space.groups)
    if space.pool is not None or any(isinstance(mapping, Dependent) for _, mapping in groups):
        return NeighbourMixer(data)
    if copula is None:
        return Mixer(data)
    count = len(copula.variables)
    probes = np.hstack([np.eye(count), np.random.default_rng(0).normal(size=(count, 8))])
    scores = normal_scores(copula.inverse(special.ndtr(probes)))
    is_normal = np.allclose(scores[:, :count] @ probes, scores, atol=1e-4)
    if is_normal and not space.has_tied_levels:
        return NormalMixer(data, scores[:, :count])
    return NeighbourMixer(data)
