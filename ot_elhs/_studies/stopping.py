"""When a study stops. The criteria read the result alone, so they survive a resume.

Besides, `Loop` stops at the budget, at the time limit, and after too many crashes in a row.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import openturns as ot

from .._estimates.analysis import OutputAnalysis
from .._estimates.prediction.handover import chaos_result
from .._estimates.questions import Item, Question
from .._estimates.tolerance import Tolerance, patience
from .._runtime.public import public
from .._spaces.validation import checks
from .._surrogates.fitter import FEWEST_RUNS
from .study_result import SequentialResult

_SIGHTINGS = 5


@public
class PrecisionCriterion:
    """Met when the confidence interval of a statistic is narrow enough.

    It needs at least 20 runs. An output that stays at 0 or 1 may be an event that is yet to be
    seen, and so may any when none varies: the criterion then waits as `StableMeanCriterion` does.

    Parameters
    ----------
    tolerance : float
        The distance allowed between the estimate and either end of its interval.
    relative : bool
        Whether the tolerance is a share of the estimate; for a series or a field, of its largest
        magnitude. Give False for an estimate that is near zero.
    statistic : callable, optional
        Takes an `OutputAnalysis` and returns an `Estimate`, a `Band` or `SobolIndices`, whose
        tolerance is always absolute. By default, the mean of every output must meet the tolerance.
    level : float
        The confidence level of the intervals.

    Examples
    --------
    >>> import openturns as ot, ot_elhs
    >>> model = ot.SymbolicFunction(["a", "b"], ["exp(a / 4) + b^2"])
    >>> criterion = ot_elhs.PrecisionCriterion(0.01)
    >>> study = ot_elhs.SequentialLHSAlgorithm(model, ot.Normal(2), 20, criterion=criterion, seed=0)
    >>> study.run()
    >>> round(study.getResult().getAnalysis().computeMean().getValue(), 2)
    2.03
    """

    def __init__(
        self,
        tolerance: float,
        *,
        relative: bool = True,
        statistic: Callable[[OutputAnalysis], Any] | None = None,
        level: float = 0.95,
    ) -> None:
        self._tolerance = checks.check_positive(tolerance, "tolerance")
        self._is_relative = checks.check_flag(relative, "relative")
        self._statistic = checks.check_callback(statistic, "statistic")
        self._level = checks.check_share(level, "level")

    def __repr__(self) -> str:
        return f"PrecisionCriterion({self._tolerance}, relative={self._is_relative})"

    def __call__(self, result: SequentialResult) -> bool:
        """Tell whether the study may stop."""
        return not self.findHoldup(result)

    def findHoldup(self, result: SequentialResult) -> str:
        """Say which estimate keeps the study going, and by how much; nothing if it may stop."""
        if len(result.getInputSample()) < 2:
            return "too few runs have succeeded"
        question = Question(
            tolerance=Tolerance(self._tolerance, self._is_relative), level=self._level
        )
        if (statistic := self._statistic) is None:
            return question.judge(lambda: result._items(question))[1]
        whole = result._estimator(self._level)
        item = Item("given", "", whole, lambda part: statistic(OutputAnalysis._around(part)))
        return question.judge(lambda: [item])[1]

    def _ask(self) -> Question:
        """Return what a journal can remember of it. A statistic is code, and is left out."""
        tolerance = None if self._statistic else Tolerance(self._tolerance, self._is_relative)
        return Question(tolerance=tolerance, level=self._level)


@public
class StableMeanCriterion:
    """Met when the mean of every output has stopped moving.

    A stable mean is a sign of convergence, and not a bound on the error: each batch moves the
    mean only by its share of the runs, so use batches that are not small beside the total.

    An output that has hardly varied may be an event that is yet to be seen. If it stays at 0 or 1,
    or if no other output varies, the criterion waits for 3000 runs or 30 over the tolerance.

    Parameters
    ----------
    tolerance : float
        The spread allowed among the latest means, as a share of the output's standard deviation.
    batches : int
        The number of batches over which the mean must stay within the tolerance.

    Examples
    --------
    >>> import openturns as ot, ot_elhs
    >>> criterion = ot_elhs.StableMeanCriterion(0.02)
    >>> study = ot_elhs.SequentialLHSAlgorithm(sum, ot.Normal(2), 30, criterion=criterion, seed=0)
    >>> study.run()
    >>> study.getResult().getStopReason()
    'criterion'
    """

    def __init__(self, tolerance: float = 0.01, *, batches: int = 3) -> None:
        self._tolerance = checks.check_positive(tolerance, "tolerance")
        self._batches = checks.check_count(batches, "batches", 1)

    def __repr__(self) -> str:
        return f"StableMeanCriterion({self._tolerance}, batches={self._batches})"

    def __call__(self, result: SequentialResult) -> bool:
        """Tell whether the study may stop."""
        means = np.array(result.getMeanHistory())[-self._batches - 1 :]
        if len(means) <= self._batches:
            return False
        outputs = np.array(result.getOutputSample())
        usual = np.median(outputs, axis=0)
        is_still = np.count_nonzero(outputs != usual, axis=0) < _SIGHTINGS
        is_unseen = is_still.all() or (is_still & np.isin(usual, (0, 1))).any()
        if is_unseen and len(outputs) < patience(self._tolerance):
            return False
        allowed = self._tolerance * outputs.std(axis=0) + 1e-12 * np.abs(means[-1])
        return bool((np.ptp(means, axis=0) <= allowed).all())


@public
class ChaosQ2Criterion:
    """Met when a sparse polynomial chaos predicts every output well enough.

    Q2 comes from cross-validation. The terms are selected again in each fold, so selection does
    not inflate the score.

    Parameters
    ----------
    threshold : float
        The Q2 to reach, below 1.
    degree : int, optional
        The highest total degree of a term. By default the runs alone decide.

    Examples
    --------
    >>> import openturns as ot, ot_elhs
    >>> criterion = ot_elhs.ChaosQ2Criterion(0.99)
    >>> model = ot.SymbolicFunction(["a", "b"], ["a * b + a"])
    >>> study = ot_elhs.SequentialLHSAlgorithm(model, ot.Normal(2), 20, criterion=criterion, seed=0)
    >>> study.run()
    >>> round(criterion.computeQ2(study.getResult()), 6)
    1.0
    """

    def __init__(self, threshold: float = 0.99, *, degree: int | None = None) -> None:
        self._threshold = checks.check_positive(threshold, "threshold")
        if self._threshold >= 1:
            raise ValueError(f"threshold must be below 1, not {threshold}.")
        self._degree = None if degree is None else checks.check_count(degree, "degree", 1)

    def __repr__(self) -> str:
        return f"ChaosQ2Criterion({self._threshold}, degree={self._degree})"

    def __call__(self, result: SequentialResult) -> bool:
        """Tell whether the study may stop."""
        return self.computeQ2(result) >= self._threshold

    def buildChaos(self, result: SequentialResult) -> ot.FunctionalChaosResult:
        """Return the chaos that is scored, fitted to all the runs that succeeded."""
        data = replace(result._estimator().data, degree=self._degree or math.inf)
        return chaos_result(data)

    def computeQ2(self, result: SequentialResult) -> float:
        """Return the least Q2 of the outputs; minus infinity with fewer than ten runs."""
        outputs = np.array(result.getOutputSample())
        # If nothing has varied yet, a rare event may be still to come.
        if len(outputs) < FEWEST_RUNS or not np.ptp(outputs, axis=0).any():
            return -math.inf
        data = replace(result._estimator().data, degree=self._degree or math.inf)
        return min(map(data.q2, range(outputs.shape[1]))) if data.can_fit else -math.inf
