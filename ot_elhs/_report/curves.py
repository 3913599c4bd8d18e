"""The answers that go beyond one probability: a curve, a design value, or an aimed quantile."""

from .._estimates.curve import rows_of_curve, write_value
from .._estimates.estimate import bounds_of
from .._estimates.event_summary import describe_subject
from .._estimates.fragility import Fragility
from .._estimates.notes import Kind, notes_of
from .._estimates.questions import Item
from .events import PROVISIONAL, EventSection, add_evidence, add_limits, add_points
from .request import Request
from .wording import phrase, rough_chance, sentence, written

_TOLD = Kind.ALL_MEET, Kind.NONE_MEETS, Kind.CROSSINGS, Kind.DOUBTFUL
_SAFETY = Kind.SAFE, Kind.SEEMS_SAFE, Kind.NOT_SAFE


def _of_curve(request: Request, item: Item, subject: Fragility) -> EventSection:
    curve, parameter, target = subject.curve(), subject.parameter, subject.target
    name, unit, notes = parameter.name, request.unit(parameter.name), notes_of(item.answer)
    if target is None:
        band, ends = subject.assessment.band, (parameter.low, parameter.high)
        first, last = (
            f"{rough_chance(band[:, k].tolist())} at {name} = {ends[k]:.5g}{unit}" for k in (0, -1)
        )
        headline = f"The chance of failure is {first}, and {last}."
    else:
        odds = rough_chance((target, target, target)).removeprefix("about ")
        value = write_value(bounds_of(item.answer), parameter.is_whole, unit)
        headline = f"The target, a chance of failure of {odds}, is met at {name} = {value}."
        if subject.is_outside:
            headline = f"No {name} in its range has a chance of failure of just {odds}."
    told = [str(note) for note in notes if note.kind in _TOLD + _SAFETY]
    section = EventSection(
        subject.name, headline, told, [x for x in map(str, notes) if x not in told]
    )
    caption = f"The chance of failure against {name}, with its interval"
    section.curve = curve.draw(), caption + (", the target and the answer." if target else ".")
    section.table = [request.label(name), "Probability"], rows_of_curve(curve)
    return section


def describe_answer(request: Request, item: Item) -> EventSection:
    """Answer it as ``estimate`` does."""
    subject = item.subject
    assert subject is not None
    if isinstance(subject, Fragility):
        section = _of_curve(request, item, subject)
    else:
        text = f"{phrase(item.answer)} is {written(item.answer, request.unit(item.name))}"
        section = EventSection("", sentence(text), [], item.answer.getNotes())
    event = describe_subject(subject)
    if subject.is_provisional:
        section.sentences.insert(0, PROVISIONAL)
    assessment = None if subject.kind == "curve" else subject.at_answer.assessment
    if assessment and subject.kind == "parameter" and assessment.is_met.any():
        add_limits(section, assessment, event)
        add_points(section, request, event)
    add_evidence(section, request, event, assessment)
    return section
