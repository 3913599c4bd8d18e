"""Witness runs are known again by their marks. Each is of one event and its inputs."""

import hashlib
from collections.abc import Iterator, Sequence

import numpy as np

from ..._declarations.conditions import Crash
from ..._declarations.logic import Formula, Gate, substitute
from ..._runs.marks import MARK
from ..._runtime.spelling import fold
from ..._runtime.types import Flags, Integers
from ..._spaces.diagnostics.repeats import is_first_copy
from ..._surrogates.chaos.polynomials import normal_scores
from .points import NormalSpace
from .system import System

FEWEST_WITNESSES = 10
CONDITION = "{condition}"
_PROBES = -0.7071, 1.1781, -3.7419, 3.6056  # Scores at which values are no round numbers.
_TESTED = 4096  # Points at which a constraint is told from another.


def _describe_inputs(normal: NormalSpace) -> list[str]:
    """Return what tells distributions apart, whatever their order and their last digits."""
    space, names, found = normal.space, [*map(fold, normal.space.names)], []
    values = space.values(normal.unit(np.tile(_PROBES, (space.dimension, 1))))
    cells = space.intervals(values)
    for name, own, shares in zip(names, values, cells.upper - cells.lower, strict=True):
        spread = np.ptp(own) or abs(own[0]) or 1.0
        places = np.r_[own / spread, -np.log(shares + 1e-5)].round(2) + 0.0
        found.append(f"{name} {spread:.3g} {places.tolist()}")
    if normal.is_constrained:
        steps = np.cbrt(np.argsort(np.argsort(names)) + 2.5)
        scores = 2 * normal_scores(np.outer(steps, np.arange(1, _TESTED)) % 1)
        found.append(np.packbits(normal.at(scores.clip(-6, 6)).are_feasible).tobytes().hex())
    return sorted(found)


def _digest(system: System, size: int, subject: str) -> str:
    """Return the same for the same question, however it was put. Crashes count once seen.

    The `subject` has a place for the condition.
    """

    def write(part: Formula) -> str:
        if isinstance(part, Gate):
            return f"({(' or ' if part.is_any else ' and ').join(sorted(map(write, part.parts)))})"
        return str(part) if isinstance(part, bool | Crash) else fold(system.describe(part))

    has_crashed = system.is_crashed[:size].any()
    formula = substitute(
        system.condition.formula,
        lambda leaf: leaf.is_negated if isinstance(leaf, Crash) and not has_crashed else leaf,
    )
    text = " ".join([subject.replace(CONDITION, write(formula)), *_describe_inputs(system.normal)])
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:6]


def mark_of(system: System, subject: str = CONDITION) -> str:
    """Return the mark of witness runs that are drawn now."""
    return f"witness-{system.runs.size}-{_digest(system, system.runs.size, subject)}"


def find_rounds(
    system: System, marks: Sequence[str], subject: str = CONDITION, is_near: Flags | bool = True
) -> Iterator[tuple[Integers, Integers]]:
    """Yield the rows of this event's witness runs in rounds, each with those that predict it.

    Each round costs a fit, so small batches are joined, and more so as the rounds go on. A run that
    repeats another is no witness, and only those that `is_near` count.
    """
    known, is_witness = np.full(len(marks), -1), np.zeros(len(marks), bool)
    for mark in dict.fromkeys(marks):
        if found := MARK.fullmatch(mark):
            known[is_own := np.array(marks) == mark] = int(found[1])  # The runs before them.
            digest = found[2] and _digest(system, int(found[1]), subject)
            is_witness[is_own] = bool(digest) and found[2] == digest
    is_witness &= is_near
    order, judged = np.argsort(known, kind="stable"), 0
    left = order[is_witness[order] & is_first_copy(system.made[:, order])]
    while len(left):
        last = left[: max(FEWEST_WITNESSES, judged // 3)][-1]
        rows, first = left[known[left] <= known[last]], known[left[0]]
        yield rows, np.flatnonzero(known < first)[:first]
        left, judged = left[len(rows) :], judged + len(rows)
