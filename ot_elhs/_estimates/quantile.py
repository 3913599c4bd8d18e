"""A quantile of one output: from the sample, unless runs were aimed, which then all count."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from .._runtime.spelling import fold, percent
from .._runtime.types import Floats
from .estimate import Estimate, bounds_of, half_width, write_bounds
from .estimator import Estimator
from .events import Event, read_condition
from .notes import Kind
from .probability import Probability
from .statistics.classical import Bounds
from .subject import Subject
from .tolerance import AIM_AGAIN, NEAR_ZERO, UNCONFIRMED, Tolerance

if TYPE_CHECKING:
    from .reliability.assessment import Assessment
    from .reliability.quantiles import Threshold

_NEAR_ZERO = 0.01  # Of the runs' spread: a tolerance that is finer is out of reach.


class Quantile(Subject):
    """The value that an output stays below with some probability, its `share`."""

    kind = "quantile"

    def __init__(
        self, estimator: Estimator, name: str, share: float, earlier: Sequence[Subject] = ()
    ) -> None:
        self.share, self.output = share, name
        self._side, self._tail = (1, 1 - share) if share >= 0.5 else (-1, share)
        super().__init__(estimator, self._event_at(0.0), earlier)
        self.name = f"{percent(share)} quantile of {name}"
        self.part = self._sample_of(name)

    def _event_at(self, threshold: float) -> Event:
        return Event(self.output, ">" if self._side > 0 else "<", threshold)

    def _assess_at(self, threshold: float) -> "Assessment":
        from .reliability.assessment import Focus

        condition = read_condition(self._event_at(threshold), self.runs.space, self.runs.names)
        subject = f"{self.share:.12g} quantile of {fold(self.output)}"
        return self._assess(condition, Focus(self._setting[1], subject, self._tail, is_target=True))

    @cached_property
    def _found(self) -> "Threshold":
        from .reliability.quantiles import find_threshold

        return find_threshold(self._assess_at, self._setting[0].outputs[0], self._side, self._tail)

    @cached_property
    def at_answer(self) -> Probability:
        """The event that the output passes its quantile."""
        return Probability.assessed(self, self._event_at(self._found.value), self._found.assessment)

    def ask(self, part: Estimator) -> Estimate:
        """See `Subject.ask`."""
        return part.statistics(part.runs.names.index(self.output)).quantile(self.share)

    @cached_property
    def sampled(self) -> Estimate | None:  # type: ignore[override]
        """The sample's answer, unless aimed runs have confirmed theirs, or tell plainly more.

        Where runs crash in a region, the two are not of the same cases, and do not compete.
        """
        if (part := self.part) is None:
            return None
        if not (self.can_assess and part.runs.is_aimed.any()):
            return self.ask(part)
        if self._is_borne_out or not np.isfinite(bounds_of(found := self.ask(part))).all():
            return None
        if part.data.pattern.variables or self._found.assessment.reasons:
            return found
        return found if found.getHalfWidth() <= half_width(self._found.bounds) else None

    def bounds(self) -> Bounds:
        """See `Subject.bounds`."""
        return bounds_of(self.sampled) if self.sampled else self._found.bounds

    def estimate(self) -> Estimate:
        """See `Subject.estimate`."""
        if self.sampled:
            return self.sampled
        name, of_event = self.name, self.at_answer.notes()
        notes = [note for note in of_event if note.kind is not Kind.LIKELY_CRASHES]
        if len(notes) < len(of_event):
            crashes = self._found.assessment.undeclared_crashes or ()
            notes.append(Kind.CRASHES_IN_TAIL.of(self.runs.is_crashed.sum(), *crashes))
            name += " among all cases"
        found = name, self.bounds(), "surrogate", self.level, self.runs.runs.size
        return Estimate(*found, notes, (self.kind, self.output))

    @property
    def is_provisional(self) -> bool:
        """See `Subject.is_provisional`."""
        return not np.isfinite(self.bounds()).all() or (not self.sampled and super().is_provisional)

    @property
    def _is_borne_out(self) -> bool:
        """By witness runs, or as a step of the output with far more than the tail on it."""
        return self._found.assessment.is_confirmed or self._found.is_on_wide_step

    @property
    def is_confirmed(self) -> bool:
        """See `Subject.is_confirmed`."""
        return not self.sampled and self._is_borne_out

    def holdup(self, tolerance: Tolerance) -> str:
        """See `Subject.holdup`."""
        bounds = self.bounds()
        is_narrow = half_width(bounds) <= tolerance.allowed(bounds[0])
        if is_narrow and self.is_confirmed:
            return ""
        if not is_narrow and (obstacle := self.obstacle(tolerance)):
            return obstacle
        is_waiting = is_narrow and not self._found.assessment.reasons
        return UNCONFIRMED + AIM_AGAIN if is_waiting else AIM_AGAIN

    def is_met_by_sample(self, tolerance: Tolerance) -> bool:
        """See `Subject.is_met_by_sample`."""
        return self.part is not None and not tolerance.holdup(self.ask(self.part), self.part.data)

    def obstacle(self, tolerance: Tolerance) -> str:
        """See `Subject.obstacle`."""
        y, bounds = self.runs.outputs[0], self.bounds()
        allowed, spread = (
            tolerance.allowed(np.abs(bounds).max()),
            np.ptp(np.quantile(y, [0.25, 0.75])),
        )
        is_fine = allowed < min(_NEAR_ZERO * spread, half_width(bounds))
        is_near = tolerance.is_relative and y.min() < 0 < y.max() and is_fine
        return f"the {self.progress()}{NEAR_ZERO}" if is_near else ""

    def progress(self) -> str:
        """See `Subject.progress`."""
        return f"{self.name}: {write_bounds(*self.bounds())}"

    def _propose(
        self, size: int, tolerance: Tolerance, rng: np.random.Generator
    ) -> tuple[Floats, str]:
        from .reliability.proposals import propose

        return propose(self._found.assessment, size, self._found.share_for(tolerance.allowed), rng)
