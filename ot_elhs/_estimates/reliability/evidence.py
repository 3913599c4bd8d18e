"""What has confirmed the probability of an event, and what is only assumed, in words."""

import math
from collections.abc import Sequence
from typing import Any

from ..._declarations.conditions import CRASHED
from ..._runtime.spelling import counted
from ..estimate import half_width
from ..statistics.classical import probability
from .assessment import Assessment
from .marks import FEWEST_WITNESSES

_UNSEEN = (
    "Assumed: the runs have missed no separate region of failure or of safety, no jump on a small "
    "part of the limit, and no rare glitch."
)
_FAR = "The probability there is so far from the one that is sought that it needs no witness runs."


def _sentence(assessment: Assessment, agreeing: int) -> str:
    count, bounds = assessment.witnesses, assessment.bounds()
    runs = counted(count, "witness run")
    sides = f"{'all' if agreeing == count else agreeing} fell on the predicted side"
    if assessment.is_far and not assessment.is_confirmed:
        return _FAR
    if assessment.is_confirmed and assessment.is_exhausted:
        return "Confirmed: every combination of the inputs that could matter has been run."
    if assessment.is_confirmed:
        percent = math.ceil(round(100 * half_width(bounds) / bounds[0], 6))
        has_both = len({side for found in assessment.rounds for side in found.distances < 0}) > 1
        where = "about the limit" if has_both else "as near the limit as is likely,"
        what = "" if assessment.system.has_one_threshold else " of the tail's probability"
        return (
            f"Confirmed to within ±{percent}%{what} by {runs}, drawn at random {where} and "
            f"predicted beforehand: {sides}."
        )
    if assessment.is_exhausted:
        return "Not confirmed: the answer is in doubt, and no point is left to run."
    if count < FEWEST_WITNESSES:
        return (
            f"Not confirmed yet: that takes {FEWEST_WITNESSES} witness runs, and this event has "
            f"{count or 'none'}."
        )
    doubt = "the answer is provisional" if assessment.reasons else "they leave it in doubt"
    return f"Not confirmed yet: of {runs} {sides}, but {doubt}."


def describe_confirmation(assessment: Assessment) -> dict[str, Any]:
    """Return the number of witness runs, how many fell on the predicted side, and a sentence."""
    agreeing = sum(int((r.is_met == (r.distances < 0)).sum()) for r in assessment.rounds)
    return {
        "confirmed": assessment.is_confirmed,
        "witness_runs": assessment.witnesses,
        "as_predicted": agreeing,
        "text": _sentence(assessment, agreeing),
    }


def describe_stretches(assessments: Sequence[Assessment]) -> dict[str, Any]:
    """Return the same of a curve. Its stretches share some of their witness runs."""
    sides = {
        row: is_met == (distance < 0)
        for each in assessments
        for found in each.rounds
        for row, is_met, distance in zip(found.rows, found.is_met, found.distances, strict=True)
    }
    lacking, agreeing = sum(not each.is_confirmed for each in assessments), int(sum(sides.values()))
    text = (
        f"Confirmed by {counted(len(sides), 'witness run')}, drawn at random along the curve and "
        f"predicted beforehand: {'all' if agreeing == len(sides) else agreeing} fell on the "
        "predicted side."
    )
    if lacking:
        text = (
            f"Not confirmed yet: each stretch of the curve takes {FEWEST_WITNESSES} witness runs "
            f"or more, and {lacking} of {len(assessments)} lack them."
        )
    text = _FAR if lacking and assessments[0].is_far else text
    return {
        "confirmed": not lacking,
        "witness_runs": len(sides),
        "as_predicted": agreeing,
        "text": text,
    }


def assumptions_of(assessment: Assessment) -> list[str]:
    """Return what no run has shown, though the interval rests on it."""
    system = assessment.system
    found = [_UNSEEN]
    if CRASHED in system.condition.limits and not system.is_crashed.any():
        most = probability(0, system.runs.size, assessment.level)[2]
        found.append(
            "Assumed: crashes would fill a region of the inputs. Crashes at random could still "
            f"take {math.ceil(1000 * most) / 10:g}% of the runs, though none of "
            f"{system.runs.size:,} has crashed."
        )
    if assessment.undeclared_crashes is not None:
        found.append("Assumed: where runs crash, the outputs would go on as they do elsewhere.")
    return found
