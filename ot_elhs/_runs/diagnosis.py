"""What is suspect in a set of runs, in words."""

import numpy as np

from .._runtime.spelling import listed
from .._spaces.categories import describe_levels
from .._spaces.diagnostics.holes import describe_hole
from .markers import describe_markers
from .run_set import RunSet


def describe_unseen(data: RunSet) -> str:
    """Name the levels at which nothing was run, in a sentence that is left open."""
    return f"Nothing was run at {describe_levels(data.space, data.unseen)}"


def find_warnings(data: RunSet) -> list[str]:
    """Return a warning for each misfit or gap of the runs, and for crashes that matter."""
    found = data.tried.warnings(data.tried.locate())
    if data.hole and not data.is_misfit:
        found.append(describe_hole(data.hole))
    if data.unseen:
        found.append(
            f"{describe_unseen(data)}, so the runs cannot bound a mean. Run a few points there."
        )
    if data.pattern.variables:
        found.append(f"{describe_crashes(data)} Estimates are among the runs that succeed.")
    return found + describe_markers(data.names, data.outputs)


def describe_crashes(data: RunSet) -> str:
    """Say in a sentence how many runs crashed, and where."""
    pattern, count = data.pattern, int(data.is_crashed.sum())
    counts = f"{count:,} of {data.tried.size:,} runs crashed"
    if pattern.variables:
        return f"{counts}, mostly where {pattern.where}."
    return (
        f"{counts}, with no sign that this depends on the inputs." if count else "No run crashed."
    )


def describe_partial(data: RunSet) -> list[str]:
    """Say so if some runs count as crashed though they have some of the outputs."""
    lacks = np.isnan(data.results)
    if not (is_partial := data.is_crashed & ~lacks.all(axis=0)).any():
        return []
    names = [data.names[j] for j in np.flatnonzero(lacks[:, is_partial].any(axis=1))]
    return [
        f"In {is_partial.sum():,} of them only some outputs are missing ({listed(names, 4)}), but "
        "the others are left out too. To use those, ask for them apart."
    ]
