"""Writing files safely, for the command and for the journal of a study."""

import os
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_PLAIN_NUMBER = re.compile(r"[-+](\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def as_spreadsheet_text(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    is_risky = _FORMULA.match(text) and not _PLAIN_NUMBER.fullmatch(text)
    return f"'{text}" if is_risky else text


def from_spreadsheet_text(text: str) -> str:
    """Undo `as_spreadsheet_text`."""
    return text[1:] if text[:1] == "'" and _FORMULA.match(text[1:]) else text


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
