"""Give each run a tree of files of its own.

A link would let a solver write into the original, so every file is a true copy. A large one that a
run has left untouched is handed on to a later run, which spares both the disk and the time.
"""

import os
import shutil
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from uuid import uuid4

from .._runtime.files import digest_of
from .._tables.decoding import marked_encoding

_LARGE = 2**17  # Bytes. A thousand copies of a smaller file do no harm.
_SPARES = ".spares"
_IGNORED = {".git", ".hg", ".svn", "__pycache__"}


def walk_case(root: Path, above: tuple[Path, ...] = ()) -> Iterator[tuple[str, Path]]:
    """Yield the name and the path of all under a folder, through the links that leave it."""
    above = (*above, root.resolve())
    for path in sorted(root.iterdir()):
        if path.name in _IGNORED:
            continue
        yield path.name, path
        if path.is_dir() and not inner_link(path, above[0]):
            if any(folder.is_relative_to(path.resolve()) for folder in above):
                raise ValueError(f"The link {path} leads to a folder that holds it. Remove it.")
            yield from ((f"{path.name}/{name}", item) for name, item in walk_case(path, above))


def inner_link(path: Path, root: Path) -> str:
    """Return the target of a link within a case, as seen from the link; otherwise nothing."""
    if not (path.is_symlink() and path.resolve().is_relative_to(root)):
        return ""
    is_inside = path.parent.resolve().is_relative_to(root)
    return os.path.relpath(path.resolve(), path.parent.resolve()) if is_inside else ""


def _stamp(path: Path) -> tuple[int, ...]:
    status = path.lstat()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


@dataclass(frozen=True)
class Loan:
    """A large file in a run's folder, with its state before the run."""

    original: Path
    copy: Path
    shelf: Path
    stamp: tuple[int, ...]

    def give_back(self, *, leaves_link: bool) -> None:
        """Put the copy aside for another run, unless this one has changed it."""
        with suppress(OSError):
            if _stamp(self.copy) == self.stamp and self.copy.parent.resolve() == self.copy.parent:
                self.shelf.mkdir(parents=True, exist_ok=True)
                self.copy.rename(self.shelf / uuid4().hex)
                if leaves_link:
                    self.copy.symlink_to(os.path.relpath(self.original, self.copy.parent))


def _copy(original: Path, copy: Path, runs: Path) -> Loan | None:
    if (status := original.stat()).st_size < _LARGE:
        shutil.copyfile(original, copy)
    else:
        shelf = runs / _SPARES / digest_of(original)
        for spare in shelf.glob("*"):
            with suppress(FileNotFoundError):  # Another run has just taken it.
                spare.rename(copy)
                break
        else:
            shutil.copyfile(original, copy)
    copy.chmod(status.st_mode & 0o777 | 0o600)
    # With the old date, a write shows even where the file system's clock is coarse.
    os.utime(copy, ns=(status.st_atime_ns, status.st_mtime_ns))
    return None if status.st_size < _LARGE else Loan(original, copy, shelf, _stamp(copy))


def lay_out(root: Path, names: list[str], folder: Path) -> list[Loan]:
    """Copy some of a case's folders, links and files into a run's folder."""
    loans, folder = [], folder.resolve()
    for name in names:
        original, copy = root / name, folder / name
        if target := inner_link(original, root):
            copy.symlink_to(target)
        elif original.is_dir():
            copy.mkdir()
        elif loan := _copy(original, copy, folder.parent):
            loans.append(loan)
    return loans


def clear_spares(runs: Path) -> None:
    """Remove the copies that no run is using."""
    for spare in (runs / _SPARES).glob("*/*"):
        spare.unlink(missing_ok=True)


def wide_encoding(path: Path) -> str:
    """Return the form of UTF-16 or UTF-32 in which a file is a text, with its order of bytes."""
    with path.open("rb") as source:
        if not (marked_encoding(start := source.read(2**13)) and b"\0" in start):
            return ""
        for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
            head = start.decode(encoding, "replace")
            # In the wrong order of bytes, a deck's digits and blanks become rare characters.
            if "\0" not in head and sum(map(str.isascii, head)) > len(head) / 2:
                with suppress(UnicodeError):
                    return "" if "\0" in path.read_bytes().decode(encoding) else encoding
    return ""


def read_if_text(path: Path) -> str:
    """Return the text of a file, whatever its encoding, if it has a brace and is not binary."""
    with path.open("rb") as source:
        if b"\0" in (start := source.read(2**13)):
            encoding = wide_encoding(path)
            return (start + source.read()).decode(encoding) if encoding else ""
        data = start + source.read()
    return data.decode(errors="surrogateescape") if b"{" in data and b"\0" not in data else ""
