"""What a program is made of, so that a change between two runs is noticed."""

import hashlib
import os
import re
import shutil
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from .._runs.journal.versions import DATA, SCRIPT

SCRIPTS = {".py", ".sh", ".bash", ".r", ".jl", ".m", ".pl", ".js", ".jar", ".rb", ".tcl", ".lua"}
_PIECE = re.compile(r"""[^\s"'`=,;<|&()@]+""")
_SMALL, _SETTLED = 2**20, 2.0  # Bytes and seconds. A date may be too coarse to show a quick edit.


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


def _starts_as_script(path: Path) -> bool:
    with path.open("rb") as source:
        return source.read(2) == b"#!"


@lru_cache(64)
def _which(program: str, folders: str | None) -> str | None:
    return shutil.which(program, path=folders)


def _mentions(words: Sequence[str]) -> Iterator[tuple[int, str]]:
    """Yield each word with its place, and the paths inside it, as in ``sh -c`` or ``input=``."""
    for place, word in enumerate(words):
        yield place, word.partition("=")[2] if word.startswith("-") else word
        if place and os.sep in word:
            read = re.sub(r">++\s*+\S+", " ", word)  # What is redirected to is no part.
            yield from ((place, piece) for piece in _PIECE.findall(read) if piece != word)


def files_of(words: Sequence[str], folder: Path) -> Iterator[tuple[str, str]]:
    """Yield the parts that a command names outside its run's `folder`, with their digests.

    A compiled program on the PATH is left out, as it may differ between the nodes of a cluster.
    """
    for place, word in _mentions(words):
        is_on_path = place == 0 and os.sep not in word
        if not (
            found := _which(word, os.getenv("PATH")) if is_on_path else os.sep in word and word
        ):
            continue
        path = Path(os.path.normpath(folder / found))
        with suppress(OSError, ValueError):
            if not path.is_file() or (is_on_path and not _starts_as_script(path)):
                continue
            is_script = place == 0 or path.suffix.lower() in SCRIPTS or _starts_as_script(path)
            name = path.name if path.name == word or is_script else word
            yield f"{SCRIPT if is_script else DATA}{name}", digest_of(path)
