"""Whether an answer is as precise as was asked, and how many more runs it needs."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._spaces.validation import checks
from .._surrogates.fitted import FittedRuns
from .estimate import Estimate, TooEarlyError, half_width, subject_of
from .estimator import Estimator
from .notes import Kind, has_note
from .sensitivity.result import SobolIndices, bounds_of_indices
from .statistics.band import Band
from .statistics.classical import Bounds
from .statistics.one_output import FEWEST_ASSISTED

if TYPE_CHECKING:
    from .reliability.assessment import Assessment

Result = Estimate | Band | SobolIndices
# Those of a probability, an aimed quantile and a curve, if no other is asked for.
TOLERANCE, OF_QUANTILE, OF_CURVE = 0.1, 0.02, 0.2
NEAR_ZERO = (
    ". It is too near zero for a share of it: give a tolerance in its own units, with --absolute "
    "(relative=False)"
)
AIM_AGAIN = "run another batch from ot-elhs aim"
UNCONFIRMED = "witness runs have yet to confirm it, so "
_OUT_OF_REACH = 10  # Tolerances: so wide an interval needs up to a hundred times the runs.


def patience(tolerance: float) -> float:
    """Return the number of runs after which an event that has not been seen is taken as absent."""
    return 30 / min(tolerance, 0.01)


class Shortfall(NamedTuple):
    """One number of an answer: its half-width, and the half-width that is allowed."""

    name: str
    half: float
    allowed: float
    method: str
    output: str = ""  # The one in whose units it is, if any.


def _shortfall(estimate: Estimate, allowed: float) -> Shortfall:
    statistic, output = subject_of(estimate)
    found = estimate.getName(), estimate.getHalfWidth(), allowed, estimate.getMethod()
    return Shortfall(*found, "" if statistic == "probability" else output)


@dataclass(frozen=True)
class Tolerance:
    """The distance allowed between an estimate and either end of its interval."""

    value: float
    is_relative: bool

    def __str__(self) -> str:
        return f"±{100 * self.value:g}%" if self.is_relative else f"±{self.value:g}"

    def allowed(self, value: float) -> float:
        """Return the distance that is allowed about a value."""
        return self.value * (abs(value) if self.is_relative else 1)

    def admits(self, bounds: Bounds) -> bool:
        """Tell whether an interval is narrow enough. No share of 0 is."""
        allowed = self.allowed(bounds[0])
        return allowed > 0 and half_width(bounds) <= allowed

    def event_holdup(self, assessment: "Assessment") -> str:
        """Say what keeps the probability of a rare event from being precise, and confirmed."""
        if assessment.is_unreached:
            return "it is too rare to be met by any run, so more runs will not help"
        if assessment.is_confirmed and self.admits(assessment.bounds()):
            return ""
        advice, bounds = AIM_AGAIN, assessment.posterior().bounds
        share = self.value / (1 if self.is_relative else bounds[0] or 1)
        if share != TOLERANCE and share < 1:
            advice += f" --tolerance {share:.2g}"
        is_narrow = not (assessment.reasons or assessment.is_confirmed) and self.admits(bounds)
        return UNCONFIRMED + advice if is_narrow else advice

    def _worst(self, answer: Result, data: FittedRuns) -> Shortfall:
        """Return the part of an answer that is the farthest from the tolerance."""
        if isinstance(answer, Estimate):
            allowed = self.allowed(answer.getValue())
            return _shortfall(answer, allowed)
        if isinstance(answer, SobolIndices):  # They are shares already.
            bounds = bounds_of_indices(answer)
            halves = np.abs(bounds - bounds[:, :, :1]).max(axis=2)
            order, place = divmod(int(halves.argmax()), halves.shape[1])
            kind = ("first-order", "total")[order]
            name = f"the {kind} index of {answer.getInputDescription()[place]}"
            return Shortfall(name, halves.max(), self.value, "surrogate")
        if not isinstance(answer, Band):
            raise TypeError(
                f"statistic must return an Estimate, a Band or indices, not {answer!r}."
            )
        values = answer.getValues()
        half = np.maximum(values - answer.getLowerBound(), answer.getUpperBound() - values)
        # The components of a field may have different units, so each has its own magnitude.
        axis = 0 if data.form and data.form.vertices else None
        sizes = np.abs(values).max(axis=axis) if self.is_relative else 1.0
        limits = np.broadcast_to(self.value * sizes, half.shape).ravel()
        place = int(np.argmax(half.ravel() / (limits + 1e-300)))
        return _shortfall(answer.getEstimate(place), limits[place])

    def obstacle(self, data: FittedRuns) -> str:
        """Say what keeps any interval from being trusted, if anything does."""
        if data.gap:
            return data.gap.text[0].lower() + data.gap.text[1:]
        is_early = data.runs.size < FEWEST_ASSISTED
        return f"there are fewer than {FEWEST_ASSISTED} runs" if is_early else ""

    def _may_be_unseen(self, answer: Result, data: FittedRuns) -> bool | None:
        """Tell whether a constant output may hide an event; None if the output is not constant."""
        varies = bool((data.outputs != data.outputs[:, :1]).any())
        if varies and not (isinstance(answer, Estimate) and answer.isConstant()):
            return None
        is_plain = varies and isinstance(answer, Estimate) and answer.getValue() not in (0, 1)
        return not is_plain and data.runs.size < patience(self.value)

    def _is_near_zero(self, answer: Result, data: FittedRuns) -> bool:
        """Tell whether a share is out of reach because outputs of both signs cancel."""
        if not self.is_relative or isinstance(answer, SobolIndices):
            return False
        worst = self._worst(answer, data)
        y = data.outputs[[name == worst.output for name in data.names]]
        if not (y.size and y.min() < 0 < y.max()):
            return False
        size, spread = worst.allowed / self.value, np.subtract(*np.quantile(y, [0.75, 0.25]))
        return bool(size < spread / 2 and worst.half > min(size, _OUT_OF_REACH * worst.allowed))

    def holdup(self, answer: Result, data: FittedRuns, name: str = "") -> str:
        """Say what keeps an answer, by its own `name` or another, from meeting the tolerance."""
        worst = self._worst(answer, data)
        name = name or worst.name
        if obstacle := self.obstacle(data):
            return obstacle
        if (may_be_unseen := self._may_be_unseen(answer, data)) is not None:
            return f"{name}: no run has differed yet" if may_be_unseen else ""
        if worst.half <= worst.allowed:
            return ""
        if has_note(answer, Kind.TOO_RARE):
            return f"{name} is too rare for a sample: use ReliabilityAnalysis or ot-elhs aim"
        if math.isinf(worst.half):
            return f"{name} has no bound yet, and needs more runs"
        gap = f"{name} is known to ±{worst.half:.2g}, and ±{worst.allowed:.2g} is asked"
        return gap + NEAR_ZERO if self._is_near_zero(answer, data) else gap

    def runs_to_add(
        self, answer: Result, ask: Callable[[Estimator], Result], estimator: Estimator
    ) -> int | None:
        """Return roughly how many more runs meet the tolerance; None if that is unknown.

        A classical interval shrinks as the root of the size. A surrogate improves as well, at a
        rate that is read from what `ask` answers on the first half of the runs.
        """
        if not self.holdup(answer, data := estimator.data):
            return 0
        worst, size, rate = self._worst(answer, data), data.runs.size, 0.5
        is_known = 0 < worst.half < math.inf and worst.allowed > 0
        is_known &= not has_note(answer, Kind.TOO_RARE) and not self._is_near_zero(answer, data)
        if not is_known or data.gap or self._may_be_unseen(answer, data):
            return None
        if worst.method == "surrogate" and size >= FEWEST_ASSISTED:
            with suppress(TooEarlyError):
                earlier = self._worst(ask(estimator.first(size // 2)), data).half
                rate = min(max(math.log2(max(earlier / worst.half, 1)), 0.5), 1.0)
        needed = math.ceil(size * min(worst.half / worst.allowed, 1e30) ** (1 / rate))
        added = max(1, (max(FEWEST_ASSISTED, needed) - size) * data.tried.size // size)
        step = 10 ** max(0, len(str(added)) - 2)
        return -(-added // step) * step


def check_tolerance(value: Any, relative: Any, *, is_quantile: bool) -> Tolerance | None:
    """Return that of aimed runs, if one is given."""
    if not checks.check_flag(relative, "relative") and (value is None or not is_quantile):
        raise TypeError("relative=False is for a quantile, with a tolerance in its own units.")
    return None if value is None else Tolerance(checks.check_positive(value, "tolerance"), relative)
