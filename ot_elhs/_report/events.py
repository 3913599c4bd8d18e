"""The answer about an event: its probability, its limits, and the inputs that make it happen."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._declarations.conditions import CRASHED
from .._estimates.estimate import Estimate, TooEarlyError, bounds_of, write_bounds
from .._estimates.event_summary import describe_event, rows_of_point
from .._estimates.notes import among
from .._estimates.questions import Item
from .._estimates.reliability.assessment import Assessment
from .._estimates.statistics.classical import Bounds
from .._plots.convergence import draw_convergence
from .._plots.limits import draw_witnessed_sides, draw_witnessed_values
from .._runtime.spelling import joined
from .request import Request
from .wording import between, chance, rough_chance, sentence, yield_of

_STAGES = 4  # Earlier numbers of runs at which the probability is found again: each costs a fit.
_MOST = 0.5  # A likelier event needs no unusual input.
PROVISIONAL = "This answer is provisional: do not decide on it yet."
_ALL_CASES = "The chance of failure is for all cases."
_LEADING = 3  # The inputs that the conclusions name.
Limit = tuple[str, float, str]  # A comparison's symbol, its threshold, and how likely it is.


@dataclass
class EventSection:
    """What `page.html` shows of an event. `marks` has the constant limits of each output."""

    name: str
    headline: str
    sentences: list[str]
    notes: list[str]
    crashes: str = ""  # How the answer treats them, if it is not just of the runs that succeed.
    has_ways: bool = True  # Each limit is a way to fail on its own.
    assumptions: list[str] = field(default_factory=list)
    marks: dict[str, list[Limit]] = field(default_factory=dict)
    limits: list[list[str]] = field(default_factory=list)
    points: list[tuple[str, list[list[str]]]] = field(default_factory=list)
    figures: list[tuple[Any, str]] = field(default_factory=list)
    curve: tuple[Any, str] | None = None  # A figure that is the answer, and its numbers.
    table: tuple[list[str], list[list[str]]] | None = None


def _opening(estimate: Estimate, name: str, scope: str) -> EventSection:
    bounds = bounds_of(estimate)
    if bounds[2] - bounds[1] > 0.9:
        return EventSection(name, "The probability of failure is not yet known.", [], [])
    rough, ends = rough_chance(bounds), between(bounds)
    told = [sentence(f"it lies {ends}")] if ends else []
    if bounds[1] > 0:
        told.append(f"As a probability that is {write_bounds(*bounds)}.")
    told.append(f"The yield, which is the share that does not fail, is {yield_of(bounds)}.")
    headline = sentence(f"the chance of failure{scope} is {rough}")
    return EventSection(name, headline, told, estimate.getNotes())


def _bounds(entry: dict[str, Any]) -> Bounds:
    return entry["value"], *entry["interval"]


def add_limits(section: EventSection, assessment: Assessment, event: dict[str, Any]) -> None:
    """Give each limit's own chance, and its share of the failures."""
    whole, system = event["probability"]["value"], assessment.system
    for limit, formula in zip(event["limits"], system.condition.limits.values(), strict=True):
        bounds = _bounds(limit["probability"])
        # A limit that must be met with another is likelier than the event, and has no share of it.
        if system.condition.is_enough(formula):
            share = f"{min(1.0, bounds[0] / whole):.0%}" if min(bounds[1], whole) > 0 else "-"
        else:
            share, section.has_ways = "does not fail alone", False
        is_unseen = limit["name"] == CRASHED and not system.is_crashed.any()
        told = chance(bounds) + (", if crashes fill a region" if is_unseen else "")
        section.limits.append([limit["name"], told, share])
        if found := system.constant_limit(formula):
            told = rough_chance(bounds) + (" of all cases" if system.is_crashed.any() else "")
            section.marks.setdefault(found[0], []).append((*found[1:], told))


def _tell_crashes(assessment: Assessment) -> str:
    if not assessment.system.is_crashed.any():  # Only outputs that play no part in it are missing.
        return _ALL_CASES
    if (crashes := assessment.undeclared_crashes) is None:
        return "A crash counts as a failure."
    return (
        "The chance of failure is for all cases, as if the solver had finished them, and does not "
        f"count a crash as a failure. The chance of a crash is {chance(crashes)}."
    )


def add_points(section: EventSection, request: Request, event: dict[str, Any]) -> None:
    """Tell the likeliest ways to fail."""
    points = {"The likeliest way to fail": event["design_point"]}
    if len(event["limits"]) > 1:
        points |= {
            f"For the limit {limit['name']}": limit["design_point"]
            for limit in event["limits"]
            if limit["probability"]["interval"][0] and limit["probability"]["value"] < _MOST
        }
    for title, point in points.items():
        rows = [
            [name, value + request.unit(name), direction, f"{float(share):.0%}"]
            for name, value, direction, share in rows_of_point(point)
        ]
        if rows:
            section.points.append((title, rows))
    leading = [
        f"{name} is {value}" + (f" ({direction})" if direction != "-" else "")
        for name, value, direction, _ in (section.points[0][1] if section.points else ())
        if direction != "-" or request.every.space.names.index(name) in request.every.space.labels
    ]
    if event["probability"]["value"] >= _MOST:
        section.sentences.append("Most cases fail, so it takes no unusual input.")
    elif leading:
        hedge = "So far it seems that the" if event["provisional"] else "The"
        told = joined(leading[:_LEADING])
        section.sentences.append(f"{hedge} likeliest way to fail is that {told}.")


def _draw_history(assessment: Assessment, name: str) -> Any:
    size, found = assessment.system.runs.size, {}
    for count in np.unique(np.geomspace(min(20, size), size, _STAGES + 1).round().astype(int)):
        with suppress(TooEarlyError):
            found[count] = assessment.first(count).bounds()
    bounds = np.array([*found.values()]).T
    return draw_convergence(np.array([*found]), bounds, name, assessment.level, is_log=True)


def _draw_witnesses(assessment: Assessment, request: Request) -> Iterator[tuple[Any, str]]:
    """Yield a figure for each limit that witness runs gave values of, and one for the others."""
    system, rounds = assessment.system, assessment.rounds
    compared = [part for found in rounds for part in found.compared]
    for comparison in dict.fromkeys(part.comparison for part in compared):
        own = [
            (p.rows, p.limits, p.actual, p.predicted)
            for p in compared
            if p.comparison == comparison
        ]
        rows, limits, *values = map(np.concatenate, zip(*own, strict=True))
        name, limit, shown = request.label(comparison.key), float(limits[0]), np.array(values)
        if not comparison.is_constant:
            name, limit, shown = f"{name} less its limit", 0.0, shown - limits
        yield (
            draw_witnessed_values(shown, limit, system.is_met[rows], name),
            f"The witness runs of {system.describe(comparison)}, as predicted before they were "
            "made. Those in the upper left or the lower right fell on the other side of the limit.",
        )
    valued = [row for part in compared for row in part.rows]
    rest = [np.array([r.distances, r.is_met])[:, ~np.isin(r.rows, valued)] for r in rounds]
    distances, is_met = np.hstack([np.empty((2, 0)), *rest])
    if len(distances):
        yield (
            draw_witnessed_sides(distances, is_met > 0),
            "The witness runs that tell only whether they failed. A depth of 0.1 leaves about a "
            "tenth of the probability between a run and the limit.",
        )


def add_evidence(
    section: EventSection, request: Request, event: dict[str, Any], assessment: Assessment | None
) -> None:
    """Tell what has confirmed an answer, and what is only assumed."""
    section.sentences.append(event["confirmation"]["text"])
    section.assumptions = event["assumptions"]
    section.figures[:0] = _draw_witnesses(assessment, request) if assessment else ()


def describe_failure(request: Request, item: Item) -> EventSection:
    """Answer an event, as ``estimate`` does."""
    assert item.subject is not None
    found, sample = item.subject.at_answer, item.sample
    section = _opening(item.answer, found.name, among(sample.data) if sample else "")
    caption = "How the estimate of the probability settled as runs were added."
    if sample and found.limit:
        told = rough_chance(bounds_of(item.answer))
        section.marks[found.limit.name] = [(found.limit.symbol, found.limit.threshold, told)]
        section.figures.append((item.draw(), caption))
        section.crashes = "" if found.runs.is_crashed.any() else _ALL_CASES
    if not found.can_assess:
        return section
    event, assessment = describe_event(found), found.assessment
    if sample is None:
        section.figures.append((_draw_history(assessment, "probability"), caption))
        add_limits(section, assessment, event)
        section.crashes = _tell_crashes(assessment)
        if assessment.is_unreached:
            section.sentences.insert(0, "No run could be made to fail, so this is extrapolated.")
        elif event["provisional"]:
            section.sentences.insert(0, PROVISIONAL)
        add_evidence(section, request, event, assessment)
    if assessment.system.is_met.any():
        add_points(section, request, event)
        section.figures.insert(0, (found.draw(), "All the runs, in the two main inputs."))
    return section
