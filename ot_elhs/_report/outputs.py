"""The section of a report on one output or on one series, and its row in the table of all."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._estimates.estimate import Estimate, TooEarlyError, bounds_of, subject_of, write_numbers
from .._estimates.estimator import Estimator
from .._estimates.notes import Note, common_notes, notes_of
from .._estimates.questions import Item
from .._estimates.sensitivity.result import (
    MATTERS,
    SobolIndices,
    are_independent,
    bounds_of_indices,
)
from .._estimates.statistics.band import Band
from .._plots.outputs import add_limits, draw_distribution
from .._runtime.spacing import evenly_spaced
from .._runtime.spelling import joined
from .._runtime.types import Floats
from .events import Limit
from .request import Request
from .wording import UNKNOWN, is_known, is_probability, phrase, rough_chance, sentence, written

_QUANTILES = 0.05, 0.5, 0.95
_STEPS = 6  # Of a series, whose means are listed.
_VAGUE = 0.5  # An interval that spans more of the possible range tells nothing.
_Figure = tuple[Any, str]  # A graph and its caption.


def _extremes(answer: Estimate | Band) -> dict[str, Estimate]:
    """Return an estimate, or the two extremes of a band, each with the words that tell which."""
    if isinstance(answer, Estimate):
        return {"": answer}
    values = answer.getValues()
    places = {"at its largest": values.argmax(), "at its least": values.argmin()}
    return {words: answer.getEstimate(int(place)) for words, place in places.items()}


@dataclass
class Section:
    """What `page.html` shows of one output. The `sentences` are its conclusions."""

    name: str
    unit: str
    outputs: list[str]
    asked: list[str] = field(default_factory=list)  # Those of the sentences that were asked for.
    sentences: list[str] = field(default_factory=list)
    spread: list[_Figure] = field(default_factory=list)
    found: dict[str, Estimate] = field(default_factory=dict)
    band_notes: Sequence[Note] = ()
    notes: list[str] = field(default_factory=list)
    verdict: str = ""
    indices: list[list[str]] = field(default_factory=list)
    effects: list[_Figure] = field(default_factory=list)
    convergence: _Figure | None = None

    def _written(self, estimate: Estimate) -> str:
        has_unit = subject_of(estimate)[1] in self.outputs and not is_probability(estimate)
        return written(estimate, self.unit if has_unit else "")

    @property
    def estimates(self) -> list[list[str]]:
        """The rows of the table of estimates."""
        return [
            [name, self._written(estimate), estimate.getMethod()]
            for name, estimate in self.found.items()
            if is_known(estimate)
        ]

    def add(self, *estimates: Estimate) -> None:
        """List estimates, each once."""
        self.found |= {estimate.getName(): estimate for estimate in estimates}

    def conclude(self, answer: Estimate | Band) -> None:
        """List an estimate, or the extremes of a band, and say each in a sentence."""
        for which, estimate in _extremes(answer).items():
            self.add(estimate)
            text = f"{phrase(estimate)} is {self._written(estimate)}"
            if is_probability(estimate):
                text += f", which is {rough_chance(bounds_of(estimate))}"
            self.sentences.append(sentence(f"{which}, {text}" if which else text))


def _every_output(request: Request, part: Estimator) -> Floats:
    """Return the outputs of all the runs that succeeded, the aimed ones among them."""
    return request.every.outputs[[*map(request.every.names.index, part.data.names)]]


def _describe_range(section: Section, request: Request, y: Floats, quantiles: Floats) -> str:
    """Speak of the outer quantiles only if the runs know them fairly well."""
    which = " that did not crash" if request.every.is_crashed.any() else ""
    if not np.ptp(y):
        return f"Every run{which} gave {y[0]:.6g}{section.unit}."
    if not np.ptp(quantiles[[0, -1]], axis=1).max() < _VAGUE * np.ptp(quantiles[:, 0]):
        if request.aimed:
            which += ", the aimed ones included,"
        return f"The runs{which} gave values from {y.min():.4g} to {y.max():.4g}{section.unit}."
    low, high = write_numbers(quantiles[[0, -1], 0].tolist(), np.ptp(quantiles[:, 0]) / 10)
    return f"Nine times in ten, {section.name} lies between about {low} and {high}{section.unit}."


def _add_one(section: Section, request: Request, part: Estimator, limits: list[Limit]) -> None:
    statistics, every = part.statistics(), _every_output(request, part)[0]
    quantiles = [*map(statistics.quantile, _QUANTILES)]
    section.conclude(statistics.mean())
    section.add(statistics.deviation(), *quantiles)
    bounds, is_shown = np.array([*map(bounds_of, quantiles)]), [*map(is_known, quantiles)]
    section.sentences.append(_describe_range(section, request, every, bounds))
    y, weights, label = (
        part.data.outputs[0],
        part.data.weighting.weights,
        request.label(section.name),
    )
    graph = draw_distribution(y, weights, np.array(_QUANTILES)[is_shown], bounds[is_shown], label)
    shares = [f"{share:.0%}" for share in np.array(_QUANTILES)[is_shown]]
    marked = f", with a line where {joined(shares)} of the cases lie below" if shares else ""
    caption = f"The outputs of the runs{marked}."
    if limits or request.aimed:
        add_limits(graph, limits, every if request.aimed else every[:0])
        if limits:
            caption += " The shaded tail is past a limit."
        if request.aimed:
            caption += " The bars leave out the aimed runs; the dots show all."
    section.spread.append((graph, caption))


def _add_series(section: Section, part: Estimator, items: Sequence[Item]) -> None:
    means, deviations = (item.answer for item in items[:2])
    section.add(*map(means.getEstimate, evenly_spaced(0, means.getValues().size - 1, _STEPS)))
    section.band_notes = notes_of(means)
    section.conclude(means)
    section.spread.append((means.draw(), "The mean at each step, with its interval."))
    caption = "The standard deviation at each step, with its interval."
    section.spread.append((deviations.draw(), caption))
    for share in _QUANTILES[::2]:
        graph = part.series.quantile(share).draw()
        section.spread.append((graph, f"The {share:.0%} quantile at each step, with its interval."))
    widest = int((means.getUpperBound() - means.getLowerBound()).argmax())
    graph = part.draw_convergence(lambda first: first.statistics(widest).mean())
    section.convergence = graph, "How the least certain of the means settled as runs were added."


def _add_answers(section: Section, part: Estimator, items: Sequence[Item]) -> None:
    """Put what was asked before the usual conclusions. An event has a section of its own."""
    usual, section.sentences, common = section.sentences, [], common_notes(part.data)
    for item in items:
        if item.kind == "quantile" and item.has_event:  # Aimed runs give it a section too.
            section.add(item.answer)
        elif item.kind in ("quantile", "given"):
            section.conclude(answer := item.answer)
            if isinstance(answer, Band):
                section.spread.append((answer.draw(), "The quantile that was asked for."))
            else:
                section.sentences += [str(note) for note in notes_of(answer) if note not in common]
    section.asked, section.sentences = section.sentences, section.sentences + usual
    asked = next(
        (x for x in items if x.is_asked and x.kind in ("mean", "quantile") and x.sample), None
    )
    if asked and not part.has_steps:
        caption = f"How the estimate of the {asked.kind} settled as runs were added."
        section.convergence = part.draw_convergence(asked.ask), caption


def _tell_indices(section: Section, indices: SobolIndices, constants: Sequence[str]) -> None:
    """Speak only of the indices that are known, and name the others in one line."""
    names, bounds = [*indices.getInputDescription()], bounds_of_indices(indices)
    order = np.argsort(-bounds[:, :, 0].max(axis=0), kind="stable").tolist()
    order = [k for k in order if names[k] not in constants]
    lower, upper = bounds[:, :, 1].max(axis=0), bounds[:, :, 2].max(axis=0)
    is_vague = np.ptp(bounds, axis=2) > _VAGUE
    matter = [names[k] for k in order if lower[k] > MATTERS]
    idle = [names[k] for k in order if upper[k] < MATTERS]
    rest = [names[k] for k in order if names[k] not in matter + idle]
    if not (matter or idle):
        section.verdict = "The runs do not yet tell which inputs matter."
        return
    # A dependent input with no total index may have no effect at all.
    tied = (
        [] if are_independent(indices) else [names[k] for k in order if bounds[1, k, 1] <= MATTERS]
    )
    causes, tied = ([name for name in matter if (name in tied) == kind] for kind in (False, True))
    told = [f"The scatter of {section.name} comes from {joined(causes)}."] if causes else []
    if tied:
        subject = "It also goes" if causes else f"The scatter of {section.name} goes"
        told.append(f"{subject} with {joined(tied)}, but ties among the inputs may explain that.")
    if idle:
        each = "each of " if len(idle) > 1 else ""
        told.append(f"Less than {MATTERS:.0%} of the scatter is due to {each}{joined(idle)}.")
    if rest:
        verb = ("also " if matter else "") + "matter" + ("s" if len(rest) == 1 else "")
        told.append(f"Whether {joined(rest)} {verb} is {UNKNOWN}.")
    section.sentences += told
    section.verdict = " ".join([*told, *indices.getNotes()])
    for k in (k for k in order if not is_vague[:, k].all()):
        cells = ["{:.3f} ({:.3f} to {:.3f})".format(*ends) for ends in bounds[:, k]]
        section.indices.append([names[k], *np.where(is_vague[:, k], UNKNOWN, cells).tolist()])
    if not is_vague.any():
        section.effects.append((indices.draw(), "Sobol' indices, with their intervals."))


def _add_sensitivity(section: Section, item: Item) -> None:
    part, space = item.part, item.part.data.space
    constants = [name for j, name in enumerate(space.names) if j not in space.varying]
    try:
        _tell_indices(section, indices := item.answer, constants)
    except TooEarlyError as error:
        section.verdict = str(error)
        return
    if section.effects and part.has_steps:
        section.effects.append((indices.drawAlongOutputs(), "The total indices at each step."))
    elif section.effects and bounds_of_indices(indices)[:, :, 0].max() > MATTERS:
        caption = "The runs against each input, and their mean given that input."
        section.effects.append((indices.drawMainEffects(), caption))


def describe_output(request: Request, name: str, limits: list[Limit]) -> Section:
    """Return the answers that were asked for, the usual statistics, and the inputs that matter."""
    part = request.parts[name]
    section = Section(name, request.unit(name), part.data.names)
    if part.has_steps:
        _add_series(section, part, request.items[name])
    else:
        _add_one(section, request, part, limits)
    _add_answers(section, part, request.items[name])
    _add_sensitivity(section, request.question.indices_of(name, part))
    owners: dict[Note, list[str]] = {note: [] for note in section.band_notes}
    for found in section.found.values():
        for note in notes_of(found):
            owners.setdefault(note, []).append(phrase(found))
    section.notes = [
        f"On {names[0]}: {note}" if len(names) == 1 else str(note)
        for note, names in owners.items()
        if note not in common_notes(part.data)
    ]
    if unknown := [phrase(found) for found in section.found.values() if not is_known(found)]:
        section.notes.insert(0, f"The runs do not yet bound {joined(unknown)}.")
    return section


def tabulate_output(request: Request, name: str) -> Iterator[list[str]]:
    """Yield an output's row, or two for a series: its statistics, and the range of all runs."""
    part = request.parts[name]
    answers = [(item.kind, _extremes(item.answer)) for item in request.items[name]]
    y = _every_output(request, part)
    for which in answers[0][1]:
        found = [(kind, ends[which]) for kind, ends in answers if which in ends]
        cells = {kind: written(estimate) for kind, estimate in found[:2]}
        asked = [
            f"{estimate.getName()}: {written(estimate)}"
            for kind, estimate in found
            if kind not in ("mean", "standard deviation")
        ]
        yield [
            request.label(name) + (f", {which}" if which else ""),
            cells["mean"],
            cells["standard deviation"],
            f"{y.min():.4g} to {y.max():.4g}",
            *(["; ".join(asked)] if asked else []),
        ]
