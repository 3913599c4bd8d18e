"""What a study of a rare event has found so far."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import openturns as ot

from .._designs.runs import Runs
from .._estimates.analysis import OutputAnalysis
from .._estimates.data.events import event_of
from .._estimates.estimate import Estimate, TooEarlyError, bounds_of
from .._estimates.reliability.analysis import ReliabilityAnalysis, reliability_of
from .._plots.convergence import draw_convergence
from .._runtime.public import public
from .._runtime.warning import quietly
from .._spaces.hosts.domains import any_space
from .run import Run, points_of
from .study_result import CAUSES, StudyResult, outputs_of

_Key = tuple[int, int]  # The numbers of runs and of successes.
_KEPT = 2  # Analyses, each of which holds many sampled points.


def _key_of(runs: Sequence[Run]) -> _Key:
    return len(runs), sum(run.status == "ok" for run in runs)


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
        latest: dict[_Key, ReliabilityAnalysis],
    ) -> None:
        super().__init__(distribution, runs, output_names, stop_reason)
        self._question, self._history, self._latest = question, history, latest

    def __repr__(self) -> str:
        text = f"{self._count_runs()}; {CAUSES[self._stop_reason]}"
        with suppress(TooEarlyError):
            text += f"\n{self.getProbability()}"
        return text

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_latest": {}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if runs := state.pop("_runs", None):  # Format 3 has one list.
            state["_good"] = [run for run in runs if run["status"] == "ok"]
            state["_failed"] = [run for run in runs if run["status"] == "failed"]
        super().__setstate__({"_good": [], "_failed": []} | state)

    def _analysis(self, runs: Sequence[Run]) -> ReliabilityAnalysis:
        if (key := _key_of(runs)) not in self._latest:
            space, names, asked = any_space(self._distribution), self._output_names, self._question
            if not names:
                raise TooEarlyError("No run has succeeded yet.")
            with quietly():
                self._latest[key] = reliability_of(
                    Runs(space, points_of(runs, space.dimension), None),
                    outputs_of(runs, len(names)),
                    names,
                    event_of(asked, names),
                    self._distribution,
                    asked["level"],
                    asked["seed"],
                    [run.witness for run in runs],
                    [*self._latest.values()],
                )
            for old in list(self._latest)[:-_KEPT]:
                self._history[old] = bounds_of(self._latest.pop(old).computeProbability())
        return self._latest[key]

    def getAnalysis(self) -> ReliabilityAnalysis:
        """Return the analysis of all the runs, for each limit, the design points and the plot."""
        analysis = self._analysis(self._every_run())
        analysis._warn_of_markers()
        return analysis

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

    def getOutputAnalysis(self) -> OutputAnalysis:
        """Return the analysis of the runs that were not aimed, for means and the like.

        Given runs that are no sample of the distribution count as aimed. Predictions use them all.
        """
        if len(self._good) - (aimed := len(self.getAimedIndices())) < 2 <= aimed:
            raise TooEarlyError(
                "These runs are no sample of the distribution, so they tell no mean. Run a design "
                "for that, as with SequentialLHSAlgorithm."
            )
        return self._output_analysis(self._question["level"])

    def drawConvergence(self) -> ot.Graph:
        """Draw the probability and its interval after each batch."""
        last, found = self.getProbability(), {}
        for batch in sorted({run.batch for run in self._every_run()})[:-1]:
            runs = [run for run in self._every_run() if run.batch <= batch]
            with suppress(TooEarlyError):
                known = self._history.get(_key_of(runs))
                found[len(runs)] = known or bounds_of(self._analysis(runs).computeProbability())
        found[len(self._every_run())] = bounds_of(last)
        bounds = np.array(list(found.values())).T
        return draw_convergence(
            np.array(list(found)), bounds, last.getName(), last.getLevel(), is_log=True
        )
