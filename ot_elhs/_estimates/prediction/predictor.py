"""The outputs at new points, with intervals for what a run there would give."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..._runtime.spelling import listed
from ..._runtime.types import Flags, Floats
from ..._runtime.warning import warn
from ..._surrogates.calibration import Calibration
from ..._surrogates.coverage import Coverage
from ..._surrogates.fitted import FittedRuns
from ..._surrogates.fitter import FEWEST_RUNS
from ..._surrogates.sharing import ALWAYS_ALONE, Group
from ..estimate import TooEarlyError
from .edges import find_edges, held_at

_CHUNK_VALUES = 2**19  # Distances between points and runs that are held at once.
_LIKELY = 0.7  # With a smaller chance of success, a point is in a region where runs crash.
_ROUNDING = 1e-12  # Of an output's size: what the arithmetic may leave in an exact fit.


class Predictor:
    """That of every output of some runs, which need not be a sample."""

    def __init__(self, data: FittedRuns) -> None:
        if not data.can_fit:
            raise TooEarlyError(
                f"A surrogate needs at least {FEWEST_RUNS} independent runs that succeeded, and "
                f"these are worth {data.count:.0f}. Add runs."
            )
        self.data, self._calibrations = data, dict[int, Calibration]()
        self.scales = np.array([data.scaled(column)[1] for column in range(len(data.names))])
        self.edges = find_edges(data.basis, data.fitter.features)

    def _groups(self, columns: Sequence[int]) -> list[Group]:
        """Return the fits that some columns need. A few outputs are fitted only when asked for."""
        data = self.data
        if len(data.names) > ALWAYS_ALONE:
            return [group for group in data.groups if not {*columns}.isdisjoint(group.columns)]
        return [data.group_of(j) for j in columns if np.ptp(data.outputs[j])]

    def _half_widths(self, group: Group, features: Floats) -> Floats:
        data, (columns, fit, donor, lender) = self.data, group
        if columns[0] not in self._calibrations:
            errors = np.atleast_2d(fit.errors)
            y = data.scaled(donor)[0]
            self._calibrations[columns[0]] = Calibration(data.fitter, y, lender, errors, data.level)
        sizes = np.abs(data.outputs[columns]).max(axis=1) / self.scales[columns]
        return self._calibrations[columns[0]].half_widths(features) + _ROUNDING * sizes[:, None]

    @cached_property
    def _coverage(self) -> Coverage:
        return Coverage(self.data.runs, self.data.fitter)

    def _may_crash(self, features: Floats) -> Flags | bool:
        """Tell which points are in a region where runs crash."""
        data = self.data
        return not data.pattern.is_random and data.crashes.chance(features) < _LIKELY

    def predict(
        self, points: Floats, columns: Sequence[int], resolution: Floats | None = None
    ) -> tuple[Floats, Flags, Flags]:
        """Return values and ends in the shape (3, points, columns), and two flags for each point.

        They tell whether it is outside the runs, and whether it is where runs crash.
        """
        size, groups, places = points.shape[1], self._groups(columns), [*columns]
        bounds, flags = np.empty((3, size, len(columns))), np.empty((2, size), bool)
        step = max(64, _CHUNK_VALUES // max(min(self.data.runs.size, 2000), len(self.scales)))
        for start in range(0, size, step):
            part = slice(start, start + step)
            x, steps = points[:, part], None if resolution is None else resolution[:, part]
            with np.errstate(all="ignore"):  # A polynomial may overflow at a point that is flagged.
                features = held_at(self.edges, self.data.basis.features(x))
                values = np.repeat(self.data.outputs[:, :1] / self.scales[:, None], x.shape[1], 1)
                found = np.array([values] * 3)
                for group in groups:
                    halves = np.multiply.outer([0, -1, 1], self._half_widths(group, features))
                    found[:, group.columns] = group.fit.plateaus.bound(
                        group.fit.predict(features) + halves
                    )
                bounds[:, part] = found[:, places].transpose(0, 2, 1) * self.scales[places]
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
