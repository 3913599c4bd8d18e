"""A sum of products of orthonormal polynomials."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from ..._runtime.types import Floats, Integers
from .polynomials import Basis

_MOST_COEFFICIENTS = 10**7
_POINTS_AT_ONCE = 2**12
_SPANNED = 1e-9  # Of the greatest singular value: a direction with less is left at 0.


@dataclass(frozen=True)
class ChaosExpansion:
    """A sum of terms. A term lists rows of the basis' table, and the constant comes first.

    The `coefficients` may have a row for each of several outputs.
    """

    basis: Basis
    terms: Integers
    coefficients: Floats

    def _products(self, features: Floats) -> Iterator[Floats]:
        """Yield each term at points, evaluating only the polynomials that are used."""
        basis, rows, table = self.basis, np.unique(self.terms)[1:], dict[int, Floats]()
        for variable in np.unique(basis.variables[rows]):
            used = rows[basis.variables[rows] == variable]
            values = basis.families[variable].evaluate(features[variable], basis.degrees[used[-1]])
            table |= {row: values[basis.degrees[row] - 1] for row in used.tolist()}
        for term in self.terms.tolist():
            factors = [table[row] for row in term if row]
            yield reduce(np.multiply, factors) if factors else np.ones(features.shape[1])

    def predict(self, features: Floats) -> Floats:
        """Return the sum at points."""
        if self.coefficients.ndim > 1:
            pieces = np.array_split(features, 1 + features.shape[1] // _POINTS_AT_ONCE, axis=1)
            return np.hstack([self.coefficients @ [*self._products(x)] for x in pieces])
        total = np.zeros(features.shape[1])
        for product, coefficient in zip(self._products(features), self.coefficients, strict=True):
            total += coefficient * product
        return total

    def at(self, table: Floats) -> Floats:
        """Return the sum at a few points, from the table of every polynomial there."""
        return self.coefficients @ table[self.terms].prod(axis=1)

    def refitted(self, table: Floats, y: Floats, weights: Floats | None = None) -> "ChaosExpansion":
        """Return the same terms by least squares, for each row of values at a table's points."""
        roots = np.ones(table.shape[1]) if weights is None else np.sqrt(weights)
        means = np.average(y, axis=1, weights=weights)
        solver = np.linalg.pinv(table[self.terms].prod(axis=1) * roots, _SPANNED)
        coefficients = (y - means[:, None]) @ (solver * roots[:, None])
        coefficients[:, 0] += means
        return ChaosExpansion(self.basis, self.terms, coefficients)

    def moment(self, power: int, centre: float) -> tuple[float, float]:
        """Return the mean of the sum less `centre`, or of its square, and a bound on the error."""
        sizes, offset = np.abs(self.coefficients), self.coefficients[0] - centre
        faults = self.basis.errors[:, self.terms].sum(axis=2)
        if power == 1:
            return float(offset), float(sizes @ faults[0])
        error = 2 * sizes[1:].sum() * (sizes @ faults[1]) + 2 * abs(offset) * (sizes @ faults[0])
        return float(sizes[1:] @ sizes[1:] + offset**2), float(error)


def merge_terms(expansions: Sequence[ChaosExpansion]) -> tuple[Integers, Floats]:
    """Return the terms that any of some sums has, and a row of their coefficients in each."""
    terms, places = np.unique(np.vstack([e.terms for e in expansions]), axis=0, return_inverse=True)
    if len(terms) * len(expansions) > _MOST_COEFFICIENTS:
        raise ValueError("The outputs have too many terms for one result. Give each as marginal.")
    coefficients = np.zeros((len(expansions), len(terms)))
    owners = np.repeat(np.arange(len(expansions)), [len(e.terms) for e in expansions])
    coefficients[owners, places.ravel()] = np.concatenate([e.coefficients for e in expansions])
    return terms, coefficients
