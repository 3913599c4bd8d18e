"""Keep Ctrl-C working during long work.

Each call to OpenTURNS installs a handler of SIGINT that throws a C++ exception. Release 1.26 leaves
it there, and Ctrl-C then aborts Python. Later ones put Python's back, but so that it ends no wait.
"""

import signal
import threading
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import TypeVar

Item = TypeVar("Item")


def hear_ctrl_c() -> None:
    """Install again the handler that Python believes to be in place."""
    handler = signal.getsignal(signal.SIGINT)
    if handler is not None and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, handler)


def next_of(queue: SimpleQueue[Item]) -> Item:
    """Wait for an item in short naps, since other threads may call OpenTURNS meanwhile."""
    while True:
        hear_ctrl_c()
        with suppress(Empty):
            return queue.get(timeout=0.1)
