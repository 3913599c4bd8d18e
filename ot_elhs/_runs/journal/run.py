"""One run of a study, on its way from the plan to the journal."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..._declarations.expressions import find_needed
from ..._designs.runs import Runs
from ..._runtime.types import Floats
from ..._spaces.space import Space
from ..._spaces.validation.fields import Form
from ..marks import AIMED, SAMPLED, is_mark
from ..run_set import RunSet
from .record import Record


@dataclass(frozen=True)
class Line:
    """The `text` that an output came from, with its `words`, its `unit`, and its `name` if longer.

    `headings` has the style and the words of those above it, the nearest first, back to the log's
    start if it `sees_all`, or None if its section is free. One that `is_open` has no line end.
    """

    text: str
    words: list[str]
    unit: str
    headings: list[tuple[str, str]] | None
    name: str = ""
    sees_all: bool = True
    is_open: bool = False
    place: int = 0


@dataclass
class Reading:
    """A run's outputs, with what must be alike in every run for them to be comparable.

    `lines` tells where they were found, under the name of each number or series. The cells of a
    table of several rows are in `rows`, each with its row's place on the `axis`, such as a time.
    """

    values: dict[str, float] = field(default_factory=dict)
    form: Form | None = None
    lines: dict[str, Line] = field(default_factory=dict)
    rows: dict[str, float] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    axis: str = ""
    is_timed: bool = False
    has_every_row: bool = True
    version: dict[str, str] | None = None
    strays: list[str] = field(default_factory=list)  # What its command left running.


@dataclass(frozen=True)
class Run:
    """One point of the design. `status` is "planned", "ok" or "failed".

    A good run has NaN for an output that was asked for later, and that its folder did not give.
    """

    number: int
    batch: int
    point: tuple[float, ...]
    status: str = "planned"
    outputs: tuple[float, ...] = ()
    message: str = ""
    labels: tuple[str, ...] = ()  # The names that the model gave its outputs, if any.
    form: Form | None = None  # Their shape, on the way from the model to the ledger.
    folder: str = ""  # That of an external program, on the same way.
    is_aimed: bool = False  # It was chosen for an event, and is no part of a sample.
    witness: str = ""  # The mark of an aimed run that was drawn to confirm the event's probability.
    is_left_running: bool = False  # It crashed by its time limit, in a thread that goes on.
    answer: Reading | None = None  # All that was read of a program, on the way to the ledger,
    version: dict[str, str] | None = None  # and what that program was made of.

    def in_place_of(self, other: "Run") -> "Run":
        """Return what this run gave as the outcome of another at the same point."""
        kept = {key: getattr(other, key) for key in ("number", "batch", "is_aimed", "witness")}
        return replace(self, **kept)

    def reordered(self, order: Sequence[int]) -> "Run":
        """Return the run with its outputs in another order."""
        return replace(
            self, outputs=tuple(self.outputs[j] for j in order if self.outputs), labels=()
        )


_PASSING = "answer", "version", "is_left_running"  # What no pickle holds.


def runs_to_plain(runs: Iterable[Run]) -> list[dict[str, Any]]:
    """Return runs as plain data, for a pickle."""
    return [{k: v for k, v in vars(run).items() if k not in _PASSING} for run in runs]


def runs_from_plain(runs: Iterable[Any]) -> list[Run]:
    """Undo `runs_to_plain`. Pickles of format 1 hold the runs themselves."""
    return [run if isinstance(run, Run) else Run(**run) for run in runs]


def points_of(runs: Sequence[Run], dimension: int) -> Floats:
    """Return the runs' inputs, of shape (dimension, runs)."""
    return np.array([run.point for run in runs]).reshape(len(runs), dimension).T


def with_all_needed(
    runs: Iterable[Run], names: list[str], record: Record, inputs: Sequence[str]
) -> tuple[list[Run], list[str]]:
    """Return runs and outputs with no gap. A run that lacks a needed one is crashed or left out."""
    runs = [*runs]
    if not (partial := [run for run in runs if any(map(math.isnan, run.outputs))]):
        return runs, names
    needed = record.data.get("needed", ())
    asked = {name for text in needed for name in find_needed(names, text, inputs)} or {*names}
    gaps = {
        run.number: {name for name, y in zip(names, run.outputs, strict=True) if math.isnan(y)}
        for run in partial
    }
    idle = set().union(*(gap for gap in gaps.values() if not gap & asked))
    order, kept = [j for j, name in enumerate(names) if name not in idle], []
    unread = record.unread(asked)
    for run in runs:
        if run.status == "ok" and not gaps.get(run.number, set()) & asked:
            kept.append(run.reordered(order))
        elif run.number not in unread:
            kept.append(replace(run, status="failed", outputs=()))
    return kept, [names[j] for j in order]


def as_run_set(
    runs: Sequence[Run],
    names: Sequence[str],
    space: Space,
    steps: Floats | None = None,
    **more: Any,
) -> RunSet:
    """Return finished runs as a set. `more` has its other fields."""
    names = [*names] or ["y0"]
    rows = np.array([run.outputs or [np.nan] * len(names) for run in runs], float)
    marks = np.array([run.witness or (AIMED if run.is_aimed else SAMPLED) for run in runs], object)
    tried = Runs(space, points_of(runs, space.dimension), steps)
    return RunSet(tried, rows.reshape(-1, len(names)).T, names, marks=marks, **more)


def as_runs(given: RunSet, message: str) -> list[Run]:
    """Return a set as the runs that a study starts from, with a `message` for each crash."""
    rows = zip(given.tried.points.T.tolist(), given.results.T.tolist(), given.marks, strict=True)
    runs = []
    for number, (point, outputs, mark) in enumerate(rows):
        run = Run(number, 0, tuple(point), "ok", tuple(outputs))
        if given.is_crashed[number]:
            run = replace(run, status="failed", outputs=(), message=message)
        runs.append(replace(run, is_aimed=bool(mark), witness=mark if is_mark(mark) else ""))
    return runs
