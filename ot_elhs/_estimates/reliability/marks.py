"""The marks by which witness runs are known again, in a file or a journal.

One such as ``witness-40-9f3a2c`` has the number of runs that the run was predicted from, and a
digest of the event and of the inputs, since it says nothing of any other.
"""

import hashlib
import re
from collections.abc import Iterator, Sequence

import numpy as np

from ..._declarations.conditions import Crash
from ..._declarations.logic import Formula, Gate, substitute
from ..._runtime.spelling import fold
from ..._runtime.types import Integers
from .system import System

FEWEST_WITNESSES = 10
_MARK = re.compile(r"witness-(\d{1,9})-([0-9a-f]{6})")
_PROBES = -0.7071, 1.1781  # Scores at which the inputs' values are no round numbers.


def is_mark(text: str) -> bool:
    """Tell whether a text marks a witness run."""
    return bool(_MARK.fullmatch(text))


def _digest(system: System, size: int) -> str:
    """Return the same for the same question, however it was put. Crashes count once seen."""

    def write(part: Formula) -> str:
        if isinstance(part, Gate):
            return f"({(' or ' if part.is_any else ' and ').join(sorted(map(write, part.parts)))})"
        return str(part) if isinstance(part, bool | Crash) else fold(system.describe(part))

    has_crashed, normal = system.is_crashed[:size].any(), system.normal
    formula = substitute(
        system.condition.formula,
        lambda leaf: leaf.is_negated if isinstance(leaf, Crash) and not has_crashed else leaf,
    )
    low, high = normal.space.values(normal.unit(np.tile(_PROBES, (normal.space.dimension, 1)))).T
    inputs = zip(map(fold, normal.space.names), low, high - low, strict=True)
    parts = [write(formula), *sorted(f"{name} {a:.4g} {b:.3g}" for name, a, b in inputs)]
    text = " ".join([*parts, f"{normal.feasible_share:.2g}"])
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:6]


def mark_of(system: System) -> str:
    """Return the mark of witness runs that are drawn now."""
    return f"witness-{system.runs.size}-{_digest(system, system.runs.size)}"


def find_rounds(system: System, marks: Sequence[str]) -> Iterator[tuple[Integers, Integers]]:
    """Yield the rows of this event's witness runs in rounds, each with those that predict it.

    Each round costs a fit, so small batches are joined, and more so as the rounds go on.
    """
    known = np.full(len(marks), -1)  # How many runs there were before each witness.
    for mark in dict.fromkeys(marks):
        if (found := _MARK.fullmatch(mark)) and found[2] == _digest(system, int(found[1])):
            known[np.array(marks) == mark] = int(found[1])
    left = np.flatnonzero(known >= 0)
    left, judged = left[np.argsort(known[left], kind="stable")], 0
    while len(left):
        last = left[: max(FEWEST_WITNESSES, judged // 3)][-1]
        rows, first = left[known[left] <= known[last]], known[left[0]]
        yield rows, np.flatnonzero(known < first)[:first]
        left, judged = left[len(rows) :], judged + len(rows)
