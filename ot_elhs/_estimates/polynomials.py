"""Orthonormal polynomials of each input, and the cheap points on which a surrogate is averaged."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._designs.pairing import sobol_digits
from .._runtime.types import Floats
from .._spaces.copulas import inside
from .._spaces.dependent import Dependent
from .._spaces.maps import IntegerRange, Levels, Map, is_discrete
from .._spaces.pools import Empirical
from .._spaces.space import Space

BLOCKS = 8  # Independent sets of cheap points, whose disagreement measures their error.
_BLOCK_SIZE = 2**12
_MOST_POOLED = 2**20
_SCORES = np.linspace(-7, 7, 2049)
_WEIGHTS = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()
_MOST_DEGREE, _MOST_UNBOUNDED_DEGREE = 14, 6
_HEAVY_KURTOSIS = 5.0


def normal_scores(unit: Floats) -> Floats:
    """Return the standard normal quantiles of probabilities."""
    from scipy.special import ndtri

    return ndtri(inside(unit))


@dataclass(frozen=True)
class Family:
    """The polynomials of one feature: an input's value, or else its normal score.

    They are orthonormal for `weights` on `nodes`, and `steps` holds their three-term recurrence.
    """

    is_score: bool
    nodes: Floats
    weights: Floats
    steps: Floats
    has_tail: bool = False
    error: float = 0.0  # That of the weighted nodes, on a mean, in standard deviations.

    @classmethod
    def build(cls, is_score: bool, nodes: Floats, weights: Floats, has_tail: bool) -> "Family":
        """Find the recurrence by Stieltjes' procedure."""
        degree = _MOST_UNBOUNDED_DEGREE if has_tail else _MOST_DEGREE
        steps, before, now, scale = [], 0 * nodes, np.ones(len(nodes)), 0.0
        for _ in range(min(degree, len(np.unique(nodes[weights > 1e-9])) - 1)):
            centre = float(weights @ (nodes * now**2))
            following = (nodes - centre) * now - scale * before
            scale = float(np.sqrt(weights @ following**2))
            before, now = now, following / scale
            steps.append((centre, scale))
        return cls(is_score, nodes, weights, np.array(steps).reshape(-1, 2), has_tail)

    def evaluate(self, feature: Floats, degree: int | None = None) -> list[Floats]:
        """Return the polynomials from degree 1 on."""
        found, before = [0 * feature, np.ones(len(feature))], 0.0
        for centre, scale in self.steps[:degree]:
            found.append(((feature - centre) * found[-1] - before * found[-2]) / scale)
            before = scale
        return found[2:]


def _family(mapping: Map) -> Family:
    """Use the value itself, unless its powers would be ruled by a tail that no run has seen."""
    from scipy.special import ndtr

    if isinstance(mapping, IntegerRange) and (count := mapping.high - mapping.low + 1) <= 4096:
        mapping = Levels(mapping.low + np.arange(count * 1.0), np.arange(1, count + 1) / count)
    if isinstance(mapping, Levels):
        nodes, weights = mapping.levels, np.diff(mapping.cumulative, prepend=0)
        return Family.build(False, nodes, weights, bool(min(weights[0], weights[-1]) < 1e-3))
    hermite = Family.build(True, _SCORES, _WEIGHTS, True)
    if isinstance(mapping, Dependent):
        return hermite
    with np.errstate(all="ignore"):
        nodes = mapping.values(ndtr(_SCORES)[None])[0]
        scaled = nodes - _WEIGHTS @ nodes
        scaled /= np.sqrt(_WEIGHTS @ scaled**2)
        if not (_WEIGHTS @ scaled**4 < _HEAVY_KURTOSIS or isinstance(mapping, Empirical)):
            return hermite
    family = Family.build(False, nodes, _WEIGHTS, bool(np.abs(scaled).max() > 4))
    coarse = np.array(family.evaluate(nodes[::2], 3)) @ _WEIGHTS[::2] * 2
    return replace(family, error=float(np.abs(coarse).max(initial=0)))


class Basis:
    """Each variable's family. Row 0 of a table is the constant; then come the families in turn."""

    def __init__(self, space: Space, seed: int) -> None:
        self.space, self.seed = space, seed
        self.maps = {j: mapping for variables, mapping in space.groups for j in variables}
        self.families = [_family(self.maps[j]) for j in range(space.dimension)]
        counts = [len(family.steps) for family in self.families]
        self.variables = np.r_[-1, np.repeat(np.arange(space.dimension), counts)]
        self.degrees = np.concatenate([[0], *(1 + np.arange(count) for count in counts)]).astype(
            int
        )
        self.is_orthonormal = space.copula is None and space.pool is None
        # Whether the cheap points are all the points that there are.
        self.is_census = (
            space.pool is not None
            and not space.is_pool_drawn
            and space.pool.shape[1] <= _MOST_POOLED
        )

    def features(self, points: Floats) -> Floats:
        """Return what the polynomials are of, for points in the user's units."""
        scored = np.array([family.is_score for family in self.families])
        if not scored.any():
            return points
        cells = self.space.intervals(points)
        return np.where(scored[:, None], normal_scores((cells.lower + cells.upper) / 2), points)

    def table(self, features: Floats) -> Floats:
        """Return every polynomial at some points."""
        pairs = zip(self.families, features, strict=True)
        rows = (row for family, feature in pairs for row in family.evaluate(feature))
        return np.array([np.ones(features.shape[1]), *rows])

    @cached_property
    def cheap(self) -> Floats:
        """The features of `BLOCKS` sets of points, each of which stands for the inputs."""
        rng, space = np.random.default_rng(self.seed), self.space
        if space.pool is not None:
            if space.pool.shape[1] <= _MOST_POOLED:
                return space.pool
            return space.pool[:, rng.choice(space.pool.shape[1], _MOST_POOLED, replace=False)]
        shifts = rng.integers(2**32, size=(space.dimension, BLOCKS, 1))
        digits = sobol_digits(space.dimension, _BLOCK_SIZE)[:, None] ^ shifts
        unit = (digits.reshape(space.dimension, -1) + 0.5) / 2**32
        if space.copula is not None:
            unit[space.copula.variables] = space.copula.inverse(unit[space.copula.variables])
        for variable, (family, row) in enumerate(zip(self.families, unit, strict=True)):
            if is_discrete(self.maps[variable]) and not family.is_score:
                row[:] = self.maps[variable].values(row[None])[0]
            elif family.is_score:
                row[:] = normal_scores(row)
            else:  # A library's quantile function may be slow.
                row[:] = np.interp(normal_scores(row), _SCORES, family.nodes)
        return unit
