"""Run a long search in another process, so that Ctrl-C never reaches OpenTURNS' C++.

During each call OpenTURNS replaces the handler of SIGINT by one that throws a C++ exception. In a
tight loop, that aborts the interpreter.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import Any

from .._core.interrupts import next_of
from .._core.types import Progress

_START = f"""
import pickle, sys
sys.path[:] = pickle.load(sys.stdin.buffer)
from {__name__} import serve
serve()
"""


def serve() -> None:
    """Call the function on standard input; write each report of progress, and then its answer."""
    with os.fdopen(os.dup(1), "wb") as sink:
        os.dup2(2, 1)  # Nothing else may write among the messages.

        def send(message: Any) -> None:
            pickle.dump(message, sink)
            sink.flush()

        send((pickle.load(sys.stdin.buffer)(send),))


def _relay(process: Any, request: bytes, messages: SimpleQueue[Any]) -> None:
    try:
        with suppress(EOFError, OSError, pickle.UnpicklingError):
            with process.stdin:
                process.stdin.write(request)
            while True:
                messages.put(pickle.load(process.stdout))
    finally:
        messages.put(None)


def call_apart(function: Callable[[Progress], Any], progress: Progress) -> Any:
    """Return ``function(progress)``, computed in a process that is killed on any exception here."""
    pipe, command = subprocess.PIPE, [sys.executable, "-P", "-c", _START]
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, start_new_session=True) as process:
        messages: SimpleQueue[Any] = SimpleQueue()
        request = pickle.dumps(sys.path) + pickle.dumps(function)
        relay = threading.Thread(target=_relay, args=(process, request, messages))
        try:
            relay.start()
            while isinstance(message := next_of(messages), float):
                progress(message)
        finally:
            process.kill()
            relay.join()
    if message is None:
        raise RuntimeError('The process of OpenTURNS\' optimiser failed; try engine="native".')
    return message[0]
