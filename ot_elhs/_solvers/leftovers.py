"""End the processes that a command leaves behind, but not before its log is whole.

A script that logs through ``exec > >(tee log)`` ends before tee has written its last lines.
"""

import os
import stat
import sys
import time
from contextlib import suppress
from pathlib import Path

from .._runtime.processes import Watch, end_group

_MOMENT = 0.2  # Seconds in which a filter that has only just been forked takes up its pipe.
_IDLE = 2.0  # What has nothing to read, and writes nothing for so long, is no filter.
_SILENCE = 10.0  # A filter that writes nothing for so long is given up.


def _members(leader: int) -> list[int]:
    """Return the living processes of a group. Mostly there is none, which is told at once."""
    try:
        os.killpg(leader, 0)
    except (ProcessLookupError, PermissionError):
        return []
    import psutil

    found = []
    for number in psutil.pids():
        with suppress(OSError, psutil.Error):
            if os.getpgid(number) == leader and psutil.Process(number).status() != "zombie":
                found.append(number)
    return found


def _unread(number: int) -> int | None:
    """Return how many bytes wait in a process's standard input, if that is a pipe."""
    import fcntl
    import termios

    with suppress(OSError):
        if stat.S_ISFIFO(os.stat(path := f"/proc/{number}/fd/0").st_mode):
            with open(os.open(path, os.O_RDONLY | os.O_NONBLOCK), "rb", 0) as pipe:
                return int.from_bytes(fcntl.ioctl(pipe, termios.FIONREAD, bytes(4)), sys.byteorder)
    return None


def finish_group(leader: int, logs: list[Path], watch: Watch) -> tuple[list[str], bool]:
    """Return the programs that had to be ended, and whether every filter has read all its input."""
    if sys.platform == "win32":
        return [], True
    ended, written, sizes = list[str](), time.monotonic(), None
    moment = written + (_MOMENT if os.path.isdir("/proc") else _IDLE)
    try:
        while members := _members(leader):
            import psutil

            watch.check()
            now = time.monotonic()
            if sizes != (sizes := [path.stat().st_size for path in logs if path.exists()]):
                written = now
            unread = {number: _unread(number) for number in members if now > moment}
            if now > written + _SILENCE or now > moment + max(watch.seconds, _SILENCE):
                return ended, False
            is_idle = now > written + _IDLE and not any(unread.values())
            for number, count in unread.items():
                with suppress(psutil.Error):
                    if count is None or is_idle:  # It may hold the pipe open that a filter reads.
                        ended.append((process := psutil.Process(number)).name())
                        process.kill()
            time.sleep(0.001 if now < moment else 0.02)
    finally:
        end_group(leader)
    return ended, True
