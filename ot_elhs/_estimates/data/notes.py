"""What must be said of runs: in a warning once, and in a note beside each answer."""

from ..._spaces.categories import describe_levels
from ..._spaces.diagnostics.holes import describe_hole
from ..notes import Kind, Note
from .crashes import describe_failures
from .markers import describe_markers
from .run_data import RunData


def among(data: RunData) -> str:
    """Return the words that end the name of an estimate, if it is not of all the runs."""
    return " among the runs that succeed" if data.pattern.variables else ""


def common_notes(data: RunData) -> list[Note]:
    """Return the notes that every answer from this data carries."""
    notes = [Kind.CRASHES.of(describe_failures(data))] if data.is_crashed.any() else []
    if data.target is not None:
        notes.append(Kind.WEIGHTED.of(data.weighting.count))
    return notes


def describe_unseen(data: RunData) -> str:
    """Name the levels at which nothing was run, in a sentence that is left open."""
    return f"Nothing was run at {describe_levels(data.space, data.unseen)}"


def gap_notes(data: RunData) -> list[Note]:
    """Return a note on the region or the levels where nothing was run, if there are any."""
    if data.unseen:
        return [Kind.GAP.of(describe_unseen(data))]
    return [Kind.GAP.of(data.hole)] if data.hole else []


def find_warnings(data: RunData) -> list[str]:
    """Return a warning for each misfit or gap of the runs, and for crashes that matter."""
    found = data.tried.warnings(data.tried.locate())
    found += [describe_hole(data.hole)] if data.hole and not data.is_misfit else []
    if data.unseen:
        found.append(
            f"{describe_unseen(data)}, so the runs cannot bound a mean. Run a few points there."
        )
    if data.pattern.variables:
        found.append(f"{describe_failures(data)} Estimates are among the runs that succeed.")
    return found + describe_markers(data.names, data.outputs)
