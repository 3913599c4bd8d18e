"""A rough and quick curve, which tells where an exact one needs its nodes, and where to sample.

Subset simulation finds the regions of failure at a few values of the parameter. One importance
sample of them all is then moved from value to value, so the curve that it gives is smooth.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

from ..._runtime.types import Floats
from ..._spaces.parameters import Parameter
from .assessment import Assessment
from .importance_sampling import Mixture
from .margins import chance_of, latents_of
from .points import NormalSpace
from .regions import Regions, Search, draw_from
from .sweeps import Sweep

_ROUGH = 0.25  # The share of a whole search's effort.
_POINTS = 2**11
_SEARCHED = 5, 12, 1.5  # Values at first and at most, and the step of the index that adds one.
_SCANNED = 33, 72, 0.4
_DEFENCE = 0.15  # The weight of likely points in a mixture, in case the curve has leapt up.
_CERTAIN = 0.999
_BELOW = 30  # The curve is followed to so many times below the least probability that matters.
_UNLIKE = 1.0  # A step of the index beyond which the regions of one value do not serve another.


class Scan:
    """The `probabilities` at some `values`, by the means of the surrogates."""

    def __init__(self, whole: Assessment, parameter: Parameter, least: float) -> None:
        self._whole, self._parameter, self._floor = whole, parameter, least / _BELOW
        self.formula = whole.system.model(whole.system.condition.formula)
        self._rng, normal = np.random.default_rng([whole.seed, 2]), whole.system.normal
        self._regions: dict[float, Regions] = {}
        self._spaces: dict[float, NormalSpace] = {}
        if normal.pool is None:
            self._refined(self._search_at, self._even(_SEARCHED[0]), *_SEARCHED[1:])
            self._likely = self._rng.normal(size=(normal.space.dimension - 1, 40))
            found = [region for regions in self._regions.values() for region in regions]
            mixture = Mixture.around([(self._likely, 1.0), *found], self._rng)
            points, weights = draw_from(mixture, self.holding(parameter.low), _POINTS, self._rng)
        else:
            odds = normal.quadrature.weights
            points = normal.pool.take(self._rng.choice(normal.pool.size, 4 * _POINTS, p=odds))
            weights = np.ones(points.size)
        if not all(each.is_constant for own in whole.system.comparisons.values() for each in own):
            points.values  # noqa: B018 (They are then worked out once, and not at each value.)
        self._points, self._weights = points, weights
        first, most, step = _SCANNED
        some = points.take(slice(None, None, points.size // 5))
        self.sweep = Sweep(whole.system, self.formula, parameter, self._even(first), some)
        values = [*self._even(first), *self.sweep.features()]
        self.values, self.probabilities = self._refined(self.probability_at, values, most, step)

    def holding(self, value: float) -> NormalSpace:
        """Return the space with the parameter at a value."""
        if value not in self._spaces:
            self._spaces[value] = self._whole.system.normal.holding(self._parameter.variable, value)
        return self._spaces[value]

    def index(self, probabilities: Floats) -> Floats:
        """Return the reliability index, as far as it matters."""
        return -ndtri(np.clip(probabilities, self._floor, _CERTAIN))

    def _even(self, count: int) -> list[float]:
        return sorted({*map(self._parameter.value, np.linspace(0, 1, count))})

    def _refined(
        self, function: Callable[[float], float], values: list[float], most: int, step: float
    ) -> Floats:
        """Return values and their probabilities, halving the steps at which those differ most."""
        parameter = self._parameter
        values = sorted({*values})
        found = {value: function(value) for value in values}
        while len(found) < most:
            places = parameter.position(values)
            middles = [*map(parameter.value, (places[1:] + places[:-1]) / 2)]
            steps = np.abs(np.diff(self.index(np.array([found[value] for value in values]))))
            steps *= [middle not in found for middle in middles]
            if steps.max() <= step:
                break
            value = middles[steps.argmax()]
            found[value] = function(value)
            values = sorted([*values, value])
        return np.array(sorted(found.items())).T

    def _search(self, value: float) -> Search:
        return Search(self.formula, self.holding(value), self._whole.predict, _ROUGH, self._floor)

    def _search_at(self, value: float) -> float:
        self._regions[value], probability = self._search(value).regions(self._rng)
        return probability

    def probability_at(self, value: float) -> float:
        """Return it at any value."""
        points = self.holding(value).moved(self._points)
        normals = {f: (f.mean(points), f.noise) for f in latents_of(self.formula)}
        return min(1.0, float(np.mean(self._weights * chance_of(self.formula, points, normals))))

    def mixture(self, value: float) -> Mixture | None:
        """Return one from which to sample the failures at a value; none for a list of inputs."""
        if not self._regions:
            return None
        known = np.array(sorted(self._regions))
        beside = np.unique([known[known <= value][-1], known[known >= value][0]])
        own, *others = np.interp([value, *beside], self.values, self.index(self.probabilities))
        rng = np.random.default_rng([self._whole.seed, abs(hash(float(value)))])  # In any order.
        search, regions = self._search(value), [x for each in beside for x in self._regions[each]]
        if np.abs(np.subtract(others, own)).min() > _UNLIKE:
            regions = search.regions(rng)[0]
        return search.adapted([*regions, (self._likely, _DEFENCE)], rng)
