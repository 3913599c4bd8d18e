"""Points in the space of independent standard normal scores, with their other forms on demand.

The surrogates are fitted on the inputs' own values, in which a model is simpler. The scores serve
to sample them, and to tell how far out a run is.
"""

from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from ..._core.strata import Cells
from ..._designs.pairing import shifted_points, sobol_digits
from ..._designs.runs import Runs
from ..._runtime.deferred import spatial
from ..._runtime.types import Flags, Floats, Integers
from ..._spaces.diagnostics.repeats import is_first_copy
from ..._spaces.space import Space
from ..._surrogates.chaos.polynomials import Basis, normal_scores
from ..._surrogates.kriging.coordinates import Coordinates
from ..._surrogates.quadrature import Quadrature

_RARE = 0.05  # A level with less probability, between two others, is moved to a tail.
_COUNTED = 2**16  # Points from which the share of a constraint is taken.
_ROUNDED = 0.2  # Of the way to the next listed point: how far rounding may move a run.
_TYPICAL = 256  # Points over which the spread of a margin is taken.


def _unpooled(space: Space) -> Space:
    """The pool that stands for a constraint is too coarse for a rare event."""
    return space.whole if space.whole and not space.is_flat else space


class NormalSpace:
    """Makes the `Points` of a space, with the features of the one that runs were `drawn` in.

    A category with a rare level has its levels in the order of falling probability. That level
    would otherwise be a thin slice near the origin, which is neither found nor seen to be unlikely.
    """

    held: int | None = None  # An input that has one value in all the points that are made.
    _whole: "NormalSpace"
    _holding: "Points"

    def __init__(self, space: Space, seed: int, drawn: Space | None = None) -> None:
        self._test, space = None if space.is_flat else space.is_feasible, _unpooled(space)
        basis = Basis(_unpooled(drawn) if drawn else space)
        self.space, self.quadrature = space, Quadrature(basis, space, seed)
        self.coordinates = Coordinates(self.quadrature.basis)
        self.is_varying: Flags = np.isin(np.arange(space.dimension), space.varying)
        tied = () if space.copula is None else space.copula.variables.tolist()
        self._reordered = {
            j: (levels, np.argsort(-levels.weights, kind="stable"))
            for j, levels in space.categories.items()
            if space.pool is None and j not in tied and (levels.weights[1:-1] < _RARE).any()
        }

    def unit(self, scores: Floats) -> Floats:
        """Return the independent probabilities of points."""
        unit = ndtr(scores)
        for j, (levels, order) in self._reordered.items():
            places = np.searchsorted(np.cumsum(levels.weights[order])[:-1], unit[j], side="right")
            unit[j] = (levels.cumulative - levels.weights / 2)[order[places]]
        return unit

    def ranges(self, points: Floats, resolution: Floats | None = None) -> Floats:
        """Return the least, the middle and the greatest score of each value: a level has many."""
        cells, copula = self.space.intervals(points, resolution), self.space.copula
        if np.isnan(cells.lower).any():  # A run of another distribution, beyond an end of this one.
            upper = np.nan_to_num(cells.upper)
            cells = Cells(np.where(np.isnan(cells.lower), upper, cells.lower), upper)
        unit = np.array([cells.lower, (cells.lower + cells.upper) / 2, cells.upper])
        if copula is not None:
            unit[:, copula.variables] = copula.untie(cells, np.random.default_rng(0))
        for j, (levels, order) in self._reordered.items():
            found = np.searchsorted(levels.cumulative[:-1], unit[1, j], side="right")
            ends = np.cumsum(levels.weights[order])[np.argsort(order)][found]
            unit[:, j] = ends - np.outer([1, 0.5, 0], levels.weights[found])
        return normal_scores(unit)

    @cached_property
    def rare_levels(self) -> list[tuple[int, float, float]]:
        """The variable of each, the probability below it, and its own; the likeliest first."""
        found = []
        for j, levels in self.space.categories.items():
            order = self._reordered[j][1] if j in self._reordered else slice(None)
            shares = levels.weights[order]
            pairs = zip(np.cumsum(shares) - shares, shares, strict=True)
            found += [(j, below, share) for below, share in pairs if 0 < share < _RARE / 5]
        return sorted(found, key=lambda level: -level[2])

    @property
    def is_constrained(self) -> bool:
        """Whether the inputs fill only a part of the space."""
        return self._test is not None

    def are_feasible(self, values: Floats) -> Flags:
        """Tell which points, in the user's units, meet the constraints."""
        return self._test(values) if self._test else np.ones(values.shape[1], bool)

    @cached_property
    def feasible_share(self) -> float:
        """The probability of meeting the constraints."""
        if self._test is None:
            return 1.0
        unit = shifted_points(
            sobol_digits(self.space.dimension, _COUNTED), np.zeros((self.space.dimension, 1), int)
        )
        return float(self._test(self.space.values(unit)).mean())

    def holding(self, variable: int, value: float) -> "NormalSpace":
        """Return the same space, with an input that is independent of the others held."""
        values = self.typical.values[:, :1].copy()
        values[variable], found = value, copy(self)
        found._whole, found._holding = self, self.of(Runs(self.space, values, None))
        found.held, found.feasible_share = variable, self.feasible_share
        found.is_varying = self.is_varying & (np.arange(self.space.dimension) != variable)
        vars(found).pop("pool", None)
        return found

    def moved(self, points: "Points") -> "Points":
        """Return points with the held input at its value."""
        assert self.held is not None
        scores, coordinates = points.scores.copy(), points.coordinates.copy()
        rows = self.coordinates.layout.owners == self.coordinates.varying.index(self.held)
        scores[self.held] = self._holding.scores[self.held]
        coordinates[rows] = self._holding.coordinates[rows]
        if (values := points._values) is not None:
            values = values.copy()
            values[self.held] = self._holding.values[self.held]
        return Points(self._whole, scores, coordinates, values)

    def at(self, scores: Floats) -> "Points":
        """Return the points that have some scores."""
        if self.held is not None:
            scores = scores.copy()
            scores[self.held] = self._holding.scores[self.held]
            return self._whole.at(scores)
        return Points(self, scores, self.coordinates(self.quadrature.features(self.unit(scores))))

    def of(self, runs: Runs) -> "Points":
        """Return points that are given in the user's units."""
        features = self.quadrature.basis.features(runs.points, runs.resolution)
        scores = self.ranges(runs.points, runs.resolution)[1]
        return Points(self, scores, self.coordinates(features), runs.points)

    @cached_property
    def pool(self) -> "Points | None":
        """All the points that there are, if the inputs come from a list."""
        if self.held is not None:
            return self._whole.pool and self.moved(self._whole.pool)
        listed = self.quadrature.listed
        return None if listed is None else self.of(Runs(self.space, listed, None))

    def first_of_pool(self, size: int) -> "Points":
        """Return so many points of a pool that was drawn, or the whole of any other."""
        pool = (self if self.held is None else self._whole).pool
        assert pool is not None
        pool = pool if self.quadrature.is_census else pool.take(slice(size))
        return pool if self.held is None else self.moved(pool)

    def unrounded(self, points: Floats) -> Floats:
        """Return runs as the listed points that they are by far the nearest to, if any."""
        if self.pool is None:
            return points
        listed = self.pool.values[:, is_first_copy(self.pool.values)]
        spreads = np.where(np.ptp(listed, axis=1) > 0, listed.std(axis=1), np.inf)
        gaps, places = spatial.KDTree(listed.T / spreads).query(points.T / spreads, 2)
        return np.where(gaps[:, 0] < _ROUNDED * gaps[:, 1], listed[:, places[:, 0]], points)

    @cached_property
    def typical(self) -> "Points":
        """A small sample of the inputs."""
        rng = np.random.default_rng(0)
        if self.pool is not None:
            return self.pool.take(rng.choice(self.pool.size, _TYPICAL, p=self.quadrature.weights))
        return self.at(rng.normal(size=(self.space.dimension, _TYPICAL)))


@dataclass(eq=False)
class Points:
    """The `scores` of some points, and the `coordinates` that a surrogate takes."""

    normal: NormalSpace
    scores: Floats
    coordinates: Floats
    _values: Floats | None = None

    @property
    def size(self) -> int:
        """The number of points."""
        return self.scores.shape[1]

    @property
    def values(self) -> Floats:
        """The points in the user's units."""
        if self._values is None:  # The libraries' transformations refuse no points at all.
            unit = self.normal.unit(self.scores)
            self._values = self.normal.space.values(unit) if self.size else unit
        return self._values

    @property
    def are_feasible(self) -> Flags:
        """Which points meet the constraints."""
        if not self.normal.is_constrained:  # The values need not be worked out.
            return np.ones(self.size, bool)
        return self.normal.are_feasible(self.values)

    @property
    def by_name(self) -> dict[str, Floats]:
        """Each input's values."""
        return dict(zip(self.normal.space.names, self.values, strict=True))

    def take(self, rows: Integers | Flags | slice) -> "Points":
        """Return some of the points."""
        values = None if self._values is None else self._values[:, rows]
        return Points(self.normal, self.scores[:, rows], self.coordinates[:, rows], values)

    def __add__(self, other: "Points") -> "Points":
        scores = np.hstack([self.scores, other.scores])
        return Points(self.normal, scores, np.hstack([self.coordinates, other.coordinates]))
