"""A plain chaos that is close to a slower model. Its moments are known, and it is quick to ask."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ..._runtime.types import Flags, Floats, Integers
from .polynomials import Basis
from .selection import FACTORS
from .terms import ChaosExpansion

_MOST_TERMS = 160
_DEGREE = 3
_PRUNED = 0.2  # Of what is left anyway: the least terms may add up to this much, and be dropped.
_RIDGE = 1e-10


@dataclass(frozen=True)
class Approximation:
    """The `expansion` leaves a share `rest` of the model's variance."""

    expansion: ChaosExpansion
    rest: float

    @property
    def cost(self) -> int:
        """About the number of operations in one prediction, beside a process's."""
        return len(self.expansion.terms) // 4

    def predict(self, features: Floats) -> Floats:
        """Return its values."""
        return self.expansion.predict(features)

    def closed(self, inputs: Flags) -> float:
        """Return the variance of its mean given some inputs."""
        expansion = self.expansion
        is_within = ~expansion.basis.spell_out(expansion.terms)[:, ~inputs].any(axis=1)
        return float(np.square(expansion.coefficients[is_within][1:]).sum())


def _candidates(basis: Basis, chosen: Integers) -> Integers:
    """Return the constant, the terms that fits have chosen, and then the simplest of the rest."""
    used = np.isin(basis.variables, basis.variables[chosen])
    linear = np.flatnonzero((basis.degrees == 1) & used)[:_MOST_TERMS].tolist()
    singles = [(row,) for row in np.flatnonzero((basis.degrees <= _DEGREE) & used).tolist()]
    more = [(0,) * (FACTORS - len(rows)) + rows for rows in [*singles, *combinations(linear, 2)]]
    return np.array([*dict.fromkeys([*map(tuple, chosen.tolist()), *more])][:_MOST_TERMS])


def approximate(
    basis: Basis, chosen: Integers, points: Floats, weights: Floats, values: Floats
) -> Approximation:
    """Fit a model's values at weighted points, by some `chosen` terms and by the simplest."""
    terms, weights = _candidates(basis, chosen), weights / weights.sum()
    table, mean = basis.table(points), weights @ values
    columns, target = table[terms[:, -1]] * np.sqrt(weights), (values - mean) * np.sqrt(weights)
    for factor in terms.T[:-1]:
        columns[factor > 0] *= table[factor[factor > 0]]
    coefficients = np.linalg.solve(
        columns @ columns.T + _RIDGE * np.eye(len(terms)), columns @ target
    )
    left = np.square(target - coefficients @ columns).sum()
    order = 1 + np.argsort(np.abs(coefficients[1:]))
    coefficients[order[np.cumsum(coefficients[order] ** 2) < _PRUNED * left]] = 0
    rest = np.square(target - coefficients @ columns).sum() / (target @ target + 1e-300)
    coefficients[0] += mean
    is_kept = (coefficients != 0) | (np.arange(len(terms)) == 0)
    return Approximation(ChaosExpansion(basis, terms[is_kept], coefficients[is_kept]), float(rest))
