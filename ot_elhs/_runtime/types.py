"""Type names that the whole package shares."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.integer[Any]]
Marks = NDArray[np.object_]
Flags = NDArray[np.bool_]
Progress = Callable[[float], object]
"""Receives the share of the work that is done, from 0 to 1."""


def silent(share: float) -> None:
    """Take a progress report that nobody asked for."""


def part_of(progress: Progress, start: float, end: float) -> Progress:
    """Return the reporter of a step that covers `start` to `end` of the work."""
    return lambda share: progress(start + (end - start) * share)
