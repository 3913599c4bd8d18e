"""One run of a study, on its way from the plan to the journal."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..._designs.runs import Runs
from ..._runtime.types import Floats
from ..._spaces.space import Space
from ..._spaces.validation.fields import Form
from ..marks import AIMED, SAMPLED, is_mark
from ..run_set import RunSet


@dataclass
class Reading:
    """A run's outputs, with what must be alike in every run for them to be comparable.

    `labels` has the longer names under which some were found. The cells of a table of several rows
    are in `rows`, each with its row's place on the `axis`, which may be a time.
    """

    values: dict[str, float] = field(default_factory=dict)
    form: Form | None = None
    labels: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    rows: dict[str, float] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    axis: str = ""
    is_timed: bool = False
    has_every_row: bool = True


@dataclass(frozen=True)
class Run:
    """One point of the design. `status` is "planned", "ok" or "failed"."""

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
