"""The indices of a complete factorial design, which determines them."""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ..._runtime.types import Flags, Floats, Integers
from ..._spaces.maps import as_levels
from ..._surrogates.fitted import FittedRuns

_MOST_AXES = 32  # Of an array that NumPy broadcasts.


class Factorial:
    """A `table` with an axis for each input and one for the outputs, and its `weights`."""

    def __init__(self, table: Floats, weights: Floats, cells: tuple[Integers, ...]) -> None:
        self.weights, self._cells = weights[..., None], cells
        self._mean = self._mean_given(table, np.zeros(weights.ndim, bool))
        self.table = table - self._mean

    @classmethod
    def find(cls, data: FittedRuns, columns: list[int]) -> "Factorial | None":
        """Return it if independent inputs were run at all their levels, and replicates agree."""
        space, runs = data.space, data.runs
        found = [as_levels(space.maps[j], runs.size) for j in range(space.dimension)]
        levels = [each for each in found if each is not None]
        shape = [len(each.levels) for each in levels]
        is_free = space.copula is None and space.pool is None and data.target is None
        is_free &= space.dimension < _MOST_AXES
        if not is_free or len(levels) < len(found) or math.prod(shape) > runs.size:
            return None
        cells = tuple(
            np.searchsorted((each.levels[1:] + each.levels[:-1]) / 2, row)
            for each, row in zip(levels, runs.points, strict=True)
        )
        y = data.outputs[columns].T / max(data.scaled(column)[1] for column in columns)
        table = np.full([*shape, len(columns)], np.nan)
        table[cells] = y
        is_whole = not np.isnan(table).any() and np.array_equal(table[cells], y)
        if not is_whole or not np.ptp(y, axis=0).any():
            return None
        weights = math.prod(np.ix_(*(each.weights for each in levels)), start=np.ones(1))
        return cls(table, weights, cells)

    def _mean_given(self, table: Floats, inputs: Flags) -> Floats:
        axes = tuple(np.flatnonzero(~inputs).tolist())
        total = (self.weights * table).sum(axes, keepdims=True)
        return total / (self.weights.sum(axes, keepdims=True) + 1e-300)

    def _closed(self, inputs: Flags) -> Floats:
        """Return the variance of each output's mean given some inputs."""
        squares = self.weights * self._mean_given(self.table, inputs) ** 2
        return squares.reshape(-1, self.table.shape[-1]).sum(axis=0)

    def main_effect(self, variable: int, rows: Sequence[int]) -> Floats:
        """Return the first output's mean given one input, at that input of some of the runs."""
        given = self._mean_given(self.table + self._mean, np.arange(len(self._cells)) == variable)
        return given[..., 0].ravel()[self._cells[variable][rows]]

    def indices(self, sets: list[Flags]) -> tuple[Floats, Floats, Floats]:
        """Return the bounds, the second-order indices, and each output's own indices."""
        whole = self._closed(np.ones(self.table.ndim - 1, bool))
        parts = np.array(
            [[self._closed(s) for s in sets], [whole - self._closed(~s) for s in sets]]
        )
        shares, second = (parts.sum(axis=2) / whole.sum()).clip(0, 1), np.zeros((len(sets),) * 2)
        for i, j in combinations(range(len(sets)), 2):
            both = self._closed(sets[i] | sets[j]).sum() / whole.sum()
            second[i, j] = second[j, i] = both - shares[0, i] - shares[0, j]
        along = (parts / np.where(whole > 0, whole, np.nan)).clip(0, 1)
        return (shares[..., None] + [0, -1e-12, 1e-12]).clip(0, 1), second, along
