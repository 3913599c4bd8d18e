"""What a report is made from: all that only its caller knows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from .._estimates.estimate import Estimate, subject_of
from .._estimates.estimator import Estimator
from .._estimates.questions import Item, Question
from .._estimates.subject import Subject
from .._runtime.spelling import listed
from .._spaces.validation.names import find_matches, stem_of

DETAILED = 3  # The outputs that get a section of their own. A table has them all.


def _given(estimate: Estimate, part: Estimator) -> Estimate:
    return estimate


@dataclass
class Request:
    """The `question` that is put to some runs. Unless it `has_sample`, that is one subject alone.

    `given` has further estimates to show, and `subject` is one that is already analysed.
    """

    whole: Estimator
    question: Question
    has_sample: bool
    declared: Sequence[str]  # What the user wrote for each input.
    warnings: list[str]  # It may grow while the answers are computed.
    command: str
    ties: Sequence[str] = ()
    times: Mapping[str, float] | None = None
    given: Sequence[Estimate] = ()
    subject: Subject | None = None
    title: str | None = None
    units: Mapping[str, str] = field(default_factory=dict)
    solver: Sequence[tuple[str, str]] = ()  # Its commands and its decks, each after a label.

    def __post_init__(self) -> None:
        space = self.whole.runs.space
        words = [word for labels in space.labels.values() for word in labels.values()]
        question = replace(
            self.question, outputs=self.question.needed(space.names, words), indices=False
        )
        self.every = self.whole.runs.with_expressions(question.outputs)
        self.sample = self.whole.data if self.has_sample else None
        self.parts = question.parts(self.whole, self.times) if self.has_sample else {}
        self.items = {
            name: question.items_of(name, part, has_usual=True) for name, part in self.parts.items()
        }
        for estimate in reversed(self.given):  # Their outputs come first.
            owners = (
                n for n, part in self.parts.items() if subject_of(estimate)[1] in part.runs.names
            )
            name = next(owners, next(iter(self.parts)))
            self.items[name].insert(
                2, Item("given", name, self.parts[name], partial(_given, estimate), False)
            )
            self.parts = {name: self.parts[name]} | self.parts
        self.condition = question.condition_of(self.whole) if question.condition else None
        if self.subject or not (self.has_sample or question.condition):
            subject = self.subject or question.subject(self.whole)
            self.condition = Item.of(subject.runs.names[0], subject)
        self.outputs = [*self.parts] or self.every.names
        self._match_units()

    def _match_units(self) -> None:
        outputs, given = [*self.every.names], self.units
        known = [*dict.fromkeys([*self.parts, *outputs, *self.every.space.names])]
        series = {stem_of(part.runs.names): name for name, part in self.parts.items()}
        self.units = {}
        for name, places in zip(given, find_matches(known, [*given]), strict=True):
            if len(places) != 1 and name not in series:
                raise ValueError(
                    f"A unit is given for {name!r}, which is no input and no output of this "
                    f"report. They are {listed(known, 30)}."
                )
            self.units[series.get(name) or known[places[0]]] = given[name]

    @property
    def aimed(self) -> int:
        """The number of runs that are no part of the sample."""
        return self.every.tried.size - (self.sample.tried.size if self.sample else 0)

    def unit(self, name: str) -> str:
        """Return what follows a value of an input or of an output."""
        return f" {self.units[name]}" if self.units.get(name) else ""

    def label(self, name: str) -> str:
        """Return a name with its unit, as an axis or a table has it."""
        return f"{name} ({self.units[name]})" if self.units.get(name) else name
