"""Tell a run that ends with its study from one that ends by itself.

A scheduler signals every process of a job, and a solver often hears first. It may then crash, or
end well with an unfinished result. Either way the run has no outcome, and is made again.
"""

import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from time import sleep

from .._runtime.processes import Watch

# The statuses of a program that SIGHUP, SIGINT, SIGKILL or SIGTERM has ended, or of its shell.
SIGNALLED = {status for number in (1, 2, 9, 15) for status in (-number, 128 + number)}
GOOD_WAIT = 0.005  # The share of its own time for which a run that has ended well waits.
_LONGEST_WAIT = 2.0  # Seconds.


def await_signal(watch: Watch, seconds: float) -> None:
    """Raise if the study is ended within a moment."""
    deadline = time.monotonic() + min(seconds, _LONGEST_WAIT)
    while watch.halt is not None and (left := deadline - time.monotonic()) > 1e-3:
        sleep(min(left, 0.05))
        watch.check()
    watch.check()


@contextmanager
def listening(watch: Watch) -> Iterator[Callable[[], bool]]:
    """Yield what tells whether a signal has swept the job, which a solver may have caught.

    An idle process beside the solver dies of it.
    """
    pipe, nowhere, idle = subprocess.PIPE, subprocess.DEVNULL, None
    if watch.halt is not None:
        with suppress(FileNotFoundError, PermissionError):
            idle = subprocess.Popen(
                ["cat"], stdin=pipe, stdout=nowhere, stderr=nowhere, start_new_session=True
            )
    with idle or nullcontext():
        try:
            yield lambda: idle is not None and idle.poll() in SIGNALLED
        finally:
            if idle is not None:
                idle.kill()
