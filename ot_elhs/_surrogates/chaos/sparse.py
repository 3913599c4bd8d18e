"""The member of an output's model that is a sparse polynomial chaos."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..._runtime.types import Floats, Integers
from ..folds import Folds, count_outermost, larger
from ..plateaus import Plateaus
from ..warping import Warp
from .polynomials import Basis
from .selection import Neighbours, select
from .terms import ChaosExpansion

_FEWEST_VALUES = 4  # With fewer runs off a plateau, those on it are taken at their value.
_CORRECTIONS = 2  # Fits that take in the runs of a plateau which the last fit has contradicted.
_CONTRADICTED = 0.05  # With a greater share of such runs, the terms are selected anew.


class DesignMatrix:
    """The polynomials at the fitted runs, which all folds and outputs share."""

    def __init__(self, basis: Basis, features: Floats, degree: float = np.inf) -> None:
        self.basis, self.table = basis, basis.table(features)
        self.neighbours = Neighbours(
            basis, lambda terms: basis.degrees[terms].sum(axis=1) <= degree
        )

    def fit(self, target: Floats, used: Integers, sides: Integers | None) -> ChaosExpansion:
        """Fit a chaos on some of those runs. With `sides`, it goes on through a floor or a cap."""
        rows = used if sides is None else used[sides[used] == 0]
        found = self._select(target, rows := rows if len(rows) >= _FEWEST_VALUES else used)
        for _ in range(_CORRECTIONS):
            if sides is None or not len(rest := np.setdiff1d(used, rows)):
                break
            wrong = rest[sides[rest] * (found.at(self.table[:, rest]) - target[rest]) < 0]
            if not len(wrong):
                break
            if len(wrong) > _CONTRADICTED * len(rows := np.r_[rows, wrong]):
                found = self._select(target, rows)
            else:
                refitted = found.refitted(self.table[:, rows], target[None, rows])
                found = replace(found, coefficients=refitted.coefficients[0])
        return found

    def _select(self, target: Floats, rows: Integers) -> ChaosExpansion:
        return ChaosExpansion(
            self.basis, *select(self.table[:, rows], target[rows], self.neighbours)
        )


class Chaos:
    """Each fold selects its terms afresh, so that selection understates no error.

    Nothing is fitted until it is asked for. If it `is_censored`, a run on a floor or a cap tells
    only on which side of that the chaos lies. With a `donor`, `y` has a row for each output, and
    each fold takes the donor's terms.
    """

    def __init__(
        self,
        terms: DesignMatrix,
        features: Floats,
        folds: Folds,
        y: Floats,
        warp: Warp,
        plateaus: Plateaus,
        *,
        is_censored: bool = False,
        donor: "Chaos | None" = None,
    ) -> None:
        self.terms, self.warp, self.is_censored, self._donor = terms, warp, is_censored, donor
        self._features, self._folds, self._y, self.plateaus = features, folds, y, plateaus
        self._target, self._fits = warp(y[..., folds.fitted]), dict[int, ChaosExpansion]()
        self._sides = plateaus.sides(y)[folds.fitted] if is_censored else None
        self._parts = [*folds.parts, *folds.levels]

    def _on(self, used: Integers, like: ChaosExpansion | None) -> ChaosExpansion:
        if like is None:
            return self.terms.fit(self._target, used, self._sides)
        return like.refitted(self.terms.table[:, used], self._target[:, used])

    def _fit(self, fold: int) -> ChaosExpansion:
        """Return the chaos without one of the parts or, for -1, with all the runs."""
        if fold not in self._fits:
            used = np.delete(
                np.arange(len(self._folds.fitted)), self._parts[fold] if fold >= 0 else []
            )
            self._fits[fold] = self._on(used, self._donor._fit(fold) if self._donor else None)
        return self._fits[fold]

    @property
    def expansion(self) -> ChaosExpansion:
        """The chaos of all the runs."""
        return self._fit(-1)

    @property
    def chosen(self) -> Integers:
        """The terms of the chaos, and then those of its folds."""
        return np.vstack([self._fit(fold).terms for fold in range(-1, len(self._folds.parts))])

    @property
    def cost(self) -> int:
        """About the number of operations in one prediction."""
        return len(self.expansion.terms) + len(self._features)

    def validate(self) -> Iterator[Floats]:
        """Yield the errors at the tested runs after each fold; 0 at those not yet left out."""
        folds = self._folds
        y = self._y[..., folds.tested]
        if not folds.parts:
            yield y - self.plateaus(self.predict(self._features[:, folds.tested]))
        errors = np.zeros(y.shape)
        for fold, part in enumerate(self._parts):
            predicted = self.warp.back(self._fit(fold).at(self.terms.table[:, part]))
            missed = y[..., part] - self.plateaus(predicted)
            errors[..., part] = (
                missed if fold < len(folds.parts) else larger(errors[..., part], missed, y)
            )
            yield errors

    @cached_property
    def errors(self) -> Floats:
        """The outputs of the tested runs, less what was predicted without them."""
        return [*self.validate()][-1]

    def lend(self, features: Floats, folds: Folds, y: Floats) -> "Chaos":
        """Fit each row of `y` with the same terms."""
        warp = self.warp if self.warp.is_straight else self.warp.like(y)
        return Chaos(self.terms, features, folds, y, warp, Plateaus(), donor=self)

    def predict(self, features: Floats) -> Floats:
        """Return the output at points."""
        return self.warp.back(self.expansion.predict(features))

    def uncertainty(self, features: Floats) -> Floats:
        """Return the disagreement of the folds."""
        table, fits = (
            self.terms.basis.table(features),
            map(self._fit, range(-1, len(self._folds.parts))),
        )
        whole, *folds = (self.plateaus(self.warp.back(fit.at(table))) for fit in fits)
        return np.sqrt(np.mean(np.square(np.subtract(folds or [whole], whole)), axis=0))

    @cached_property
    def _inner(self) -> ChaosExpansion:
        columns = np.linalg.qr(self.terms.table[self.expansion.terms].prod(axis=1).T)[0]
        by_leverage = np.argsort(np.square(columns).sum(axis=1))
        used = by_leverage[: -count_outermost(len(columns))]
        return self._on(used, self._donor._inner if self._donor else None)

    def predict_inner(self, features: Floats) -> Floats:
        """Predict without the outermost runs."""
        return self.warp.back(self._inner.predict(features))
