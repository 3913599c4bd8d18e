"""Choose the form of a chaos: its families, its scale, and how it takes a floor or a cap."""

import heapq
from collections.abc import Iterator, Sequence
from functools import cached_property, partial

import numpy as np

from ..._runtime.deferred import special
from ..._runtime.types import Floats
from ..folds import Folds, mean_square
from ..plateaus import Plateaus
from ..warping import Warp, plain_warps
from .families import with_levels, with_other_forms
from .polynomials import Basis
from .sparse import Chaos, DesignMatrix

GAIN = 0.8  # A less simple form must leave at most this much of the squared error.
_ROUNDED = 1e-20  # A fit with less left is exact even in a tail that holds most of the variance.
_SUSPECT = 0.2  # Levels whose analysis of variance has a smaller p-value are given effects to try,
_MOST_LEVELS, _LEVELS_PER_RUN = 100, 0.6  # unless they are too many.


def race(candidates: Sequence[tuple[Chaos, float]], bar: float = np.inf) -> Chaos | None:
    """Return the chaos whose mean squared error, times its handicap, is the least below a bar.

    The next fold is always that of the one with the least error so far, so losers cost few fits.
    """
    queue = [(0.0, place, chaos.validate()) for place, (chaos, _) in enumerate(candidates)]
    while queue and queue[0][0] < bar:
        _, place, folds = heapq.heappop(queue)
        if (errors := next(folds, None)) is None:
            return candidates[place][0]
        loss = np.nan_to_num(candidates[place][1] * np.mean(errors**2), nan=np.inf)
        heapq.heappush(queue, (float(loss), place, folds))
    return None


def _plain_warps(y: Floats) -> list[Warp]:
    return [Warp(), *(warp.held_near(y) for warp in plain_warps(y, y)[1:])]


class ChaosForms:
    """The chaoses that any output of one set of runs may have."""

    def __init__(self, basis: Basis, features: Floats, folds: Folds) -> None:
        self._basis, self._features, self._folds = basis, features, folds

    def _terms_of(self, basis: Basis, degree: float = np.inf) -> DesignMatrix:
        return DesignMatrix(basis, self._features[:, self._folds.fitted], degree)

    @cached_property
    def _usual(self) -> DesignMatrix:
        return self._terms_of(self._basis)

    @cached_property
    def _others(self) -> list[DesignMatrix]:
        basis = with_other_forms(self._basis)
        return [self._terms_of(basis)] if basis else []

    def _candidates(
        self, y: Floats, terms: Sequence[DesignMatrix], warps: Sequence[Warp], plateaus: Plateaus
    ) -> Iterator[tuple[Chaos, float]]:
        """Yield a chaos of each form, with the handicap of one that is less simple."""
        can_censor = plateaus.may_hide(y)
        for own in terms:
            for warp in warps:
                handicap = GAIN ** -((own is not self._usual) + (not warp.is_straight))
                make = partial(Chaos, own, self._features, self._folds, y, warp, plateaus)
                yield make(), handicap
                if can_censor:
                    yield make(is_censored=True), handicap

    def plain(self, y: Floats, degree: float = np.inf) -> Chaos:
        """Return a polynomial of the output itself, up to some degree."""
        terms = self._usual if degree == np.inf else self._terms_of(self._basis, degree)
        return Chaos(terms, self._features, self._folds, y, Warp(), Plateaus())

    def best(self, y: Floats, plateaus: Plateaus) -> Chaos:
        """Also try the logarithm, and other forms of skewed inputs."""
        # A polynomial that is exact knows better than the runs what is extreme.
        if race([(first := self.plain(y), 1.0)], _ROUNDED * y.var()):
            return first
        candidates = [*self._candidates(y, [self._usual, *self._others], _plain_warps(y), plateaus)]
        return race(candidates if plateaus.levels else [(first, 1.0), *candidates[1:]]) or first

    def _telling_levels(self, errors: Floats) -> list[int]:
        """Return the discrete inputs whose levels explain some errors, by analysis of variance."""
        found, room = [], _LEVELS_PER_RUN * len(self._folds.fitted)
        for j, family in enumerate(self._basis.families):
            if 3 < len(family.nodes) <= min(room, _MOST_LEVELS) and family.weights.all():
                labels = np.unique_inverse(self._features[j, self._folds.tested])[1]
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

    def improved(self, chaos: Chaos, y: Floats, warp: Warp) -> Chaos:
        """Try the scale that a process has found too, and then an effect for each level."""
        if not warp.is_plain:
            others = self._candidates(y, [chaos.terms], [warp], chaos.plateaus)
            chaos = race([*others], mean_square(chaos)) or chaos
        if factors := self._telling_levels(chaos.errors):
            terms = self._terms_of(with_levels(chaos.terms.basis, factors))
            others = self._candidates(y, [terms], _plain_warps(y), chaos.plateaus)
            chaos = race([*others], mean_square(chaos) / GAIN) or chaos
        return chaos
