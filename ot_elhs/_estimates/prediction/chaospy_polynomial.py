"""The surrogate as a polynomial of chaospy.

That is a sum of powers of the inputs' own values, whose moments chaospy adds up term by term. For
an input such as Normal(2e11, 1e10), high powers then cancel or overflow. So the chaos is fitted
anew, with no term that would spoil a variance.
"""

import math
from collections import defaultdict
from dataclasses import replace
from itertools import product
from typing import Any

import chaospy
import numpoly
import numpy as np
from numpy.polynomial import Polynomial

from ..._runtime.types import Flags, Floats, Integers
from ..._runtime.warning import warn
from ..._spaces.dependent import Dependent
from ..._surrogates.chaos.distilling import spread_points
from ..._surrogates.chaos.polynomials import Basis, Family, value_family
from ..._surrogates.chaos.selection import Neighbours, select
from ..._surrogates.chaos.terms import ChaosExpansion
from ..._surrogates.fitted import FittedRuns
from .handover import NOTICEABLE, among_many, distil_all, refuse_for_chaos, score_chaos

# Deviations that the terms' sizes may add up to. A variance then keeps four digits, or else, where
# that would cost the fit too much, two.
_CANCELLING = 3e5, 5e6
_LARGEST_POWER = 1e140  # Of a monomial, or of its inverse. Its square must be a finite number.
_MISJUDGED = 0.01  # The error that chaospy's moments may make in the norm of a polynomial.
_POOR_Q2 = 0.8
_MOST_REFITTED = 200  # Outputs that each get a chaos of their own, in a few seconds.


def _powers(family: Family) -> Floats:
    """Return the coefficients of the input's powers, with a row for each polynomial."""
    count = family.count + 1
    feature = Polynomial([-family.centre / family.scale, 1 / family.scale])
    rows = [[1.0], *(polynomial.coef for polynomial in family.evaluate(feature))]  # type: ignore[arg-type, attr-defined]
    return np.array([np.pad(row, (0, count - len(row))) for row in rows])


def _within_moments(family: Family, domain: Any, variable: int) -> Family:
    """Keep the degrees whose norms chaospy's own moments give rightly. It approximates some."""
    if not hasattr(domain, "mom") or domain.stochastic_dependent or family.count < 2:
        return family
    # The moments of a joint distribution are products of these, which take far less time.
    own = domain[variable] if isinstance(domain, chaospy.J | chaospy.Iid) else domain
    degree, unit = 1, np.arange(len(own)) == (variable if own is domain else 0)
    for row in _powers(family)[2:]:
        square = np.convolve(row[: degree + 2], row[: degree + 2])
        try:
            moments = np.ravel(own.mom(np.outer(unit, np.arange(len(square)))))
        except ValueError:  # A heavy tail has no such moment.
            break
        except IndexError:  # chaospy has none at all for some discrete inputs.
            return family
        if not abs(square @ moments - 1) < _MISJUDGED:
            break
        degree += 1
    return replace(family, steps=family.steps[:degree], errors=family.errors[:, :degree])


class _Writer:
    """Fits chaoses of the inputs' values, and writes them out in powers."""

    def __init__(self, data: FittedRuns) -> None:
        space = data.space
        self.points, self.weights = spread_points(Basis(space), data.seed)
        families = [value_family(space.maps[j], x, self.weights) for j, x in enumerate(self.points)]
        families = [_within_moments(f, data.domain, j) for j, f in enumerate(families)]
        self.basis, self.powers = Basis(space, families), [*map(_powers, families)]
        self.table = self.basis.table(self.basis.features(self.points))
        sizes, logs = [np.ones(1)], [np.zeros(1)]
        for family, powers in zip(families, self.powers, strict=True):
            values = np.abs(family.value(family.nodes))
            magnitudes = np.polynomial.polynomial.polyval(values, np.abs(powers[1:]).T)
            sizes.append(np.sqrt(magnitudes**2 @ family.weights))
            reach = np.abs(np.log([family.scale, abs(family.centre) + family.scale])).max()
            logs.append(reach * np.arange(1, len(powers)))
        # For each row of the table: its size if nothing cancelled, and that of its highest power.
        self.sizes = np.nan_to_num(np.concatenate(sizes), nan=np.inf)
        self.logs = np.concatenate(logs)

    def _within(self, y: Floats, slack: float, cancelling: float) -> ChaosExpansion:
        limit = math.inf

        def is_allowed(terms: Integers) -> Any:
            is_linear = self.basis.degrees[terms].sum(axis=1) == 1
            is_finite = self.logs[terms].sum(axis=1) < math.log(_LARGEST_POWER)
            return is_linear | (is_finite & (self.sizes[terms].prod(axis=1) < limit))

        while True:
            terms, coefficients = select(
                self.table, y, Neighbours(self.basis, is_allowed), self.weights
            )
            order = 1 + np.argsort(np.abs(coefficients[1:]))
            kept = np.sort(np.r_[0, order[np.cumsum(coefficients[order] ** 2) > slack]])
            terms, coefficients = terms[kept], coefficients[kept]
            sizes = self.sizes[terms].prod(axis=1) * (self.basis.degrees[terms].sum(axis=1) > 1)
            order = np.argsort(sizes)
            is_over = np.cumsum(np.abs(coefficients * sizes)[order]) > cancelling * y.std()
            if not is_over.any():
                return ChaosExpansion(self.basis, terms, coefficients)
            limit = min(limit / 2, sizes[order][is_over][0])

    def fit(self, y: Floats, slack: float) -> ChaosExpansion:
        """Return the chaos of values at the `points`, less terms that add up to `slack` at most."""
        for cancelling in _CANCELLING:
            expansion = self._within(y, slack, cancelling)
            gaps = expansion.predict(self.basis.features(self.points)) - y
            if np.average(gaps**2, weights=self.weights) < NOTICEABLE * y.var():
                break
        return expansion

    def is_sound(self, expansion: ChaosExpansion, y: Floats) -> Flags:
        """Tell for which of several outputs some terms would not cancel too much."""
        terms = expansion.terms
        sizes = self.sizes[terms].prod(axis=1) * (self.basis.degrees[terms].sum(axis=1) > 1)
        return np.abs(expansion.coefficients) @ sizes <= _CANCELLING[-1] * y.std(axis=1)

    def monomials(self, expansion: ChaosExpansion) -> dict[tuple[int, ...], Any]:
        """Return the coefficients of each product of powers, one for each output."""
        found = defaultdict[tuple[int, ...], Any](float)
        rows = self.basis.spell_out(expansion.terms).tolist()
        for degrees, coefficients in zip(rows, expansion.coefficients.T, strict=True):
            factors = [p[k, : k + 1] for p, k in zip(self.powers, degrees, strict=True)]
            for exponents in product(*(np.flatnonzero(f).tolist() for f in factors)):
                found[exponents] += coefficients * math.prod(
                    f[m] for f, m in zip(factors, exponents, strict=True)
                )
        return found


def _warn_of_scores(data: FittedRuns, exponents: Integers, coefficients: Floats) -> None:
    """Calling the polynomial would take chaospy far longer than its monomials do here."""

    def evaluate(points: Floats) -> Floats:
        powers, variables = (
            points ** np.arange(exponents.max() + 1)[:, None, None],
            range(len(points)),
        )
        return coefficients.T @ [powers[row, variables].prod(axis=0) for row in exponents]

    q2, lost = score_chaos(data, Basis(data.space), evaluate)
    if (is_weak := (lost > NOTICEABLE) | (q2 < _POOR_Q2)).any():
        j = int(np.argmin(np.where(is_weak, q2 - lost, np.inf)))
        name = data.names[j] + among_many(is_weak)
        told = f"The polynomial of {name} has a Q2 of about {q2[j] - lost[j]:z.2f}"
        if lost[j] > NOTICEABLE:
            warn(
                f"{told}, and the predictor of analyse_outputs has {q2[j]:.3g}. Use that one's "
                "computePrediction, computeStandardDeviation and computeSobolIndices."
            )
        else:
            warn(f"{told}: it leaves out much of the variance. Add runs.")


def _better_of(data: FittedRuns, basis: Basis, columns: list[int]) -> FittedRuns:
    """Return the runs with plain chaoses of the inputs' values, if those predict them better.

    The usual models see tied inputs as independent scores, in which a polynomial is none.
    """
    is_tied = any(isinstance(mapping, Dependent) for _, mapping in data.tried.space.groups)
    if not is_tied or not columns or len(columns) > _MOST_REFITTED:
        return data
    direct = replace(data, degree=math.inf).sharing_with(data)
    vars(direct).update(basis=basis)
    return max(data, direct, key=lambda own: sum(map(own.together.q2, columns)))


def as_polynomial(data: FittedRuns, shape: tuple[int, ...]) -> Any:
    """Return the polynomials of all the outputs, as an array of some shape."""
    refuse_for_chaos(data)
    count, dimension = len(data.names), data.space.dimension
    found = defaultdict[tuple[int, ...], Floats](lambda: np.zeros(count))
    found[(0,) * dimension][:] = data.outputs[:, 0]
    scales = np.array([data.scaled(column)[1] for column in range(count)])
    with np.errstate(all="ignore"):
        writer, varying = _Writer(data), sorted(j for group in data.groups for j in group.columns)
        data = _better_of(data, writer.basis, varying)
        source = writer.table, (writer.points, writer.weights), writer.fit, writer.is_sound
        for columns, expansion in distil_all(data, varying, *source):
            for powers, sizes in writer.monomials(expansion).items():
                found[powers][columns] = scales[columns] * sizes
        exponents = sorted(found)
        coefficients = np.array([found[powers] for powers in exponents])
        _warn_of_scores(data, np.array(exponents), coefficients)
        return numpoly.polynomial_from_attributes(
            exponents,
            [row.reshape(shape) for row in coefficients],
            names=tuple(f"q{j}" for j in range(dimension)),
            retain_names=True,
        )
