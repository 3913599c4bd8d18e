"""Skim a log that is too large to hold: keep its end, and the last few of each kind of line."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import BinaryIO

from .._runs.journal.run import Reading
from .._tables.decoding import marked_encoding
from .logs import ESCAPES, GAP, as_text

_LARGE, _TAIL, _BLOCK = 2**23, 2**20, 2**13  # Bytes.
_MOST_KEPT, _MOST_SOUGHT = 2**23, 12  # Bytes, and names. With more, the log is read whole.
_OFTEN = 16  # The last so many blocks with a kind of line are kept.
_NUMBERS, _RETURNS = b"0123456789+-. \t", bytes.maketrans(b"\r", b"\n")
_BRACKETED = re.compile(rb"\n[:,TZ]*+(?:[A-Z]*+\[[^]\n]*+])++(?!\n)")
_ESCAPES = re.compile(ESCAPES.pattern.encode())


def _kinds(block: bytes, digits: bytes) -> set[bytes]:
    """Return the lines less their numbers, and less what a logger puts in brackets."""
    for exponent in (b"e-", b"e+", b"E-", b"E+"):
        block = block.replace(exponent, b"")
    return set(_BRACKETED.sub(b"\n", b"\n" + block.translate(_RETURNS, digits)).split(b"\n"))


def _blocks_backwards(source: BinaryIO, end: int) -> Iterator[tuple[int, bytes]]:
    """Yield whole lines with their place, some thousands of bytes at a time, from the end."""
    size = _TAIL
    while end > 0:
        source.seek(start := max(0, end - size))
        block = source.read(end - start)
        cut = (block.find(b"\n", 0, -1) + 1 or block.find(b"\r", 0, -2) + 1) if start else 0
        if start and not cut:
            size *= 2
            continue
        yield start + cut, block[cut:]
        end, size = start + cut, _BLOCK


@dataclass(frozen=True)
class Skim:
    """What is kept of a log, with `GAP` for each of its `gaps`, and the kinds that came `often`."""

    path: Path
    text: str
    gaps: list[tuple[int, int]]
    often: bytes
    digits: bytes

    def is_last(self, name: str, place: int) -> bool:
        """Tell whether no gap after a place in the text may state a name again."""
        word = re.escape(name.split()[-1].encode())
        search = re.compile(word + rb"""(?<!\w%b)["']?[ \t]*+[=:\x1b]""" % word).search
        with self.path.open("rb") as source:
            for start, end in self.gaps[self.text.count(GAP, 0, place + 1) :]:
                for offset in range(start, end, _TAIL):
                    source.seek(offset)
                    if search(source.read(min(_TAIL + _BLOCK, end - offset))):
                        return False
        return True


def skim(path: Path, names: Sequence[str], phrases: Sequence[str]) -> Skim | None:
    """Keep lines that may state an output or one of some `names`, and a line with each phrase.

    Return None if the log is better read whole.
    """
    if (size := path.stat().st_size) < _LARGE or any("\n" in phrase for phrase in phrases):
        return None
    # Digests and addresses would make every line a kind of its own.
    skims = (_skim(path, size, names, phrases, x) for x in (_NUMBERS, _NUMBERS + b"abcdef"))
    return next(filter(None, skims), None)


def _skim(
    path: Path, size: int, names: Sequence[str], phrases: Sequence[str], digits: bytes
) -> Skim | None:
    letters = (word for name in names for word in re.findall("[a-z]+", name.lower()))
    words = {b"=", b"{", *(word.encode().translate(None, digits) for word in letters)}
    may_matter = re.compile(b"|".join(map(re.escape, words)), re.IGNORECASE).search
    sought = {p.encode(code, "replace") for p in phrases for code in ("utf-8", "cp1252")}
    counts, parts, total = Counter[bytes](), list[tuple[int, int, bool]](), 0
    with path.open("rb") as source:
        if marked_encoding(source.read(_BLOCK)) not in (None, "utf-8"):
            return None
        for start, raw in _blocks_backwards(source, size):
            block = _ESCAPES.sub(b"", raw) if b"\x1b" in raw else raw
            counts.update(kinds := [kind for kind in _kinds(block, digits) if may_matter(kind)])
            sought -= (found := {phrase for phrase in sought if phrase in block})
            is_kept = not parts or bool(found) or any(counts[kind] <= _OFTEN for kind in kinds)
            if is_kept and parts:  # A list or an object may go on in the next block.
                parts[-1] = *parts[-1][:2], True
            parts.append((start, start + len(raw), is_kept))
            if (total := total + len(raw) * is_kept) > _MOST_KEPT or b"\0" in block:
                return None
        texts, gaps = [], []
        for is_kept, group in groupby(reversed(parts), itemgetter(2)):
            spans = [*group]
            source.seek(start := spans[0][0])
            texts.append(as_text(source.read(spans[-1][1] - start)) if is_kept else GAP)
            gaps += [] if is_kept else [(start, spans[-1][1])]
    often = b"\n".join(kind for kind in counts if counts[kind] > _OFTEN).lower()
    return Skim(path, "".join(texts), gaps, often, digits)


def is_sure(answer: Reading, text: str, skims: Sequence[Skim]) -> bool:
    """Tell whether a skimmed text gives what the whole would.

    Above its end, a table may be cut, and a name may come again among the lines that look alike.
    """
    end, doubtful = text.rfind(GAP), []
    for name, line in answer.lines.items():
        if line.words == ["table"] and (line.place < end or len(answer.values) > 1000):
            return False
        letters = (line.name or name).split()[-1].encode().translate(None, skims[0].digits).lower()
        if line.place < end and (len(skims) > 1 or letters in skims[0].often):
            doubtful.append((line.name or name, line.place))
    if doubtful and (len(doubtful) > _MOST_SOUGHT or len(skims) > 1):
        return False
    start = text.find(skims[0].text) if doubtful else 0
    return all(skims[0].is_last(name, max(0, place - start)) for name, place in doubtful)
