"""One run of a study, on its way from the plan to the journal."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._runtime.types import Floats
from .._spaces.validation.fields import Form
from .external.choosing import Reading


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
