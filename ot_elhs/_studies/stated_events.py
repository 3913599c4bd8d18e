"""From an event of OpenTURNS to one model and a condition on its outputs.

OpenTURNS rewrites some events as one margin, whose kinks would mislead a surrogate. A threshold
event on an interval becomes ``min(x-(a), (b) - x) > 0`` of its function, and ``join`` and
``intersect`` give the least or the greatest of their parts' margins. These are undone here.
"""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import openturns as ot

from .._declarations.conditions import quote
from .._estimates.events import check_side
from .._runtime.spelling import fold
from .._runtime.types import Floats
from .._runtime.warning import quietly, warn, warn_of
from .._spaces.validation.names import are_placeholders, find_names
from .._tables.numerals import exact_digits
from .execution.evaluation import has_default_names
from .saved_objects import members_of
from .systems import ModelBuilder

Chain = Sequence[ot.Evaluation]  # Functions that are composed, the outermost first.
Bound = tuple[int, str, float]  # An output, how it is compared, and with what.
_REMEDY = (
    "State it with ot.ThresholdEvent, or ot.DomainEvent on an ot.Interval or an ot.LevelSet, "
    "joined by ot.UnionEvent and ot.IntersectionEvent; or give the model, with distribution and "
    "failsWhen."
)
_SYSTEMS = {"UnionEvent": "or", "IntersectionEvent": "and"}
_JOINED = "LevelSetBooleanOperationEvaluation"
_BOUND = r"\((-?\d+\.?\d*(?:e[-+]?\d+)?)\)"
_SLACK = re.compile(rf"(?:x|y(\d+))-{_BOUND}|{_BOUND}-(?:x|y(\d+))")
_ROUNDING = 5e-6  # The share of a bound by which OpenTURNS' six digits may have moved it,
_HARMLESS = 0.005  # and the share of its interval's width that goes without a warning.


def _kind_of(event: Any) -> str:
    kinds = re.findall(r"class=(\w+)", event.__repr__())  # A wrapper does not tell what it holds.
    return next((kind for kind in kinds if kind != "RandomVector"), "RandomVector")


def _warn_of_crossing(function: ot.Function, names: list[str]) -> None:
    """Warn if names that the user gave would wire the inputs otherwise than the event does."""
    labels = list(function.getInputDescription())
    order = find_names(names, labels) or []
    is_named = not (are_placeholders(labels) or are_placeholders(names))
    pairs = zip(map(fold, labels), map(fold, names), strict=True)
    crosses = any(label != name and label in map(fold, names) for label, name in pairs)
    if not has_default_names(function) and (order != sorted(order) or (is_named and crosses)):
        warn(
            f"The event gives the inputs {names} to a function of {labels} by position, as "
            "OpenTURNS does, and not by name. If that is wrong, put them in one order."
        )


def _function_of(event: Any) -> tuple[ot.Function, ot.Distribution]:
    if not event.isEvent() or not event.isComposite():
        raise TypeError(f"event must be one on a random vector, not a {_kind_of(event)}. {_REMEDY}")
    function, inputs = event.getFunction(), event.getAntecedent()
    while inputs.isComposite():
        function = ot.ComposedFunction(function, inputs.getFunction())
        inputs = inputs.getAntecedent()
    return function, inputs.getDistribution()


def _chain(evaluation: ot.Evaluation) -> list[ot.Evaluation]:
    if isinstance(inner := evaluation.getImplementation(), ot.ComposedEvaluation):
        left = inner.getLeftEvaluation()
        if (names := evaluation.getOutputDescription()) != left.getOutputDescription():
            left.setOutputDescription(names)
        return _chain(left) + _chain(inner.getRightEvaluation())
    return [evaluation]


def _bounds_behind(margin: ot.Evaluation) -> list[Bound]:
    """Return the bounds of the interval for which OpenTURNS has written a margin, if it has."""
    if not isinstance(inner := margin.getImplementation(), ot.SymbolicEvaluation):
        return []
    text = re.sub(r"^min\((.*)\)$", r"\1", inner.getFormulas()[0].replace(" ", ""))
    names, bounds = [*margin.getInputDescription()], []
    for found in map(_SLACK.fullmatch, text.split(",")):
        if not found or names not in (["x"], [f"y{j}" for j in range(len(names))]):
            return []
        output = int(found[1] or found[4] or 0)
        bounds.append((output, ">" if found[2] else "<", float(found[2] or found[3])))
    return bounds


def _widths(bounds: Sequence[Bound]) -> Iterable[tuple[float, float]]:
    return ((a, b) for i, s, a in bounds for j, t, b in bounds if i == j and s[0] + t[0] == "><")


def _bounds_of(box: ot.Interval) -> list[Bound]:
    lower = ">=", box.getLowerBound(), box.getFiniteLowerBound()
    upper = "<=", box.getUpperBound(), box.getFiniteUpperBound()
    return [
        (output, symbol, ends[output])
        for output in range(box.getDimension())
        for symbol, ends, are_finite in (lower, upper)
        if are_finite[output] and abs(ends[output]) < ot.SpecFunc.MaxScalar
    ]


def _joined(word: str, parts: Iterable[str]) -> str:
    if not (parts := [*parts]):
        raise ValueError(f"A part of the event has no limit, so it is certain or empty. {_REMEDY}")
    return f"({f' {word} '.join(parts)})"


class _Reader:
    """Builds the model while it writes the condition. Margins stay whole unless it `undoes`."""

    def __init__(self, *, undoes: bool) -> None:
        self.builder, self.undoes = ModelBuilder(), undoes
        self.distribution: Any = None
        self.has_domain = self.has_undone = False
        self.ceilings: dict[str, float] = {}  # The most that a margin of an interval can be.
        self.halves: list[float] = []  # The same, had a domain's box been given as an interval.
        self.doubts: list[str] = []

    def _output(self, chain: Chain, output: int) -> str:
        recipe = self.builder.recipe(chain[-1])
        for outer in chain[-2::-1]:
            recipe = "composed", None, self.builder.recipe(outer), recipe
        if chain[0].getOutputDimension() > 1:
            recipe = "picked", (output,), recipe
        wanted = chain[0].getOutputDescription()[output]
        return self.builder.output(recipe, wanted, self.distribution.getDescription())

    def _keep_outputs(self, chain: Chain) -> None:
        """Keep all of a vector's outputs in their own order, as finished runs would have them."""
        for output in range(chain[0].getOutputDimension()):
            self._output(chain, output)

    def _compare(self, chain: Chain, bound: Bound) -> str:
        return f"{quote(self._output(chain, bound[0]))} {bound[1]} {exact_digits(bound[2])}"

    def _limit(self, chain: Chain, operator: ot.ComparisonOperator, threshold: float) -> str:
        symbol, (outer, *rest) = check_side(operator), chain
        bounds = _bounds_behind(outer) if rest and not threshold and symbol == ">" else []
        if not self.undoes:
            halves = [(high - low) / 2 for low, high in _widths(bounds)]
            self.ceilings[self._output(chain, 0)] = min(halves, default=math.inf)
        elif bounds:
            self.has_undone = True
            self._keep_outputs(rest)
            self.doubts += [
                f"ot.ThresholdEvent keeps six digits of an interval, here {low:g} and {high:g}. If "
                "that is too few, use ot.DomainEvent."
                for low, high in _widths(bounds)
                if _ROUNDING * max(abs(low), abs(high)) > _HARMLESS * (high - low)
            ]
            return _joined("and", (self._compare(rest, bound) for bound in bounds))
        elif repr(outer).startswith(_JOINED) and not threshold:
            kinds = {"collFunc_": ot.Function, "collOp_": ot.ComparisonOperator, "level_": ot.Point}
            if saved := members_of(outer, **kinds):
                self.has_undone = True
                chains = ([*_chain(part.getEvaluation()), *rest] for part in saved["collFunc_"])
                parts = map(self._limit, chains, saved["collOp_"], saved["level_"][0])
                text = _joined("and" if saved["intersection_"] == "true" else "or", parts)
                return text if "<" in symbol else f"(not {text})"
            self.doubts.append(
                "join() and intersect() hide the limits in one margin, which takes more runs. Use "
                "ot.UnionEvent and ot.IntersectionEvent."
            )
        return self._compare(chain, (0, symbol, threshold))

    def _within(self, chain: Chain, domain: ot.Domain) -> str:
        inner = domain.getImplementation()
        kind = inner.getClassName()
        if kind == "Interval":
            self.halves += [(high - low) / 2 for low, high in _widths(_bounds_of(inner))]
            return _joined("and", (self._compare(chain, bound) for bound in _bounds_of(inner)))
        if kind == "LevelSet":
            whole = [*_chain(inner.getFunction().getEvaluation()), *chain]
            parts = [self._limit(whole, inner.getOperator(), inner.getLevel())]
            if all(map(len, ends := (inner.getLowerBound(), inner.getUpperBound()))):
                parts += [self._compare(chain, bound) for bound in _bounds_of(ot.Interval(*ends))]
            return _joined("and", parts)
        if kind == "DomainComplement" and (found := members_of(domain, domain_=ot.Domain)):
            return f"(not {self._within(chain, *found['domain_'])})"
        if kind == "DomainDifference" and (
            found := members_of(domain, left_=ot.Domain, right_=ot.Domain)
        ):
            left, right = (self._within(chain, *found[side]) for side in ("left_", "right_"))
            return f"({left} and not {right})"
        word = {"DomainUnion": "or", "DomainIntersection": "and"}.get(kind)
        if word and (found := members_of(domain, collection_=ot.Domain)):
            return _joined(word, (self._within(chain, part) for part in found["collection_"]))
        raise TypeError(f"The limits of a DomainEvent on this {kind} cannot be read. {_REMEDY}")

    def condition(self, event: Any) -> str:
        """Return an event as text."""
        if (kind := _kind_of(event)) in _SYSTEMS:
            system = event.getImplementation() if isinstance(event, ot.RandomVector) else event
            parts = map(self.condition, system.getEventCollection())
            return _joined(_SYSTEMS[kind], parts)
        function, self.distribution = _function_of(event)
        _warn_of_crossing(function, list(self.distribution.getDescription()))
        chain = _chain(function.getEvaluation())
        if kind == "DomainEvent":
            self.has_domain = True
            self._keep_outputs(chain)
            return self._within(chain, event.getDomain())
        return self._limit(chain, event.getOperator(), event.getThreshold())


@dataclass(frozen=True)
class StatedEvent:
    """A model and its inputs, with an operator and a threshold or else a condition."""

    model: Any
    distribution: ot.Distribution
    operator: str | None = None
    threshold: float | None = None
    condition: str | None = None
    is_apart: bool = False  # The model's outputs are not those of the event's own functions.


def _as_one_margin(event: Any, whole: _Reader, text: str) -> StatedEvent:
    if _kind_of(event) in _SYSTEMS:
        return StatedEvent(whole.builder.model, whole.distribution, condition=text[1:-1])
    return StatedEvent(*_function_of(event), check_side(event.getOperator()), event.getThreshold())


def read_event(event: Any, earlier: Callable[[Any], Floats]) -> StatedEvent:
    """Return the limits of an event.

    `earlier` gives, for its distribution, the outputs of finished runs that do not say what they
    are. If they can be values of the event's own functions, those are the model.
    """
    reader = _Reader(undoes=True)
    text = reader.condition(event)
    warn_of([*dict.fromkeys(reader.doubts)])
    apart = StatedEvent(reader.builder.model, reader.distribution, None, None, text[1:-1], True)
    if reader.has_domain:
        outputs, names = earlier(reader.distribution), reader.builder.model.names
        if outputs.shape[1] not in (0, len(names)):
            raise ValueError(
                f"The finished runs need a column for each of {names}, and have "
                f"{outputs.shape[1]}. A DomainEvent takes the outputs of its vector, and then the "
                "value of each level set's function, which ot.Sample.stack can add."
            )
        if reader.halves and 0 < outputs.max(initial=0) <= min(reader.halves):
            warn(
                "The outputs of the finished runs are taken as the solver's. If they are the "
                "margin of an ot.ThresholdEvent on an interval, state the event in that way again."
            )
        return apart
    if not reader.has_undone:
        return _as_one_margin(event, reader, text)
    whole = _Reader(undoes=False)
    with quietly():
        stated = _as_one_margin(event, whole, whole.condition(event))
    outputs, ceilings = earlier(reader.distribution), [*whole.ceilings.values()]
    if outputs.shape[1] != len(ceilings) or (outputs > np.multiply(ceilings, 1 + 1e-9)).any():
        return apart
    warn(
        "The outputs of the finished runs are taken as those of the event's own function, which is "
        "one margin for several limits, and takes more runs. If they are the solver's outputs, "
        f"give that as the model, with failsWhen={apart.condition!r}."
    )
    return stated
