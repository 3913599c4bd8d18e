"""Writing files safely, so that a kill never leaves half of one."""

import os
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a new file beside `path`, which takes its place only once it is whole and on disk."""
    if path.exists() and not path.is_file():  # A device or a pipe must stay what it is.
        yield path
        return
    path = path.resolve()
    draft = path.with_name(f".{secrets.token_hex(4)}.{path.name[-100:]}")
    try:
        yield draft
        with draft.open("ab") as written:
            os.fsync(written.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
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
