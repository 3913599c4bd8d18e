"""What a study of a rare event has found so far."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import openturns as ot

from .._estimates.estimate import Estimate, TooEarlyError, bounds_of
from .._estimates.estimator import Estimator
from .._estimates.event_analysis import ReliabilityAnalysis
from .._estimates.events import event_of
from .._estimates.probability import Probability
from .._estimates.questions import Item, Question
from .._estimates.tolerance import Tolerance
from .._plots.convergence import draw_convergence
from .._runs.journal.run import Run
from .._runtime.public import public
from .study_result import CAUSES, SEED, StudyResult

_Key = tuple[int, int]  # The numbers of runs and of successes.
_KEPT = 2  # Probabilities, each of which holds many sampled points.


def _key_of(runs: Sequence[Run]) -> _Key:
    return len(runs), sum(run.status == "ok" for run in runs)


def aimed_question(
    asked: dict[str, Any], names: list[str], tolerance: Tolerance | None = None
) -> Question:
    """Return the question of a study from its arguments, once its outputs have names."""
    if not names:
        raise TooEarlyError("No run has succeeded yet.")
    more = {"tolerance": tolerance, "level": asked["level"], "is_aimed": True}
    return Question.of_event(event_of(asked, names), **more)


@public
class ReliabilityResult(StudyResult):
    """The runs of a `SequentialReliabilityAlgorithm`, and the probability that they give.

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
        latest: dict[_Key, Probability],
    ) -> None:
        super().__init__(distribution, runs, output_names, stop_reason)
        self._question, self._history, self._latest = question, history, latest

    def __repr__(self) -> str:
        text = self._summary()
        with suppress(TooEarlyError):
            text += f"\n{self.getProbability()}"
        return text

    def _summary(self) -> str:
        return f"{self._count_runs()}; {CAUSES[self._stop_reason]}"

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_latest": {}}

    def _ask(self) -> Question:
        return aimed_question(self._question, self._output_names)

    def _items(self, question: Question) -> list[Item]:
        return [Item.of_event("", self._own_probability(), needs_witnesses=True)]

    def _own_probability(self) -> Probability:
        return self._after(len(self._runs.marks))

    def _after(self, size: int) -> Probability:
        """Return the probability from the first runs. The latest are kept, and save a fit."""
        if (key := _key_of(self._every_run()[:size])) not in self._latest:
            estimator = Estimator(self._runs.take(np.arange(size)), self._ask().level, SEED)
            (found := Probability(estimator, self._own_event(), [*self._latest.values()])).check()
            self._latest[key] = found
            for old in list(self._latest)[:-_KEPT]:
                self._history[old] = self._latest.pop(old).bounds()
        return self._latest[key]

    def getAnalysis(self) -> ReliabilityAnalysis:
        """Return the same as `getReliabilityAnalysis`."""
        return self.getReliabilityAnalysis()

    def getProbability(self) -> Estimate:
        """Return the probability of the event. Its interval holds wherever the study stopped."""
        return self.getAnalysis().computeProbability()

    def getYield(self) -> Estimate:
        """Return the probability that the event does not happen."""
        return self.getAnalysis().computeYield()

    def getReliabilityIndex(self) -> Estimate:
        """Return the reliability index."""
        return self.getAnalysis().computeReliabilityIndex()

    def getStopReason(self) -> str:
        """Return "criterion" if the tolerance was met, and otherwise why the study stopped.

        Besides those of `SequentialResult`, "unreached" says that no run could be made to meet the
        event, whose probability is then below 1e-9.
        """
        return self._stop_reason

    def drawConvergence(self) -> ot.Graph:
        """Draw the probability and its interval after each batch."""
        last, found = self.getProbability(), {}
        for batch in sorted({run.batch for run in self._every_run()})[:-1]:
            runs = [run for run in self._every_run() if run.batch <= batch]
            with suppress(TooEarlyError):
                known = self._history.get(_key_of(runs))
                found[len(runs)] = known or self._after(len(runs)).bounds()
        found[len(self._every_run())] = bounds_of(last)
        bounds = np.array(list(found.values())).T
        return draw_convergence(
            np.array(list(found)), bounds, last.getName(), last.getLevel(), is_log=True
        )
