"""A program's output as plain text, and the line in which it says what went wrong."""

import codecs
import re
from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path

from .._tables.decoding import marked_encoding

_ESCAPES = re.compile(r"\x1b(?:\[[0-?]*+[ -/]*+[@-~]|\([A-Z0-9])")
_WIDE_LINE_END = re.compile(rb"[\r -~]\0\n\0")
_PLAIN_RESULT = re.compile(
    rb"(?:\A|\n\0?)[\t -~]{0,200}?[\t =,:]-?\d[\t\r -~]{0,200}+(?:\n(?!\0)|\Z)"
)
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


def _decoded(data: bytes) -> str:
    """PowerShell writes UTF-16 and most programs do not, so a log that both add to has each."""
    if b"\n\0" in data and _WIDE_LINE_END.search(data) and _PLAIN_RESULT.search(data):
        return data.replace(codecs.BOM_UTF16_LE, b"").replace(b"\0", b"").decode(errors="replace")
    return data.decode(marked_encoding(data) or "utf-8", "replace")


def read_text(path: Path) -> str:
    """Return a file's text, with plain line ends and without the codes of colours."""
    text = _decoded(path.read_bytes()).removeprefix("\ufeff")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return _ESCAPES.sub("", text) if "\x1b" in text else text


def quoted(line: str) -> str:
    """Shorten a line for a message."""
    line = " ".join(line[: 10 * _LONGEST_QUOTE].split())
    return line if len(line) <= _LONGEST_QUOTE else f"{line[:_LONGEST_QUOTE]}..."


def line_with(text: str, words: str) -> str:
    """Return the first line of a text that holds some words."""
    place = text.index(words)
    start = max(text.rfind("\n", 0, place) + 1, place - _LONGEST_QUOTE // 2)
    return quoted(text[start : place + _LONGEST_QUOTE].partition("\n")[0])


def _with_its_sequel(line: str, below: str) -> str:
    """A message goes on in the lines that are indented further, or in the next after a colon."""
    lines, depth = [other for other in below.splitlines() if other.strip()], _indent(line)
    sequel = [*takewhile(lambda other: _indent(other) > depth, lines[:2])]
    is_open = line.rstrip().endswith(":") or len(line.split()) < 2
    return quoted(" ".join([line, *(sequel or lines[:is_open])]))


def _indent(line: str) -> int:
    return len(line) - len(line.lstrip())


def find_complaint(texts: Sequence[str]) -> str:
    """Return the first error that a program reports, as the later ones mostly follow from it."""
    for complaint in _COMPLAINTS:
        for text in (whole[-_SEARCHED:] for whole in texts):
            if found := complaint.search(text):
                return _with_its_sequel(found[0], text[found.end() : found.end() + 1000])
    return ""
