"""Answers as text, and as the entries of JSON."""

import json
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._estimates.curve import Curve, DesignValue, lines_of_curve
from .._estimates.estimate import Estimate, bounds_of, headline_of
from .._estimates.estimator import Estimator
from .._estimates.event_summary import describe_subject, write_details
from .._estimates.failures import Failures
from .._estimates.fragility import Fragility
from .._estimates.notes import Kind, Note, common_notes, notes_of
from .._estimates.questions import Item
from .._estimates.sensitivity.result import SobolIndices, bounds_of_indices
from .._estimates.statistics.band import Band, lines_of
from .._estimates.tolerance import Tolerance
from .._surrogates.fitted import FittedRuns
from .console import heard_warnings


def finite(value: float) -> float | None:
    """Return a number as JSON can hold it."""
    return value if math.isfinite(value) else None


def describe_runs(estimator: Estimator) -> dict[str, Any]:
    """Return what every report says of the runs."""
    data, failures = estimator.data, Failures(estimator.data)
    share = failures.getShare()
    return {
        "size": data.runs.size,
        "effective_size": data.weighting.count,
        "level": data.level,
        "failures": {
            "count": int(data.is_crashed.sum()),
            "share": share.getValue(),
            "interval": [*bounds_of(share)[1:]],
            "inputs": failures.getInputNames(),
            "text": str(failures),
        },
    }


def _describe(estimate: Estimate, output: str, kind: str) -> dict[str, Any]:
    """Return an estimate as an entry of the report."""
    value, *ends = bounds_of(estimate)
    entry: dict[str, Any] = {
        "output": output,
        "statistic": kind,
        "name": estimate.getName(),
        "value": finite(value),
    }
    entry |= {"interval": [*map(finite, ends)], "method": estimate.getMethod()}
    if (worst := estimate.getWorstCaseInterval()) is not None:
        entry["worst_case"] = [worst.getLowerBound()[0], worst.getUpperBound()[0]]
    if isinstance(estimate, DesignValue):
        ranges = [[*x.getLowerBound(), *x.getUpperBound()] for x in estimate.getSafeRanges()]
        entry |= {"safe": finite(estimate.getSafeValue()), "safe_ranges": ranges}
    return entry | {"text": headline_of(estimate)}


def _describe_curve(subject: Fragility) -> dict[str, Any]:
    curve = subject.curve()
    lines = (
        curve.getParameterValues(),
        curve.getValues(),
        curve.getLowerBound(),
        curve.getUpperBound(),
    )
    found = subject.assessment.crossings.found if subject.target else []
    return {
        "name": curve.getName(),
        "parameter": subject.parameter.name,
        "target": subject.target,
        "crossings": [{"value": x.value, "interval": [*map(finite, x[1:3])]} for x in found],
        "table": [
            {"value": value, "probability": probability, "interval": ends}
            for value, probability, *ends in np.transpose(lines).tolist()
        ],
        "notes": curve.getNotes(),
    }


def _describe_indices(name: str, indices: SobolIndices) -> dict[str, Any]:
    rows = zip(indices.getInputDescription(), *bounds_of_indices(indices).tolist(), strict=True)
    second = indices.getSecondOrderIndices()
    return {
        "output": name,
        "unexplained": indices.getUnexplainedShare(),
        "indices": [
            {"name": label, "first": first[0], "first_interval": first[1:]}
            | {"total": total[0], "total_interval": total[1:]}
            for label, first, total in rows
        ],
        "second": [
            [second[i, j] for j in range(second.getDimension())]
            for i in range(second.getDimension())
        ],
        "conclusion": indices.getConclusion(),
        "notes": indices.getNotes(),
    }


def _entries(item: Item) -> list[dict[str, Any]]:
    answer = item.answer
    if isinstance(answer, SobolIndices):
        return [_describe_indices(item.name, answer)]
    if isinstance(item.subject, Fragility) and isinstance(answer, Curve):
        return [_describe_curve(item.subject)]
    found = {item.name: answer}
    if isinstance(answer, Band):
        found = {name: answer.getEstimate(j) for j, name in enumerate(item.part.runs.names)}
    return [
        _describe(x, name, item.kind) | {"notes": answer.getNotes()} for name, x in found.items()
    ]


class Answers:
    """Some items as `entries` and `events` of JSON, and as text. `common` notes are said apart."""

    def __init__(
        self, items: Sequence[Item], tolerance: Tolerance | None, common: Sequence[Note] = ()
    ) -> None:
        self.entries: list[dict[str, Any]] = []
        self.deviations: list[dict[str, Any]] = []  # Those of series, which have their own key.
        self.indices: list[dict[str, Any]] = []
        self.events: list[dict[str, Any]] = []
        self.curves: list[dict[str, Any]] = []
        self.lines: list[str] = []
        self.tables: list[str] = []
        self.verdicts: list[str] = []
        for item in items:
            answer, entries = item.answer, _entries(item)
            if tolerance and item.is_asked:
                needed = self._judge(item, tolerance)
                entries = [entry | {"met": needed == 0, "runs_to_add": needed} for entry in entries]
            if isinstance(answer, SobolIndices):
                self.indices += entries
                self.tables.append(str(answer))
                continue
            is_apart = item.kind == "standard deviation" and item.part.has_steps
            if isinstance(answer, Curve):
                self.curves += entries
                self.lines += lines_of_curve(answer)
            else:
                (self.deviations if is_apart else self.entries).extend(entries)
                self.lines += (
                    lines_of(answer) if isinstance(answer, Band) else [headline_of(answer)]
                )
                if isinstance(item.subject, Fragility):
                    self.curves.append(_describe_curve(item.subject))
            self.lines += [f"  {note}" for note in notes_of(answer) if note not in common]
            if item.subject and item.subject.can_assess and item.has_event:
                self.events.append(describe_subject(item.subject))
        self.events.sort(key=lambda event: event["of"] == "quantile")

    def _judge(self, item: Item, tolerance: Tolerance) -> int | None:
        """Say whether a tolerance is met, and otherwise what is lacking."""
        needed, is_one = item.runs_to_add(tolerance), isinstance(item.answer, Estimate | Curve)
        verdict = f"add roughly {needed:,} runs" if needed else item.holdup(tolerance)
        wanted = f"{tolerance} of its value" if tolerance.is_relative else str(tolerance)
        if item.kind == "parameter":
            wanted = f"{tolerance} of its probability"
        title = item.answer.getName() if is_one else f"the {item.kind} of {item.name}"
        outcome = "met" if needed == 0 else f"not met; {verdict}"
        self.verdicts.append(f"tolerance on {title}, {wanted}: {outcome}")
        if needed and isinstance(item.answer, Band):
            self.verdicts.append(f"  {item.holdup(tolerance)}")
        return needed

    def write(self, about: Sequence[str] = ()) -> str:
        """Return the text, with some lines `about` the runs."""
        details = [write_details(event) for event in self.events]
        if len(details) > 1:
            details = [f"For {e['name']}:\n{x}" for e, x in zip(self.events, details, strict=True)]
        blocks = [
            "\n".join(self.lines),
            *details,
            *self.tables,
            *map("\n".join, [about, self.verdicts]),
        ]
        return "\n\n".join(filter(None, blocks))


def describe_sample(data: FittedRuns) -> list[str]:
    """Return the notes that every answer carries, with all that is known of crashes."""
    notes = common_notes(data)
    return [str(Failures(data)) if note.kind is Kind.CRASHES else str(note) for note in notes]


def summarise(tolerance: Tolerance, entries: list[dict[str, Any]]) -> dict[str, Any]:
    """Return the verdict on all the entries of a report that a tolerance is for."""
    needs = [entry["runs_to_add"] for entry in entries if "met" in entry]
    return {
        "value": tolerance.value,
        "relative": tolerance.is_relative,
        "met": needs.count(0) == len(needs),
        "runs_to_add": None if None in needs else max(needs),
    }


def publish(report: dict[str, Any], text: str, *, as_json: bool) -> None:
    """Print a report, for a person or for a program."""
    report = report | {"warnings": heard_warnings()}
    print(json.dumps(report, indent=2) if as_json else text, flush=True)
