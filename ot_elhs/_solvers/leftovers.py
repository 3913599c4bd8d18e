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


def _reads_a_pipe(number: int) -> bool:
    with suppress(OSError):
        return stat.S_ISFIFO(os.stat(f"/proc/{number}/fd/0").st_mode)
    return False


def finish_group(leader: int, logs: list[Path], watch: Watch) -> tuple[list[str], bool]:
    """Return the programs that had to be ended, and whether every filter came to its own end."""
    if sys.platform == "win32":
        return [], True
    ended, start, sizes = list[str](), time.monotonic(), None
    moment = start + (_MOMENT if os.path.isdir("/proc") else 10 * _MOMENT)
    try:
        while members := _members(leader):
            import psutil

            watch.check()
            now = time.monotonic()
            if sizes != (sizes := [path.stat().st_size for path in logs if path.exists()]):
                start = now
            if now > start + _SILENCE or now > moment + max(watch.seconds, _SILENCE):
                return ended, False
            for number in members if now > moment else ():
                with suppress(psutil.Error):
                    if not _reads_a_pipe(number):  # It may hold the pipe open that a filter reads.
                        ended.append((process := psutil.Process(number)).name())
                        process.kill()
            time.sleep(0.001 if now < moment else 0.02)
    finally:
        end_group(leader)
    return ended, True
