"""What runs can be aimed at: the probability of an event, a quantile, or a curve."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import openturns as ot

from .._declarations.conditions import CRASHED, Condition
from .._declarations.expressions import operands_of
from .._runs.changes import could_draw
from .._runs.markers import describe_markers
from .._runs.marks import order_of
from .._runs.run_set import RunSet
from .._runs.sampling import presume_marks
from .._runtime.types import Floats
from .._runtime.warning import warn, warn_of
from .._spaces.diagnostics.holes import Hole
from .._spaces.parameters import Parameter
from .._spaces.validation import checks
from .estimate import Estimate, TooEarlyError
from .estimator import Estimator
from .events import FEWEST_RUNS, Event, outputs_in, quantity_at, read_condition
from .statistics.classical import Bounds

if TYPE_CHECKING:
    from .reliability.assessment import Assessment, Fits, Focus
    from .reliability.points import NormalSpace
    from .tolerance import Tolerance

_MOST_PROPOSED = 500


class Subject:
    """The runs that bear on an event. The same subject of their first runs, `earlier`, saves a fit.

    If a sample gives the answer, it is `sampled`, and `part` is the estimator that is asked.
    """

    kind: str
    sampled: Estimate | None = None
    part: Estimator | None = None
    declared: Parameter | None = None
    is_out_of_reach = False  # No run can be made to meet the event.
    is_outside = False  # No value of a parameter has the target's probability.

    def __init__(
        self, estimator: Estimator, event: Event | str, earlier: Sequence["Subject"] = ()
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
        self._known: Fits = {}
        self._fits: Fits = {}
        for other in filter(self._starts_with, earlier):
            self.condition = other.condition
            self._known |= other._fits

    def _starts_with(self, other: "Subject") -> bool:
        runs, size = self.runs, other.runs.tried.size
        return (
            bool(other._fits)
            and other.declared == self.declared
            and np.array_equal(other.runs.tried.points, runs.tried.points[:, :size])
            and np.array_equal(other.runs.results, runs.results[:, :size], equal_nan=True)
        )

    @cached_property
    def condition(self) -> Condition:
        """The event as a formula."""
        return read_condition(self.event, self.whole.runs.space, self.whole.runs.names)

    @cached_property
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

    def _sample_of(self, name: str) -> Estimator | None:
        """Return the estimator of an output or of the condition's quantity, if it has a sample."""
        whole = self.whole
        runs = presume_marks(whole.runs) if whole.runs.is_presumed else whole.runs
        own = runs.of_outputs(self.runs.names)
        if name not in own.names:
            y = quantity_at(self.condition, self.condition.formula, own)
            runs = replace(own, results=y[None], names=[name])
        elif not whole.has_sample or own.sample.is_crashed.sum() < whole.data.is_crashed.sum():
            runs = own  # A run that lacks only other outputs counts here.
        part = whole if runs is whole.runs else Estimator(runs, self.level, self.seed)
        return part if part.has_sample else None

    @cached_property
    def _setting(self) -> "tuple[RunSet, NormalSpace, Hole | None]":
        """The runs that are fitted, their space, and any part of it that they could not reach."""
        from .reliability.points import NormalSpace

        self.check()
        runs = self.runs
        drawn, beyond = runs.target and runs.tried.space, runs.beyond
        if beyond:  # The old distribution's features do not reach there, so the new one's serve.
            points, steps = runs.tried.points, runs.tried.resolution
            beyond = beyond if could_draw(runs.tried.space, points, steps).all() else None
            is_kept = runs.space.is_possible(points, steps)
            if is_kept.sum() >= FEWEST_RUNS + runs.is_crashed.sum():
                runs, drawn = runs.take(np.flatnonzero(is_kept)), None
        spaces = [fit.normal for fit in self._known.values()]
        space = runs.space
        if self.declared:
            space, drawn = self.declared.evened(space), drawn and self.declared.evened(drawn)
        return runs, spaces[0] if spaces else NormalSpace(space, self.seed, drawn), beyond

    def _assess(self, condition: Condition, focus: "Focus | None" = None) -> "Assessment":
        """Return what all the runs tell of some limit states. A `focus` is a quantile's."""
        from .reliability.assessment import Assessment
        from .reliability.system import System

        runs, normal, beyond = self._setting
        system = System(condition, runs, normal, has_one_threshold=focus is None)
        given = runs.marks.tolist(), self.level, self.seed, self._known, beyond, focus
        self._fits = (found := Assessment(system, *given)).fits
        return found

    def propose(self, size: int, tolerance: "Tolerance") -> tuple[Floats, str]:
        """Return the points to run next and, if they are witness runs, their mark."""
        size, runs = checks.check_count(size, "size", 0, _MOST_PROPOSED), self.runs.tried
        if not size:
            return runs.points[:, :0], ""
        points, mark = self._propose(size, tolerance, np.random.default_rng([self.seed, runs.size]))
        if points.shape[1] < size:
            warn(f"Only {points.shape[1]} points that were not yet run could be found, not {size}.")
        return points, mark

    def _propose(
        self, size: int, tolerance: "Tolerance", rng: np.random.Generator
    ) -> tuple[Floats, str]:
        raise NotImplementedError

    @property
    def at_answer(self) -> Any:
        """The `Probability` of the one event that the answer stands for."""
        raise NotImplementedError

    @property
    def is_provisional(self) -> bool:
        """Whether the answer cannot be trusted yet."""
        return self.at_answer.is_provisional

    @property
    def is_confirmed(self) -> bool:
        """Whether witness runs have borne the answer out."""
        raise NotImplementedError

    def ask(self, part: Estimator) -> Estimate:
        """Return the answer of a sample: that of `part`, or its first runs."""
        raise NotImplementedError

    def estimate(self) -> Any:
        """Return the answer."""
        raise NotImplementedError

    def bounds(self) -> Bounds:
        """Return its value and its interval."""
        raise NotImplementedError

    def holdup(self, tolerance: "Tolerance") -> str:
        """Say what keeps the answer of all the runs from being precise, and confirmed."""
        raise NotImplementedError

    def is_met_by_sample(self, tolerance: "Tolerance") -> bool:
        """Tell whether the sample alone meets a tolerance, though all the runs give the answer."""
        return False

    def obstacle(self, tolerance: "Tolerance") -> str:
        """Say why no number of runs will meet a tolerance, if that is known."""
        return ""

    def progress(self) -> str:
        """Return that answer in a few words."""
        raise NotImplementedError

    def draw(self) -> ot.Graph:
        """Draw the runs and the limit state."""
        from .reliability.drawing import draw_limits

        return draw_limits(self.at_answer.assessment)
