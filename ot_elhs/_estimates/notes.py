"""What must be said of runs: in a warning once, and in a note beside each answer."""

import numpy as np

from .._runtime.types import Floats
from .._spaces.categories import describe_levels
from .._spaces.holes import describe_hole
from .evidence import Evidence
from .failures import describe_failures

MARK_BY_NAN = 'replace {} by NaN and give failed="exclude"'
_MARKER_GAP = 3  # Ranges of the other outputs: a repeated value that is farther off is suspect.
_FEWEST_OTHERS = 5


def among(evidence: Evidence) -> str:
    """Return the words that end the name of an estimate, if it is not of all the runs."""
    return " among the runs that succeed" if evidence.pattern.variables else ""


def common_notes(evidence: Evidence) -> list[str]:
    """Return the notes that every answer from this evidence carries."""
    notes = [describe_failures(evidence)] if evidence.is_failed.any() else []
    if evidence.target is not None:
        notes.append(
            "The runs were drawn for another distribution; weighted for this one, they are worth "
            f"{evidence.sampling.count:.0f} effective runs."
        )
    return notes


def describe_unseen(evidence: Evidence) -> str:
    """Name the levels at which nothing was run, in a sentence that is left open."""
    return f"Nothing was run at {describe_levels(evidence.space, evidence.unseen)}"


def gap_notes(evidence: Evidence) -> list[str]:
    """Return a note on the region or the levels where nothing was run, if there are any."""
    if evidence.unseen:
        return [f"{describe_unseen(evidence)}."]
    return [f"{evidence.hole}."] if evidence.hole else []


def _marker(y: Floats) -> float | None:
    values, counts = np.unique(y, return_counts=True)
    for end, rest in ((0, values[1:]), (-1, values[:-1])) if len(values) > _FEWEST_OTHERS else ():
        if counts[end] > 1 and np.abs(rest - values[end]).min() / _MARKER_GAP > np.ptp(rest):
            return float(values[end])
    return None


def find_doubts(evidence: Evidence, marker_remedy: str) -> list[str]:
    """Return a warning for each gap in the runs, and for each sign of failures that matter."""
    found = [describe_hole(evidence.hole)] if evidence.hole and not evidence.is_misfit else []
    if evidence.unseen:
        found.append(
            f"{describe_unseen(evidence)}, so the runs cannot bound a mean. Run a few points there."
        )
    if evidence.pattern.variables:
        found.append(f"{describe_failures(evidence)} Estimates are among the runs that succeed.")
    for name, y in zip(evidence.names, evidence.outputs, strict=True):
        if (marker := _marker(y)) is not None:
            found.append(
                f"{name} is {marker:g} in {np.count_nonzero(y == marker)} runs, far from all its "
                f"other values. If that marks a failed run, {marker_remedy.format(f'{marker:g}')}."
            )
            break
    return found
