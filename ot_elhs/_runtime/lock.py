"""Keep a second process or thread away from a journal that is in use."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import BinaryIO

# A POSIX lock belongs to a whole process, so it cannot keep two threads apart.
_HELD: dict[tuple[int, Path], object] = {}


class LockedError(RuntimeError):
    """Another study is using the journal."""


def _is_taken(handle: BinaryIO, path: Path) -> bool:
    """Try to lock an open file; tell whether another process has it."""
    import fcntl

    try:
        # Unlike flock, this is not inherited: a killed study's orphaned workers hold nothing.
        fcntl.lockf(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        return not os.path.samestat(os.fstat(handle.fileno()), path.stat())
    except OSError as error:  # Any other error means a file system without locks.
        return error.errno in (errno.EACCES, errno.EAGAIN, errno.ENOENT)


@contextmanager
def _posix_lock(path: Path) -> Iterator[bool]:
    with path.open("ab") as handle:
        is_free = not _is_taken(handle, path)
        try:
            yield is_free
        finally:
            if is_free:
                path.unlink(missing_ok=True)


@contextmanager
def _windows_lock(path: Path) -> Iterator[bool]:
    import filelock

    lock = filelock.FileLock(path, timeout=0)
    with suppress(filelock.Timeout):
        lock.acquire()
    try:
        yield lock.is_locked
    finally:
        lock.release()


_process_lock = _windows_lock if sys.platform == "win32" else _posix_lock


@contextmanager
def sole_use(journal: Path) -> Iterator[None]:
    """Hold ``<journal>.lock``. The journal itself cannot be locked, because it gets replaced."""
    path, token = Path(f"{journal.resolve()}.lock"), object()
    refusal = (
        f"is running the study in {journal}. Wait for it or stop it, or use another file for a "
        "new study."
    )
    key = (os.getpid(), path)
    if _HELD.setdefault(key, token) is not token:
        raise LockedError(f"Another thread {refusal}")
    try:
        # A finished study can be read from a folder that is closed to writing.
        with (
            _process_lock(path) if os.access(path.parent, os.W_OK) else nullcontext(True) as is_free
        ):
            if not is_free:
                raise LockedError(f"Another process {refusal}")
            yield
    finally:
        del _HELD[key]
