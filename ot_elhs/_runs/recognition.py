"""Runs that come as arrays have no marks, so the witness runs are known again by their places."""

from dataclasses import replace

import numpy as np

from .._runtime.deferred import special
from .marks import is_mark
from .run_set import RunSet

Proposed = list[tuple[list[float], str]]  # Witness runs, each with its mark.
_ROUNDED = 0.1  # In normal scores: a run that is farther from a proposed point is another.


def marked_after(given: RunSet, previous: RunSet, proposed: Proposed) -> RunSet:
    """Mark the runs that an analysis has had or proposed. They may have been rounded."""
    old, runs, marks = previous.tried, given.tried, given.marks.copy()
    if not np.array_equal(old.points, runs.points[:, : old.size]):
        raise ValueError(f"The runs must start with the {old.size} of previous, in their order.")
    marks[: old.size], later = previous.marks, marks[old.size :]
    if proposed:
        points, their_marks = zip(*proposed, strict=True)
        theirs = special.ndtri(given.space.middles(np.transpose(points)))
        own = special.ndtri(np.nan_to_num(given.space.middles(runs.points)))[:, old.size :]
        for mark, point in zip(their_marks, theirs.T, strict=True):
            gaps = np.abs(own - point[:, None]).max(axis=0)
            gaps[[*map(is_mark, later)]] = np.inf
            if gaps.min(initial=np.inf) < _ROUNDED:
                later[gaps == gaps.min()] = mark
    return replace(given, marks=marks)
