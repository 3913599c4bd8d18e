"""Writing files safely, so that a kill never leaves half of one, and knowing them by content."""

import hashlib
import os
import re
import secrets
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import BinaryIO

_SMALL, _SETTLED = 2**20, 2.0  # Bytes and seconds. A date may be too coarse to show a quick edit.


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Have a failed write name its file, which the system leaves out or gives as the draft."""
    try:
        yield
    except OSError as error:
        if error.errno and (not error.filename or str(error.filename).endswith(path.name[-100:])):
            error.filename, error.filename2 = str(path), None
        raise


def appending(path: Path, data: bytes, *, is_synced: bool) -> os.stat_result:
    """Add to a file, whole or not at all, and return its status."""
    with naming(path), path.open("ab", buffering=0) as sink:
        size = sink.tell()
        try:
            while data:
                data = data[sink.write(data) :]
            status = os.fstat(sink.fileno())
            if is_synced:
                os.fsync(sink.fileno())
        except OSError:
            with suppress(OSError):
                sink.truncate(size)
            raise
    return status


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a new file beside `path`, which takes its place only once it is whole and on disk."""
    if path.exists() and not path.is_file():  # A device or a pipe must stay what it is.
        with naming(path):
            yield path
        return
    target = path.resolve()
    draft = target.with_name(f".{secrets.token_hex(4)}.{path.name[-100:]}")
    with naming(path):
        try:
            yield draft
            with draft.open("ab") as written:
                os.fsync(written.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


def _descriptor(path: Path) -> int | None:
    """Return the open file that a name such as /dev/stdout stands for, through any links."""
    for _ in range(10):
        if found := re.fullmatch(r"/(?:dev|proc/self)/fd/(\d+)", str(path.absolute())):
            return int(found[1])
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return None


@contextmanager
def writing(path: Path) -> Iterator[BinaryIO]:
    """Open a file as `replacing` does. One that the shell has opened is written where it stands."""
    if (descriptor := _descriptor(path)) is not None:
        with os.fdopen(os.dup(descriptor), "wb") as sink:
            yield sink
    else:
        with replacing(path) as draft, draft.open("wb") as sink:
            yield sink


def _digest(path: Path) -> str:
    with path.open("rb") as source:
        return hashlib.file_digest(source, "sha256").hexdigest()


@lru_cache(2**16)
def _digest_at(path: Path, stamp: tuple[int, ...]) -> str:
    return _digest(path)


def digest_of(path: Path) -> str:
    """Return the digest of a file, which is read again only if it may have changed."""
    status = path.stat()
    if status.st_size < _SMALL and time.time() - status.st_ctime < _SETTLED:
        return _digest(path)
    return _digest_at(path, (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns))
