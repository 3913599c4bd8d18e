"""The marks that tell how each run was chosen, in a file or a journal.

A witness run has one such as ``witness-40-9f3a2c``, with the number of runs that it was predicted
from, and a digest of the event and of the inputs. In files, which may be listed in any order, a run
that was aimed later has one such as ``after-50``.
"""

import re
from collections.abc import Sequence

import numpy as np

from .._runtime.types import Integers, Marks

SAMPLED, AIMED = "", "yes"
MARK = re.compile(r"(?:witness|after)-(\d{1,9})(?:-([0-9a-f]{6}))?")


def no_marks(size: int) -> Marks:
    """Return the marks of runs of which none was aimed."""
    return np.full(size, SAMPLED, object)


def is_mark(text: str) -> bool:
    """Tell whether a text marks a witness run, or a run that came after some."""
    return bool(MARK.fullmatch(text))


def order_of(marks: Sequence[str]) -> Integers:
    """Return the order in which runs were made: their own, unless their marks rule that out."""
    counts = [int(found[1]) if (found := MARK.fullmatch(m)) else bool(m) for m in marks]
    rows = np.arange(len(marks))
    return np.argsort(counts, kind="stable") if (rows < counts).any() else rows


def later_mark(marks: Sequence[str]) -> str:
    """Return the mark of runs that are aimed now, and are no witnesses; none if none has been."""
    return f"after-{len(marks)}" if any(map(is_mark, marks)) else ""
