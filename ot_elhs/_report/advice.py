"""What to run next."""

from collections.abc import Iterator, Sequence

from .._estimates.questions import Item
from .._estimates.statistics.band import Band
from .._estimates.statistics.one_output import FEWEST_ASSISTED
from .._estimates.tolerance import OF_QUANTILE, TOLERANCE, Tolerance
from .._runtime.spelling import joined
from .request import Request
from .wording import phrase, sentence

_SHARE = 0.01  # What the advice aims at, if no tolerance is given.
_SUBJECTS = {"curve": "the curve", "parameter": "the chance of failure at that value"}
_FIRST_AIM = 2 * FEWEST_ASSISTED


def _advise(request: Request, item: Item) -> str:
    answer, tolerance = item.answer, _tolerance(request, item)
    needed = item.runs_to_add(tolerance)
    subject = _SUBJECTS.get(item.kind) or (
        f"the {item.kind} of {item.name}" if isinstance(answer, Band) else phrase(answer)
    )
    if needed == 0 and item.subject and item.subject.is_outside:
        return "To find the value, declare a wider range, and give these runs to a new study."
    if needed is None:
        reason = item.holdup(tolerance, "" if isinstance(answer, Band) else "it")
        return sentence(f"{subject} is not known to within {tolerance}: {reason}")
    if needed:
        return f"To know {subject} to within {tolerance}, add roughly {needed:,} runs."
    return f"No more runs are needed to know {subject} to within {tolerance}."


def _tolerance(request: Request, item: Item) -> Tolerance:
    """A share of a value near zero is out of reach, so one of the output's spread is then taken."""
    if request.question.tolerance or item.kind in _SUBJECTS or item.needs_witnesses:
        return request.question.wanted
    if item.kind == "probability":
        return Tolerance(TOLERANCE, is_relative=True)
    if item.sample is None:
        return Tolerance(OF_QUANTILE, is_relative=True)
    if not item.part.has_steps:
        spread = item.part.statistics().deviation().getValue()
        if abs(item.answer.getValue()) < spread / 2:
            return Tolerance(float(f"{_SHARE * spread:.2g}"), is_relative=False)
    return Tolerance(_SHARE, is_relative=True)


def _forecasts(request: Request, detailed: Sequence[str]) -> Iterator[str]:
    """A forecast costs a second fit, so the outputs with no section get a verdict alone."""
    lacking, is_judged = [], False
    for name in request.parts:
        for item in (each for each in request.items[name] if each.is_asked):
            is_judged = True
            if name in detailed:
                yield _advise(request, item)
            elif item.holdup(_tolerance(request, item)):
                lacking.append(name)
    if lacking:
        yield f"More runs are needed for {joined([*dict.fromkeys(lacking)], 30)}."
    elif is_judged and len(request.parts) > len(detailed):
        yield "No more runs are needed for the other outputs."


def advise(request: Request, detailed: Sequence[str]) -> list[str]:
    """Return the advice, which aims at the tolerance for what was asked."""
    first = "Settle the warnings first: what follows supposes that they do no harm."
    advice = [first] if request.warnings else []
    if condition := request.condition:
        advice.append(_advise(request, condition))
    if (sample := request.sample) is None:
        return advice
    if sample.runs.size >= FEWEST_ASSISTED or request.aimed or condition:
        advice += _forecasts(request, detailed)
    else:
        advice.append(
            f"Add about {_FIRST_AIM - sample.runs.size} runs, and ask again. From "
            f"{FEWEST_ASSISTED} on, the intervals can narrow, and tell which inputs matter."
        )
    if sample.pattern.variables:
        advice.append(f"Find out why runs crash where {sample.pattern.where}, and run those again.")
    return advice
