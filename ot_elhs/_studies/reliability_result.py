"""What a study of a rare event has found so far."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import openturns as ot

from .._estimates.curve import Curve, DesignValue
from .._estimates.estimate import Estimate, TooEarlyError, bounds_of
from .._estimates.estimator import Estimator
from .._estimates.event_analysis import ReliabilityAnalysis
from .._estimates.questions import Item, Question
from .._estimates.subject import Subject
from .._estimates.tolerance import Tolerance
from .._plots.convergence import draw_convergence
from .._runs.journal.run import Run
from .._runtime.public import public
from .study_result import CAUSES, SEED, StudyResult

_Key = tuple[int, int]  # The numbers of runs and of successes.
_KEPT = 2  # Subjects, each of which holds many sampled points.


def _key_of(runs: Sequence[Run]) -> _Key:
    return len(runs), sum(run.status == "ok" for run in runs)


def aimed_question(
    asked: dict[str, Any], names: list[str], tolerance: Tolerance | None = None
) -> Question:
    """Return the question of a study from its arguments, once its outputs have names."""
    if not names:
        raise TooEarlyError("No run has succeeded yet.")
    found = Question.of_arguments(asked, names)
    found = replace(found, tolerance=tolerance, level=asked["level"], is_aimed=True)
    return replace(found, tolerance=found.wanted)


@public
class ReliabilityResult(StudyResult):
    """The runs of a `SequentialReliabilityAlgorithm`, and the answer that they give.

    Examples
    --------
    >>> import openturns as ot, ot_elhs
    >>> study = ot_elhs.SequentialReliabilityAlgorithm(
    ...     sum, 10, distribution=ot.Normal(2), operator=">", threshold=5, seed=0
    ... )
    >>> study.run()
    >>> round(study.getResult().getReliabilityIndex().getValue(), 1)
    3.5
    """

    def __init__(
        self,
        distribution: Any,
        runs: Sequence[Run],
        output_names: Sequence[str],
        stop_reason: str,
        question: dict[str, Any],
        history: dict[_Key, tuple[float, float, float]],
        latest: dict[_Key, Subject],
    ) -> None:
        super().__init__(distribution, runs, output_names, stop_reason)
        self._question, self._history, self._latest = question, history, latest

    def __repr__(self) -> str:
        text = self._summary()
        with suppress(TooEarlyError):
            text += f"\n{self._own_subject().estimate()}"
        return text

    def _summary(self) -> str:
        return f"{self._count_runs()}; {CAUSES[self._stop_reason]}"

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_latest": {}}

    def _ask(self) -> Question:
        return aimed_question(self._question, self._output_names)

    def _items(self, question: Question) -> list[Item]:
        return [Item.of("", self._own_subject(), needs_witnesses=True)]

    def _own_subject(self) -> Subject:
        return self._after(len(self._runs.marks))

    def _after(self, size: int) -> Subject:
        """Return the subject of the first runs. The latest are kept, and save a fit."""
        if (key := _key_of(self._every_run()[:size])) not in self._latest:
            estimator = Estimator(self._runs.take(np.arange(size)), self._ask().level, SEED)
            (found := self._ask().subject(estimator, [*self._latest.values()])).check()
            self._latest[key] = found
            for old in list(self._latest)[:-_KEPT]:
                self._history[old] = self._latest.pop(old).bounds()
        return self._latest[key]

    def getAnalysis(self) -> ReliabilityAnalysis:
        """Return the same as `getReliabilityAnalysis`."""
        return self.getReliabilityAnalysis()

    def getProbability(self) -> Estimate:
        """Return the probability of the event; with a target, at the value that was found."""
        return self.getAnalysis().computeProbability()

    def getQuantile(self) -> Estimate:
        """Return the quantile that the study was aimed at."""
        return self.getAnalysis().computeQuantile()

    def getCurve(self) -> Curve:
        """Return the probability against the study's parameter, over its declared range."""
        return self.getAnalysis().computeCurve()

    def getParameter(self) -> DesignValue:
        """Return the value of the parameter at which the probability is the target."""
        return self.getAnalysis().computeParameter()

    def getYield(self) -> Estimate:
        """Return the probability that the event does not happen."""
        return self.getAnalysis().computeYield()

    def getReliabilityIndex(self) -> Estimate:
        """Return the reliability index."""
        return self.getAnalysis().computeReliabilityIndex()

    def getStopReason(self) -> str:
        """Return "criterion" if the tolerance was met, and otherwise why the study stopped.

        Besides those of `SequentialResult`, "unreached" says that no run could be made to meet the
        event, whose probability is then below 1e-9, and "outside" that every value of the parameter
        meets the target, or that none does.
        """
        return self._stop_reason

    def drawConvergence(self) -> ot.Graph:
        """Draw the answer and its interval after each batch, unless that is a whole curve."""
        last, found = (subject := self._own_subject()).estimate(), {}
        if math.isnan(subject.bounds()[0]):
            raise TypeError(
                "The answer is no single number. Draw the curve, with getCurve().draw()."
            )
        for batch in sorted({run.batch for run in self._every_run()})[:-1]:
            runs = [run for run in self._every_run() if run.batch <= batch]
            with suppress(TooEarlyError):
                known = self._history.get(_key_of(runs))
                found[len(runs)] = known or self._after(len(runs)).bounds()
        found[len(self._every_run())] = bounds_of(last)
        found = {size: bounds for size, bounds in found.items() if not math.isnan(bounds[0])}
        bounds, is_log = np.array(list(found.values())).T, subject.kind == "probability"
        return draw_convergence(
            np.array(list(found)), bounds, last.getName(), last.getLevel(), is_log=is_log
        )
