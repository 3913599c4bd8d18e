"""Run work in another process, which can be killed at any moment.

HiGHS hears no Ctrl-C and overruns its time limit. OpenTURNS answers Ctrl-C with a C++ exception,
which in a tight loop aborts Python. Work is a picklable function that yields messages. They travel
through pipes, so a killed worker leaves no file behind.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from queue import SimpleQueue
from typing import Any, Self

from .interrupts import next_of

Work = Callable[[], Iterator[Any]]

_START = f"""
import pickle, sys
sys.path[:] = pickle.load(sys.stdin.buffer)
from {__name__} import serve
serve()
"""


class WorkerError(RuntimeError):
    """The work raised an exception, or its process died."""


def _can_start_python() -> bool:
    """Tell whether ``sys.executable`` is an interpreter; a frozen application's is itself."""
    return not getattr(sys, "frozen", False) and os.access(sys.executable or "", os.X_OK)


def _reports(work: Work) -> Iterator[tuple[str, Any]]:
    try:
        yield from (("message", message) for message in work())
    except Exception as error:
        yield "fault", f"failed with {error!r}"
    else:
        yield "end", None


def serve() -> None:
    """Do the work that is on standard input, and report on standard output."""
    with os.fdopen(os.dup(1), "wb") as sink, open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), 1)  # Nothing else may write among the messages.
        for report in _reports(pickle.load(sys.stdin.buffer)):
            pickle.dump(report, sink)
            sink.flush()


class Worker:
    """Work that goes on beside the caller's, inside a ``with`` block.

    Where no process can be started it takes a thread, and stops at its next message.
    """

    def __init__(self, work: Work) -> None:
        self._work = work
        self._reports: SimpleQueue[tuple[str, Any]] = SimpleQueue()
        self._process: subprocess.Popen[bytes] | None = None
        self.has_ended = False

    def __enter__(self) -> Self:
        task = self._work_here
        if _can_start_python():
            self._request = pickle.dumps(sys.path) + pickle.dumps(self._work)
            pipe, command = subprocess.PIPE, [sys.executable, "-P", "-c", _START]
            self._process = subprocess.Popen(
                command, stdin=pipe, stdout=pipe, start_new_session=True
            )
            task = self._relay
        self._thread = threading.Thread(target=task, daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *details: object) -> None:
        self.has_ended = True
        if self._process is not None:
            self._process.kill()
            self._thread.join()

    def _work_here(self) -> None:
        for report in _reports(self._work):
            self._reports.put(report)
            if self.has_ended:
                return

    def _relay(self) -> None:
        process: Any = self._process
        with suppress(EOFError, OSError, pickle.UnpicklingError), process:
            with process.stdin:
                process.stdin.write(self._request)
            while True:
                self._reports.put(pickle.load(process.stdout))
        self._reports.put(("fault", f"died with status {process.wait()}"))

    def messages(self, *, wait: bool) -> Iterator[Any]:
        """Yield the messages that have come or, with `wait`, all of them."""
        while not self.has_ended and (wait or not self._reports.empty()):
            kind, content = next_of(self._reports)
            self.has_ended = kind != "message"
            if kind == "fault":
                raise WorkerError(f"The worker {content}.")
            if kind == "message":
                yield content


def follow(work: Work) -> Generator[Any, None, None]:
    """Yield all messages of work for which the caller waits. Closing the iterator stops it."""
    if _can_start_python():
        with Worker(work) as worker:
            yield from worker.messages(wait=True)
    else:
        yield from work()
