"""A sparse chaos of one output, or of its logarithm, with its errors on unseen runs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._runtime.types import Floats, Integers
from .polynomials import Basis
from .selection import Neighbours, select

FEWEST_RUNS = 10
_MOST_FITTED = 1000  # With twice as many runs, the rest judge the fit and no folds are needed.


@dataclass(frozen=True)
class Expansion:
    """A sum of terms. With a `sign` it is that of the logarithm of the output's magnitude."""

    terms: Integers
    coefficients: Floats
    sign: float = 0.0
    ceiling: float = np.inf  # An exponential would let one wild prediction rule a mean.

    def predict(self, basis: Basis, features: Floats) -> Floats:
        """Return the output at points, evaluating only the polynomials that are used."""
        rows, table = np.unique(self.terms)[1:], dict[int, Floats]()
        for variable in np.unique(basis.variables[rows]):
            own = rows[basis.variables[rows] == variable]
            values = basis.families[variable].evaluate(features[variable], basis.degrees[own[-1]])
            table |= {row: values[basis.degrees[row] - 1] for row in own.tolist()}
        total = np.zeros(features.shape[1])
        for term, product in zip(self.terms.tolist(), self.coefficients, strict=True):
            for row in filter(None, term):
                product = product * table[row]
            total += product
        return self.sign * np.exp(np.minimum(total, self.ceiling)) if self.sign else total


@dataclass(frozen=True)
class Surrogate:
    """The fit on all runs, those of the folds, and what these predict at the `judged` runs."""

    whole: Expansion
    folds: list[Expansion]
    judged: Integers
    predicted: Floats
    q2: float


class Fitter:
    """Fits any output of one set of runs."""

    def __init__(self, basis: Basis, points: Floats) -> None:
        self.basis, self.features = basis, basis.features(points)
        self.neighbours, size = Neighbours(basis), points.shape[1]
        self.order = np.random.default_rng(basis.seed).permutation(size)
        self.fitted = self.order[: _MOST_FITTED if size >= 2 * _MOST_FITTED else size]

    @cached_property
    def _table(self) -> Floats:
        return self.basis.table(self.features[:, self.fitted])

    def expand(
        self, y: Floats, sign: float = 0.0, used: Integers | slice = slice(None)
    ) -> Expansion:
        """Fit one chaos, on all the runs that are fitted or on some of them."""
        target = y[self.fitted][used]
        target = np.log(sign * target) if sign else target
        terms, coefficients = select(self._table[:, used], target, self.neighbours)
        return Expansion(terms, coefficients, sign, target.max() + 2 * np.ptp(target))

    def fit(self, y: Floats, sign: float = 0.0) -> Surrogate:
        """Select the terms afresh in each fold, so that selection does not flatter the errors."""
        whole, size = self.expand(y, sign), len(self.fitted)
        if size < len(y):
            judged, folds = self.order[size:][:20_000], []
            predicted = whole.predict(self.basis, self.features[:, judged])
        else:
            count = 10 if size < 150 else 5
            parts = np.array_split(np.arange(size), count)
            judged = self.fitted
            folds = [self.expand(y, sign, np.delete(np.arange(size), part)) for part in parts]
            predicted = np.concatenate(
                [
                    fold.predict(self.basis, self.features[:, judged[part]])
                    for fold, part in zip(folds, parts, strict=True)
                ]
            )
        error = np.mean((y[judged] - predicted) ** 2)
        return Surrogate(whole, folds, judged, predicted, float(1 - error / y.var()))

    def inner(self, y: Floats, whole: Expansion) -> Expansion:
        """Fit again without the outermost runs, to see how far extrapolation can be trusted."""
        columns = np.linalg.qr(self._table[whole.terms].prod(axis=1).T)[0]
        leverage = np.square(columns).sum(axis=1)
        return self.expand(y, whole.sign, np.argsort(leverage)[: -max(4, len(leverage) // 10)])

    def best(self, y: Floats) -> Surrogate:
        """Also try the logarithm, which turns the products of engineering formulas into sums."""
        plain, sign = self.fit(y), float(np.sign(y[0]))
        if plain.q2 > 1 - 1e-9 or (sign * y <= 0).any() or np.ptp(y) < 0.1 * np.abs(y).max():
            return plain
        logged = self.fit(y, sign)
        return logged if 1 - logged.q2 < 0.8 * (1 - plain.q2) else plain
