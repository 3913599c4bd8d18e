"""Hand planned points to an executor, or run them here, and collect their outcomes."""

import math
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any
from uuid import uuid4

from ..._runs.journal.files import SUSPECTS, beside
from ..._runs.journal.run import Run
from ..._runtime.interrupts import hear_ctrl_c
from ..._runtime.processes import Watch
from ..._runtime.spelling import listed
from ..._runtime.warning import warn
from ..._solvers.steps import SetupError
from .evaluation import LEFT_BEHIND, RunLimits, evaluate, program_of
from .suspects import Suspects

_CALLING_OFF = 10.0  # Seconds for which a study that is interrupted waits for its solvers to end.


def _count_workers(executor: Executor) -> int:
    """Return how many runs an executor takes at once; 0 if that is unknown, or follows demand."""
    if (client := getattr(executor, "_client", None)) is not None and hasattr(client, "nthreads"):
        is_adaptive = getattr(client.cluster, "_adaptive", None) is not None
        return 0 if is_adaptive else sum(client.nthreads().values())
    return getattr(executor, "_max_workers", 0) or 0


def _cancel(future: "Future[Run]") -> bool:
    with suppress(Exception):  # Parsl's futures raise.
        return future.cancel()
    return False


class Dispatcher:
    """Holds the runs that are under way.

    A run whose worker dies is tried again in a process of its own, and crashes if that dies too. A
    `fault` of the executor is not the model's: its runs stay planned.
    """

    def __init__(
        self,
        model: Callable[[Any], Any],
        executor: Executor | None,
        deadline: float,
        run_seconds: float,
        journal: Path | None,
    ) -> None:
        self.model, self.executor, self.deadline = model, executor, deadline
        self.futures: dict[Future[Run], tuple[Run, bool]] = {}  # With whether it is isolated.
        self.ended: SimpleQueue[Future[Run]] = SimpleQueue()
        self.fault: Exception | None = None
        self._workers, self._counted, self._program = 0, -math.inf, program_of(model)
        shared = self._program.folder if self._program else journal and journal.absolute().parent
        self._halt = Path(shared or tempfile.gettempdir(), f".halt-{uuid4().hex}")
        is_threaded = isinstance(executor, ThreadPoolExecutor)
        self._terms = RunLimits(deadline, Watch(run_seconds, self._halt), shares_memory=is_threaded)
        notes = None if self._program or journal is None else beside(journal, SUSPECTS)
        self._suspects, self._lost = Suspects(notes), list[Run]()
        # Where one point has killed a worker others will, and would break the executor again.
        self._isolates_all = (
            executor is not None
            and not is_threaded
            and any(map(self._suspects.is_suspect, self._suspects.strikes))
        )

    def workers(self) -> int:
        """Return the number of workers, as far as it is known. A cluster's may change."""
        if self.executor is not None and time.monotonic() > self._counted + 2:
            self._workers, self._counted = _count_workers(self.executor), time.monotonic()
        return self._workers

    def submit(self, run: Run) -> None:
        """Start a run; with no executor, make it."""
        future: Future[Run] = Future()
        is_isolated = self._isolates_all or self._suspects.is_suspect(run.number)
        terms = replace(self._terms, is_isolated=is_isolated)
        self._suspects.save([run.number, *(pending.number for pending, _ in self.futures.values())])
        try:
            if self.executor is None:
                future.set_result(evaluate(self.model, run, terms))
            else:
                future = self.executor.submit(evaluate, self.model, run, terms, uuid4().hex)
        except Exception as error:
            self.fault = self.fault or error
            return
        self.futures[future] = run, is_isolated
        future.add_done_callback(self.ended.put)

    def _after_death(self, run: Run, cause: str, is_isolated: bool) -> Run | None:
        if is_isolated and self._suspects.is_suspect(run.number):
            self._suspects.acquit(run.number)
            return replace(
                run, status="failed", message=f"the point ended its worker twice: {cause}"
            )
        self._suspects.accuse(run.number)
        self.submit(run)
        return None

    def collect(self) -> Run | None:
        """Return a run that has ended, or None after a moment."""
        hear_ctrl_c()
        try:
            future = self.ended.get(timeout=0.1)
        except Empty:
            return None
        planned, is_isolated = self.futures.pop(future)
        try:
            run = future.result()
        except (SetupError, CancelledError) as error:
            self.fault = self.fault or error
            return None
        except Exception as error:
            self._after_fault(planned, error, is_isolated)
            return None
        if run.status == "died":
            return self._after_death(planned, run.message, is_isolated)
        if run.is_left_running:
            warn(
                f"Run {run.number} reached its time limit, and the study goes on without it: "
                f"{LEFT_BEHIND}."
            )
        if run.status != "planned":
            self._suspects.acquit(run.number)
        return run

    def _after_fault(self, run: Run, error: Exception, is_isolated: bool) -> None:
        """A cluster replaces a worker that is lost, so the run is offered once more."""
        is_death = any(word in type(error).__name__ for word in ("Broken", "Killed", "Lost"))
        is_new = not (is_isolated or self._suspects.is_suspect(run.number))
        if is_death:
            self._suspects.accuse(run.number)
            self._lost.append(run)
        if is_death and is_new and self.fault is None and "Broken" not in type(error).__name__:
            self._isolates_all = True
            self.submit(run)
        else:
            self.fault = self.fault or error

    def explain_fault(self) -> Exception | None:
        """Return the executor's fault, with the points that may have caused it."""
        if self.fault is not None and self._lost and not self._program:
            points = listed([f"run {run.number} at {list(run.point)}" for run in self._lost], 4)
            self.fault.add_note(
                f"A worker died while these were under way: {points}. Resume from the journal with "
                "a new executor: each is then run apart, and crashes if it dies again."
            )
        return self.fault

    def abandon(self) -> list[Run]:
        """End what is under way, and return the runs that had ended by themselves."""
        ended = [future for future in self.futures if future.done()]
        is_watched = (
            self._program
            or math.isfinite(self._terms.watch.seconds)
            or any(is_alone for _, is_alone in self.futures.values())
        )
        rest = [future for future in self.futures if future not in ended]
        if rest and is_watched:  # Dask would cancel a future, and leave its solver running.
            with suppress(OSError):
                self._halt.parent.mkdir(parents=True, exist_ok=True)
                self._halt.touch()
            done, rest = map(list, wait(rest, _CALLING_OFF))
            ended += done
            if not rest:
                self._halt.unlink(missing_ok=True)
        ended += [future for future in rest if not _cancel(future) and future.done()]
        self._suspects.save(())
        finished = (future for future in ended if not future.cancelled())
        runs = [future.result() for future in finished if future.exception() is None]
        return [run for run in runs if run.status != "died"]
