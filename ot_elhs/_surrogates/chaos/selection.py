"""Choose the terms of a sparse polynomial chaos, one at a time.

Each step takes the candidate that lowers the squared error the most, and makes candidates of its
neighbours: the terms with one or two more degrees in one variable. The cost thus follows the terms
that matter. OpenTURNS' own selection needs every term up to some degree, which is too slow to
repeat in each fold and out of reach with many inputs.

A term is a sorted tuple of rows of the table of polynomials, padded with the constant's row 0.
The search stops by an extended Bayesian information criterion.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, combinations
from typing import NamedTuple

import numpy as np

from ..._runtime.interrupts import hear_ctrl_c
from ..._runtime.types import Flags, Floats, Integers
from .polynomials import Basis

Term = tuple[int, ...]
FACTORS = 5  # The most variables in a term: a few hundred runs cannot resolve more.
_DISCOUNT = 0.7  # For each degree: of two terms that fit about equally well, the simpler wins.
_DISCOUNTED_DEGREES = 5  # Of one variable. Beyond, a term follows one that has proved itself.
_UNSEEN = 0.05  # Added to a term's norm at the runs, so that one they hardly see is not favoured.
_SPANNED = 1e-6  # With less of its norm left, a term is a sum of those that are chosen.
_CANDIDATE_VALUES = 2**21  # What the candidates' columns may hold: they are read at each step.
_MOST_CANDIDATES = 4096
_FIRST_DEGREE = 6  # One variable's terms are candidates from the start, up to this degree,
_FIRST_PRODUCTS = 500  # and so are the products of two or three, unless they are more than these.
_USUAL_TERMS = 120  # Beyond one for each input. More cost much time for little gain.
_MOST_TERMS = 300
_TERMS_PER_RUN = 0.7  # The rest of the runs must be left to judge them.
_PATIENCE = 6  # Steps without a better score, beyond one for each input.
_PENALTY = 1.4  # The best of k rivals explains about this many times log k of pure noise,
_LINEAR_RIVALS = 3  # and a main effect has this many rivals for each input that is yet to enter.
_ROUNDING = 1e-24  # Of the squared error: what floating point leaves of an exact fit.


def _padded(rows: list[int]) -> Term:
    return (0,) * (FACTORS - len(rows)) + tuple(sorted(rows))


class Batch(NamedTuple):
    """Some terms, with a number that names each, and the factor by which its gain is discounted."""

    numbers: Integers
    terms: Integers
    prior: Floats


class Neighbours:
    """Lists the terms that follow a term. All folds and outputs ask for much the same ones."""

    def __init__(self, basis: Basis, is_allowed: Callable[[Integers], Flags] | None = None) -> None:
        self.is_allowed = is_allowed  # It may rule out some rows of terms.
        self.basis, self.variables = basis, [*basis.variables.tolist(), -1, -1]
        self.lowest = np.flatnonzero(np.isin(basis.degrees, (1, 2))).tolist()
        linear = np.flatnonzero(basis.degrees == 1).tolist()
        rows = np.flatnonzero(np.isin(basis.variables, basis.factors)).tolist()
        self.factors = [_padded([row]) for row in rows]  # The terms that every fit starts from.
        # An interaction may come with no main effect, and then has no neighbour to lead to it.
        joint = (
            combinations(linear, k) for k in (2, 3) if math.comb(len(linear), k) <= _FIRST_PRODUCTS
        )
        first = [[row] for row in np.flatnonzero(basis.degrees <= _FIRST_DEGREE)[1:].tolist()]
        self.numbers, self._batches = dict[Term, int](), dict[Term, Batch]()
        self.first = self._batch(map(_padded, [*first, *map(list, chain(*joint))]))

    def _batch(self, terms: Iterable[Term]) -> Batch:
        """A term loses by its degree, and by its number of variables."""
        terms, basis = [*dict.fromkeys(terms)], self.basis
        numbers = np.array(
            [self.numbers.setdefault(term, len(self.numbers)) for term in terms], int
        )
        rows = np.array(terms, int).reshape(-1, FACTORS)
        rivals = 1 + np.count_nonzero(rows, axis=1) * math.log(len(basis.families))
        prior = (
            _DISCOUNT ** np.minimum(basis.degrees[rows], _DISCOUNTED_DEGREES).sum(axis=1) / rivals
        )
        kept = self.is_allowed(rows) if self.is_allowed and len(rows) else slice(None)
        return Batch(numbers[kept], rows[kept], prior[kept])

    def __call__(self, term: Term) -> Batch:
        """Return the terms with one or two more degrees in one variable."""
        if term not in self._batches:
            self._batches[term] = self._batch(self._following(term))
        return self._batches[term]

    def _following(self, term: Term) -> Iterator[Term]:
        rows, variables = [row for row in term if row], self.variables
        for place, row in enumerate(rows):
            for higher in (row + 1, row + 2):
                if variables[higher] == variables[row]:
                    yield _padded([*rows[:place], higher, *rows[place + 1 :]])
        held = {variables[row] for row in rows}
        for row in self.lowest if len(rows) < FACTORS else ():
            if variables[row] not in held:
                yield _padded([*rows, row])


class _Candidates:
    """Terms, with what is left of each beside those chosen. When full, the weakest give way."""

    def __init__(self, table: Floats, neighbours: Neighbours, roots: Floats) -> None:
        room = min(_MOST_CANDIDATES, _CANDIDATE_VALUES // table.shape[1])
        self.table, self.degrees, self.count = table, neighbours.basis.degrees, 0
        self.roots, self.numbers, self.is_seen = roots, neighbours.numbers, np.zeros(0, bool)
        self.terms, self.columns = np.zeros((room, FACTORS), int), np.empty((room, table.shape[1]))
        self.left, self.inner, self.prior = np.zeros((3, room))

    def gains(self) -> Floats:
        """Return the drop in squared error that each would give, discounted."""
        left, inner = self.left[: self.count], self.inner[: self.count]
        return (left > _SPANNED) * self.prior[: self.count] * inner**2 / (np.abs(left) + _UNSEEN)

    def admit(self, batch: Batch, chosen: Floats, residual: Floats) -> None:
        """Add the terms that are new."""
        if len(self.is_seen) < len(self.numbers):
            self.is_seen = np.append(self.is_seen, np.zeros(len(self.numbers) + 1000, bool))
        is_new, room = ~self.is_seen[batch.numbers], len(self.terms)
        self.is_seen[batch.numbers] = True
        if not len(rows := batch.terms[is_new]):
            return
        columns, prior = self.table[rows[:, -1]], batch.prior[is_new]
        for factor in rows.T[-2::-1]:
            if not factor.any():
                break
            columns *= self.table[factor]
        columns *= self.roots  # Over the distribution, each has the norm 1.
        inner = columns @ residual
        if len(rows) > room // 2:
            best = np.argsort(-np.abs(inner))[: room // 2]
            rows, columns, inner, prior = rows[best], columns[best], inner[best], prior[best]
        places = np.arange(self.count, min(self.count + len(rows), room))
        if (lacking := len(rows) - len(places)) > 0:
            # A small main effect shows only once the larger ones are in, so it keeps its place.
            is_linear = self.degrees[self.terms[: self.count]].sum(axis=1) == 1
            worth = np.where(is_linear, np.inf, self.gains())
            places = np.r_[places, np.argpartition(worth, lacking)[:lacking]]
        self.count = min(self.count + len(rows), room)
        self.terms[places], self.columns[places], self.inner[places] = rows, columns, inner
        spanned = columns @ chosen.T
        self.left[places] = np.vecdot(columns, columns) - np.vecdot(spanned, spanned)
        self.prior[places] = prior

    def deflate(self, direction: Floats, explained: float) -> None:
        """Take a newly chosen direction out of every candidate."""
        along = self.columns[: self.count] @ direction
        self.left[: self.count] -= along**2
        self.inner[: self.count] -= along * explained


def select(
    table: Floats, y: Floats, neighbours: Neighbours, weights: Floats | None = None
) -> tuple[Integers, Floats]:
    """Return the chosen terms, the constant first, and their least-squares coefficients.

    With `weights` the points are not runs, so that any number of terms is affordable.
    """
    hear_ctrl_c()
    size, dimension, mean = len(y), len(neighbours.basis.families), np.average(y, weights=weights)
    roots = np.full(size, size**-0.5) if weights is None else np.sqrt(weights / weights.sum())
    terms = [_padded([]), *neighbours.factors]
    axes, lengths, mixing = np.linalg.svd((table[np.array(terms)[:, -1]] * roots).T, False)
    start = int(np.sum(lengths > _SPANNED))  # A level that no run has gets the mean effect.
    most = min(_MOST_TERMS, int(_TERMS_PER_RUN * (size - start + 1)))
    most = min(most, _USUAL_TERMS + dimension) if weights is None else most
    chosen, extra = np.empty((start + most, size)), len(terms) - start
    chosen[:start] = axes.T[:start]
    inverse = np.zeros((len(chosen) + extra, len(chosen)))  # From the directions to the terms.
    inverse[: len(terms), :start] = mixing.T[:, :start] / lengths[:start]
    residual = roots * (y - mean)
    whole = residual @ residual
    residual -= (chosen[:start] @ residual) @ chosen[:start]
    candidates = _Candidates(table, neighbours, roots)
    candidates.admit(neighbours.first, chosen[:start], residual)
    total, best, lowest, penalty, linear = residual @ residual, start, 0.0, 0.0, 0
    patience = _PATIENCE + dimension  # Many small effects show only once most of them are in.
    looseness = 1.0
    for step in range(start, len(chosen)):
        if residual @ residual <= _ROUNDING * whole or step > best + patience:
            break
        gains = candidates.gains()
        if not len(gains) or not gains[place := int(gains.argmax())] > 0:
            break
        column = candidates.columns[place]
        direction = column - (spanned := chosen[:step] @ column) @ chosen[:step]
        direction -= (chosen[:step] @ direction) @ chosen[:step]  # Once leaves rounding errors.
        chosen[step] = direction / (length := math.sqrt(direction @ direction))
        inverse[:, step] = -(inverse[:, :step] @ spanned)
        inverse[step + extra, step] = 1
        inverse[:, step] /= length
        explained = chosen[step] @ residual
        residual -= explained * chosen[step]
        candidates.deflate(chosen[step], explained)
        terms.append(tuple(candidates.terms[place].tolist()))
        is_linear = neighbours.basis.degrees[candidates.terms[place]].sum() == 1
        linear += is_linear
        rivals = _LINEAR_RIVALS * dimension / linear if is_linear else candidates.count + 1
        penalty += _PENALTY * math.log(rivals) / (size - step)
        # Chapelle's correction: coefficients that the runs leave loose do harm elsewhere.
        looseness += float(inverse[:, step] @ inverse[:, step]) / size
        if (score := math.log(residual @ residual / total * looseness + 1e-300) + penalty) < lowest:
            best, lowest = step + 1, score
        candidates.admit(neighbours(terms[-1]), chosen[: step + 1], residual)
    coefficients = inverse[: best + extra, :best] @ (chosen[:best] @ (roots * (y - mean)))
    coefficients[0] += mean
    return np.array(terms[: best + extra]), coefficients
