"""What a program is made of, so that a change between two runs is noticed."""

import os
import re
import shutil
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from .._runs.journal.versions import DATA, SCRIPT
from .includes import PIECE

SCRIPTS = {".py", ".sh", ".bash", ".r", ".jl", ".m", ".pl", ".js", ".jar", ".rb", ".tcl", ".lua"}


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
            yield from ((place, piece) for piece in PIECE.findall(read) if piece != word)


def files_of(words: Sequence[str], folder: Path) -> Iterator[tuple[str, Path]]:
    """Yield the parts that a command names outside its run's `folder`, with their files.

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
            yield f"{SCRIPT if is_script else DATA}{name}", path
