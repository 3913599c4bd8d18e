"""The outputs at new points, with intervals for what a run there would give."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._runs.run_set import safe_scale
from ..._runtime.spelling import listed
from ..._runtime.types import Flags, Floats
from ..._runtime.warning import warn
from ..._surrogates.blend import FEWEST_RUNS
from ..._surrogates.calibration import Calibration
from ..._surrogates.components import MOST_COMPONENTS, Components
from ..._surrogates.coverage import Coverage
from ..._surrogates.fitted import FittedRuns
from ..._surrogates.surrogate import Surrogate
from ..estimate import TooEarlyError
from .edges import find_edges, held_at

_CHUNK_VALUES = 2**19  # Distances between points and runs that are held at once.
_LIKELY = 0.7  # With a smaller chance of success, a point is in a region where runs crash.
_ROUNDING = 1e-12  # Of an output's size: what the arithmetic may leave in an exact fit.


@dataclass(frozen=True)
class Outputs:
    """Some outputs as ``offset + loadings @ predictions``, and their errors on runs left out.

    `first` holds the values to which the first of the `surrogates` was fitted.
    """

    columns: list[int]
    offset: Floats
    loadings: Floats
    surrogates: list[Surrogate]
    first: Floats
    errors: Floats

    def predict(self, features: Floats) -> Floats:
        """Return a row for each output."""
        found = [surrogate.predict(features) for surrogate in self.surrogates]
        return self.offset[:, None] + self.loadings @ np.reshape(found, (-1, features.shape[1]))


class Predictor:
    """That of every output of some runs, which need not be a sample."""

    def __init__(self, data: FittedRuns) -> None:
        if not data.can_fit:
            raise TooEarlyError(
                f"A surrogate needs at least {FEWEST_RUNS} independent runs that succeeded, and "
                f"these are worth {data.count:.0f}. Add runs."
            )
        self.data, self._calibrations = data, dict[int, Calibration]()
        self.edges = find_edges(data.basis, data.fitter.features)

    @cached_property
    def _series(self) -> Outputs | None:
        data = self.data
        if len(data.names) <= MOST_COMPONENTS or not data.is_series:
            return None
        scale, columns = safe_scale(data.outputs), [*range(len(data.names))]
        found = Components(data.fitter, data.outputs / scale)
        offset, loadings, errors = (scale * x for x in (found.offset, found.loadings, found.errors))
        return Outputs(
            columns, offset, loadings, found.surrogates, found.scores[:1].ravel(), errors
        )

    def _single(self, column: int) -> Outputs:
        (y, scale), surrogate = self.data.scaled(column), self.data.surrogate(column)
        if surrogate is None:
            return Outputs([column], scale * y[:1], np.zeros((1, 0)), [], y, np.zeros((1, 0)))
        errors = scale * surrogate.errors[None]
        return Outputs([column], np.zeros(1), np.array([[scale]]), [surrogate], y, errors)

    def outputs(self, columns: Sequence[int]) -> list[Outputs]:
        """Return what predicts some columns: a long series as a whole, or else each on its own."""
        return [self._series] if self._series else [*map(self._single, columns)]

    def _half_widths(self, outputs: Outputs, features: Floats) -> Floats:
        if not outputs.surrogates:
            return np.zeros((len(outputs.columns), features.shape[1]))
        data, key = self.data, outputs.columns[0]
        if key not in self._calibrations:
            self._calibrations[key] = Calibration(
                data.fitter, outputs.first, outputs.surrogates[0], outputs.errors, data.level
            )
        sizes = np.abs(data.outputs[outputs.columns]).max(axis=1, keepdims=True)
        return self._calibrations[key].half_widths(features) + _ROUNDING * sizes

    @cached_property
    def _coverage(self) -> Coverage:
        return Coverage(self.data.runs, self.data.fitter)

    def _may_crash(self, features: Floats) -> Flags | bool:
        """Tell which points are in a region where runs crash."""
        data = self.data
        return not data.pattern.is_random and data.success[1].predict(features) < _LIKELY

    def predict(
        self, points: Floats, columns: Sequence[int], resolution: Floats | None = None
    ) -> tuple[Floats, Flags, Flags]:
        """Return values and ends in the shape (3, points, columns), and two flags for each point.

        They tell whether it is outside the runs, and whether it is where runs crash.
        """
        size, every = points.shape[1], self.outputs(columns)
        bounds, flags = np.empty((3, size, len(columns))), np.empty((2, size), bool)
        step = max(64, _CHUNK_VALUES // max(min(self.data.runs.size, 2000), len(every[0].offset)))
        for start in range(0, size, step):
            part = slice(start, start + step)
            x, steps = points[:, part], None if resolution is None else resolution[:, part]
            with np.errstate(all="ignore"):  # A polynomial may overflow at a point that is flagged.
                features = held_at(self.edges, self.data.basis.features(x))
                values = np.vstack([outputs.predict(features) for outputs in every])
                halves = np.vstack([self._half_widths(outputs, features) for outputs in every])
                rows = [*columns] if self._series else slice(None)
                bounds[:, part] = values[rows].T + np.multiply.outer([0, -1, 1], halves[rows].T)
                flags[0, part] = self._coverage.is_outside(x, features, steps)
                flags[1, part] = self._may_crash(features)
        return bounds, flags[0] & ~flags[1], flags[1]


def describe_extrapolation(is_outside: Flags, may_crash: Flags, where: str = "") -> str:
    """Return the one warning of a call, if it has any flagged point. `where` names those."""
    if not (flagged := is_outside | may_crash).any():
        return ""
    kinds = (is_outside, "outside what the runs cover"), (may_crash, "where runs crash")
    counts = [(int(flags.sum()), words) for flags, words in kinds if flags.any()]
    told = " and ".join(f"{n:,} {'is' if n == 1 else 'are'} {words}" for n, words in counts)
    where = where or f"rows {listed(np.flatnonzero(flagged).tolist())}"
    return (
        f"Of {len(flagged):,} points, {told} ({where}). They are flagged as extrapolated, and "
        "their intervals promise nothing."
    )


def predict_and_warn(
    predictor: Predictor, points: Floats, columns: Sequence[int], resolution: Floats | None
) -> tuple[Floats, Flags]:
    """Return the values and the ends, and which points are extrapolated."""
    bounds, is_outside, may_crash = predictor.predict(points, columns, resolution)
    if message := describe_extrapolation(is_outside, may_crash):
        warn(message)
    return bounds, is_outside | may_crash
