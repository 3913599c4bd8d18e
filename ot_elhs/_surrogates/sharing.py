"""Many outputs at the price of a few: some are fitted alone, and lend their form to the others.

Choosing terms and a kernel is most of the work of a fit. An output that borrows them still has its
own coefficients, scale and errors on unseen runs, so its interval answers for the loan whatever its
units. It takes the form with which those errors are the least.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._runtime.types import Floats, Integers
from .._spaces.ranks import centred_ranks
from .chaos.terms import ChaosExpansion
from .fitter import Fitter
from .folds import mean_square
from .output_model import OutputModel

ALWAYS_ALONE = 8  # So few outputs are all fitted alone.
_DONORS_BY_OUTPUTS = 3200  # Over their number: a long series has close neighbours, and needs few.
_WORSE = 4  # Times the squared error of the most alike donor: such an output is poorly served.
_ALIKE = 0.9  # With no such rank correlation with any other, an output is a quantity of its own.
_ROUNDED = 1e-19  # Of the variance: what an exact fit leaves.
_ROWS_AT_ONCE = 128
_KEPT, _FEW_POINTS = 12, 128  # Predictions that are kept, other than those at so few points.


class Group(NamedTuple):
    """Some `columns` with one `fit`, which has a row for each unless it is the `donor`'s own.

    `lender` is the model of the donor whose form it has.
    """

    columns: list[int]
    fit: OutputModel
    donor: int
    lender: OutputModel


def donors_for(count: int) -> int:
    """Return how many of some outputs are worth a fit of their own."""
    return max(ALWAYS_ALONE, _DONORS_BY_OUTPUTS // count)


def _losses(donor: OutputModel, fitter: Fitter, y: Floats) -> Floats:
    """Return the share of each output's variance that a donor's form leaves unexplained."""
    signs = {member.warp.shape for member in donor.members if member.warp.kind == "log"}
    rows = np.flatnonzero((y * signs.pop() > 0).all(axis=1)) if signs else np.arange(len(y))
    losses = np.full(len(y), np.inf)
    if len(rows):
        errors = donor.lend(fitter.features, fitter.folds, y[rows]).errors
        losses[rows] = np.mean(errors**2, axis=1) / y[rows].var(axis=1)
    return np.nan_to_num(losses, nan=np.inf, posinf=np.inf) + _ROUNDED


def choose_donors(fitter: Fitter, y: Floats, fit_alone: Callable[[int], OutputModel]) -> Integers:
    """Return the donor of each row of `y`. None is constant.

    Donors are taken in turn as the output least like the earlier ones, and as that served worst.
    """
    count, ranks = len(y), centred_ranks(y[:, fitter.folds.fitted])
    ranks = ranks / (np.linalg.norm(ranks, axis=1, keepdims=True) + 1e-300)
    is_apart = np.zeros(count, bool)
    if count <= _DONORS_BY_OUTPUTS:
        is_apart = (np.abs(ranks @ ranks.T) > _ALIKE).sum(axis=1) <= 1
    donors, losses = np.full(count, -1), np.full(count, np.inf)
    likeness, expected = np.full(count, -1.0), np.ones(count)
    row, turn = count // 2, 0
    while True:
        turn += 1
        is_free = (donors != np.arange(count)) & (losses > 2 * _ROUNDED)
        lent = np.full(count, np.inf)
        lent[is_free] = _losses(surrogate := fit_alone(row), fitter, y[is_free])
        donors[lent < losses], losses = row, np.minimum(lent, losses)
        donors[row], is_free[row] = row, False
        is_nearer = (alike := np.abs(ranks @ ranks[row])) > likeness
        own = mean_square(surrogate) / y[row].var() + _ROUNDED
        likeness[is_nearer], expected[is_nearer] = alike[is_nearer], own
        is_free &= losses > 2 * _ROUNDED
        is_poor = is_free & (losses > _WORSE * expected)
        if turn >= donors_for(count):
            is_free = is_poor = is_poor & (is_apart | np.isinf(losses))
        if not (is_poor if turn >= ALWAYS_ALONE else is_free).any():
            return donors
        row = int(
            np.argmax(np.where(is_free, losses / expected if turn % 2 else -likeness, -np.inf))
        )


class Predictions:
    """The latest predictions of one group, from which its outputs take their rows in turn."""

    def __init__(self) -> None:
        self._fit: OutputModel | None = None
        self._few: dict[Any, Floats] = {}
        self._many: dict[Any, tuple[Floats, Floats]] = {}

    def ask(
        self, fit: OutputModel, predict: Callable[[Floats], Floats], features: Floats
    ) -> Floats:
        """Return a prediction of a fit. Many points are known again only as the same array."""
        if fit is not self._fit:
            self._fit, self._few, self._many = fit, {}, {}
        name = predict.__qualname__
        if features.shape[1] <= _FEW_POINTS:
            if (key := (name, features.tobytes())) not in self._few:
                self._few[key] = predict(features)
            return self._few[key]
        if (place := (name, id(features))) not in self._many:
            self._many = dict([*self._many.items()][:_KEPT])
            self._many[place] = features, predict(features)
        return self._many[place][1]


@dataclass(frozen=True)
class _Expansion(ChaosExpansion):
    """One row of a chaos of several outputs."""

    rows: Callable[[Floats], Floats]
    row: int

    def predict(self, features: Floats) -> Floats:
        return self.rows(features)[self.row]


class Borrowed:
    """The `Surrogate` of one output of a group."""

    def __init__(self, fit: OutputModel, row: int, donor: OutputModel, memory: Predictions) -> None:
        self._fit, self._row, self._donor, self._ask = fit, row, donor, partial(memory.ask, fit)
        self.errors, self.is_polynomial, self.cost = fit.errors[row], fit.is_polynomial, fit.cost
        self.plateaus = fit.rows[row]
        self.polynomial: ChaosExpansion | None = None
        if (chaos := fit.polynomial) is not None:
            rows = partial(self._ask, fit.predict if fit.is_polynomial else chaos.predict)
            self.polynomial = _Expansion(
                chaos.basis, chaos.terms, chaos.coefficients[row], rows, row
            )

    def predict(self, features: Floats) -> Floats:
        """See `Surrogate.predict`."""
        return self._ask(self._fit.predict, features)[self._row]

    def predict_inner(self, features: Floats) -> Floats:
        """See `Surrogate.predict_inner`."""
        return self._ask(self._fit.predict_inner, features)[self._row]

    def doubts(self, features: Floats) -> Floats:
        """Return the donor's, in proportion to the errors."""
        ratio = mean_square(self) / (mean_square(self._donor) + 1e-300)
        return ratio**0.5 * self._ask(self._donor.doubts, features)


def form_groups(fitter: Fitter, columns: Integers, y: Floats, units: Floats) -> Iterator[Group]:
    """Yield the fits of some columns, whose values are the rows of `y` times their `units`."""
    donors = choose_donors(fitter, y, lambda row: fitter.lender(y[row], units[row]))
    for donor in np.unique(donors):
        column, rows = int(columns[donor]), np.setdiff1d(np.flatnonzero(donors == donor), donor)
        own, lender = (fit(y[donor], units[donor]) for fit in (fitter.model, fitter.lender))
        yield Group([column], own, column, own)
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            part = rows[start : start + _ROWS_AT_ONCE]
            plateaus = [*map(fitter.plateaus, y[part], units[part])]
            fit = lender.lend(fitter.features, fitter.folds, y[part], plateaus)
            yield Group(columns[part].tolist(), fit, column, lender)
