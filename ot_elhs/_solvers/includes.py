"""The files outside a run's folder that a deck or a script names, and those that they name."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from .._runtime.files import digest_of
from .logs import as_text, line_start

PIECE = re.compile(r"""[^\s"'`=,;<|&()@]+""")
_QUOTED = re.compile(r"""["']([^"'\n]*\s[^"'\n]*)["']""")
_DIRECTIVE = re.compile(
    r"(?im)^[ \t]*+(?:[.*#@]?(?:include|inc|lib|source|import|from)\b|\.[ \t]).*"
)
_COMMENT = re.compile(r"\s*+(?:#(?!include)|\*[\s*]|//|[;!%]|\$\s)")
_WRITES = re.compile(r""">++\s*+\S+|\btee\s[^|;)]*+|^(?=.*["'][aw][bt+]?["']).*\bopen\b.*""")
_PATH = re.compile(r"""/(?:(?<![^\s"'`=,;<(@]/)[\w.]|(?<=\.\./))""")  # It may leave a run's folder.
# These differ between the nodes of a cluster, or are no files.
_SYSTEM = re.compile(r"/(?:s?bin|usr/s?bin|usr/lib\w*|lib\w*|etc|proc|sys|dev|run)/")
LARGEST = 2**25  # Bytes of a file that is searched.


def _lines_with_paths(text: str) -> Iterator[str]:
    place = 0
    while match := _PATH.search(text, place):
        found = match.start()
        place = text.find("\n", found) + 1 or len(text)
        if not _COMMENT.match(line := text[line_start(text, found) : place][:2000]):
            yield _WRITES.sub(" ", line)


def _is_file(path: Path) -> bool:
    with suppress(OSError, ValueError):
        return path.is_file() and not _SYSTEM.match(str(path))
    return False


@lru_cache(256)
def named_in(text: str, run: Path, home: Path | None = None) -> list[tuple[str, Path]]:
    """Return the files that a text names, as written and as found from a `run`'s folder.

    A file that stays in its own `home` may also include its neighbours by their bare names.
    """
    pieces = [
        p for line in _lines_with_paths(text) for p in PIECE.findall(line) + _QUOTED.findall(line)
    ]
    found = [(piece, run / piece) for piece in pieces if os.sep in piece]
    if home is not None:
        for line in _DIRECTIVE.findall(text):
            is_import = line.split()[0] in ("import", "from")
            names = [f"{piece}.py" if is_import else piece for piece in PIECE.findall(line)]
            names += [re.sub(r"^(?:\$[^/]*)?/", "", name) for name in names]  # As in $HERE/conf.sh.
            found += [(name, home / name) for name in names]
    paths = {Path(os.path.normpath(path)): piece for piece, path in dict.fromkeys(found)}
    return [(piece, path) for path, piece in paths.items() if _is_file(path)]


@lru_cache(2**12)
def _named_in_file(path: Path, digest: str, run: Path, is_copied: bool) -> list[tuple[str, Path]]:
    if path.stat().st_size > LARGEST or b"\0" in (data := path.read_bytes()):
        return []
    return named_in.__wrapped__(as_text(data), run, None if is_copied else path.parent)


def named_in_file(path: Path, run: Path, *, is_copied: bool) -> list[tuple[str, Path]]:
    """Return what a text file names. It is searched again only if it has changed."""
    with suppress(OSError):
        return _named_in_file(path, digest_of(path), run, is_copied)
    return []


def with_theirs(
    found: Iterable[tuple[str, str, Path]], run: Path
) -> Iterator[tuple[str, str, Path]]:
    """Yield each file once, after the one that names it and how, and then what it names in turn."""
    waiting, seen = [*found], set()
    for owner, piece, path in waiting:
        yield owner, piece, path
        if path not in seen:
            seen.add(path)
            named = named_in_file(path, run, is_copied=False)
            waiting += [(str(path), *pair) for pair in named if pair[1] not in seen]
