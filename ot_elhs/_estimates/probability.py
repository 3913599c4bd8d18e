"""The probability of an event: from the sample where that can tell it, or else from every run.

A sample needs no trust in a surrogate, so it answers one limit unless runs were aimed at it. Then,
and for any other condition, the answer is that of `reliability`. While that is provisional, a
sample that has met the event often enough still goes first.
"""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from .._declarations.logic import Formula
from .._designs.expand import compute_grade
from .._runtime.types import Floats
from .estimate import Estimate, bounds_of, write_bounds
from .estimator import Estimator
from .events import Event
from .notes import Kind, Note, among, has_note, notes_of
from .statistics.classical import Bounds
from .subject import Subject

if TYPE_CHECKING:
    from .reliability.assessment import Assessment
    from .tolerance import Tolerance


class Probability(Subject):
    """That of one event."""

    kind = "probability"
    place = ""  # The words that tell a parameter's value, if there is one,
    factor = 1.0  # and its odds over those at the value which was assessed.

    @classmethod
    def assessed(
        cls, other: Subject, event: Event | str, assessment: "Assessment"
    ) -> "Probability":
        """Return the event at which another subject's answer lies."""
        found = cls(other.whole, event)
        found.assessment, found.sampled = assessment, None
        found.condition = assessment.system.condition
        return found

    @property
    def at_answer(self) -> "Probability":
        """Itself."""
        return self

    @cached_property
    def assessment(self) -> "Assessment":
        """What all the runs tell of the limit states."""
        return self._assess(self.condition)

    @cached_property
    def limit(self) -> Event | None:
        """The event as one quantity beside a number, if it is that."""
        if isinstance(self.event, Event):
            return self.event
        found = self.condition.constant_limit
        return found and Event(found[0].key, found[0].symbol, found[1])

    @cached_property
    def part(self) -> Estimator | None:  # type: ignore[override]
        """The estimator of that quantity, if a sample of it allows an interval."""
        return None if self.limit is None else self._sample_of(self.limit.name)

    def ask(self, part: Estimator) -> Estimate:
        """Return the answer of a sample: that of `part`, or its first runs."""
        assert self.limit is not None
        is_whole = part is self.part and self.can_assess and not part.runs.is_aimed.any()
        guess = (lambda: self.assessment.posterior().bounds[0]) if is_whole else None
        statistics = part.statistics(part.runs.names.index(self.limit.name))
        return statistics.probability(self.limit.symbol, self.limit.threshold, self.name, guess)

    @cached_property
    def sampled(self) -> Estimate | None:  # type: ignore[override]
        """The sample's answer, if that is the one to give."""
        if (part := self.part) is None:
            return None
        if not self.can_assess:
            return self.ask(part)
        is_aimed = part.runs.is_aimed.any()
        if is_aimed and not self.assessment.reasons:
            return None
        found = self.ask(part)
        value, lower, upper = bounds_of(found)
        if is_aimed and (has_note(found, Kind.TOO_RARE) or value in (0, 1)):
            return None
        # Aimed runs with no mark may pass for a sample, and counting them would then mislead.
        is_counted = found.getMethod() == "classical" and not part.data.pattern.variables
        if is_counted and part.runs.is_presumed and compute_grade(part.data.tried) < 1:
            return found if lower <= self.assessment.bounds()[0] <= upper else None
        return found

    def bounds(self, part: Formula = None) -> Bounds:
        """Return the probability of a part of the condition, or of the whole, and its interval."""
        if self.sampled:
            return bounds_of(self.sampled)
        factor, found = self.factor, self.assessment.bounds(part)
        value, lower, upper = (factor * end / (1 + (factor - 1) * end) for end in found)
        return value, lower, upper

    def notes(self, part: Formula = None) -> list[Note]:
        """Return the notes on it."""
        from .reliability.notes import notes_on

        if self.sampled:
            return [*notes_of(self.sampled)]
        notes = [*notes_on(self.assessment, part or self.condition.formula)]
        return [*notes, Kind.ELSEWHERE.of()] if self.runs.target else notes

    @property
    def is_provisional(self) -> bool:
        """Whether the answer cannot be trusted yet."""
        if self.sampled:
            return has_note(self.sampled, Kind.PROVISIONAL)
        return bool(self.assessment.reasons)

    def converted(self, label: str, part: Formula, convert: Callable[[Floats], Floats]) -> Estimate:
        """Return a function of the probability, such as the yield, as an estimate."""
        value, *ends = convert(np.array(self.bounds(part)))
        method, runs = "surrogate", self.runs
        if self.sampled and self.part:
            method, runs = self.sampled.getMethod(), self.part.data
            label += among(runs)
        label += self.place
        subject = "probability", runs.names[0] if len(self.runs.names) == 1 else ""
        found = label, (value, min(ends), max(ends)), method, self.level, runs.runs.size
        return Estimate(*found, self.notes(part), subject)

    def estimate(self) -> Estimate:
        """Return the probability of the whole event."""
        return self.sampled or self.converted(f"P({self.name})", None, np.copy)

    @property
    def is_confirmed(self) -> bool:
        """See `Subject.is_confirmed`."""
        return not self.sampled and self.assessment.is_confirmed

    @property
    def is_out_of_reach(self) -> bool:  # type: ignore[override]
        """Whether aiming more runs is of no use."""
        return self.assessment.is_unreached

    def holdup(self, tolerance: "Tolerance") -> str:
        """See `Subject.holdup`."""
        return tolerance.event_holdup(self.assessment)

    def progress(self) -> str:
        """See `Subject.progress`."""
        return f"P({self.name}): {write_bounds(*self.assessment.bounds())}"

    def _propose(
        self, size: int, tolerance: "Tolerance", rng: np.random.Generator
    ) -> tuple[Floats, str]:
        from .reliability.proposals import propose

        return propose(self.assessment, size, tolerance.value, rng)
