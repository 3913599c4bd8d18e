"""Skim a log that is too large to hold: keep its end, and the last few of each kind of line."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from .._runs.journal.run import Reading
from .._tables.decoding import marked_encoding
from .logs import GAP, as_text

_LARGE, _TAIL, _BLOCK = 2**23, 2**20, 2**13  # Bytes.
_MOST_KEPT = 2**24
_OFTEN = 16  # The last so many blocks with a kind of line are kept.
_NUMBERS, _RETURNS = b"0123456789+-. \t", bytes.maketrans(b"\r", b"\n")
_BRACKETED = re.compile(rb"\n[:,TZ]*+(?:[A-Z]*+\[[^]\n]*+])++(?!\n)")
_ESCAPES = re.compile(rb"\x1b\[[0-?]*+[ -/]*+[@-~]")


def _kinds(block: bytes) -> set[bytes]:
    """Return the lines less their numbers, and less what a logger puts in brackets."""
    for exponent in (b"e-", b"e+", b"E-", b"E+"):
        block = block.replace(exponent, b"")
    return set(_BRACKETED.sub(b"\n", b"\n" + block.translate(_RETURNS, _NUMBERS)).split(b"\n"))


def _blocks_backwards(source: BinaryIO, end: int) -> Iterator[bytes]:
    """Yield whole lines, some thousands of bytes at a time, from the end."""
    size = _TAIL
    while end > 0:
        source.seek(start := max(0, end - size))
        block = source.read(end - start)
        cut = (block.find(b"\n", 0, -1) + 1 or block.find(b"\r", 0, -2) + 1) if start else 0
        if start and not cut:
            size *= 2
            continue
        yield block[cut:]
        end, size = start + cut, _BLOCK


@dataclass(frozen=True)
class Skim:
    """What is kept of a log, with `GAP` for what is not, and how often each kind of line came."""

    text: str
    counts: Counter[bytes]


def skim(path: Path, names: Sequence[str], phrases: Sequence[str]) -> Skim | None:
    """Keep lines that may state an output or one of some `names`, and a line with each phrase.

    Return None if the log is better read whole.
    """
    if (size := path.stat().st_size) < _LARGE or any("\n" in phrase for phrase in phrases):
        return None
    words = {w.encode() for name in names for w in re.findall("[a-z]+", name.lower())} | {
        b"=",
        b"{",
    }
    may_matter = re.compile(b"|".join(map(re.escape, words)), re.IGNORECASE).search
    sought = {p.encode(code, "replace") for p in phrases for code in ("utf-8", "cp1252")}
    counts, kept, total, later = Counter[bytes](), list[bytes](), 0, b""
    with path.open("rb") as source:
        if marked_encoding(source.read(_BLOCK)) not in (None, "utf-8"):
            return None
        for block in _blocks_backwards(source, size):
            block = _ESCAPES.sub(b"", block) if b"\x1b" in block else block
            counts.update(kinds := [kind for kind in _kinds(block) if may_matter(kind)])
            sought -= (found := {phrase for phrase in sought if phrase in block})
            if kept and not (found or any(counts[kind] <= _OFTEN for kind in kinds)):
                kept += [GAP.encode()] * bool(later and kept[-1] != GAP.encode())
                later = block
                continue
            kept += [later, block]  # A list or an object may go on in the next block.
            total, later = total + len(later) + len(block), b""
            if total > _MOST_KEPT or b"\0" in block:
                return None
    return Skim(as_text(b"".join([GAP.encode() * bool(later), *reversed(kept)])), counts)


def is_sure(answer: Reading, text: str, skims: Sequence[Skim]) -> bool:
    """Tell whether a skimmed text gives what the whole would.

    Above its end, a table may be cut, and a name with a number may have lines that were left out.
    """
    end = text.rfind(GAP)
    for name, line in answer.lines.items():
        if line.words == ["table"] and (line.place < end or len(answer.values) > 1000):
            return False
        if line.place < end and re.search(r"\d", name):
            counts = [each.counts[kind] for each in skims for kind in _kinds(line.text.encode())]
            if not 0 < max(counts) <= _OFTEN:
                return False
    return True
