"""The space of a pool of candidates, which stands for its own distribution."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._runtime.types import Flags, Floats, Integers
from .diagnostics.repeats import first_equal
from .maps import MOST_CATEGORIES, Levels, interval
from .space import RowError, Space, default_names
from .validation.names import labels_of
from .validation.samples import as_numbers, check_sample

_MOST_RESAMPLED = 2**18
_ROWS_PER_LEVEL = 20  # A column whose values come this often, on average, holds levels.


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

    def as_levels(self, most: int) -> Levels | None:
        """Return the column's values as levels, if they are few and repeat."""
        ends = np.r_[np.flatnonzero(np.diff(self.ordered)) + 1, len(self.ordered)]
        if len(ends) > min(most, len(self.ordered) / _ROWS_PER_LEVEL):
            return None
        return Levels(self.ordered[ends - 1], ends / len(self.ordered), is_listed=True)

    def support(self, variable: int) -> str:
        """See `Map.support`."""
        return "is not a number"


def pool_space(points: Floats, names: Sequence[str]) -> Space:
    """Return the space whose strata are the quantiles of `points`."""
    if not points.size:
        raise ValueError("The pool is empty. Give at least one candidate.")
    maps = [Empirical(np.sort(values)) for values in points]
    space = Space.independent(maps, names)
    space.pool = points
    found = {j: mapping.as_levels(MOST_CATEGORIES) for j, mapping in enumerate(maps)}
    space.categories = {
        j: levels for j, levels in found.items() if levels and len(levels.levels) > 1
    }
    return space


def drawn_space(points: Floats, names: Sequence[str], ties: Sequence[list[int]]) -> Space:
    """Return the space that some points only stand for. Their order is that of a sequence."""
    space = pool_space(points, names)
    space.is_pool_drawn, space.constrained = True, ties
    return space


def check_pool(pool: Any, sample: Any = None, *, rows_are_points: bool) -> Space:
    """Return the space of a private copy of a pool. If it has no names it takes the sample's."""
    array = as_numbers(pool, "The pool")
    if array.ndim not in (1, 2) or not array.size:
        raise ValueError(f"The pool must be a table of candidates, not of shape {array.shape}.")
    dimension = 1 if array.ndim == 1 else array.shape[rows_are_points]
    labels, others = (labels_of(table) if rows_are_points else [] for table in (pool, sample))
    names = others if len(others) == dimension and not labels else labels
    names = default_names(dimension) if not names or names[0] == "0" else names
    try:
        box = Space.independent([interval(0.0, 1.0)] * dimension, names)
        points = check_sample(array, box, rows_are_points=rows_are_points)
    except RowError as error:
        raise ValueError(f"In the pool: {error}") from None
    except ValueError as error:
        raise ValueError(f"In the pool: {error} Is it transposed?") from None
    return pool_space(np.array(points, order="C"), names)


def weighted_space(points: Floats, weights: Floats, names: Sequence[str]) -> Space:
    """Return the space of a list of points, each repeated in proportion to its weight."""
    points, weights = points[:, weights > 0], weights[weights > 0] / weights.sum()
    counts = weights / weights.min()
    if counts.sum() > 2**22 or not np.allclose(counts, counts.round()):
        counts = np.diff(np.round(np.cumsum(weights) * _MOST_RESAMPLED), prepend=0)
    space = pool_space(points.repeat(counts.round().astype(int), axis=1), names)
    space.listed = points, weights
    # Repeated in this way, the values of a short list would all pass for levels.
    true = pool_space(points, names).categories
    space.categories = {j: levels for j, levels in space.categories.items() if j in true}
    return space


def _spare_copies(first: Integers, old: int, size: int) -> Flags:
    """Mark the copies of the candidates that a design of `size` calls for more than once."""
    pool = first[old:]
    due = np.bincount(pool, minlength=len(first)) * size / len(pool)
    allowed = np.ceil(due - 1e-9) - np.bincount(first[:old], minlength=len(due))
    order = np.argsort(pool, kind="stable")
    copy = np.empty(len(pool), int)
    copy[order] = np.arange(len(pool)) - np.searchsorted(pool[order], pool[order])
    return (copy < allowed[pool]) & (due[pool] > 1) & (np.bincount(pool)[pool] > 1)


def find_free(space: Space, old: Floats, resolution: Floats | None, added: int) -> Flags:
    """Mark each distinct candidate once, unless it has been run, to within the runs' rounding.

    Under a constraint or with weights, one that is due several runs may be taken as often.
    """
    pool, size = space.pool, old.shape[1]
    assert pool is not None
    first = first_equal(np.hstack([old, pool]))
    is_free = first[size:] == size + np.arange(pool.shape[1])
    may_repeat = (space.is_pool_drawn or space.listed is not None) and not is_free.all()
    spare = may_repeat and _spare_copies(first, size, size + added)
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
    return is_free | spare
