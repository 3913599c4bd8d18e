"""The surrogate that is a sparse polynomial chaos."""

from functools import cached_property
from typing import Any

import numpy as np

from ..._runtime.types import Floats, Integers
from ..folds import Folds, count_outermost, larger
from ..scale import Scale
from .polynomials import Basis
from .selection import Neighbours, select
from .terms import ChaosExpansion


class DesignMatrix:
    """The polynomials at the fitted runs, which all folds and outputs share."""

    def __init__(self, basis: Basis, features: Floats, degree: float = np.inf) -> None:
        self.basis, self.table = basis, basis.table(features)
        self.neighbours = Neighbours(basis)
        if degree < np.inf:
            self.neighbours.is_allowed = lambda terms: basis.degrees[terms].sum(axis=1) <= degree

    def fit(self, target: Floats, used: Integers, like: ChaosExpansion | None) -> ChaosExpansion:
        """Fit a chaos on some of those runs: with terms of its own, or with another's."""
        if like is not None:
            return like.refitted(self.table[:, used], target[:, used])
        return ChaosExpansion(
            self.basis, *select(self.table[:, used], target[used], self.neighbours)
        )


class Chaos:
    """A `Surrogate`. Each fold selects its terms afresh, so that selection understates no error.

    With a `donor`, `y` has a row for each output, and each fold takes the donor's terms.
    """

    def __init__(
        self,
        terms: DesignMatrix,
        features: Floats,
        folds: Folds,
        y: Floats,
        scale: Scale,
        donor: "Chaos | None" = None,
    ) -> None:
        self._terms, self.scale, self._donor = terms, scale, donor
        self._target, places = scale.forward(y[..., folds.fitted]), np.arange(len(folds.fitted))
        used = [places, *(np.delete(places, part) for part in [*folds.parts, *folds.levels])]
        likes: list[Any] = donor._fits if donor else [None] * len(used)
        self._fits: list[ChaosExpansion] = [
            terms.fit(self._target, *pair) for pair in zip(used, likes, strict=True)
        ]
        self.expansion, self._folds = self._fits[0], self._fits[1 : 1 + len(folds.parts)]
        predicted = self.expansion.predict(features[:, folds.tested])
        for fold, part in zip(self._folds, folds.parts, strict=True):
            predicted[..., part] = fold.predict(features[:, folds.tested[part]])
        self.errors = y[..., folds.tested] - scale.back(predicted)
        for fold, part in zip(self._fits[1 + len(folds.parts) :], folds.levels, strict=True):
            rows = folds.tested[part]
            errors = y[..., rows] - scale.back(fold.predict(features[:, rows]))
            self.errors[..., part] = larger(self.errors[..., part], errors, y)
        self.is_polynomial, self.cost = not scale.sign, len(self.expansion.terms) + len(features)
        self.polynomial = self.expansion if self.is_polynomial else None

    def lend(self, features: Floats, folds: Folds, y: Floats) -> "Chaos":
        """See `Surrogate.lend`."""
        return Chaos(self._terms, features, folds, y, self.scale.like(y), self)

    def _ask(self, expansion: ChaosExpansion, features: Floats) -> Floats:
        return self.scale.back(expansion.predict(features))

    def predict(self, features: Floats) -> Floats:
        """See `Surrogate.predict`."""
        return self._ask(self.expansion, features)

    def uncertainty(self, features: Floats) -> Floats:
        """Return the disagreement of the folds."""
        table = self._terms.basis.table(features)
        whole, *folds = (self.scale.back(fit.at(table)) for fit in [self.expansion, *self._folds])
        return np.sqrt(np.mean(np.square(np.subtract(folds or [whole], whole)), axis=0))

    @cached_property
    def _inner(self) -> ChaosExpansion:
        columns = np.linalg.qr(self._terms.table[self.expansion.terms].prod(axis=1).T)[0]
        by_leverage = np.argsort(np.square(columns).sum(axis=1))
        used = by_leverage[: -count_outermost(len(columns))]
        return self._terms.fit(self._target, used, self._donor._inner if self._donor else None)

    def predict_inner(self, features: Floats) -> Floats:
        """See `Surrogate.predict_inner`."""
        return self._ask(self._inner, features)
