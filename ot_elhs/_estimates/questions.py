"""What the command, the report and a stopping rule ask of one output, or of one series."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import openturns as ot

from .estimator import Estimator
from .notes import Kind, has_note
from .reliability.analysis import TOLERANCE, ReliabilityAnalysis, assessment_of
from .sensitivity.indices import compute_indices
from .tolerance import Tolerance


@dataclass(frozen=True)
class Question:
    """A statistic. A tolerance is for those that `is_asked`: the named ones, or else the mean."""

    kind: str
    ask: Callable[[Any], Any]  # It takes an `Estimator`, which a condition does not need.
    is_asked: bool
    reliability: ReliabilityAnalysis | None = None
    limit: tuple[str, float] | None = None  # Of the probability that one output passes it.

    def holdup(self, tolerance: Tolerance, estimator: Any, answer: Any, name: str = "") -> str:
        """Say what keeps the answer from meeting a tolerance; nothing if it meets it."""
        if self.reliability is None:
            return tolerance.holdup(answer, estimator.data, name)
        if (assessment := assessment_of(self.reliability)).is_unreached:
            return "it is too rare to be met by any run, so more runs will not help"
        if tolerance.admits_event(assessment):
            return ""
        is_narrow = not assessment.reasons and tolerance.admits(assessment.posterior().bounds)
        is_narrow &= not assessment.is_confirmed
        advice = "run another batch from ot-elhs aim"
        share = tolerance.value / (1 if tolerance.is_relative else answer.getValue() or 1)
        advice += f" --tolerance {share:.2g}" * (share != TOLERANCE and share < 1)
        return "witness runs have yet to confirm it, so " * is_narrow + advice

    def judge(self, tolerance: Tolerance, estimator: Any, answer: Any) -> tuple[int | None, str]:
        """Return the runs to add, if that is known, and what holds the answer up."""
        holdup = self.holdup(tolerance, estimator, answer)
        if self.reliability is None:
            return tolerance.runs_to_add(answer, self.ask, estimator), holdup
        return None if holdup else 0, holdup

    def draw(self, estimator: Estimator) -> ot.Graph:
        """Draw the limit state, the band, or else the estimate against the number of runs."""
        if self.reliability is not None:
            return self.reliability.draw()
        if estimator.has_steps:
            return self.ask(estimator).draw()
        return estimator.draw_convergence(self.ask)

    def with_aimed_runs(self, reliability: ReliabilityAnalysis, sample: Estimator) -> "Question":
        """Answer from all the runs, unless that is provisional and the sample can answer alone."""
        if reliability.isProvisional():
            plain = self.ask(sample)
            if not has_note(plain, Kind.TOO_RARE) and 0 < plain.getValue() < 1:
                return self
        return condition_question(reliability)


def event_question(symbol: str, threshold: float) -> Question:
    """Return the probability that one output passes a threshold."""
    limit = symbol, threshold
    return Question("probability", lambda x: x.statistics().probability(*limit), True, None, limit)


def condition_question(reliability: ReliabilityAnalysis) -> Question:
    """Return the probability of a condition, which all the runs answer whatever the sample."""
    return Question("probability", lambda _: reliability.computeProbability(), True, reliability)


def _summary(estimator: Estimator) -> Any:
    return estimator.series if estimator.has_steps else estimator.statistics()


def quantile_question(share: float) -> Question:
    """Return a quantile of one output, or its band."""
    return Question("quantile", lambda estimator: _summary(estimator).quantile(share), True)


def sobol_question(groups: Any) -> Question:
    """Return the indices of one output, or those of a whole series."""
    return Question("indices", lambda x: compute_indices(x.data, None, groups), True)


def with_usual(estimator: Estimator, named: Sequence[Question]) -> list[Question]:
    """Put the mean, and the standard deviation of a single output, before some questions."""
    mean = Question("mean", lambda x: _summary(x).mean(), not named)
    deviation = Question("standard deviation", lambda x: x.statistics().deviation(), False)
    return [mean, *[deviation] * (not estimator.has_steps), *named]
