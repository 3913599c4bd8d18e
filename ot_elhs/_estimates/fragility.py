"""The probability of an event against a parameter, and the value at which that is a target."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import openturns as ot

from .._runtime.spelling import joined
from .._runtime.types import Floats
from .._spaces.parameters import Parameter, find_parameter
from .curve import Curve, DesignValue, write_probability, write_range, write_value
from .estimate import half_width
from .estimator import Estimator
from .events import Event
from .notes import Kind, Note
from .probability import Probability
from .statistics.classical import Bounds
from .subject import Subject
from .tolerance import AIM_AGAIN, UNCONFIRMED, Tolerance

if TYPE_CHECKING:
    from .reliability.curves import CurveAssessment, Stretch

LEAST = 1e-3  # The probability down to which a curve is wanted, unless another is asked for.
_NEAR = 1.5  # A node whose probability is within this factor of the answer's can stand for it.


class Fragility(Subject):
    """The curve down to the `least` probability, or else about a `target`.

    A question that `is_aimed` is of the whole declared range, and any other of what was run.
    """

    declared: Parameter

    def __init__(
        self,
        estimator: Estimator,
        event: Event | str,
        parameter: int | str,
        target: float | None = None,
        least: float = LEAST,
        earlier: Sequence[Subject] = (),
        *,
        is_aimed: bool = False,
    ) -> None:
        self.declared = find_parameter(estimator.runs.space, parameter, is_aimed=is_aimed)
        super().__init__(estimator, event, earlier)
        self.target, self.least, self._is_aimed = target, least, is_aimed
        self.kind = "curve" if target is None else "parameter"

    @cached_property
    def parameter(self) -> Parameter:
        """With the range that was run."""
        return self.declared.as_run(self._setting[0].tried.points)

    @cached_property
    def assessment(self) -> "CurveAssessment":
        """What all the runs tell of the curve."""
        from .reliability.curves import CurveAssessment

        given = self._assess(self.condition), self.parameter, self.target or self.least
        return CurveAssessment(*given, is_whole_curve=self.target is None)

    @property
    def _unreached_ends(self) -> list[float]:
        ends = self.declared.low, self.declared.high
        return [end for end in ends if end not in (self.parameter.low, self.parameter.high)]

    @property
    def _first(self) -> "Stretch":
        """The stretch about the first crossing, or else about the nearest value."""
        found = self.assessment
        value = found.crossings.found[0].value if found.crossings.found else 0.0
        return min(found.stretches, key=lambda each: abs(each.value - value))

    def _at(self, value: float) -> str:
        return f"{self.parameter.name} = {value:.6g}"

    @cached_property
    def at_answer(self) -> Probability:
        """The event at the value that meets the target, or that comes the nearest to it."""
        if self.target is None:
            raise TypeError(
                f"{self.parameter.name} is a parameter, so the probability is a curve. Ask for "
                "that, or give a target."
            )
        found = Probability.assessed(self, self.event, self._first.assessment)
        value, own = self.bounds()[0], self._first.assessment.posterior().bounds[0]
        there = 0.0 if self.is_outside else self.assessment.probability_at(value)
        factor = there * (1 - own) / (own * (1 - there) + 1e-300)
        if not 1 / _NEAR < factor < _NEAR:
            value, factor = self._first.value, 1.0
        found.place, found.factor = f" at {self._at(value)}", factor
        return found

    def _general_notes(self) -> Iterator[Note]:
        from .reliability.notes import notes_on

        stretches = self.assessment.stretches
        places: dict[str, list[str]] = {}
        for each in sorted(stretches, key=lambda each: each.value):
            for reason in each.assessment.reasons:
                places.setdefault(reason, []).append(f"{each.value:.3g}")
        told = [
            reason if len(at) == len(stretches) > 1 else f"{reason} near {joined(at)}"
            for reason, at in places.items()
        ]
        if gaps := self.assessment.gaps:
            told.append(f"runs have yet to look for a peak near {self._at(gaps[0])}")
        if ends := [*map(self._at, self.assessment.unexplored_ends)]:
            told.append(f"runs have yet to look for another way to fail at {joined(ends)}")
        if told and self.assessment.is_coarse:
            told.append(f"the runs hold {self.parameter.name} with too few digits to come near")
        if told:
            yield Kind.PROVISIONAL.of(", and ".join(told))
        if self._unreached_ends:
            yield Kind.RANGE_RUN.of(write_range(self.parameter.name, *self._range))
        found = [note for x in stretches for note in notes_on(x.assessment, self.condition.formula)]
        kinds = {note.kind: note for note in reversed(found) if note.kind is not Kind.PROVISIONAL}
        yield from (note for note in found if kinds.get(note.kind) is note)
        if self.runs.target:
            yield Kind.ELSEWHERE.of()

    @property
    def _range(self) -> tuple[float, float]:
        return self.parameter.low, self.parameter.high

    def curve(self, values: Any = None) -> Curve:
        """Return the curve at its own nodes, or at some values."""
        found, parameter = self.assessment, self.parameter
        at, band = found.values, found.band
        if values is not None:
            at, own = parameter.check(values), {node.value: node for node in found.nodes}
            band = np.transpose([found.band_at(own.get(x) or found.node_at(x)) for x in at])
        notes = [*self._general_notes()]
        if self.target is None and found.band[0].min() < self.least / 2:
            notes.append(Kind.BELOW_LEAST.of(self.least))
        crossings = [] if self.target is None else [[*x[:3]] for x in found.crossings.found]
        about = {"target": self.target, "crossings": crossings, "is_log": parameter.is_log}
        given = f"P({self.name})", parameter.name, at, band, self.level, self.runs.runs.size
        return Curve(*given, notes, about)

    @property
    def is_outside(self) -> bool:  # type: ignore[override]
        """Whether there is a target, and the curve does not cross it."""
        return self.target is not None and not self.assessment.crossings.found

    def bounds(self) -> Bounds:
        """Return the first crossing. With none, or with no target, the value is NaN."""
        if self.target is None:
            return math.nan, -math.inf, math.inf
        if self.is_outside:
            return math.nan, *self.assessment.crossings.beyond(self._first.value)
        return self.assessment.crossings.found[0][:3]

    def _target_notes(self) -> Iterator[Note]:
        crossings, parameter = self.assessment.crossings, self.parameter
        name, whole = parameter.name, write_range(parameter.name, *self._range)
        if self.is_outside:
            there = self._at(self._first.value), write_probability(self.at_answer.bounds())
            if crossings.likely:
                kind, is_sure = Kind.ALL_MEET, crossings.safe == [self._range]
            else:
                kind, is_sure = Kind.NONE_MEETS, not crossings.possible
            verb = "meets" if is_sure and not self.is_provisional else "seems to meet"
            yield kind.of(whole, verb, *there)
        elif len(crossings.found) > 1:
            places = [write_value(x[:3], parameter.is_whole) for x in crossings.found]
            yield Kind.CROSSINGS.of(len(places), "; ".join(places))
        if crossings.safe and crossings.safe != [self._range]:
            step = min((half_width(x[:3]) for x in crossings.found), default=math.inf)
            told = (write_range(name, *ends, step) for ends in crossings.safe)
            yield (Kind.SEEMS_SAFE if self.is_provisional else Kind.SAFE).of(", or ".join(told))
        elif crossings.likely and not crossings.safe:
            yield Kind.NOT_SAFE.of()
        if crossings.found and (ranges := crossings.doubtful):
            yield Kind.DOUBTFUL.of(", and ".join(write_range(name, *ends) for ends in ranges))

    def estimate(self) -> Curve | DesignValue:
        """Return the value that meets the target; with none, the curve."""
        return self.curve() if self.target is None else self.design_value()

    def design_value(self) -> DesignValue:
        """Return the first of those."""
        label = f"{self.parameter.name} at which P({self.name}) is {self.target:g}"
        crossings, (_, lower, upper) = self.assessment.crossings, self.bounds()
        safe = math.nan
        if crossings.found:
            safe = upper if crossings.found[0].is_falling else lower
            safe = safe if any(safe in ends for ends in crossings.safe) else math.nan
        notes = [*self._target_notes(), *self._general_notes()]
        notes.sort(key=lambda note: note.kind is not Kind.PROVISIONAL)
        found = DesignValue(
            label, self.bounds(), "surrogate", self.level, self.runs.runs.size, notes
        )
        parts = safe, crossings.safe, self.at_answer.estimate(), self.curve()
        return found._of(self.parameter, *parts)

    @property
    def is_provisional(self) -> bool:
        """See `Subject.is_provisional`."""
        found = self.assessment
        return not found.is_searched or any(each.assessment.reasons for each in found.stretches)

    @property
    def is_confirmed(self) -> bool:
        """Or else the curve is so far from what is sought that it needs no witness runs."""
        from .reliability.curve_proposals import are_crossings_assessed, unconfirmed

        found = self.assessment
        return found.is_searched and are_crossings_assessed(found) and not unconfirmed(found)

    def holdup(self, tolerance: Tolerance) -> str:
        """See `Subject.holdup`."""
        from .reliability.curve_proposals import wide_nodes

        if self._is_aimed and self._unreached_ends:
            return f"no run is near {self._at(self._unreached_ends[0])}, so {AIM_AGAIN}"
        if wide := wide_nodes(self.assessment, tolerance.value):
            return f"the band is wider at {self._at(wide[len(wide) // 2].value)}, so {AIM_AGAIN}"
        if self.is_provisional:
            return AIM_AGAIN
        return "" if self.is_confirmed else UNCONFIRMED + AIM_AGAIN

    def progress(self) -> str:
        """See `Subject.progress`."""
        if self.target is not None:
            found = write_value(self.bounds(), self.parameter.is_whole)
            return f"{self.parameter.name}: {found}"
        value, lower, upper = self.assessment.band
        share = np.max(np.maximum(value - lower, upper - value) / np.maximum(value, self.least))
        return f"the curve is known to ±{share:.0%}"

    def _propose(
        self, size: int, tolerance: Tolerance, rng: np.random.Generator
    ) -> tuple[Floats, str]:
        from .reliability.curve_proposals import propose_for_curve

        declared = find_parameter(self.runs.space, self.declared.variable, is_aimed=True)
        points, mark = propose_for_curve(self.assessment, size, tolerance.value, rng)
        own = points[declared.variable]  # They have come back from their normal scores.
        own[:] = [declared.value(place, 1e-9) for place in declared.position(own).round(10)]
        if ends := self._unreached_ends:
            own[::2] = np.resize(rng.permutation(ends), len(own[::2]))
        return points, "" if ends else mark

    def draw(self) -> ot.Graph:
        """Draw the curve."""
        return self.curve().draw()
