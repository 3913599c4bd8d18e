"""Fit each kind of surrogate, on the output and on its logarithm, and blend the best two."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np

from .._runtime.deferred import special
from .._runtime.types import Floats
from .chaos.families import LogFamily, with_levels, with_other_forms
from .chaos.polynomials import Basis
from .chaos.sparse import Chaos, DesignMatrix
from .folds import Folds
from .kriging.process import Process
from .scale import Scale
from .surrogate import Surrogate

FEWEST_RUNS = 10
EXACT = 1e-9  # Of the variance: with so small an error, there is nothing left to gain.
_LEAST_RANGE = 0.1  # Of the output's size: over less, a logarithm is as good as a straight line.
_GAIN = 0.8  # A less simple surrogate must leave at most this much of the squared error.
_ROUNDED = 1e-20  # A fit with less left is exact even in a tail that holds most of the variance.
_SUSPECT = 0.2  # Levels whose analysis of variance has a smaller p-value are given effects to try,
_MOST_LEVELS, _LEVELS_PER_RUN = 100, 0.6  # unless they are too many.
_SLIGHT = 0.05  # A member with less weight is not worth its predictions.
# Beyond the runs a member may run wild, unseen by the folds. So the lesser one may differ from the
# other by only this many times the most that it does at a run.
_STRAYING = 2


def mean_square(surrogate: Surrogate) -> float:
    """Return the mean squared error on unseen runs."""
    return float(np.mean(surrogate.errors**2))


def mix(chaos: Floats, process: Floats, weight: float, reach: Any) -> Floats:
    """Return the weighted mean of two predictions, with the lesser within `reach` of the other."""
    gap = np.clip(chaos - process, -reach, reach)
    return chaos - (1 - weight) * gap if weight > 0.5 else process + weight * gap


class Blend:
    """A `Surrogate`: the weighted mean of a chaos and a process."""

    is_polynomial = False

    def __init__(self, chaos: Surrogate, process: Surrogate, weight: float) -> None:
        self.members, self.weight = (chaos, process), weight
        self.cost = chaos.cost + process.cost
        self.reach = _STRAYING * np.abs(chaos.errors - process.errors).max(axis=-1, keepdims=True)
        self.errors = self._mix(lambda member: member.errors)
        self.polynomial = chaos.polynomial if weight > 0.5 else None

    def lend(self, features: Floats, folds: Folds, y: Floats) -> "Blend":
        """See `Surrogate.lend`."""
        chaos, process = (member.lend(features, folds, y) for member in self.members)
        return Blend(chaos, process, self.weight)

    def _mix(self, ask: Callable[[Surrogate], Floats]) -> Floats:
        chaos, process = map(ask, self.members)
        return mix(chaos, process, self.weight, self.reach)

    def predict(self, features: Floats) -> Floats:
        """See `Surrogate.predict`."""
        return self._mix(lambda member: member.predict(features))

    def uncertainty(self, features: Floats) -> Floats:
        """See `Surrogate.uncertainty`."""
        chaos, process = (member.uncertainty(features) for member in self.members)
        return self.weight * chaos + (1 - self.weight) * process

    def predict_inner(self, features: Floats) -> Floats:
        """See `Surrogate.predict_inner`."""
        return self._mix(lambda member: member.predict_inner(features))


def blend(chaos: Surrogate, process: Surrogate) -> Surrogate:
    """Return the mixture with the least error on unseen runs, or the chaos if that gains little."""
    gap = process.errors - chaos.errors
    weight = float(np.clip(process.errors @ gap / (gap @ gap + 1e-300), 0, 1))
    mixed = process if weight < _SLIGHT else Blend(chaos, process, weight)
    return mixed if mean_square(mixed) < _GAIN * mean_square(chaos) else chaos


class Fitter:
    """Fits any output of one set of runs."""

    def __init__(self, basis: Basis, features: Floats, folds: Folds) -> None:
        self.basis, self.features, self.folds = basis, features, folds

    def _terms_of(self, basis: Basis, degree: float = np.inf) -> DesignMatrix:
        return DesignMatrix(basis, self.features[:, self.folds.fitted], degree)

    @cached_property
    def _terms(self) -> DesignMatrix:
        return self._terms_of(self.basis)

    @cached_property
    def _other_terms(self) -> DesignMatrix | None:
        basis = with_other_forms(self.basis)
        return None if basis is None else self._terms_of(basis)

    def chaos(
        self, y: Floats, scale: Scale | None = None, terms: DesignMatrix | None = None
    ) -> Surrogate:
        """Fit a sparse chaos, by default of polynomials."""
        return Chaos(terms or self._terms, self.features, self.folds, y, scale or Scale())

    def _telling_levels(self, errors: Floats) -> list[int]:
        """Return the discrete inputs whose levels explain some errors, by analysis of variance."""
        found, room = [], _LEVELS_PER_RUN * len(self.folds.fitted)
        for j, family in enumerate(self.basis.families):
            if 3 < len(family.nodes) <= min(room, _MOST_LEVELS) and family.weights.all():
                labels = np.unique_inverse(self.features[j, self.folds.tested])[1]
                counts, sums = np.bincount(labels), np.bincount(labels, errors - errors.mean())
                freedom = len(counts) - 1, len(errors) - len(counts)
                between = sums**2 @ (1 / counts)
                within = len(errors) * errors.var() - between + 1e-300
                ratio = between * freedom[1] / (within * max(freedom[0], 1))
                found.append(
                    (np.nan_to_num(special.fdtrc(*freedom, ratio), nan=1.0), j, len(family.nodes))
                )
        found.sort()
        totals = np.cumsum([count for _, _, count in found])
        pairs = zip(found, totals, strict=True)
        return [j for (p, j, _), total in pairs if p < _SUSPECT and total <= room]

    def _best_chaos(self, y: Floats) -> Surrogate:
        """Try other forms of skewed inputs too, and then an effect for each level."""
        best, basis = self.on_either_scale(self.chaos, y), self.basis
        if mean_square(best) > _ROUNDED * y.var() and (terms := self._other_terms):
            fit = partial(self.chaos, terms=terms)
            has_logs = any(isinstance(family, LogFamily) for family in terms.basis.families)
            other = self.on_either_scale(fit, y) if has_logs else fit(y)
            if mean_square(other) < _GAIN * mean_square(best):
                best, basis = other, terms.basis
        if mean_square(best) > EXACT * y.var() and (factors := self._telling_levels(best.errors)):
            terms = self._terms_of(with_levels(basis, factors))
            other = self.on_either_scale(partial(self.chaos, terms=terms), y)
            best = min(best, other, key=mean_square)
        return best

    def process(self, y: Floats, scale: Scale | None = None) -> Surrogate:
        """Fit a Gaussian process."""
        return Process(self.features, self.folds, y, scale or Scale())

    def on_either_scale(
        self, fit: Callable[[Floats, Scale | None], Surrogate], y: Floats
    ) -> Surrogate:
        """Also try the logarithm, which turns the products of engineering formulas into sums."""
        plain = fit(y, None)
        has_one_sign = (y * np.sign(y[0]) > 0).all() and np.ptp(y) >= _LEAST_RANGE * np.abs(y).max()
        if not has_one_sign or mean_square(plain) < EXACT * y.var():
            return plain
        logged = fit(y, Scale.logarithmic(y))
        return logged if mean_square(logged) < _GAIN * mean_square(plain) else plain

    def best(self, y: Floats, degree: float | None = None) -> Surrogate:
        """Return the surrogate that predicts unseen runs the best, or a chaos up to a `degree`."""
        if degree:
            return self.chaos(y, terms=self._terms_of(self.basis, degree))
        chaos = self._best_chaos(y)
        if mean_square(chaos) < EXACT * y.var():
            return chaos
        return blend(chaos, self.on_either_scale(self.process, y))


def score(surrogate: Surrogate, y: Floats) -> float:
    """Return Q2: the share of the variance that is predicted on unseen runs."""
    return 1 - mean_square(surrogate) / float(y.var())
