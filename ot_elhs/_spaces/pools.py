"""The space of a pool of candidates, which stands for its own distribution."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import openturns as ot

from .._runtime.types import Flags, Floats
from .maps import interval
from .names import labels_of
from .repeats import first_equal
from .samples import as_numbers, check_sample
from .space import RowError, Space, default_names

_MOST_RESAMPLED = 2**18


@dataclass(frozen=True)
class Empirical:
    """One variable of a pool. Any value is possible; equal values share an interval."""

    ordered: Floats

    def intervals(self, values: Floats, slack: Floats | None) -> tuple[Floats, Floats]:
        """See `Map.intervals`."""
        reach, size = 0.0 if slack is None else slack, len(self.ordered)
        lower = np.searchsorted(self.ordered, values - reach, "left") / size
        return lower, np.searchsorted(self.ordered, values + reach, "right") / size

    def values(self, unit: Floats) -> Floats:
        """See `Map.values`."""
        size = len(self.ordered)
        return self.ordered[np.minimum((unit * size).astype(int), size - 1)]

    def support(self, variable: int) -> str:
        """See `Map.support`."""
        return "is not a number"


def pool_space(points: Floats, names: Sequence[str]) -> Space:
    """Return the space whose strata are the quantiles of `points`."""
    if not points.size:
        raise ValueError("The pool is empty. Give at least one candidate.")
    space = Space.independent([Empirical(np.sort(values)) for values in points], names)
    space.pool = points
    return space


def check_pool(pool: Any, sample: Any = None, *, rows_are_points: bool) -> Space:
    """Return the space of a private copy of a pool. If it has no names it takes the sample's."""
    array = as_numbers(pool, "The pool")
    if array.ndim not in (1, 2) or not array.size:
        raise ValueError(f"The pool must be a table of candidates, not of shape {array.shape}.")
    dimension = 1 if array.ndim == 1 else array.shape[rows_are_points]
    own, others = (labels_of(table) * rows_are_points for table in (pool, sample))
    names = others if len(others) == dimension and not own else own
    names = default_names(dimension) if not names or names[0] == "0" else names
    try:
        box = Space.independent([interval(0.0, 1.0)] * dimension, names)
        points = check_sample(array, box, rows_are_points=rows_are_points)
    except RowError as error:
        raise ValueError(f"In the pool: {error}") from None
    except ValueError as error:
        raise ValueError(f"In the pool: {error} Is it transposed?") from None
    return pool_space(np.array(points, order="C"), names)


def is_list_of_points(distribution: Any) -> bool:
    """Tell whether an OpenTURNS distribution is a weighted list of points of several variables."""
    name = ot.Distribution(distribution).getImplementation().getClassName()
    return name in ("UserDefined", "FiniteDiscreteDistribution") and distribution.getDimension() > 1


def listed_space(distribution: ot.Distribution) -> Space:
    """Return the space of a list of points, each repeated in proportion to its weight."""
    support, weights = (
        np.array(distribution.getSupport()),
        np.array(distribution.getProbabilities()),
    )
    counts = weights / weights[weights > 0].min()
    if counts.sum() > 2**22 or not np.allclose(counts, counts.round()):
        counts = np.diff(np.round(np.cumsum(weights) * _MOST_RESAMPLED), prepend=0)
    points = support.T.repeat(counts.round().astype(int), axis=1)
    return pool_space(points, list(distribution.getDescription()))


def find_free(pool: Floats, old: Floats, resolution: Floats | None) -> Flags:
    """Mark each distinct candidate once, unless it has been run, to within the runs' rounding."""
    size, both = old.shape[1], np.hstack([old, pool])
    is_free = first_equal(both)[size:] == size + np.arange(pool.shape[1])
    reach = 1e-14 * np.abs(old) + (0.0 if resolution is None else resolution * 0.500001)
    if size:
        key = int(np.argmax([len(np.unique(values[:10_000])) for values in pool]))
        order = np.argsort(pool[key])
        starts = np.searchsorted(pool[key, order], old[key] - reach[key], "left")
        stops = np.searchsorted(pool[key, order], old[key] + reach[key], "right")
        for run in np.flatnonzero(stops > starts):
            near = order[starts[run] : stops[run]]
            is_free[
                near[(np.abs(pool[:, near] - old[:, [run]]) <= reach[:, [run]]).all(axis=0)]
            ] = False
    return is_free
