"""A packing as an integer programme, and a process in which HiGHS can be stopped at any moment."""

import pickle
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from . import highs_worker
from .highs_worker import Answer
from .packing import Packing


def build_model(problem: Packing) -> dict[str, Any]:
    """Return the arguments of ``milp``: one constraint for each crowded segment.

    Where a row meets several segments, continuous variables share it out among them. Whole
    numbers are not needed there, because interval matchings have integral vertices.
    """
    from scipy.sparse import csr_array

    size, segments = len(problem.rows), len(problem.capacity)
    entry, segment = problem.meetings()
    loose = np.flatnonzero((problem.first < problem.last).ravel())
    shared = np.isin(entry, loose)
    shares = size + np.arange(np.count_nonzero(shared))
    column = entry % size
    column[shared] = shares
    links = segments + np.arange(len(loose))
    constraint = np.r_[segment, links[np.searchsorted(loose, entry[shared])], links]
    weight = np.r_[np.ones(len(segment) + len(shares)), -np.ones(len(loose))]
    matrix = csr_array((weight, (constraint, np.r_[column, shares, loose % size])))
    needed = np.flatnonzero(np.r_[problem.load() > problem.capacity, np.ones(len(loose), bool)])
    lower = np.r_[np.full(segments, -np.inf), np.zeros(len(loose))]
    upper = np.r_[problem.capacity, np.zeros(len(loose))]
    is_row = np.r_[np.ones(size), np.zeros(len(shares))]
    return {
        "c": -is_row,
        "integrality": is_row,
        "bounds": (np.r_[problem.forced, np.zeros(len(shares))], 1),
        "constraints": [(matrix[needed], lower[needed], upper[needed])],
    }


@contextmanager
def solving_apart(
    models: list[dict[str, Any]], seconds: float
) -> Iterator[tuple[Callable[[], bool], Callable[[], list[Answer]]]]:
    """Solve in another process; yield a test of whether it has ended, and a reader of its answers.

    HiGHS hears no Ctrl-C and overruns its time limit on hard models. A process can be killed.
    """
    if not models:
        yield (lambda: True), list
        return
    with tempfile.TemporaryDirectory() as folder:
        request, reply = Path(folder, "models"), Path(folder, "answers")
        request.write_bytes(pickle.dumps((models, time.time() + seconds)))
        reply.touch()

        def answers() -> list[Answer]:
            found = []
            with reply.open("rb") as source, suppress(EOFError, pickle.UnpicklingError):
                while True:
                    found.append(pickle.load(source))
            return found

        command = [sys.executable, "-P", highs_worker.__file__, str(request), str(reply)]
        nowhere = subprocess.DEVNULL
        with subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere) as process:
            try:
                yield (lambda: process.poll() is not None), answers
            finally:
                process.kill()
