"""All that is known of an event and of its limits: as plain data, and as text."""

import math
from typing import Any

import numpy as np
from scipy.special import ndtri

from .._declarations.logic import Formula
from .curve import write_probability
from .estimate import write_bounds
from .fragility import Fragility
from .probability import Probability
from .reliability.assessment import Assessment
from .reliability.design_points import importance_factors
from .reliability.evidence import assumptions_of, describe_confirmation, describe_stretches
from .subject import Subject

_SAMPLED = "The interval is that of a sample of the inputs. No witness run has confirmed it."
_SLIGHT = 0.1  # A smaller score is no direction to speak of.
_SHOWN = 0.01  # An input with a smaller importance factor, and no direction, is left out of text.


def _numbers(bounds: Any) -> dict[str, Any]:
    value, lower, upper = (
        float(end) if math.isfinite(end) else None for end in (bounds[0], *sorted(bounds[1:]))
    )
    return {"value": value, "interval": [lower, upper]}


def _design_point(assessment: Assessment, part: Formula) -> list[dict[str, Any]]:
    if assessment.system.truths(part).all():  # With no border in sight, the shares are mere noise.
        return []
    (values, scores), space = assessment.design_point(part).tolist(), assessment.system.normal.space
    if np.isnan(values).any():
        return []
    factors, found = np.nan_to_num(importance_factors(assessment.posterior(part))).tolist(), []
    for j in np.flatnonzero(assessment.focus.normal.is_varying).tolist():
        is_plain = j not in space.labels and abs(scores[j]) >= _SLIGHT
        found.append(
            {
                "name": space.names[j],
                "value": space.labels.get(j, {}).get(values[j], values[j]),
                "score": scores[j],
                "direction": ("high" if scores[j] > 0 else "low") if is_plain else "",
                "importance": factors[j],
            }
        )
    return found


def describe_event(event: Probability) -> dict[str, Any]:
    """Return the probability, the yield, the limits and the design points, as JSON holds them."""
    assessment, bounds, notes = event.assessment, np.array(event.bounds()), event.notes()
    condition, confirmation = event.condition, describe_confirmation(assessment)
    if event.sampled:
        confirmation |= {"confirmed": False, "text": _SAMPLED}
    limits = [
        {
            "name": name,
            "probability": _numbers(event.bounds(part)),
            "notes": [str(note) for note in event.notes(part) if note not in notes],
            "design_point": _design_point(assessment, part),
        }
        for name, part in condition.limits.items()
    ]
    return {
        "name": event.estimate().getName(),
        "probability": _numbers(bounds),
        "yield": _numbers(1 - bounds),
        "reliability_index": _numbers(-ndtri(bounds)),
        "provisional": event.is_provisional,
        "confirmation": confirmation,
        "assumptions": [] if event.sampled else assumptions_of(assessment),
        "notes": [*map(str, notes)],
        "design_point": _design_point(assessment, condition.formula),
        "limits": limits,
    }


def describe_subject(subject: Subject) -> dict[str, Any]:
    """Return the event at an answer, as `describe_event` does; of a whole curve, its evidence."""
    if isinstance(subject, Fragility) and subject.target is None:
        assessments = [each.assessment for each in subject.assessment.stretches]
        found = {
            "name": subject.curve().getName(),
            "provisional": subject.is_provisional,
            "confirmation": describe_stretches(assessments),
            "assumptions": assumptions_of(assessments[0]),
            "design_point": [],
            "limits": [],
        }
    else:
        found = describe_event(subject.at_answer)
    return found | {"of": subject.kind}


def write_entry(entry: dict[str, Any], scale: float = 1.0) -> str:
    """Write one of the numbers of `describe_event` with its interval."""
    (lower, upper), value = entry["interval"], entry["value"]
    ends = -math.inf if lower is None else lower, math.inf if upper is None else upper
    return write_bounds(*(scale * end for end in (math.inf if value is None else value, *ends)))


def rows_of_point(point: list[dict[str, Any]]) -> list[list[str]]:
    """Return the inputs that take part in a failure, the most important first, as cells."""
    shown = [entry for entry in point if entry["importance"] >= _SHOWN or entry["direction"]]
    return [
        [
            entry["name"],
            entry["value"] if isinstance(entry["value"], str) else f"{entry['value']:.5g}",
            entry["direction"] or "-",
            f"{entry['importance']:.3f}",
        ]
        for entry in sorted(shown, key=lambda entry: -entry["importance"])
    ]


def _table(point: list[dict[str, Any]]) -> list[str]:
    rows = [["input", "design point", "direction", "importance"], *rows_of_point(point)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    if hidden := len(point) + 1 - len(rows):
        lines.append(f"  {hidden} more input{'s take' if hidden > 1 else ' takes'} no part.")
    return lines if point else []


def write_details(event: dict[str, Any]) -> str:
    """Return what follows an answer: the yield, its evidence, and which combination fails."""
    lines = []
    if event["of"] == "probability":
        lines.append(f"yield, in percent: {write_entry(event['yield'], 100)}")
        lines.append(f"reliability index: {write_entry(event['reliability_index'])}")
    elif event["of"] == "parameter":
        found = event["probability"]["value"], *event["probability"]["interval"]
        lines.append(f"{event['name']}: {write_probability(found)}")
    lines += [event["confirmation"]["text"], *event["assumptions"]]
    if event["design_point"]:
        goal = "reach the quantile" if event["of"] == "quantile" else "fail"
        lines += [f"The likeliest way to {goal}:", *_table(event["design_point"])]
    for limit in event["limits"] if len(event["limits"]) > 1 else ():
        lines += [f"P({limit['name']}): {write_entry(limit['probability'])}"]
        lines += [*(f"  {note}" for note in limit["notes"]), *_table(limit["design_point"])]
    return "\n".join(lines)
