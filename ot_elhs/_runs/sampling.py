"""Which runs can pass for a sample, where nothing tells how they were chosen."""

from dataclasses import replace

import numpy as np

from .._designs.expand import compute_grade
from .._designs.runs import Runs
from .._spaces.diagnostics.holes import find_hole
from .marks import AIMED
from .run_set import RunSet

_STRAY = 0.01  # So small a share of samples has a value as far out as one that is taken for aimed.
_SHORTEST_START, _LONGEST_START = 10, 500


def count_sampled(runs: Runs) -> int:
    """Return how many runs can pass for a sample: all, a Latin hypercube at the start, or none."""
    cells, space = runs.locate(), runs.space
    tails = np.minimum(cells.upper, 1 - cells.lower)[space.varying]
    is_far = bool((2 * tails.size * tails < _STRAY).any())
    if not (is_far or runs.misfits(cells) or find_hole(space, cells, runs.size)):
        return runs.size
    sizes = [runs.size, *range(min(runs.size, _LONGEST_START), _SHORTEST_START - 1, -1)]
    return next((n for n in sizes if compute_grade(runs.take(np.arange(n))) == 1), 0)


def presume_marks(runs: RunSet) -> RunSet:
    """Mark as aimed the runs that have no mark, and yet do not look like a sample."""
    rows, marks = np.flatnonzero(~runs.is_aimed), runs.marks.copy()
    strays = rows[count_sampled(runs.sample.tried) :] if len(rows) else rows
    marks[strays] = AIMED
    return replace(runs, marks=marks) if len(strays) else runs
