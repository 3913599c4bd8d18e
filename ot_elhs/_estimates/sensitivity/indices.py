"""From the parts of a surrogate to the indices of the model itself.

Write the model as s + e, a surrogate and its error, and let P take a part. Then

    |P (s + e)|^2 = |P s|^2 + 2 E[(P s) e] + |P e|^2.

The first term is known. The second is a mean over runs that the surrogate has not seen. The third
is between 0 and the unexplained variance, and so widens the upper end alone.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from ... import _factors
from ..._runs.diagnosis import describe_crashes
from ..._runs.run_set import safe_scale
from ..._runtime.spacing import evenly_spaced
from ..._runtime.spelling import listed
from ..._runtime.types import Flags, Floats
from ..._spaces.space import Space
from ..._spaces.validation import checks
from ..._spaces.validation.names import find_names
from ..._surrogates.components import MOST_COMPONENTS, Components
from ..._surrogates.fitted import FittedRuns
from ..._surrogates.quadrature import BLOCKS
from ..estimate import TooEarlyError
from ..notes import Kind, Note, common_notes, gap_notes
from ..statistics.classical import student
from ..statistics.control_variate import NOISE, Assisted, quantile_of_errors
from ..statistics.one_output import FEWEST_ASSISTED, can_assist
from ..statistics.unseen import find_unseen
from .factorial import Factorial
from .projections import ControlledParts, ExactParts, Part, Parts, find_parts
from .result import MATTERS, SobolIndices

_MOST_PAIRS = 15  # Pairs whose interaction is sampled: those with the most room for one.
_CLOSE = 0.005  # Of the variance: an approximation that leaves less tells the interactions itself.
_LOST = 0.1  # An output of which components lose more has no indices of its own.
_EFFECTS, _EFFECT_POINTS, _SHOWN_RUNS = 6, 24, 1000


def check_groups(groups: Any, space: Space) -> dict[str, Flags]:
    """Return the inputs of each group, and then each input that is in none as a set of its own."""
    if not isinstance(groups, Mapping | None):
        raise TypeError(f"groups must be a dictionary of lists of inputs, not {groups!r}.")
    found, every = {}, np.arange(space.dimension)
    for name, members in (groups or {}).items():
        variables = []
        for member in [members] if isinstance(members, str) else members:
            if not isinstance(member, str):
                variables.append(checks.check_count(member, "An input", 0, space.dimension - 1))
            elif place := find_names(space.names, [member]):
                variables += place
            else:
                raise ValueError(
                    f"The group {name} has {member!r}; the inputs are {listed(space.names, 30)}."
                )
        if not variables:
            raise ValueError(f"The group {name} is empty.")
        found[str(name)] = np.isin(every, variables)
    counts = sum(found.values(), np.zeros(space.dimension, int))
    if counts.max() > 1:
        raise ValueError(f"{space.names[counts.argmax()]} is in several groups. Keep it in one.")
    for j in np.flatnonzero(counts == 0):
        if groups and space.names[j] in groups:
            raise ValueError(f"The group {space.names[j]} has the name of an input outside it.")
        found[f"{space.names[j]} ({j})" if space.names[j] in found else space.names[j]] = every == j
    return found


@dataclass(frozen=True)
class _Model:
    """Outputs as `loadings` times what the `fits` predict, and `errors` at the tested runs."""

    fits: list[Assisted]
    loadings: Floats
    errors: Floats
    is_kept: Flags | bool = True  # Whether compressing the outputs has kept most of each.


def _refuse(data: FittedRuns, columns: Sequence[int]) -> None:
    if not can_assist(data):
        raise TooEarlyError(
            f"Sobol' indices need at least {FEWEST_ASSISTED} independent runs that succeeded, and "
            f"these are worth {data.count:.0f}. Add runs."
        )
    if not np.ptp(data.outputs[columns], axis=1).any():
        names = listed([data.names[column] for column in columns])
        raise TooEarlyError(f"No run differed in {names}, so there is no variance to share out.")
    if data.pattern.variables:
        raise TooEarlyError(
            f"{describe_crashes(data)} The output has no value there, so it has no Sobol' "
            "indices. Mend those runs, or declare the region in which runs succeed."
        )


def _model(data: FittedRuns, columns: Sequence[int]) -> _Model:
    unit = safe_scale(data.outputs[columns])
    if len(columns) > MOST_COMPONENTS:
        found = Components(data.fitter, data.outputs[columns] / unit)
        pairs = zip(found.surrogates, found.scores, strict=True)
        is_kept = found.rest.var(axis=1) <= _LOST * (data.outputs[columns] / unit).var(axis=1)
        return _Model(
            [Assisted(data, *pair) for pair in pairs], found.loadings, found.errors, is_kept
        )
    fits, loadings = [], []
    for place, column in enumerate(columns):
        if (surrogate := data.surrogate(column)) is not None:
            y, scale = data.scaled(column)
            fits.append(Assisted(data, surrogate, y))
            loadings.append(scale / unit * (np.arange(len(columns)) == place))
    matrix = np.array(loadings).T
    return _Model(fits, matrix, matrix @ [fit.surrogate.errors for fit in fits])


class _Shares:
    """Turns parts into shares of the variance, summed over the outputs."""

    def __init__(self, data: FittedRuns, model: _Model, whole: Part) -> None:
        self.data = data
        self.metric = model.loadings.T @ model.loadings
        tested = data.fitter.folds.tested
        size = whole.at_runs.shape[1]
        self.weighting = data.test_weighting.take(np.arange(size))
        self.errors = model.loadings.T @ model.errors[:, :size]
        self.squares = np.square(model.errors[:, :size]).sum(axis=0)
        self.unexplained = float(self.weighting.mean(self.squares))
        if data.target is not None:  # The few runs that weigh may be lucky ones.
            self.unexplained = max(self.unexplained, float(self.squares.mean()))
        # The surrogate has seen each run, and leans towards it by this much more than its folds.
        leaning = np.array([fit.fitted[tested] - fit.predicted for fit in model.fits])[:, :size]
        self.leaning = max(0.0, float(self.weighting.mean((leaning * self.errors).sum(axis=0))))
        self.norms = self.norm(whole.covariances)
        crosses = ((whole.at_runs - leaning) * self.errors).sum(axis=0)
        self.by_run = 2 * crosses + self.squares
        explained = float(self.norms.mean())
        self.variance = max(
            explained + float(self.weighting.mean(self.by_run)), (explained + self.unexplained) / 2
        )
        tails = [fit.extrapolation_errors(2, float(fit.y.mean())) for fit in model.fits]
        self.tails = _factors.TAIL_SHARE * np.diag(self.metric) @ tails / self.variance
        failed = 0.0 if data.pattern.is_random else float(data.is_crashed.mean())
        self.unrun = _factors.UNRUN * (failed + (data.hole.share if data.hole else 0.0))

    def norm(self, covariances: Floats) -> Floats:
        """Return a part's variance, from each set of points."""
        return (covariances * self.metric).sum(axis=(1, 2))

    def bounds(self, part: Part, inputs: Flags, missed: float) -> tuple[float, float, float]:
        """Return an index and its ends, if a share `missed` of the error may belong to the part."""
        norms, count = self.norm(part.covariances), self.data.weighting.count
        crosses = (part.at_runs * self.errors).sum(axis=0)
        cross = float(self.weighting.mean(crosses))
        cross -= min(max(cross, 0.0), self.leaning)
        share = min(max((norms.mean() + 2 * cross) / self.variance, 0.0), 1.0)
        rest = self.unexplained / self.variance
        deviations = (2 * crosses - share * self.by_run) / self.variance
        half = quantile_of_errors(self.data) * self.weighting.error(
            deviations - self.weighting.mean(deviations)
        )
        if self.data.target is not None:
            half = max(half, 2 * quantile_of_errors(self.data) * (rest * share / count) ** 0.5)
        if len(norms) > 1:
            sampled = (norms - share * self.norms).std(ddof=1) / BLOCKS**0.5 / self.variance
            half += 1.5 * student(self.data.level, BLOCKS) * sampled
        # What the tails of these inputs gain or lose is theirs, and that of the rest is not.
        own, others = (float(np.linalg.norm(self.tails[rows])) for rows in (inputs, ~inputs))
        moved = math.hypot(own * (1 - share), others * share) + others * min(others, 1.0) * (
            share > NOISE
        )
        half += part.bias + NOISE + moved / max(1 - math.hypot(own, others), 0.01)
        half += self.unrun * max(math.sqrt(share * (1 - share)), min(self.unrun, 1.0))
        most_missed = rest * missed * (1 + quantile_of_errors(self.data) * (2 / count) ** 0.5)
        upper = share + half + most_missed
        value = share + rest * missed * min(1.0, share / max(1 - rest, 1e-9)) / 2
        return min(value, 1.0), max(float(share - half), 0.0), min(float(upper), 1.0)


def _second_order(
    parts: Parts, shares: _Shares, sets: list[Flags], found: list[tuple[Part, Part]]
) -> Floats:
    variances = [[shares.norm(part.covariances).mean() for part in pair] for pair in found]
    closed, total = np.array(variances).T
    room, matrix = np.abs(total - closed) / shares.variance, np.zeros((len(sets), len(sets)))
    pairs = sorted(combinations(np.flatnonzero(room > NOISE), 2), key=lambda p: -room[[*p]].min())
    if isinstance(parts, ControlledParts) and parts.exact and parts.control.rest < _CLOSE:
        parts = parts.exact
        closed = np.array([shares.norm(parts.closed_alone(inputs)).mean() for inputs in sets])
    for i, j in pairs[: None if isinstance(parts, ExactParts) else _MOST_PAIRS]:
        both = shares.norm(parts.closed_alone(sets[i] | sets[j])).mean()
        matrix[i, j] = matrix[j, i] = (both - closed[i] - closed[j]) / shares.variance
    return matrix


def _effects(
    data: FittedRuns,
    main_effect: Callable[[int, Sequence[int]], Floats],
    columns: list[int],
    sets: list[Flags],
    bounds: Floats,
) -> list[dict[str, Any]]:
    """Return the runs of one output, and the main effect through them, for the main inputs."""
    sizes = bounds[:, :, 0].max(axis=0)
    ranked = [sets[k] for k in np.argsort(-sizes) if sizes[k] > MATTERS and len(columns) == 1]
    found, (y, scale) = [], data.scaled(columns[0])
    for j in [j for inputs in ranked for j in np.flatnonzero(inputs).tolist()][:_EFFECTS]:
        x = data.runs.points[j]
        firsts = np.unique(x, return_index=True)[1]
        rows = firsts[evenly_spaced(0, len(firsts) - 1, _EFFECT_POINTS)]
        curve = np.array([x[rows], main_effect(j, rows.tolist()) * scale])
        runs = np.array([x, y * scale])[:, :: 1 + len(x) // (_SHOWN_RUNS + 1)]
        labels = data.space.labels.get(j, {})
        found.append({"name": data.space.names[j], "runs": runs, "curve": curve, "labels": labels})
    return found


def _along_outputs(model: _Model, whole: Part, found: list[tuple[Part, Part]]) -> Floats:
    """Return each output's own indices, in the shape (first and total, sets, outputs)."""

    def variances(part: Part) -> Floats:
        return (model.loadings @ part.covariances.mean(axis=0) * model.loadings).sum(axis=1)

    every = variances(whole) + np.mean(model.errors**2, axis=1)
    shares = np.array([[variances(part) for part in pair] for pair in found]).transpose(1, 0, 2)
    return (shares / np.where(model.is_kept & (every > 0), every, np.nan)).clip(0, 1)


def _allow_for_unseen(
    data: FittedRuns, model: _Model, sets: list[Flags], bounds: Floats, variance: float
) -> list[Note]:
    """Widen the bounds, as variance that no run has seen may belong to any input. Return notes."""
    amounts, notes = np.zeros(2), []
    for fit, size in zip(model.fits, np.square(model.loadings).sum(axis=0), strict=True):
        unseen = find_unseen(data, fit.surrogate, fit.y)
        amounts += np.array([unseen.variance, unseen.spurious]) * size / variance
        notes += unseen.notes(data)
    lacking, spurious = amounts
    can_vary = [inputs[data.space.varying].any() for inputs in sets]
    bounds[:, :, 1] = np.maximum(0, bounds[:, :, 1] - spurious) / (1 + lacking)
    bounds[:, :, 2] = (bounds[:, :, 2] + lacking) / (1 + lacking) * can_vary
    return [*dict.fromkeys(notes)]


def compute_indices(data: FittedRuns, column: int | None, groups: Any) -> SobolIndices:
    """Return the indices of one output, or those of all, weighted by their variances."""
    columns = list(range(len(data.names))) if column is None else [column]
    named = check_groups(groups, data.space)
    if (factorial := Factorial.find(data, columns)) is not None:
        bounds, second, along = factorial.indices([*named.values()])
        return SobolIndices(
            data=data,
            columns=columns,
            names=list(named),
            bounds=bounds,
            second=second,
            unexplained=0.0,
            is_independent=True,
            notes=[*common_notes(data), Kind.FACTORIAL.of()],
            effects=_effects(data, factorial.main_effect, columns, [*named.values()], bounds),
            along=along,
        )
    _refuse(data, columns)
    sets, model = list(named.values()), _model(data, columns)
    pairs = min(math.comb(len(sets), 2), _MOST_PAIRS)
    parts = find_parts(data, model.fits, len(sets) + pairs)
    found, whole = [parts.parts(inputs) for inputs in sets], parts.whole()
    shares = _Shares(data, model, whole)
    missed = min(1.0, (_factors.MISSED_TERMS / data.weighting.count) ** 0.5)
    bounds = np.zeros((2, len(sets), 3))
    for place, (inputs, (closed, total)) in enumerate(zip(sets, found, strict=True)):
        if varying := np.count_nonzero(inputs[data.space.varying]):
            bounds[0, place] = shares.bounds(closed, inputs, missed if varying == 1 else 1.0)
            bounds[1, place] = shares.bounds(total, inputs, 1.0)
    is_independent = parts.is_independent
    if is_independent:  # A total index is then at least the first-order one.
        bounds[1, :, :2] = bounds[:, :, :2].max(axis=0)
        bounds[:, :, 2] = bounds[:, :, 2].min(axis=0), bounds[1, :, 2]
        bounds[:, :, 2] = bounds.max(axis=2)
    notes = [*common_notes(data), *gap_notes(data)]
    notes += _allow_for_unseen(data, model, sets, bounds, shares.variance)
    if data.gap:
        bounds[:, :, 1:] = 0, 1
    return SobolIndices(
        data=data,
        columns=columns,
        names=list(named),
        bounds=bounds,
        second=_second_order(parts, shares, sets, found),
        unexplained=min(1.0, shares.unexplained / shares.variance),
        is_independent=is_independent,
        notes=notes,
        effects=_effects(data, parts.main_effect, columns, sets, bounds),
        along=_along_outputs(model, whole, found),
    )
