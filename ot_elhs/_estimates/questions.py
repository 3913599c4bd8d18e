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
from .._spaces.validation.fields import Form
from .._spaces.validation.names import common_stem, find_wanted, stem_of
from .estimate import Estimate, TooEarlyError, write_bounds
from .estimator import Estimator
from .events import Event, outputs_in
from .probability import TOLERANCE, Probability
from .sensitivity.indices import compute_indices
from .tolerance import Tolerance


@dataclass
class Item:
    """One statistic of one output, series or condition. A tolerance is for those that `is_asked`.

    `ask` answers it from a sample, that of `part`. A probability has its `event` too.
    """

    kind: str
    name: str
    part: Estimator
    ask: Callable[[Estimator], Any]
    is_asked: bool = True
    event: Probability | None = None
    needs_witnesses: bool = False

    @classmethod
    def of_event(cls, name: str, event: Probability, *, needs_witnesses: bool = False) -> "Item":
        """Return the probability of an event."""
        return cls("probability", name, event.whole, event.ask, True, event, needs_witnesses)

    @cached_property
    def answer(self) -> Any:
        """The estimate, the band or the indices."""
        return self.event.estimate() if self.event else self.ask(self.part)

    @property
    def sample(self) -> Estimator | None:
        """The estimator whose sample gives the answer, unless all the runs do."""
        if self.event is None:
            return self.part
        return self.event.part if self.event.sampled else None

    def holdup(self, tolerance: Tolerance, name: str = "") -> str:
        """Say what keeps the answer from meeting a tolerance; nothing if it meets it."""
        if self.event and (self.needs_witnesses or self.sample is None):
            return tolerance.event_holdup(self.event.assessment)
        data = (self.sample or self.part).data
        return tolerance.obstacle(data) or tolerance.holdup(self.answer, data, name)

    def runs_to_add(self, tolerance: Tolerance) -> int | None:
        """Return roughly how many more runs meet a tolerance; None if that is unknown."""
        if self.needs_witnesses or self.sample is None:
            return None if self.holdup(tolerance) else 0
        return tolerance.runs_to_add(self.answer, self.ask, self.sample)

    def draw(self) -> ot.Graph:
        """Draw the limit state, the band, or else the estimate against the number of runs."""
        if self.event and self.sample is None:
            return self.event.draw()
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
    threshold, is of each output. If it `is_aimed`, its one event is all that is asked, and runs are
    aimed at that.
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

    @classmethod
    def of_event(cls, event: Event | str, **more: Any) -> "Question":
        """Return the question about one event."""
        if isinstance(event, str):
            return cls(condition=event, **more)
        return cls([event.name], [(event.symbol, event.threshold)], **more)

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

        A question that is aimed has only its event, unless it `has_usual` statistics too.
        """
        if self.limits and part.has_steps:
            raise UsageError(
                f"--above and --below are for one output, and not a series. Name a column, or "
                f"max({stem_of(part.runs.names)})."
            )
        named = [
            Item.of_event(
                name, Probability(part, Event(name, *limit)), needs_witnesses=self.is_aimed
            )
            for limit in self.limits
        ]
        if self.is_aimed and not has_usual:
            return named
        named += [Item("quantile", name, part, partial(_quantile, x)) for x in self.quantiles]
        if self.indices:  # A tolerance is then for them alone.
            named = [replace(item, is_asked=False) for item in named]
            named.append(self.indices_of(name, part))
        is_asked = not (named or self.condition)
        return [
            Item("mean", name, part, lambda x: _summary(x).mean(), is_asked),
            Item("standard deviation", name, part, lambda x: _summary(x).deviation(), False),
            *named,
        ]

    def indices_of(self, name: str, part: Estimator) -> Item:
        """Return the indices of one output, or those of a whole series."""
        return Item("indices", name, part, lambda x: compute_indices(x.data, None, self.groups))

    def condition_of(self, whole: Estimator) -> Item:
        """Return the probability of the condition."""
        event = Probability(whole, self.condition)
        return Item.of_event(self.condition, event, needs_witnesses=self.is_aimed)

    def answer(self, whole: Estimator, times: Mapping[str, float] | None = None) -> list[Item]:
        """Return all that is asked of some runs. Each item is worked out on demand."""
        if self.is_aimed and self.condition:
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
                if item.event and self.is_aimed:
                    found = item.event.assessment
                    told = f"P({item.event.name}): {write_bounds(*found.bounds())}"
                    return found.is_unreached, told
                return False, holdup
        except TooEarlyError as error:
            return False, str(error)
        return True, ""

    def propose(self, items: Sequence[Item], size: int) -> tuple[Floats, str]:
        """Return the points to aim at the event of some items, with their mark."""
        (event,) = (item.event for item in items if item.event)
        return event.propose(size, self.tolerance.value if self.tolerance else TOLERANCE)
