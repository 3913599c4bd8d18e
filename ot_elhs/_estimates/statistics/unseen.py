"""Variance that the runs may have missed: at a level that few have, or far out in a heavy tail.

Errors on runs left out say nothing of either. The amounts are on the scale of `FittedRuns.scaled`.
"""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ..._runtime.deferred import special
from ..._runtime.types import Floats
from ..._spaces.categories import ENOUGH_RUNS, Level, describe_levels, find_levels
from ..._surrogates.fitted import FittedRuns, Gap
from ..._surrogates.output_model import EXACT, Surrogate, score
from ..notes import Kind, Note
from .classical import student

_FEW_RUNS, _RARE = 10, 0.05  # A level with fewer runs and less probability may be a case apart,
_STANDS_OUT = 3  # if its errors are this many times those of the other runs.
_OUTER = 0.15  # The share of the runs over which the slope towards a tail is taken.
_PROBED = 64  # Runs at which it is.
_TAIL_NODES = 16
_SLIGHT = 1e-3  # A smaller share of a new distribution that no run reaches needs no note.
_SLOW = 0.5  # A tail that a line would give this much of the variance is no longer a detail.


@dataclass(frozen=True)
class Unseen:
    """How far the `mean` may be off, and the `variance` that the surrogate may lack.

    At the `levels` that are at fault, it may as well have `spurious` variance. `hidden` levels have
    hardly a run off a plateau, and leave it with the probability `hidden_share`.
    """

    mean: float = 0.0
    variance: float = 0.0
    spurious: float = 0.0
    levels: tuple[Level, ...] = ()
    unreached: Gap | None = None
    hidden: tuple[Level, ...] = ()
    hidden_share: float = 0.0

    @property
    def share(self) -> float:
        """The probability of the inputs at which the output is not known."""
        return (
            self.hidden_share
            + sum(x.share for x in self.levels)
            + (self.unreached.share if self.unreached else 0)
        )

    def notes(self, data: FittedRuns) -> list[Note]:
        """Return a note on the levels and on what is unreached, if there is any."""
        is_told = self.unreached and self.unreached.share >= _SLIGHT
        notes = [Kind.UNREACHED.of(self.unreached.text)] if self.unreached and is_told else []
        if self.hidden:
            notes.append(Kind.HIDDEN_LEVELS.of(describe_levels(data.space, [*self.hidden])))
        if not self.levels:
            return notes
        count = int(np.any([level.rows for level in self.levels], axis=0).sum())
        runs = f"{count} run{'s are' if count > 1 else ' is'}"
        return [*notes, Kind.THIN_LEVELS.of(runs, describe_levels(data.space, [*self.levels]))]


def _moved(data: FittedRuns, variable: int, feature: float) -> Floats:
    """Return the features of some runs, with one variable moved."""
    probes = data.fitter.features[:, data.fitter.folds.fitted[:_PROBED]]
    probes[variable] = feature
    return probes


def _effect(data: FittedRuns, surrogate: Surrogate, level: Level) -> float:
    """Return the mean square of a level's effect: at its runs or elsewhere, whichever is more."""
    features, j = data.fitter.features, level.variable
    here, usual = features[j, level.rows][0], np.quantile(features[j], 0.5, method="nearest")
    points = np.hstack([features[:, level.rows], _moved(data, j, here)])
    effects = surrogate.predict(points)
    points[j] = usual
    effects -= surrogate.predict(points)
    return max(float(np.mean(part**2)) for part in np.split(effects, [level.count]))


def _at_levels(data: FittedRuns, surrogate: Surrogate, y: Floats) -> Unseen:
    """Bound the errors' variance at each such level by a chi-square. One run fixes their mean."""
    tested, squares = data.fitter.folds.tested, surrogate.errors**2
    levels = [
        level
        for level in find_levels(data.space, data.runs.points, data.tried.space)
        if 0 < level.rows[tested].sum() < _FEW_RUNS and level.share < _RARE
    ]
    amounts, found, risk = [np.zeros(3)], [], (1 - data.level) / 2
    for level in levels:
        rows = level.rows[tested]
        others = np.quantile(squares[~rows], 0.8) + EXACT * y.var()
        if (square := squares[rows].mean()) > _STANDS_OUT**2 * others:
            count = int(rows.sum())
            variance = square * (freedom := max(1, count - 1)) / special.chdtri(freedom, 1 - risk)
            if count < ENOUGH_RUNS:  # Two runs may agree by chance, so all the effect is uncertain.
                square = max(square, _effect(data, surrogate, level))
                variance = max(variance, square * count / special.chdtri(count, 1 - risk))
            mean = student(data.level, count + 1) * (square / count) ** 0.5
            amounts.append(level.share * np.array([mean, variance, square]))
            found.append(level)
    mean, variance, spurious = np.linalg.norm(amounts, axis=0)
    return Unseen(mean, variance, spurious, tuple(found))


def _on_plateaus(data: FittedRuns, surrogate: Surrogate, y: Floats) -> Unseen:
    """Allow for levels whose runs are nearly all on a floor or a cap, and so tell little of them.

    Where the surrogate has such a level leave the plateau, it may do so three times as far, or not
    at all.
    """
    if not (bounds := surrogate.plateaus.bounds) or not data.space.categories:
        return Unseen()
    is_off, points = surrogate.plateaus.sides(y) == 0, data.quadrature.few
    predicted = surrogate.predict(points)
    rises = np.min([np.abs(predicted - bound) for bound in bounds], axis=0)
    amounts, found, share, mean = [np.zeros(3)], list[Level](), 0.0, data.quadrature.mean
    for level in find_levels(data.space, data.runs.points, data.tried.space):
        if level.count and np.count_nonzero(is_off[level.rows]) < min(ENOUGH_RUNS, level.count):
            feature = data.fitter.features[level.variable, level.rows][0]
            own = rises * (np.abs(points[level.variable] - feature) < 1e-6)
            amounts.append(np.array([2 * mean(own), 8 * mean(own**2), mean(own**2)]))
            if mean(own**2) > _SLIGHT * y.var():
                found, share = [*found, level], share + mean(own > 0)
    shift, variance, spurious = np.linalg.norm(amounts, axis=0)
    return Unseen(shift, variance, spurious, hidden=tuple(found), hidden_share=share)


def _in_tail(
    data: FittedRuns, surrogate: Surrogate, centre: float, variable: int, side: int
) -> tuple[float, float]:
    """Return what the mean and the variance gain if the output goes on as a line beyond the runs.

    Its slope is the surrogate's over the outer runs, corrected by their errors.
    """
    features, (nodes, weights, values) = (data.fitter.features[variable], data.tails[variable])
    inner, edge = side * np.quantile(side * features, [1 - _OUTER, 1])
    start, end = np.interp([inner, edge], nodes, values)
    beyond = np.flatnonzero(side * nodes > side * edge)
    spread = weights[beyond] @ (values[beyond] - end) ** 2
    if start == end or spread < _SLOW * (end - start) ** 2 / len(features):
        return 0.0, 0.0
    parts = np.array_split(beyond, min(len(beyond), _TAIL_NODES))
    middles = [part[len(part) // 2] for part in parts]
    masses = np.array([weights[part].sum() for part in parts])
    places = inner, edge, *nodes[middles]
    at_start, at_end, *predicted = (surrogate.predict(_moved(data, variable, x)) for x in places)
    outer = np.interp(features[data.fitter.folds.tested], nodes, values) - start
    outer *= side * outer > 0
    slopes = (at_end - at_start) / (end - start) + outer @ surrogate.errors / (
        outer @ outer + 1e-300
    )
    line = at_end + np.outer(values[middles] - end, slopes)
    gained = float(np.mean(masses @ ((line - centre) ** 2 - (np.array(predicted) - centre) ** 2)))
    return (abs(float(np.mean(masses @ (line - predicted)))), gained) if gained > 0 else (0.0, 0.0)


def _beyond_sample(data: FittedRuns, surrogate: Surrogate, y: Floats) -> Unseen:
    found = _at_levels(data, surrogate, y)
    ends = product(data.tails, (-1, 1))
    gains = (_in_tail(data, surrogate, float(y.mean()), *end) for end in ends)
    mean, variance = np.sum([(0, 0), *gains], axis=0)
    weight = min(1.0, variance / (_SLOW * y.var()))
    return replace(
        found, mean=found.mean + weight * mean, variance=found.variance + weight * variance
    )


def find_unseen(data: FittedRuns, surrogate: Surrogate | None, y: Floats) -> Unseen:
    """Return what an output's runs may have missed.

    An exact surrogate has missed nothing of their own distribution. Where a new one is unreached,
    the output may be off by as much as the runs differ.
    """
    found = Unseen() if surrogate is None else _on_plateaus(data, surrogate, y)
    if surrogate is not None and score(surrogate, y) <= 1 - EXACT:
        more = _beyond_sample(data, surrogate, y)
        sums = {x: getattr(found, x) + getattr(more, x) for x in ("mean", "variance", "spurious")}
        found = replace(found, levels=more.levels, **sums)
    if data.gap or not (gap := data.unreached):
        return found
    mean, variance = gap.share * np.ptp(y), gap.share * np.ptp(y) ** 2
    found = replace(found, mean=found.mean + mean, variance=found.variance + variance)
    return replace(found, spurious=found.spurious + variance / 4, unreached=gap)
