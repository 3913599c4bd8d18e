"""Keep a second process away from a journal that is in use."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO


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
def sole_use(journal: Path) -> Iterator[None]:
    """Hold ``<journal>.lock``. The journal itself cannot be locked, because it gets replaced."""
    path = Path(f"{journal.resolve()}.lock")
    # A finished study can be read from a folder that is closed to writing.
    if sys.platform == "win32" or not os.access(path.parent, os.W_OK):
        yield
        return
    with path.open("ab") as handle:
        if _is_taken(handle, path):
            raise RuntimeError(
                f"Another process is running the study in {journal}. Wait for it or stop it, or "
                "use another file for a new study."
            )
        try:
            yield
        finally:
            path.unlink(missing_ok=True)
