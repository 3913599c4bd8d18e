"""The statistics that the arguments ask for, and their answers as text and as entries of JSON."""

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from .._declarations.grammar import UsageError
from .._estimates.data.events import Event
from .._estimates.estimate import Estimate, bounds_of, headline_of
from .._estimates.estimator import Estimator
from .._estimates.notes import Note, notes_of
from .._estimates.questions import Question, event_question, quantile_question, with_usual
from .._estimates.reliability.analysis import assessment_of
from .._estimates.reliability.summary import describe_event
from .._estimates.statistics.band import Band, lines_of
from .._estimates.tolerance import Tolerance
from .analysing import describe_verdict, finite
from .events import analyse_event, thresholds_of
from .loading.runs import Loaded


def tolerance_of(arguments: Namespace) -> Tolerance | None:
    """Return the tolerance of ``--tolerance`` and ``--absolute``, if there is one."""
    return Tolerance(arguments.tolerance, not arguments.absolute) if arguments.tolerance else None


def questions_of(
    estimator: Estimator, arguments: Namespace, loaded: Loaded | None = None
) -> list[Question]:
    """Return the questions about one output or series. An event uses the `loaded` aimed runs."""
    named = []
    for event in thresholds_of(arguments):
        if estimator.has_steps:
            raise UsageError(
                "--above and --below are for one output, and not a series. Name a column."
            )
        question = event_question(*event)
        if loaded is not None and loaded.is_aimed.any():
            (name,) = estimator.data.names
            reliability = analyse_event(loaded, Event(name, *event), arguments)
            question = question.with_aimed_runs(reliability, estimator)
        named.append(question)
    named += [quantile_question(share) for share in arguments.quantile]
    usual = with_usual(estimator, named)
    if arguments.fails_when and not named:  # A tolerance is then for the condition alone.
        return [replace(question, is_asked=False) for question in usual]
    return usual


def _describe(estimate: Estimate, output: str, kind: str) -> dict[str, Any]:
    """Return an estimate as an entry of the report."""
    value, *ends = bounds_of(estimate)
    entry: dict[str, Any] = {
        "output": output,
        "statistic": kind,
        "name": estimate.getName(),
        "value": finite(value),
    }
    entry |= {"interval": [*map(finite, ends)], "method": estimate.getMethod()}
    if (worst := estimate.getWorstCaseInterval()) is not None:
        entry["worst_case"] = [worst.getLowerBound()[0], worst.getUpperBound()[0]]
    return entry | {"text": headline_of(estimate)}


class Answers:
    """The report's `entries`, `lines` and `events`, and the `verdicts` on the tolerance."""

    def __init__(self, tolerance: Tolerance | None, common: Sequence[Note]) -> None:
        self.tolerance, self.common = tolerance, common
        self.entries: list[dict[str, Any]] = []
        self.lines: list[str] = []
        self.verdicts: list[str] = []
        self.events: list[dict[str, Any]] = []

    def add(self, name: str, estimator: Any, question: Question) -> None:
        """Answer one question. That of a condition needs no `estimator` of a sample."""
        answer = question.ask(estimator)
        names = [name] if estimator is None else estimator.data.names
        is_band = isinstance(answer, Band)
        parts = [answer.getEstimate(j) for j in range(len(names))] if is_band else [answer]
        entries = [
            _describe(e, output, question.kind) | {"notes": answer.getNotes()}
            for e, output in zip(parts, names, strict=True)
        ]
        self.lines += lines_of(answer) if is_band else [headline_of(answer)]
        self.lines += [f"  {note}" for note in notes_of(answer) if note not in self.common]
        if self.tolerance and question.is_asked:
            needed, holdup = question.judge(self.tolerance, estimator, answer)
            entries = [entry | {"met": needed == 0, "runs_to_add": needed} for entry in entries]
            title = f"the {question.kind} of {name}" if is_band else answer.getName()
            self.verdicts.append(describe_verdict(title, self.tolerance, needed, holdup))
            self.verdicts += [f"  {holdup}"] * bool(is_band and needed)
        self.entries += entries
        if question.reliability is not None:
            self.events.append(describe_event(assessment_of(question.reliability)))
