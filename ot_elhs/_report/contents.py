"""What a report holds. Every number and every plot comes from an analysis."""

import base64
import datetime
import io
import re
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from markupsafe import Markup, escape

from .. import __version__
from .._designs.design import describe_grade
from .._designs.expand import compute_grade
from .._estimates.notes import Kind
from .._estimates.questions import Item
from .._plots.graphs import render
from .._plots.outputs import draw_failures
from .._runs.diagnosis import describe_partial
from .._runtime.files import writing
from .._runtime.spelling import joined
from .advice import advise
from .curves import describe_answer
from .events import EventSection, Limit, describe_failure
from .inputs import TAIL, describe_inputs
from .outputs import describe_output, tabulate_output
from .request import DETAILED, Request


def _picture(graph: Any) -> str:
    render(graph, sink := io.BytesIO(), "svg")
    return f"data:image/svg+xml;base64,{base64.b64encode(sink.getvalue()).decode()}"


def _unbroken(cell: str) -> Markup:
    """A browser would end a line at the minus of 1.2e-8."""
    return Markup(re.sub(r"\d\.?\d*e-\d+", r"<span>\g<0></span>", str(escape(cell))))


def _count_runs(request: Request) -> str:
    size, aimed, crashed = request.every.tried.size, request.aimed, request.every.is_crashed.sum()
    text = f"{size:,}"
    if aimed and request.sample:
        verb = "were" if aimed > 1 else "was"
        text += f": {size - aimed:,} sample the inputs, and {aimed:,} {verb} aimed at failure"
    return text + (f"; {crashed:,} crashed" if crashed else "")


def _describe_crashes(request: Request) -> str:
    """Where runs crash can be read from a sample alone, as aimed runs seek the crashes out."""
    every, sample = request.every, request.sample
    if not (count := int(every.is_crashed.sum())):
        return "No run crashed."
    text = f"{count:,} of the {every.tried.size:,} runs crashed"
    if request.aimed or sample is None:
        among = int(sample.is_crashed.sum()) if sample else count
        if count > among:
            text += f", {count - among:,} of them among the aimed ones"
        where = sample and sample.pattern.variables and sample.pattern.where
        return text + "." + (f" Those of the sample crashed mostly where {where}." if where else "")
    if sample.pattern.variables:
        return f"{text}, mostly where {sample.pattern.where}."
    return f"{text}, with no sign that this depends on the inputs."


def _describe_design(request: Request) -> str:
    if (data := request.sample) is None:
        return ""
    grade, which = compute_grade(data.tried), "were not aimed" if request.aimed else "were tried"
    text = f"The {data.tried.size:,} points that {which} are {describe_grade(grade)}."
    if grade < 1:
        text += " The grade is the share of equally likely slices of the inputs that hold a point."
        text += " Random points have about 0.63, and the intervals here do not depend on it."
    return text


def _map_crashes(request: Request) -> Any:
    data = request.every
    if not data.is_crashed.any():
        return None
    space, guilty = data.tried.space, (request.sample or data).pattern.variables
    shown = [*dict.fromkeys([*guilty, *space.varying.tolist(), 0])][:2]
    points, names = data.tried.points[shown], [request.label(space.names[j]) for j in shown]
    if len(shown) == 1:
        points, names = np.vstack([points, np.arange(data.tried.size)]), [*names, "run"]
    return draw_failures(points, data.is_crashed, names)


def _describe(request: Request, item: Item) -> EventSection:
    return (describe_failure if item.kind == "probability" else describe_answer)(request, item)


def _find_events(request: Request) -> tuple[list[EventSection], list[str]]:
    """Return the events, and the outputs that get a section: first those that have limits."""
    first = [_describe(request, request.condition)] if request.condition else []
    detailed = sorted(request.parts, key=lambda name: not any(name in x.marks for x in first))
    detailed = detailed[:DETAILED]
    return first + [
        _describe(request, item)
        for name in detailed
        for item in request.items[name]
        if item.has_event
    ], detailed


def write_report(request: Request, target: Path) -> None:
    """Write the report, with the answer to what was asked at its top."""
    events, detailed = _find_events(request)
    limits: dict[str, list[Limit]] = {name: [] for name in detailed}
    for name, marks in (pair for event in events for pair in event.marks.items()):
        limits.get(name, []).extend(marks)
    outputs = [describe_output(request, name, limits[name]) for name in detailed]
    tabulated = request.parts if len(request.parts) > DETAILED else ()
    rows = [row for name in tabulated for row in tabulate_output(request, name)]
    told = (section.asked if events else section.sentences for section in outputs)
    conclusions = [" ".join(sentences) for sentences in told if sentences]
    crashes = " ".join([_describe_crashes(request), *describe_partial(request.every)])
    if request.every.is_crashed.any():
        effects = [*dict.fromkeys(event.crashes for event in events if event.crashes)]
        if request.sample and request.sample.pattern.variables:
            other = "other " if effects else ""
            effects.append(f"The {other}answers are for the cases that do not crash.")
        conclusions.append(" ".join([crashes, *effects]))
    if request.sample and request.sample.target:
        conclusions.append(str(Kind.WEIGHTED.of(request.sample.weighting.count)))
    subject = "Failure" if any(x.name for x in events) else joined(request.outputs, 4)
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."), autoescape=True, trim_blocks=True
    )
    pages.filters |= {"picture": _picture, "unbroken": _unbroken}
    text = pages.get_template("page.html").render(
        request=request,
        title=request.title or f"{subject}: what {request.every.tried.size:,} runs tell",
        facts=[("Date", datetime.date.today()), *request.solver, ("Runs", _count_runs(request))],
        conclusions=conclusions,
        events=events,
        outputs=outputs,
        table_of_outputs=rows,
        crashes=crashes,
        crash_map=_map_crashes(request),
        inputs=describe_inputs(request),
        covered=f"{1 - 2 * TAIL:.1%}",
        design=_describe_design(request),
        advice=advise(request, detailed),
        warnings=list(dict.fromkeys(request.warnings)),
        version=__version__,
    )
    with writing(target) as sink:
        sink.write(text.encode(errors="replace"))
