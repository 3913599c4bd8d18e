"""What to run next."""

from collections.abc import Iterator, Sequence
from typing import Any

from .._estimates.estimator import Estimator
from .._estimates.questions import Question
from .._estimates.reliability.analysis import TOLERANCE
from .._estimates.statistics.band import Band
from .._estimates.statistics.one_output import FEWEST_ASSISTED
from .._estimates.tolerance import Tolerance
from .._runtime.spelling import joined
from .request import Request
from .wording import phrase, sentence

_SHARE = 0.01  # What the advice aims at, if no tolerance is given.
_FIRST_AIM = 2 * FEWEST_ASSISTED


def _advise(request: Request, name: str, part: Estimator | None, question: Question) -> str:
    answer = question.ask(part)
    tolerance = _tolerance(request, part, question, answer)
    needed, holdup = question.judge(tolerance, part, answer)
    subject = f"the {question.kind} of {name}" if isinstance(answer, Band) else phrase(answer)
    if needed is None:
        reason = (
            holdup if isinstance(answer, Band) else question.holdup(tolerance, part, answer, "it")
        )
        return sentence(f"{subject} is not known to within {tolerance}: {reason}")
    if needed:
        return f"To know {subject} to within {tolerance}, add roughly {needed:,} runs."
    return f"No more runs are needed to know {subject} to within {tolerance}."


def _tolerance(
    request: Request, part: Estimator | None, question: Question, answer: Any
) -> Tolerance:
    """A share of a value near zero is out of reach, so one of the output's spread is then taken."""
    if request.tolerance or part is None or question.kind == "probability":
        return request.tolerance or Tolerance(TOLERANCE, is_relative=True)
    if not part.has_steps:
        spread = part.statistics().deviation().getValue()
        if abs(answer.getValue()) < spread / 2:
            return Tolerance(float(f"{_SHARE * spread:.2g}"), is_relative=False)
    return Tolerance(_SHARE, is_relative=True)


def _forecasts(request: Request, detailed: Sequence[str]) -> Iterator[str]:
    """A forecast costs a second fit, so the outputs with no section get a verdict alone."""
    lacking, is_judged = [], False
    for name, part in request.parts.items():
        for question in (each for each in request.questions(name) if each.is_asked):
            is_judged = True
            if name in detailed:
                yield _advise(request, name, part, question)
                continue
            answer = question.ask(part)
            if question.holdup(_tolerance(request, part, question, answer), part, answer):
                lacking.append(name)
    if lacking:
        yield f"More runs are needed for {joined([*dict.fromkeys(lacking)], 30)}."
    elif is_judged and len(request.parts) > len(detailed):
        yield "No more runs are needed for the other outputs."


def advise(request: Request, detailed: Sequence[str]) -> list[str]:
    """Return the advice, which aims at the tolerance for what was asked."""
    advice = ["Settle the warnings first: what follows supposes that they do no harm."]
    advice *= bool(request.warnings)
    if condition := request.condition:
        advice.append(_advise(request, "", None, condition))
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
