"""Run the model at planned points, here or through an executor."""

import re
import time
from collections.abc import Callable, Generator, Mapping, Sequence
from concurrent.futures import Executor, Future
from dataclasses import replace
from queue import SimpleQueue
from typing import Any
from uuid import uuid4

import numpy as np

from .._runtime.interrupts import hear_ctrl_c, next_of
from .._spaces.names import labels_of_values
from .journal import Run

# How OpenTURNS reports a Ctrl-C that arrived during an ot.Function.
_INTERRUPTED = re.compile("Interruption in OT::|Exiting on SIGINT|KeyboardInterrupt")


def evaluate(model: Callable[[Any], Any], run: Run, deadline: float, ticket: str = "") -> Run:
    """Return the run with its outcome, or still planned if its turn came after the deadline.

    The worker checks the time itself: executors differ in whether cancelling spares a started run.
    `ticket` makes each submission unique, as dask answers equal ones from its cache.
    """
    if time.time() >= deadline:
        return run
    hear_ctrl_c()
    try:
        answer = model(np.array(run.point))
        labels = tuple(labels_of_values(answer))
        outputs = np.asarray(
            list(answer.values()) if isinstance(answer, Mapping) else answer, dtype=float
        ).ravel()
    except Exception as error:
        if isinstance(error, RuntimeError) and _INTERRUPTED.search(str(error)):
            raise KeyboardInterrupt from error  # The run did not fail, and must be tried again.
        return replace(run, status="failed", message=f"{type(error).__name__}: {error}"[:1000])
    if outputs.size == 0 or not np.isfinite(outputs).all():
        message = f"the model returned {outputs.tolist()}".replace("nan", "NaN")
        return replace(run, status="failed", message=message[:1000])
    return replace(
        run,
        status="ok",
        outputs=tuple(outputs.tolist()),
        labels=labels * (len(labels) == outputs.size),
    )


def run_batch(
    model: Callable[[Any], Any], runs: Sequence[Run], executor: Executor | None, deadline: float
) -> Generator[Run, None, None]:
    """Yield each run as soon as it ends.

    A fault of the executor, such as a lost worker, is not the model's: it is raised once the other
    runs are in, and its run stays planned.
    """
    if executor is None:
        yield from (evaluate(model, run, deadline) for run in runs)
        return
    futures, fault = [], None
    ended: SimpleQueue[Future[Run]] = SimpleQueue()
    try:
        try:
            for run in runs:
                futures.append(executor.submit(evaluate, model, run, deadline, uuid4().hex))
                futures[-1].add_done_callback(ended.put)
        except Exception as error:
            fault = error
        for _ in futures:
            try:
                finished = next_of(ended).result()
            except Exception as error:
                fault = fault or error
            else:
                yield finished
    finally:
        for future in futures:
            future.cancel()
    if fault is not None:
        raise fault
