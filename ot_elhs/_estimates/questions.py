"""What is asked of a set of runs, by the command, the report or a study."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, fields, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import openturns as ot

from .._declarations.grammar import UsageError
from .._runs.run_set import RunSet
from .._runtime.spelling import fold
from .._runtime.types import Floats
from .._spaces.space import Space
from .._spaces.validation.fields import Form
from .._spaces.validation.names import common_stem, find_wanted, stem_of
from .estimate import Estimate, TooEarlyError
from .estimator import Estimator
from .events import Event, output_of, outputs_in
from .fragility import LEAST, Fragility
from .probability import Probability
from .quantile import Quantile
from .sensitivity.indices import compute_indices
from .subject import Subject
from .tolerance import OF_CURVE, OF_QUANTILE, TOLERANCE, Tolerance


@dataclass
class Item:
    """One statistic of one output, series or condition. A tolerance is for those that `is_asked`.

    `ask` answers it from a sample, that of `part`. One that runs can be aimed at has its `subject`.
    """

    kind: str
    name: str
    part: Estimator
    ask: Callable[[Estimator], Any]
    is_asked: bool = True
    subject: Subject | None = None
    needs_witnesses: bool = False

    @classmethod
    def of(cls, name: str, subject: Subject, *, needs_witnesses: bool = False) -> "Item":
        """Return that of a subject."""
        return cls(subject.kind, name, subject.whole, subject.ask, True, subject, needs_witnesses)

    @cached_property
    def answer(self) -> Any:
        """The estimate, the band, the curve or the indices."""
        return self.subject.estimate() if self.subject else self.ask(self.part)

    @property
    def sample(self) -> Estimator | None:
        """The estimator whose sample gives the answer, unless all the runs do."""
        if self.subject is None:
            return self.part
        return self.subject.part if self.subject.sampled else None

    @property
    def has_event(self) -> bool:
        """Whether the answer rests on an event, as any does but a sample's other statistics."""
        return self.subject is not None and (self.kind == "probability" or self.sample is None)

    def holdup(self, tolerance: Tolerance, name: str = "") -> str:
        """Say what keeps the answer from meeting a tolerance; nothing if it meets it."""
        if self.subject and (self.needs_witnesses or self.sample is None):
            holdup = self.subject.holdup(tolerance)
            may_be_sampled = holdup and not self.needs_witnesses
            return "" if may_be_sampled and self.subject.is_met_by_sample(tolerance) else holdup
        data = (self.sample or self.part).data
        return tolerance.obstacle(data) or tolerance.holdup(self.answer, data, name)

    def runs_to_add(self, tolerance: Tolerance) -> int | None:
        """Return roughly how many more runs meet a tolerance; None if that is unknown."""
        if self.needs_witnesses or self.sample is None:
            return None if self.holdup(tolerance) else 0
        return tolerance.runs_to_add(self.answer, self.ask, self.sample)

    def draw(self) -> ot.Graph:
        """Draw the limit state, the curve or the band, or else the estimate against the runs."""
        if self.subject and self.sample is None:
            return self.subject.draw()
        if isinstance(self.answer, Estimate):
            return (self.sample or self.part).draw_convergence(self.ask)
        return self.answer.draw()


def _summary(estimator: Estimator) -> Any:
    return estimator.series if estimator.has_steps else estimator.statistics()


def _quantile(share: float, estimator: Estimator) -> Any:
    return _summary(estimator).quantile(share)


def series_form(runs: RunSet, names: list[str], times: Mapping[str, float]) -> Form:
    """Return the form of a series, with the times of its rows if a journal has recorded them."""
    if names == runs.names and runs.form:
        return runs.form
    if times.keys() >= {*names} and (np.diff([times[name] for name in names]) > 0).all():
        return Form([len(names)], [[times[name]] for name in names])
    return Form([len(names)])


@dataclass(frozen=True)
class Question:
    """All that is asked, as a value that a journal can hold.

    `outputs` are names, series or expressions; with none, all. Each of the `limits`, a symbol and a
    threshold, is of each output. If it `is_aimed`, its one event or quantile is all that is asked,
    and runs are aimed at that. With a `parameter`, the event's probability is a curve, which is
    wanted about the `target`, or else down to the `least` probability.
    """

    outputs: Sequence[str] = ()
    limits: Sequence[tuple[str, float]] = ()
    condition: str = ""
    quantiles: Sequence[float] = ()
    indices: bool = False
    groups: Mapping[str, Sequence[Any]] | None = None
    tolerance: Tolerance | None = None
    level: float = 0.95
    is_aimed: bool = False
    parameter: str = ""
    target: float | None = None
    least: float = LEAST

    @classmethod
    def of_event(cls, event: Event | str, **more: Any) -> "Question":
        """Return the question about one event."""
        if isinstance(event, str):
            return cls(condition=event, **more)
        return cls([event.name], [(event.symbol, event.threshold)], **more)

    @classmethod
    def of_arguments(cls, asked: Mapping[str, Any], names: list[str]) -> "Question":
        """Return the one of `check_question`, among outputs that have these names."""
        if "quantile" in asked:
            return cls([output_of(asked["marginal"], names)], quantiles=[asked["quantile"]])
        event = asked.get("condition") or Event(
            output_of(asked["marginal"], names), asked["symbol"], asked["threshold"]
        )
        more = {"target": asked.get("target"), "least": asked.get("leastProbability", LEAST)}
        return cls.of_event(event, parameter=asked.get("parameter", ""), **more)

    def to_arguments(self) -> dict[str, Any]:
        """Return its one subject as the analyses and the studies of Python take it."""
        if self.quantile:
            return {"quantile": self.quantile, "marginal": self.outputs[0]}
        found: dict[str, Any] = {"failsWhen": self.event}
        if isinstance(event := self.event, Event):
            found = {"operator": event.symbol, "threshold": event.threshold, "marginal": event.name}
        depth = {"leastProbability": self.least} if self.target is None else {"target": self.target}
        return found | {"parameter": self.parameter} | depth if self.parameter else found

    def to_plain(self) -> dict[str, Any]:
        """Return it as JSON holds it."""
        return dict(json.loads(json.dumps(asdict(self))))

    @classmethod
    def from_plain(cls, data: Mapping[str, Any]) -> "Question":
        """Undo `to_plain`."""
        known = {each.name: data[each.name] for each in fields(cls) if each.name in data}
        tolerance = data.get("tolerance")
        return replace(cls(**known), tolerance=Tolerance(**tolerance) if tolerance else None)

    @property
    def event(self) -> Event | str | None:
        """The event, if just one is asked about."""
        if len(self.limits) == len(self.outputs) == 1:
            return Event(self.outputs[0], *self.limits[0])
        return self.condition or None

    @property
    def quantile(self) -> float | None:
        """The probability of the quantile, if just that is asked, and of one output."""
        is_alone = len(self.outputs) == 1 and not (self.limits or self.condition or self.indices)
        return self.quantiles[0] if is_alone and len(self.quantiles) == 1 else None

    @property
    def is_single(self) -> bool:
        """Whether one subject is all that is asked. A mean over a parameter would mean nothing."""
        return self.is_aimed or bool(self.parameter)

    @property
    def wanted(self) -> Tolerance:
        """The tolerance of its one subject."""
        usual = OF_CURVE if self.parameter and self.target is None else TOLERANCE
        return self.tolerance or Tolerance(OF_QUANTILE if self.quantile else usual, True)

    def subject(self, whole: Estimator, earlier: Sequence[Subject] = ()) -> Subject:
        """Return its one event, quantile or curve. That of its first runs saves a fit."""
        if share := self.quantile:
            return Quantile(whole, self.outputs[0], share, earlier)
        assert self.event is not None
        return self._about(whole, self.event, earlier)

    def _about(
        self, whole: Estimator, event: Event | str, earlier: Sequence[Subject] = ()
    ) -> Subject:
        if not self.parameter:
            return Probability(whole, event, earlier)
        given = self.parameter, self.target, self.least, earlier
        return Fragility(whole, event, *given, is_aimed=self.is_aimed)

    def describe_averaging(self, studied: "Question", space: Space) -> str:
        """Return a warning if this takes for random what a study had as its parameter."""
        name, names = studied.parameter, [space.names[j] for j in space.varying]
        if fold(name) == fold(self.parameter) or fold(name) not in map(fold, names):
            return ""
        return (
            f"{name} was this study's parameter, and is taken here for a random input, so the "
            "answer is an average over its range."
        )

    def needed(self, names: Sequence[str], words: Iterable[str]) -> list[str]:
        """Return the outputs that are named, and then those that only the condition speaks of.

        The inputs have the `names`, and their levels the `words`.
        """
        others = outputs_in(self.condition, names, words) if self.condition else []
        return [*self.outputs, *(n for n in others if fold(n) not in map(fold, self.outputs))]

    def parts(
        self, whole: Estimator, times: Mapping[str, float] | None = None
    ) -> dict[str, Estimator]:
        """Return an estimator for each output or series that is asked about."""
        if (runs := whole.runs.with_expressions(self.outputs)) is not whole.runs:
            whole = Estimator(runs, whole.level, whole.seed)
        if not self.outputs and whole.has_steps and whole.runs.is_series:
            return {stem_of(runs.names): whole}
        found = {}
        for text in self.outputs or dict.fromkeys(runs.names):
            names = find_wanted(runs.names, text)
            if len(names) > 1 and common_stem(names):
                found[text] = whole.part(names, series_form(runs, names, times or {}))
            else:
                found |= {name: whole.part([name]) for name in names}
        return found

    def items_of(self, name: str, part: Estimator, *, has_usual: bool = False) -> list[Item]:
        """Return the usual statistics of one output or series, and then those that are named.

        A question that is aimed has only its subject, unless it `has_usual` statistics too.
        """
        if self.limits and part.has_steps:
            raise UsageError(
                f"--above and --below are for one output, and not a series. Name a column, or "
                f"max({stem_of(part.runs.names)})."
            )
        named = [
            Item.of(name, self._about(part, Event(name, *limit)), needs_witnesses=self.is_aimed)
            for limit in self.limits
        ]
        named += [self.quantile_of(name, part, share) for share in self.quantiles]
        if self.is_single and not has_usual:
            return named
        if self.indices:  # A tolerance is then for them alone.
            named = [replace(item, is_asked=False) for item in named]
            named.append(self.indices_of(name, part))
        is_asked = not (named or self.condition)
        return [
            Item("mean", name, part, lambda x: _summary(x).mean(), is_asked),
            Item("standard deviation", name, part, lambda x: _summary(x).deviation(), False),
            *named,
        ]

    def quantile_of(self, name: str, part: Estimator, share: float) -> Item:
        """Return a quantile. That of one output uses any aimed runs."""
        if part.has_steps or not (self.is_aimed or part.runs.is_aimed.any()):
            return Item("quantile", name, part, partial(_quantile, share))
        found = Quantile(part, part.runs.names[0], share)
        return Item.of(name, found, needs_witnesses=self.is_aimed)

    def indices_of(self, name: str, part: Estimator) -> Item:
        """Return the indices of one output, or those of a whole series."""
        return Item("indices", name, part, lambda x: compute_indices(x.data, None, self.groups))

    def condition_of(self, whole: Estimator) -> Item:
        """Return the probability of the condition."""
        return Item.of(
            self.condition, self._about(whole, self.condition), needs_witnesses=self.is_aimed
        )

    def answer(self, whole: Estimator, times: Mapping[str, float] | None = None) -> list[Item]:
        """Return all that is asked of some runs. Each item is worked out on demand."""
        if self.is_single and self.condition:
            return [self.condition_of(whole)]
        parts = self.parts(whole, times) if self.outputs or not self.condition else {}
        items = [item for name, part in parts.items() for item in self.items_of(name, part)]
        return [*items, self.condition_of(whole)] if self.condition else items

    def judge(self, find_items: Callable[[], Iterable[Item]]) -> tuple[bool, str]:
        """Tell whether a study may stop, and what is still lacking.

        An event that is out of reach ends the study too, with its interval.
        """
        assert self.tolerance is not None
        try:
            for item in (item for item in find_items() if item.is_asked):
                if not (holdup := item.holdup(self.tolerance)):
                    continue
                if item.subject and self.is_aimed:
                    return item.subject.is_out_of_reach, item.subject.progress()
                return False, holdup
        except TooEarlyError as error:
            return False, str(error)
        return True, ""

    def propose(self, items: Sequence[Item], size: int) -> tuple[Floats, str]:
        """Return the points to aim at the subject of some items, with their mark."""
        (subject,) = (item.subject for item in items if item.subject)
        return subject.propose(size, self.wanted)
