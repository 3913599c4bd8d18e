"""Add points to finished runs by choosing them from a pool of candidates."""

from typing import Any

import numpy as np

from .._core import strata
from .._core.history import History
from .._core.pools import choose_rows
from .._runtime.types import Floats, Progress, silent
from .._spaces import checks
from .._spaces.pools import find_free
from .design import Design
from .runs import Runs


class PoolExpansion:
    """The job of adding `added` candidates to `runs`, whose space has a pool."""

    def __init__(self, runs: Runs, added: Any) -> None:
        assert runs.space.pool is not None
        self.runs, self.pool, self.cells = runs, runs.space.pool, runs.locate()
        self.added = checks.check_count(added, "The number of points to add")
        self.size = checks.check_design_size(runs.size + self.added, runs.space.dimension)
        self.is_free = find_free(self.pool, runs.points, runs.resolution)
        if (free := int(self.is_free.sum())) < self.added:
            raise ValueError(
                f"The pool has {free:,} different candidates that have not been run, so at most "
                f"that many can be added, not {self.added:,}. Give a larger pool."
            )

    def _middles(self, points: Floats) -> Floats:
        cells = self.runs.space.intervals(points)
        return (cells.lower + cells.upper) / 2

    def _ranks(self) -> Floats:
        """Return `_middles` of the pool itself, for which sorted values are far quicker."""
        order = np.argsort(self.pool, axis=1)
        ranks = np.empty(self.pool.shape)
        np.put_along_axis(ranks, order, self._middles(np.take_along_axis(self.pool, order, 1)), 1)
        return ranks

    def draw(self, rng: np.random.Generator, progress: Progress = silent) -> Design:
        """Choose the rows, and grade old and new together in the pool's quantiles."""
        space, old = self.runs.space, self.runs.size
        rows = choose_rows(
            self._ranks(), self.is_free, self._middles(self.runs.points), self.added, rng, progress
        )
        new = space.intervals(self.pool[:, rows])
        cells = strata.Cells(
            np.hstack([self.cells.lower, new.lower]), np.hstack([self.cells.upper, new.upper])
        )
        unit = np.empty(cells.lower.shape)
        for variable in range(space.dimension * bool(self.size)):
            unit[variable] = strata.assign_strata(cells, variable, self.size)[1]
        occupied = (
            strata.count_occupied(cells, self.size) if self.size else np.zeros(space.dimension, int)
        )
        points = np.hstack([self.runs.points, self.pool[:, rows]])
        design = Design(
            space.names, points, unit, occupied, np.arange(old), old, None, History(), old
        )
        design.properties.append(f"chosen from {self.pool.shape[1]:,} candidates")
        design.pool_rows = rows
        progress(1.0)
        return design

    def doubts(self) -> list[str]:
        """See `Job.doubts`."""
        return self.runs.doubts(self.cells)
