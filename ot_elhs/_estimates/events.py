"""What makes an event: one output beside a threshold, or a condition that is given as text."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import openturns as ot

from .._declarations.conditions import Comparison, Condition, names_in, quote
from .._declarations.expressions import is_expression, spellings_of
from .._runs.arrays import find_output
from .._runs.run_set import RunSet
from .._runtime.spelling import fold, listed
from .._runtime.types import Floats
from .._runtime.warning import warn
from .._spaces.space import Space
from .._spaces.validation import checks
from .._spaces.validation.names import find_wanted, stem_of

FEWEST_RUNS = 8  # To aim from: fewer cannot tell a surrogate's own errors.
_LIKELY = 0.5
TESTS = {">": np.greater, ">=": np.greater_equal, "<": np.less, "<=": np.less_equal, "=": np.equal}
_SYMBOLS = {"Greater": ">", "GreaterOrEqual": ">=", "Less": "<", "LessOrEqual": "<=", "Equal": "="}


def check_operator(operator: Any) -> str:
    """Return the symbol of one of OpenTURNS' operators, or of one that is given as text."""
    if isinstance(operator, ot.ComparisonOperator):
        operator = operator.getImplementation()
    if isinstance(operator, ot.ComparisonOperatorImplementation):
        operator = _SYMBOLS.get(operator.getClassName())
    if not isinstance(operator, str) or operator not in TESTS:
        raise TypeError('operator must be ot.Greater(), ot.Less() or the like, or ">", "<="...')
    return operator


@dataclass(frozen=True)
class Event:
    """An output, by its name, compared with a threshold."""

    name: str
    symbol: str
    threshold: float

    def __str__(self) -> str:
        return f"{self.name} {self.symbol} {self.threshold:g}"


def check_side(operator: Any) -> str:
    """Return the symbol of an operator that has a limit state."""
    if (symbol := check_operator(operator)) == "=":
        raise ValueError("A rare event lies to one side of a threshold. Give >, >=, < or <=.")
    return symbol


def _check_marginal(marginal: Any) -> int | str:
    return marginal if isinstance(marginal, str) else checks.check_count(marginal, "marginal")


def warn_of_target(target: float | None) -> None:
    """Warn of one that is likely to be a reliability."""
    if target and target > _LIKELY:
        warn(
            f"The target, {target:g}, is the probability of the event, and not of safety. For a "
            f"reliability of {target:g}, give {1 - target:.6g}."
        )


def check_question(
    operator: Any,
    threshold: Any,
    marginal: Any,
    text: Any,
    quantile: Any = None,
    parameter: Any = None,
    target: Any = None,
    least: Any = None,
) -> dict[str, Any]:
    """Return the arguments that name a question as plain data, before the outputs are known."""
    shares = {"quantile": quantile, "target": target, "leastProbability": least}
    found: dict[str, Any] = {
        key: checks.check_share(x, key) for key, x in shares.items() if x is not None
    }
    if quantile is not None:
        if any(x is not None for x in (operator, threshold, text, parameter, target, least)):
            raise TypeError("A quantile is of one output: give no event with it, and no parameter.")
        return found | {"marginal": _check_marginal(marginal)}
    if parameter is None and found:
        raise TypeError(f"{next(iter(found))} needs a parameter: the input whose value is chosen.")
    if len(found) > 1:
        raise TypeError("Give a target, or leastProbability for the whole curve, but not both.")
    warn_of_target(found.get("target"))
    found |= _check_event(operator, threshold, marginal, text)
    return found if parameter is None else found | {"parameter": parameter}


def _check_event(operator: Any, threshold: Any, marginal: Any, text: Any) -> dict[str, Any]:
    if text is None and operator is not None and threshold is not None:
        return {
            "symbol": check_side(operator),
            "threshold": checks.check_number(threshold, "threshold"),
            "marginal": _check_marginal(marginal),
        }
    if not isinstance(text, str) or operator is not None or threshold is not None or marginal != 0:
        raise TypeError(
            "Name the event in one way: by an operator and a threshold, or by a condition as text, "
            'such as failsWhen="stress > 250 or crashed" (in chaospy, fails_when).'
        )
    try:
        names_in(text)
    except ValueError as error:
        raise ValueError(f"The condition {text!r}: {error}") from None
    return {"condition": text}


class SeriesError(ValueError):
    """Runs are aimed at one output, and a name has turned out to stand for several."""


def refuse_series(name: str, names: Sequence[str]) -> None:
    """Raise that, if a name stands for several of some outputs."""
    if len(found := find_wanted(names, name)) > 1:
        raise SeriesError(
            f"No single output is named {name!r}: it stands for {listed(found)}. Name one, or an "
            f"expression such as max({stem_of(found)})."
        )


def output_of(marginal: int | str, names: list[str]) -> str:
    """Return the name of an output among some, or else an expression of them."""
    if isinstance(marginal, str) and is_expression(marginal, names):
        return marginal
    return names[find_output(marginal, names)]


def read_condition(event: Event | str, space: Space, names: Sequence[str]) -> Condition:
    """Return an event as a condition on some outputs and on the inputs."""
    if isinstance(event, str):
        words = {
            space.names[j]: {fold(word): value for value, word in labels.items()}
            for j, labels in space.labels.items()
        }
        return Condition(event, space.names, names, words)
    text = f"{quote(event.name)} {event.symbol} {event.threshold!r}"
    condition = Condition(text, [], [event.name], {})
    condition.name, condition.limits = str(event), {str(event): condition.formula}
    return condition


def outputs_in(event: Event | str, inputs: Sequence[str], words: Iterable[str]) -> list[str]:
    """Return the names in an event that are no inputs, and no levels of them."""
    if isinstance(event, Event):
        return [event.name]
    taken, levels = spellings_of(inputs), {*map(fold, words)}
    return [name for name in names_in(event) if name not in taken and fold(name) not in levels]


def quantity_at(condition: Condition, comparison: Comparison, runs: RunSet) -> Floats:
    """Return the left side of a comparison at each run; NaN where it needs a crashed one."""
    rows = [*runs.tried.points, *runs.results]
    values = dict(zip([*runs.space.names, *runs.names], rows, strict=True))
    y = condition.evaluate(comparison.quantity, values) + np.zeros(runs.tried.size)
    if not comparison.key:
        return y
    for row in np.flatnonzero(~np.isfinite(y) & ~runs.is_crashed)[:1]:
        raise ValueError(f"{comparison.key} is {y[row]} in run {row}. Write it another way.")
    return np.where(runs.is_crashed, np.nan, y)
