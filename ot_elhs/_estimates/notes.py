"""What is said beside an answer, as typed values, and the sentence of each kind."""

from collections.abc import Sequence
from enum import Enum
from typing import Any, NamedTuple

from .._runs.diagnosis import describe_crashes
from .._runs.run_set import RunSet
from .._surrogates.fitted import FittedRuns


class Kind(Enum):
    """The kinds of note. Each value is a sentence with places for the facts."""

    STORED = "{}"  # A pickle keeps the sentence alone.

    # Of the runs.
    CRASHES = "{0}"  # A warning has the same sentence.
    WEIGHTED = (
        "The runs were drawn for another distribution; weighted for this one, they are worth "
        "{:.0f} effective runs."
    )
    ELSEWHERE = "The runs were drawn for another distribution, and the answer is for this one."
    UNREACHED = "{}. That widens the interval."
    GAP = "{}."
    GAP_LEFT_OUT = "{}. If that is like the rest: {}."
    THIN_LEVELS = (
        "Only {} at {}, where the output is unlike the rest. That widens the interval: run more "
        "points there."
    )
    HIDDEN_LEVELS = (
        "Nearly every run at {} is on the output's floor or cap, and tells little of its effect. "
        "That widens the interval: run more points there."
    )
    CONSTANT = (
        "No run differed from {:.6g}; inputs that hold up to {:.2g}% of the probability may still "
        "give something else."
    )
    CONSTANT_OUTPUTS = "No run differed in {:,} of the outputs."

    # Of Sobol' indices.
    DEPENDENT = (
        "The inputs are dependent: a first-order index is what an input explains with the help of "
        "those tied to it, and a total index what none of the others can explain."
    )
    FACTORIAL = (
        "Every combination of the levels was run, so these are exact. Any noise of the solver "
        "counts as an interaction."
    )

    # Of an event.
    PROVISIONAL = "This is provisional: {}."
    TOO_RARE = (
        "Too few runs meet this event to pin it down. Aim a few dozen at it, with "
        "ReliabilityAnalysis or ot-elhs aim."
    )
    WORST_CASE = (
        "Whatever the crashed runs would have returned, the probability among all runs is between "
        "{:.3g} and {:.3g}. If a crash is a failure, add 'or crashed' to the condition (failsWhen, "
        "--fails-when)."
    )
    UNMET_LIMIT = "No run has met this limit."
    FEW_POINTS = (
        "About {} of the {:,} points that stand for the inputs meet this. No number of runs can "
        "tell it more finely than they do."
    )
    RARE_CRASHES = "{:,} of {:,} runs crashed, all where the inputs are far less likely than this."
    LIKELY_CRASHES = (
        "{:,} of {:,} runs crashed. The probability of a crash is about {:.2g} (between {:.2g} and "
        "{:.2g}){}. Crashes are not counted here: if a crash is a failure, add 'or crashed' to the "
        "condition (failsWhen, --fails-when)."
    )
    KINKS = (
        "A smooth surrogate follows {} poorly. If that is the least or the greatest of several "
        "margins, one can hide another: have the model give them apart, as separate outputs, and "
        "join their limits with 'or' (failsWhen, --fails-when)."
    )
    MAYBE_KINKS = "If the output is the least of several margins, have the model give them apart."

    # Of a quantile from aimed runs, and of a parameter.
    CRASHES_IN_TAIL = (
        "{:,} runs crashed. The probability of a crash is about {:.2g} (between {:.2g} and "
        "{:.2g}). The quantile is of all cases, as if the solver had finished them."
    )
    RANGE_RUN = "This is for the range that was run: {}."
    BELOW_LEAST = (
        "The curve is followed down to {:g}. To go lower, give leastProbability "
        "(--least-probability)."
    )
    SAFE = "To be safe, choose {}: the whole interval of the probability meets the target there."
    SEEMS_SAFE = "So far, the target seems to be met with {}."
    NOT_SAFE = "No value is yet known to be safe."
    CROSSINGS = "The curve crosses the target {} times: at {}."
    DOUBTFUL = "The runs do not tell whether the target is met with {}."
    ALL_MEET = "Every {} {} the target. The probability is the highest at {}: {}."
    NONE_MEETS = "No {} {} the target. The probability is the lowest at {}: {}."

    def of(self, *facts: Any) -> "Note":
        """Return a note of this kind."""
        return Note(self, facts)


class Note(NamedTuple):
    """One thing that must be known to read an answer rightly."""

    kind: Kind
    facts: tuple[Any, ...]

    def __str__(self) -> str:
        return self.kind.value.format(*self.facts)


class Answer:
    """Numbers with their notes. A pickle holds the notes as they read."""

    _notes: Sequence[Note] = ()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_notes": self.getNotes()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _notes=[*map(Kind.STORED.of, state.get("_notes", ()))])

    def getNotes(self) -> list[str]:
        """Return what must be known to read the answer rightly. It is printed with it."""
        return [*map(str, self._notes)]


def notes_of(answer: Answer) -> Sequence[Note]:
    """Return the notes of an answer as values."""
    return answer._notes


def has_note(answer: Answer, kind: Kind) -> bool:
    """Tell whether an answer has a note of some kind."""
    return any(note.kind is kind for note in answer._notes)


def among(data: RunSet) -> str:
    """Return the words that end the name of an estimate, if it is not of all the runs."""
    return " among the runs that succeed" if data.pattern.variables else ""


def common_notes(data: RunSet) -> list[Note]:
    """Return the notes that every answer from a sample carries."""
    notes = [Kind.CRASHES.of(describe_crashes(data))] if data.is_crashed.any() else []
    if data.target is not None:
        notes.append(Kind.WEIGHTED.of(data.weighting.count))
    return notes


def gap_notes(data: FittedRuns) -> list[Note]:
    """Return a note on the region or the levels where nothing was run, if there are any."""
    if data.gap:
        return [Kind.GAP.of(data.gap.text)]
    return [Kind.GAP.of(data.hole)] if data.hole else []
