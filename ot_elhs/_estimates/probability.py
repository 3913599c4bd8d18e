"""The probability of an event: from the sample where that can tell it, or else from every run.

A sample needs no trust in a surrogate, so it answers one limit unless runs were aimed at it. Then,
and for any other condition, the answer is that of `reliability`. While that is provisional, a
sample that has met the event often enough still goes first.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import openturns as ot

from .._declarations.conditions import CRASHED, Condition
from .._declarations.expressions import operands_of
from .._declarations.logic import Formula
from .._designs.expand import compute_grade
from .._runs.changes import could_draw
from .._runs.markers import describe_markers
from .._runs.marks import order_of
from .._runs.sampling import presume_marks
from .._runtime.types import Floats
from .._runtime.warning import warn, warn_of
from .._spaces.validation import checks
from .estimate import Estimate, TooEarlyError, bounds_of
from .estimator import Estimator
from .events import FEWEST_RUNS, Event, outputs_in, quantity_at, read_condition
from .notes import Kind, Note, among, has_note, notes_of
from .statistics.classical import Bounds

if TYPE_CHECKING:
    from .reliability.assessment import Assessment, Fits

TOLERANCE = 0.1  # Of the probability, if no other is asked for.
_MOST_PROPOSED = 500


class Probability:
    """That of one event. Those of its first runs, `earlier`, save it a fit."""

    def __init__(
        self, estimator: Estimator, event: Event | str, earlier: Sequence["Probability"] = ()
    ) -> None:
        self.event, self.level, self.seed = event, estimator.level, estimator.seed
        expressions = filter(operands_of, outputs_in(event, estimator.runs.space.names, ()))
        runs = estimator.runs.with_expressions(expressions)
        self.whole = estimator if runs is estimator.runs else Estimator(runs, self.level, self.seed)
        names = [event.name] if isinstance(event, Event) else self.condition.outputs or runs.names
        if not isinstance(event, Event) and CRASHED in self.condition.limits:
            names = runs.names  # A run that lacks any output has then crashed.
        self.runs = runs.of_outputs(names)
        if runs.is_presumed:  # Files may be listed in any order.
            self.runs = self.runs.take(order_of(runs.marks.tolist()))
        self._fits: Fits = {}
        for other in filter(self._starts_with, earlier):
            self.condition = other.condition
            self._fits |= other.assessment.fits

    def _starts_with(self, other: "Probability") -> bool:
        runs, size = self.runs, other.runs.tried.size
        return (
            "assessment" in vars(other)
            and np.array_equal(other.runs.tried.points, runs.tried.points[:, :size])
            and np.array_equal(other.runs.results, runs.results[:, :size], equal_nan=True)
        )

    @cached_property
    def condition(self) -> Condition:
        """The event as a formula."""
        return read_condition(self.event, self.whole.runs.space, self.whole.runs.names)

    @property
    def name(self) -> str:
        """The event as text."""
        return " ".join(str(self.event).replace("`", "").split())

    def check(self) -> None:
        """Refuse runs from which no limit state can be sought."""
        if (size := self.runs.runs.size) < FEWEST_RUNS:
            raise TooEarlyError(
                f"A rare event needs at least {FEWEST_RUNS} runs that succeeded, not {size}. Start "
                "with a design of 20 points, or of twice the number of inputs."
            )
        if not len(self.runs.space.varying):
            raise ValueError("Every input is a constant, so the event is certain or impossible.")

    def warn_of_markers(self) -> None:
        """Warn of values that may stand for crashes."""
        warn_of(describe_markers(self.runs.names, self.runs.results))

    @property
    def can_assess(self) -> bool:
        """Whether there is a limit state, and enough runs to seek it."""
        is_equality = isinstance(self.event, Event) and self.event.symbol == "="
        is_enough = self.runs.runs.size >= FEWEST_RUNS and len(self.runs.space.varying) > 0
        return is_enough and not is_equality

    @cached_property
    def assessment(self) -> "Assessment":
        """What all the runs tell of the limit states."""
        from .reliability.assessment import Assessment
        from .reliability.points import NormalSpace
        from .reliability.system import System

        self.check()
        runs, fits, self._fits = self.runs, self._fits, {}
        drawn, beyond = runs.target and runs.tried.space, runs.beyond
        if beyond:  # The old distribution's features do not reach there, so the new one's serve.
            points, steps = runs.tried.points, runs.tried.resolution
            beyond = beyond if could_draw(runs.tried.space, points, steps).all() else None
            is_kept = runs.space.is_possible(points, steps)
            if is_kept.sum() >= FEWEST_RUNS + runs.is_crashed.sum():
                runs, drawn = runs.take(np.flatnonzero(is_kept)), None
        spaces = [fit.normal for fit in fits.values()]
        normal = spaces[0] if spaces else NormalSpace(runs.space, self.seed, drawn)
        system = System(self.condition, runs, normal)
        return Assessment(system, runs.marks.tolist(), self.level, self.seed, fits, beyond)

    @cached_property
    def limit(self) -> Event | None:
        """The event as one quantity beside a number, if it is that."""
        if isinstance(self.event, Event):
            return self.event
        found = self.condition.constant_limit
        return found and Event(found[0].key, found[0].symbol, found[1])

    @cached_property
    def part(self) -> Estimator | None:
        """The estimator of that quantity, if a sample of it allows an interval."""
        if self.limit is None:
            return None
        whole, name = self.whole, self.limit.name
        runs = presume_marks(whole.runs) if whole.runs.is_presumed else whole.runs
        own = runs.of_outputs(self.runs.names)
        if name not in own.names:
            y = quantity_at(self.condition, self.condition.formula, own)
            runs = replace(own, results=y[None], names=[name])
        elif not whole.has_sample or own.sample.is_crashed.sum() < whole.data.is_crashed.sum():
            runs = own  # A run that lacks only other outputs counts here.
        part = whole if runs is whole.runs else Estimator(runs, self.level, self.seed)
        return part if part.has_sample else None

    def ask(self, part: Estimator) -> Estimate:
        """Return the answer of a sample: that of `part`, or its first runs."""
        assert self.limit is not None
        is_whole = part is self.part and self.can_assess and not part.runs.is_aimed.any()
        guess = (lambda: self.assessment.posterior().bounds[0]) if is_whole else None
        statistics = part.statistics(part.runs.names.index(self.limit.name))
        return statistics.probability(self.limit.symbol, self.limit.threshold, self.name, guess)

    @cached_property
    def sampled(self) -> Estimate | None:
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
        return bounds_of(self.sampled) if self.sampled else self.assessment.bounds(part)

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
        subject = "probability", runs.names[0] if len(self.runs.names) == 1 else ""
        found = label, (value, min(ends), max(ends)), method, self.level, runs.runs.size
        return Estimate(*found, self.notes(part), subject)

    def estimate(self) -> Estimate:
        """Return the probability of the whole event."""
        return self.sampled or self.converted(f"P({self.name})", None, np.copy)

    def propose(self, size: int, tolerance: float) -> tuple[Floats, str]:
        """Return the points to run next and, if they are witness runs, their mark."""
        from .reliability.proposals import propose

        size = checks.check_count(size, "size", 0, _MOST_PROPOSED)
        tolerance, runs = checks.check_positive(tolerance, "tolerance"), self.runs.tried
        if not size:
            return runs.points[:, :0], ""
        rng = np.random.default_rng([self.seed, runs.size])
        points, mark = propose(self.assessment, size, tolerance, rng)
        if points.shape[1] < size:
            warn(f"Only {points.shape[1]} points that were not yet run could be found, not {size}.")
        return points, mark

    def draw(self) -> ot.Graph:
        """Draw the runs and the limit state."""
        from .reliability.drawing import draw_limits

        return draw_limits(self.assessment)
