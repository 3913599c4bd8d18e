"""A program's output as plain text, and the line in which it says what went wrong."""

import codecs
import os
import re
from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path
from typing import Any

from .._tables.decoding import marked_encoding

ESCAPES = re.compile(r"\x1b(?:\[[0-?]*+[ -/]*+[@-~]|\([A-Z0-9])")
_WIDE_LINE_END = re.compile(rb"[\r -~]\0\n\0")
_PLAIN_RESULT = re.compile(
    rb"(?:\A|\n\0?)[\t -~]{0,200}?[\t =,:]-?\d[\t\r -~]{0,200}+(?:\n(?!\0)|\Z)"
)
GAP = "\n= <left out> =\n"  # It stands in a large log for what was skimmed over.
_NO_ROOM = "No space left on device", "Disk quota exceeded", "File too large"
_DISK_BLOCK = 4096
_LONGEST_QUOTE = 200
_SEARCHED = 2**20  # Characters at the end of a log, in which its error is sought.
# From the surest sign down. "error = 1e-6" and "0 errors" are no complaints.
_COMPLAINTS = [
    re.compile(rf"^.{{0,200}}?(?:{words}).*", re.MULTILINE)
    for words in (
        r"^[\w.]*(?:Error|Exception):",
        r"\b(?:ERROR|FATAL)\b(?!\s*=)"
        r"|(?i:^[^\w\n]*+(?:error|fatal)\b(?!\s*=)|\berror:(?!\s*[-\d.]+\S*$))",
        r"(?i:\b(?:abort|segmentation|failed\b|cannot\b|can't|could not|not found|no such|denied"
        r"|singular|diverge|not converge))",
    )
]


def _as_windows_1252(error: Any) -> tuple[str, int]:
    """Programs that write to one log may differ in encoding, so each byte is judged alone."""
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


def _decoded(data: bytes) -> str:
    """PowerShell writes UTF-16 and most programs do not, so a log that both add to has each."""
    if b"\n\0" in data and _WIDE_LINE_END.search(data) and _PLAIN_RESULT.search(data):
        return data.replace(codecs.BOM_UTF16_LE, b"").replace(b"\0", b"").decode(errors="replace")
    if (encoding := marked_encoding(data) or "utf-8") != "utf-8":
        return data.decode(encoding, "replace")
    codecs.register_error(__name__, _as_windows_1252)  # Importing the package changes nothing.
    return data.decode(encoding, __name__)


def read_text(path: Path) -> str:
    """Return a file's text, as `as_text` does."""
    return as_text(path.read_bytes())


def read_end(path: Path) -> str:
    """Return as much of a file's end as its error is sought in; nothing if there is no file."""
    if not path.is_file():
        return ""
    with path.open("rb") as source:
        source.seek(max(0, path.stat().st_size - 2 * _SEARCHED) // 4 * 4)
        return as_text(source.read())


def check_whole(sources: Sequence[Path], errors: Sequence[Path]) -> None:
    """Raise a `LookupError` if a full disk has cut some files short, which few programs notice."""
    for text in map(read_end, errors):
        for words in (words for words in _NO_ROOM if words in text):
            raise LookupError(f"its output could not be written whole ({line_with(text, words)})")
    for path in sources:
        if (size := path.stat().st_size) and size % _DISK_BLOCK == 0:
            with path.open("rb") as source:
                source.seek(-_DISK_BLOCK, os.SEEK_END)
                if b"\0" not in (end := source.read()) and end[-1:] not in b"\r\n}]":
                    raise LookupError(
                        f"{path.name} stops within a line at the end of a block, as on a full disk"
                    )


def as_text(data: bytes) -> str:
    """Return a log's text, with plain line ends and without the codes of colours."""
    text = _decoded(data).removeprefix("\ufeff")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return ESCAPES.sub("", text) if "\x1b" in text else text


def quoted(line: str) -> str:
    """Shorten a line for a message."""
    line = " ".join(line[: 10 * _LONGEST_QUOTE].split())
    return line if len(line) <= _LONGEST_QUOTE else f"{line[:_LONGEST_QUOTE]}..."


def line_start(text: str, place: int) -> int:
    """Return where the line at a place starts."""
    return text.rfind("\n", 0, place) + 1


def line_with(text: str, words: str) -> str:
    """Return the first line of a text that holds some words."""
    place = text.index(words)
    start = max(text.rfind("\n", 0, place) + 1, place - _LONGEST_QUOTE // 2)
    return quoted(text[start : place + _LONGEST_QUOTE].partition("\n")[0])


def _with_its_sequel(line: str, below: str) -> str:
    """A message goes on in the lines that are indented further, or in the next after a colon."""
    lines, depth = [other for other in below.splitlines() if other.strip()], indent(line)
    sequel = [*takewhile(lambda other: indent(other) > depth, lines[:2])]
    is_open = line.rstrip().endswith(":") or len(line.split()) < 2
    return quoted(" ".join([line, *(sequel or lines[:is_open])]))


def indent(line: str) -> int:
    """Count the blanks with which a line starts."""
    return len(line) - len(line.lstrip())


def find_complaint(texts: Sequence[str]) -> str:
    """Return the first error that a program reports, as the later ones mostly follow from it."""
    for complaint in _COMPLAINTS:
        for text in (whole[-_SEARCHED:] for whole in texts):
            if found := complaint.search(text):
                return _with_its_sequel(found[0], text[found.end() : found.end() + 1000])
    return ""
