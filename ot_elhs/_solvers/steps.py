"""Run one command in a run's folder, and end it with all that it has started."""

import errno
import os
import select
import subprocess
import time
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from .._runtime.processes import Watch, end_group, end_tree
from .leftovers import finish_group
from .slurm import cancel_jobs

STDOUT, STDERR = "stdout.txt", "stderr.txt"
_BUSY = 5.0  # Seconds for which a program that is busy is tried again.


class RunError(RuntimeError):
    """One run crashed. The message names the cause and the folder."""

    folder: Path | None = None
    version: dict[str, str] | None = None


class SetupError(ValueError):
    """No run can succeed, so a study stops and records nothing."""


def logs_of(step: int) -> tuple[str, str]:
    """Return the files that keep the standard output and error of a step, counted from 0."""
    return (f"stdout-{step + 1}.txt", f"stderr-{step + 1}.txt") if step else (STDOUT, STDERR)


def _wait(process: "subprocess.Popen[bytes]", watch: Watch) -> None:
    """Hear of the end at once where the system can tell it, as polling would add to a short run."""
    handle = None
    with suppress(AttributeError, OSError):
        handle = os.pidfd_open(process.pid)

    def has_ended(seconds: float) -> bool:
        if handle is not None:
            poll = select.poll()
            poll.register(handle, select.POLLIN)
            poll.poll(1000 * seconds)
        with suppress(subprocess.TimeoutExpired):
            process.wait(seconds if handle is None else 0)
        return process.returncode is not None

    try:
        watch.wait(has_ended)
    finally:
        if handle is not None:
            os.close(handle)
        if process.returncode is None:
            end_tree(process.pid)
            process.wait()


def _start(
    words: list[str], folder: Path, out: BinaryIO, err: BinaryIO
) -> "subprocess.Popen[bytes]":
    """A script that was just written is busy while another thread's fork holds it open."""
    deadline = time.monotonic() + _BUSY
    while True:
        try:
            # In a session of its own it hears no Ctrl-C, which would pass for its crash.
            return subprocess.Popen(
                words,
                cwd=folder,
                env=os.environ | {"PWD": str(folder)},
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
                start_new_session=True,
            )
        except OSError as error:
            if error.errno != errno.ETXTBSY or time.monotonic() > deadline:
                raise
            time.sleep(0.005)


def run_step(words: list[str], step: int, folder: Path, watch: Watch) -> tuple[int, list[str]]:
    """Return a command's exit status, negative for a signal, and what it left running."""
    log, errors = (folder / name for name in logs_of(step))
    with log.open("wb") as out, errors.open("wb") as err:
        try:
            process = _start(words, folder, out, err)
        except OSError as error:
            # A later step may be a program that an earlier one has failed to make.
            kind = RunError if step else SetupError
            raise kind(f"The solver {words[0]} cannot be started: {error.strerror}.") from None
    try:
        _wait(process, watch)
        left, is_whole = finish_group(process.pid, [log, errors], watch)
    except BaseException:
        end_group(process.pid)
        cancel_jobs(words[0], folder, log)
        raise
    if not (is_whole or process.returncode):
        raise RunError("its log may not be whole, as a program that it passes through did not end.")
    return process.returncode, left
