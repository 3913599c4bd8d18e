"""What every question is put to: a set of runs, at one level of confidence and with one seed."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np
import openturns as ot

from .._plots.convergence import draw_convergence
from .._runs.diagnosis import find_warnings
from .._runs.run_set import RunSet
from .._runtime.types import Integers
from .._runtime.warning import warn_of
from .._spaces.validation import checks
from .._spaces.validation.fields import Form
from .._surrogates.fitted import FittedRuns
from .estimate import Estimate, TooEarlyError, bounds_of
from .prediction.predictor import Predictor
from .statistics.one_output import Statistics, can_assist
from .statistics.series import Series

_NEARLY_ALL = 0.9  # With more of a new distribution out of reach, the runs say nothing of it.
_REBUILD = (
    "Keep those that fit and add new ones, with rebuild (LHSFromSampleExperiment or reuse_samples "
    "in Python)."
)


def _checked(data: FittedRuns, aimed: int) -> FittedRuns:
    """Refuse a sample that is too small, or worth too little, for any interval."""
    if data.runs.size < 2 <= aimed:
        raise TooEarlyError(
            "These runs are no sample of the distribution, so they tell no mean. Run a design for "
            "that, as with SequentialLHSAlgorithm."
        )
    if data.runs.size < 2:
        raise TooEarlyError(
            f"An interval needs at least 2 runs that succeeded, not {data.runs.size}."
        )
    if data.unreached and data.unreached.share > _NEARLY_ALL:
        raise TooEarlyError(
            f"The new distribution reaches beyond the runs. {data.unreached.text}. {_REBUILD}"
        )
    if data.target and not can_assist(data) and not data.weighting.is_telling:
        raise TooEarlyError(
            f"For the new distribution the runs are worth only {data.weighting.count:.1f} "
            f"effective runs. {_REBUILD}"
        )
    return data


class Estimator:
    """Statistics come from the sample among the `runs`; predictions and events from all of them."""

    def __init__(self, runs: RunSet, level: float, seed: int) -> None:
        self.runs, self.level, self.seed = runs, checks.check_share(level, "level"), seed
        self.has_steps = len(runs.names) > 1  # To a question, it is then one series.
        self._latest: Statistics | None = None

    def _around(self, runs: RunSet, data: FittedRuns) -> "Estimator":
        other = Estimator(runs, self.level, self.seed)
        other.data = data
        return other

    @cached_property
    def data(self) -> FittedRuns:
        """The sample, with what is fitted to it."""
        sample = FittedRuns.of(self.runs.sample, self.level, self.seed)
        return _checked(sample, int(self.runs.is_aimed.sum()))

    @property
    def has_sample(self) -> bool:
        """Whether the runs that were not aimed allow an interval."""
        with suppress(TooEarlyError):
            return bool(self.data)
        return False

    def warned(self) -> "Estimator":
        """Give every warning that the sample calls for."""
        warn_of(find_warnings(self.data))
        return self

    def part(self, names: Sequence[str], form: Form | None = None) -> "Estimator":
        """Return that of some outputs. A run that lacks any other still counts as crashed."""
        if [*names] == self.runs.names and form in (None, self.runs.form):
            return self
        runs = self.runs.of_outputs(names, form)
        if not self.has_sample:
            return Estimator(runs, self.level, self.seed)
        return self._around(runs, self.data.part(names, form))

    def statistics(self, column: int = 0) -> Statistics:
        """Return those of an output. Only the latest are kept, as each holds many predictions."""
        if self._latest is None or self._latest.column != column:
            self._latest = Statistics(self.data, column)
        return self._latest

    @cached_property
    def series(self) -> Series:
        """The statistics of every output at once."""
        return Series(self.data)

    @cached_property
    def predictor(self) -> Predictor:
        """What predicts new runs."""
        if self.runs.target is None and not self.runs.is_aimed.any() and self.has_sample:
            return Predictor(self.data)
        return Predictor(FittedRuns.of(replace(self.runs, target=None), self.level, self.seed))

    def first(self, size: int) -> "Estimator":
        """Return that of the sample as it was when `size` runs had succeeded."""
        if size >= self.data.runs.size:
            return self
        return self._around(data := self.data.first(size), data)

    def draw_convergence(
        self, ask: Callable[["Estimator"], Estimate], sizes: Integers | None = None
    ) -> ot.Graph:
        """Draw an estimate as it was at some sizes, by default up to eight, and as it is now."""
        size = self.data.runs.size
        if sizes is None:
            sizes = np.geomspace(max(size / 16, min(10, size)), size, 8).round().astype(int)
        sizes = np.unique(np.append(sizes[sizes < size], size))
        found = [ask(self.first(count)) for count in sizes]
        bounds = np.array([*map(bounds_of, found)]).T
        return draw_convergence(sizes, bounds, found[-1].getName(), self.level)
