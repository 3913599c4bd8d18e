"""Each input's feature, and the polynomials of it that are orthonormal for its distribution."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._runtime.deferred import interpolate, special
from ..._runtime.types import Floats, Integers
from ..._spaces.copulas import inside
from ..._spaces.dependent import Dependent
from ..._spaces.maps import Continuous, Levels, Map, as_levels
from ..._spaces.pools import Empirical
from ..._spaces.space import Space

# A continuous input is integrated by the trapezoidal rule in its normal score.
_SCORES = np.linspace(-7, 7, 2049)
_WEIGHTS = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()
CUT_MASS = 1e-11  # More than what the rule, or a library's list of levels, leaves out of a tail.
_MOST_DEGREE = 14
_MOST_UNBOUNDED_DEGREE = 6  # Higher powers are ruled by values that no run has.
_HEAVY_KURTOSIS = 5.0  # From here on, so are the low powers of the value itself.
_FAR = 4.0  # Standard deviations: a support that reaches beyond has a tail.
_CROWDED = 0.45  # Of the room that 1% takes at a bound: 0.1% takes less, if the runs come near it.
_SKEWED = 0.8  # The most skewness that the logarithm of such an input may keep.
_RARE_END = 1e-3  # A count whose first or last level is rarer has a tail.
_MOST_LISTED = 4096  # A longer range of integers is as good as continuous.
_ORTHONORMAL = 1e-10  # The error that the recurrence may make in an inner product.
_INTERPOLATED = 1e-10  # Standard deviations: the error allowed to a spline of the quantiles.


def normal_scores(unit: Floats) -> Floats:
    """Return the standard normal quantiles of probabilities."""
    return special.ndtri(inside(unit))


def logarithm(values: Floats, least: float) -> Floats:
    """Return the logarithms of values. Below the `least`, they go on as a straight line."""
    return np.log(np.maximum(values, least)) + np.minimum(values / least - 1, 0)


def exponential(logs: Floats, least: float) -> Floats:
    """Undo `logarithm`."""
    return np.maximum(np.exp(logs), least) + least * np.minimum(logs - np.log(least), 0)


def _recurrence(nodes: Floats, weights: Floats, degree: int) -> Floats:
    """Return each degree's centre and scale, by Lanczos' method with full reorthogonalisation."""
    vectors, steps = np.sqrt(weights)[None], []
    for _ in range(degree):
        following = nodes * vectors[-1]
        centre = following @ vectors[-1]
        for _ in range(2):
            following -= (vectors @ following) @ vectors
        if (scale := np.linalg.norm(following)) < 1e-12:
            break
        vectors = np.vstack([vectors, following / scale])
        steps.append((centre, scale))
    return np.array(steps).reshape(-1, 2)


def _standardise(values: Floats, weights: Floats) -> tuple[float, float]:
    """Return the mean and the standard deviation, with no square that could overflow."""
    centre = float(weights @ values)
    reach = float(np.abs(values - centre).max())
    if not np.ptp(values):
        return float(values[0]), 1.0
    return centre, reach * float(np.sqrt(weights @ ((values - centre) / reach) ** 2))


@dataclass(frozen=True)
class Family:
    """The polynomials of one feature, which has the mean 0 and the variance 1.

    The feature is made from the input's "value", its normal "score", the "rank" of its level, or
    the "log" of its distance from a `pole`. The polynomials are orthonormal for `weights` on
    `nodes`, and `steps` holds their three-term recurrence. `errors` bounds, for each degree, how
    far the mean and the inner products under the true distribution are from those.
    """

    kind: str
    centre: float
    scale: float
    nodes: Floats
    weights: Floats
    steps: Floats
    has_tail: bool
    errors: Floats
    levels: Floats | None = None
    pole: float = 0.0

    @classmethod
    def build(cls, kind: str, values: Floats, weights: Floats, has_tail: bool) -> "Family":
        """Keep the degrees that the recurrence, run in floating point, leaves orthonormal."""
        centre, scale = _standardise(values, weights)
        nodes = (values - centre) / scale
        steps = _recurrence(nodes, weights, _degree(values, weights, has_tail))
        family = cls(kind, centre, scale, nodes, weights, steps, has_tail, np.empty(0))
        faults = family.faults(slice(None))
        degree = np.count_nonzero(np.maximum.accumulate(faults[1]) <= _ORTHONORMAL)
        ends = np.abs(np.reshape(family.evaluate(nodes[[0, -1]]), (-1, 2))).max(axis=1, initial=0)
        errors = faults + CUT_MASS * has_tail * np.array([ends, ends**2])
        return replace(family, steps=steps[:degree], errors=errors[:, :degree])

    def faults(self, part: slice) -> Floats:
        """Return the errors of each degree's mean and inner products, on some of the nodes."""
        nodes, weights = self.nodes[part], self.weights[part] / self.weights[part].sum()
        table = np.array([np.ones(len(nodes)), *self.evaluate(nodes)])
        gaps = np.tril(np.abs((table * weights) @ table.T - np.eye(len(table))))[1:]
        return np.array([gaps[:, 0], gaps.max(axis=1, initial=0)])

    def evaluate(self, feature: Floats, degree: int | None = None) -> list[Floats]:
        """Return the polynomials from degree 1 on."""
        found: list[Any] = [0.0, 1.0]
        before = 0.0
        for centre, scale in self.steps[:degree]:
            found.append(((feature - centre) * found[-1] - before * found[-2]) / scale)
            before = scale
        return found[2:]

    def feature(self, values: Floats) -> Floats:
        """Return the feature of values, unless it is their score."""
        if self.levels is not None:
            values = np.interp(values, self.levels, np.arange(len(self.levels)))
        if self.kind == "log":
            values = logarithm(values - self.pole, self.least)
        return (values - self.centre) / self.scale

    def value(self, feature: Floats) -> Floats:
        """Undo `feature`."""
        values = self.centre + self.scale * feature
        if self.levels is None:
            return self.pole + exponential(values, self.least) if self.kind == "log" else values
        return np.interp(values, np.arange(len(self.levels)), self.levels)

    @property
    def least(self) -> float:
        """The distance from the pole of a logarithm to the input's bound."""
        return float(np.exp(self.centre + self.scale * self.nodes[0]))

    @property
    def count(self) -> int:
        """The number of functions, without the constant."""
        return len(self.steps)

    @property
    def is_normal(self) -> bool:
        """Whether the feature is standard normal."""
        return self.nodes is _SCORES

    @cached_property
    def is_uniform(self) -> bool:
        """Whether the feature is uniform."""
        even = 12**0.5 * (special.ndtr(_SCORES) - 0.5)
        return len(self.nodes) == len(even) and bool(np.abs(self.nodes - even).max() < 1e-9)


def _degree(values: Floats, weights: Floats, has_tail: bool) -> int:
    most = _MOST_UNBOUNDED_DEGREE if has_tail else _MOST_DEGREE
    return min(most, len(np.unique(values[weights > 1e-9])) - 1)


_HERMITE = Family(
    "score",
    0.0,
    1.0,
    _SCORES,
    _WEIGHTS,
    np.array([(0, (k + 1) ** 0.5) for k in range(_MOST_UNBOUNDED_DEGREE)]),
    True,
    np.zeros((2, _MOST_UNBOUNDED_DEGREE)),
)


def _of_levels(levels: Levels) -> Family:
    """Use the ranks of levels so unevenly spaced that their powers cannot tell them all apart."""
    weights = levels.weights
    has_tail = not levels.is_listed and bool(min(weights[0], weights[-1]) < _RARE_END)
    family = Family.build("value", levels.levels, weights, has_tail)
    if len(family.steps) < _degree(levels.levels, weights, has_tail):
        ranked = Family.build("rank", np.arange(len(weights) * 1.0), weights, has_tail)
        if len(ranked.steps) > len(family.steps):
            return replace(ranked, levels=levels.levels)
    return family


def _continuous(kind: str, values: Floats) -> Family:
    centre, scale = _standardise(values, _WEIGHTS)
    family = Family.build(
        kind, values, _WEIGHTS, bool(np.abs(values - centre).max() > _FAR * scale)
    )
    # Half of the nodes make a larger error than all do, at a kink or a gap of the distribution.
    return replace(family, errors=family.errors + 2 * family.faults(slice(None, None, 2)))


def _find_pole(mapping: Map, values: Floats) -> float | None:
    """Return the pole of a logarithm that makes an input even, if it crowds against a lower bound.

    Its normal score would be infinite at that bound, where the model is as smooth as anywhere.
    """
    low = float(getattr(mapping, "low", -np.inf))
    near, far, middle = np.interp([-3.09, -2.326, 0], _SCORES, values) - low  # At 0.1% and 1%.
    if not (np.isfinite(values).all() and np.isfinite(low) and 0 <= near < _CROWDED * far):
        return None

    if np.allclose(np.diff(np.log(values[768:1281:128] - low), 2), 0, atol=1e-6):
        return None  # The score of a log-normal input is its logarithm.

    def moments(pole: float) -> tuple[float, float]:
        centre, scale = _standardise(logs := np.log(values - pole), _WEIGHTS)
        return abs(_WEIGHTS @ ((logs - centre) / scale) ** 3), _WEIGHTS @ (
            (logs - centre) / scale
        ) ** 4

    # A near pole stretches the bound, so the farthest that will do is taken, after the origin.
    if low > 0 and moments(0.0)[0] < _SKEWED / 10:
        return 0.0
    for pole in low - middle * np.geomspace(4, 1e-3, 13):
        skewness, kurtosis = moments(pole)
        if skewness < _SKEWED and kurtosis < _HEAVY_KURTOSIS:
            return float(pole)
    return None


def _family(mapping: Map) -> Family:
    """Use the value itself, unless its powers would be ruled by a tail that no run has seen."""
    if isinstance(mapping, Dependent):
        return _HERMITE
    is_pool = isinstance(mapping, Empirical)
    levels = mapping.as_levels(_MOST_LISTED) if isinstance(mapping, Empirical) else None
    if levels := levels or as_levels(mapping, _MOST_LISTED):
        return _of_levels(levels)
    with np.errstate(all="ignore"):
        values = mapping.values(special.ndtr(_SCORES)[None])[0]
        centre, scale = _standardise(values, _WEIGHTS)
        scaled = (values - centre) / scale
        if not (_WEIGHTS @ scaled**4 < _HEAVY_KURTOSIS or is_pool):
            pole = _find_pole(mapping, values)
            if pole is None:
                return _HERMITE
            return replace(_continuous("log", np.log(values - pole)), pole=pole)
    if _WEIGHTS @ np.abs(scaled - _SCORES) < _INTERPOLATED * 10:
        return replace(_HERMITE, kind="value", centre=centre, scale=scale)
    return _continuous("value", values)


def value_family(mapping: Map, sample: Floats, weights: Floats) -> Family:
    """Return the polynomials of the value, whatever its tail. A tied one is known by a sample."""
    if isinstance(mapping, Dependent):
        return Family.build("value", sample, weights / weights.sum(), True)
    if (usual := _family(mapping)).kind == "value":
        return usual
    if usual.levels is not None:
        return Family.build("value", usual.levels, usual.weights, usual.has_tail)
    return Family.build("value", mapping.values(special.ndtr(_SCORES)[None])[0], _WEIGHTS, True)


class Basis:
    """Each variable's family. Row 0 of a table is the constant; then come the families in turn."""

    def __init__(
        self, space: Space, families: list[Family] | None = None, factors: Sequence[int] = ()
    ) -> None:
        self.space, self.factors = space, factors  # The functions of these enter a fit together.
        families = families or [_family(space.maps[j]) for j in range(space.dimension)]
        self.families, counts = families, [family.count for family in families]
        self.variables = np.r_[-1, np.repeat(np.arange(len(families)), counts)]
        self.degrees = np.concatenate([[0], *map(np.arange, counts)]).astype(int)
        self.degrees[1:] += 1
        self.errors = np.hstack([np.zeros((2, 1)), *(family.errors for family in self.families)])

    def features(self, points: Floats, resolution: Floats | None = None) -> Floats:
        """Return what the polynomials are of, for points in the user's units."""
        found = np.array([f.feature(row) for f, row in zip(self.families, points, strict=True)])
        if scored := [j for j, family in enumerate(self.families) if family.kind == "score"]:
            cells = self.space.intervals(points, resolution)
            # Only a value outside the support has no lower end, and it is then at an end.
            lower = np.where(np.isnan(cells.lower), cells.upper, cells.lower)
            found[scored] = normal_scores(np.nan_to_num((lower + cells.upper)[scored] / 2))
        return found

    def table(self, features: Floats) -> Floats:
        """Return every polynomial at some points."""
        pairs = zip(self.families, features, strict=True)
        rows = (row for family, feature in pairs for row in family.evaluate(feature))
        return np.array([np.ones(features.shape[1]), *rows])

    def spell_out(self, terms: Integers) -> Integers:
        """Return the degree of each variable in terms that list rows of the table."""
        degrees = np.zeros((len(terms), self.space.dimension + 1), int)  # One more for row 0.
        np.put_along_axis(degrees, self.variables[terms], self.degrees[terms], axis=1)
        return degrees[:, :-1]

    @cached_property
    def _splines(self) -> dict[int, Any]:
        """The features against the scores, where that is exact: a library's quantiles are slow."""
        between, found = (_SCORES[1:] + _SCORES[:-1]) / 2, {}
        for j, family in enumerate(self.families):
            mapping = self.space.maps[j]
            if isinstance(mapping, Continuous) and not (family.is_normal or family.is_uniform):
                true = family.feature(mapping.values(special.ndtr(between)[None])[0])
                spline = interpolate.CubicSpline(_SCORES, family.nodes)
                if _WEIGHTS[1:] @ np.abs(spline(between) - true) < _INTERPOLATED:
                    found[j] = spline
        return found

    def at(self, variable: int, unit: Floats) -> Floats:
        """Return one variable's feature at its own probabilities."""
        family = self.families[variable]
        if family.is_normal:
            return normal_scores(unit)
        if variable in self._splines:
            return self._splines[variable](normal_scores(unit))
        return family.feature(self.space.maps[variable].values(unit[None])[0])

    def of_values(self, variable: int, values: Floats) -> Floats:
        """Return the feature of a variable that has a map of its own."""
        if self.families[variable].kind != "score":
            return self.families[variable].feature(values)
        return normal_scores(self.space.maps[variable].intervals(values[None], None)[1][0])
