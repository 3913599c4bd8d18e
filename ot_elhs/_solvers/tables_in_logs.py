"""The last table of a log, or a file that is a table."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._runtime.types import Floats
from .._tables.numerals import is_numeral, plain_numeral, read_cell
from .numbers_in_logs import looks_numeric
from .statements import lines_backwards

_RULE = re.compile(r"[\s=_+|:-]*")
_UNITS = re.compile(r"(?:[\s,;|#]*+(?:\[[^][]*]|\([^()]*\)))++[\s|]*")


@dataclass(frozen=True)
class Columns:
    """A table's numbers, of shape (columns, rows). `fault` says why it is not whole."""

    names: list[str]
    values: Floats
    place: int = 0
    fault: str = ""
    has_bare_first: bool = False

    @property
    def is_indexed(self) -> bool:
        """Whether the first column has no name and counts the rows, as pandas' index does."""
        is_bare = self.has_bare_first or self.names[0] in ("", "Unnamed: 0")
        first = self.values[0]
        return (
            is_bare
            and len(self.names) > 1
            and bool((first % 1 == 0).all() and (np.diff(first) > 0).all())
        )


def _cells(line: str) -> list[str]:
    return re.split(r"\s*+[,;|]\s*+|\s++", line.strip().lstrip("#| ").rstrip("|,; "))


def _header(line: str, width: int) -> list[str] | None:
    """Return a line as the names of so many columns. Names with blanks need a wider separator."""
    if "=" in line or "{" in line:
        return None
    bare = line.strip().lstrip("#%| ").rstrip("|,; ")
    for names in (_cells(bare), re.split(r"\s*+[,;|]\s*+|\s\s++|\t", bare)):
        if len(names) == width and not any(map(plain_numeral, names)):
            return [name.strip("\"'") for name in names]
    return None


def _printed_frame(line: str, rows: list[list[str]]) -> list[str] | None:
    """Return the header of a data frame that pandas has printed, with no name over its index."""
    is_counted = [row[0] for row in rows] == [*map(str, range(len(rows)))] and len(rows) > 1
    names = _header(line, len(rows[0]) - 1) if is_counted and line[:1].isspace() else None
    return names and ["", *names]


def _is_row(cells: list[str]) -> bool:
    """A row may have lost some of its numbers, or all of them."""
    return bool(cells[0]) and all(map(looks_numeric, cells))


def _rows_below(text: str, start: int) -> tuple[list[list[str]], int]:
    """Return the rows under the line at a place, and where they end."""
    rows, end = list[list[str]](), text.find("\n", start) + 1
    while 0 < end < len(text):
        stop = text.find("\n", end) + 1 or len(text)
        cells = _cells(line := text[end:stop])
        is_spoilt = bool(rows) and len(cells) == len(rows[0]) > 1 and plain_numeral(cells[0])
        if (_is_row(cells) and line.strip() != "-") or is_spoilt:
            rows.append(cells)
        elif not (_RULE.fullmatch(line) or _UNITS.fullmatch(line)) or (rows and not line.strip()):
            break
        end = stop
    return rows, end


def _as_columns(names: list[str], rows: list[list[str]], place: int) -> Columns:
    ragged = [" ".join(row) for row in rows if len(row) != len(names)]
    values = np.array([[*map(read_cell, row)] for row in rows if len(row) == len(names)])
    fault = f"the row {ragged[-1][:80]!r} does not fit its header" if ragged else ""
    return Columns(names, values.reshape(-1, len(names)).T, place, fault)


def _pages(text: str, title: str, rows: list[list[str]], place: int) -> list[list[str]]:
    """Put before some rows the pages on which their first column counts up to them."""
    pages = [rows]
    while len(rows[0]) > 1 and (found := text.rfind(f"{title}\n", 0, place)) >= 0:
        earlier, end = _rows_below(text[found:place], 0)
        is_adjacent = _RULE.fullmatch(text, found + end, place)
        if not (earlier and is_adjacent and read_cell(earlier[-1][0]) < read_cell(pages[-1][0][0])):
            break
        pages.append(earlier)
        place = found
    return [row for page in reversed(pages) for row in page] if len(pages[-1]) > 1 else rows


def _goes_on(below: str, last: list[str]) -> bool:
    """Tell whether the next row after a table counts on from its last, under no new header."""
    above = ""
    for line in filter(str.strip, below.splitlines()):
        if _is_row(cells := _cells(line)) and plain_numeral(cells[0]):
            is_new = ":" not in above and _header(above, len(cells))
            is_alike = len(cells) == len(last) > 1 and not is_new
            return is_alike and read_cell(cells[0]) > read_cell(last[0])
        above = above if _RULE.fullmatch(line) else line
    return False


def read_last_table(
    text: str,
    may_matter: Callable[[str], Any],
    is_wanted: Callable[[list[str]], bool],
    *,
    is_named: bool,
) -> Columns | None:
    """Return the last table whose header is wanted. One that `is_named` counts even if spoilt."""

    def may_be_header(lines: str) -> Any:
        return ("\n" in lines or "=" not in lines) and may_matter(lines)

    bare: set[tuple[str, ...]] = set()  # Later headers, with no rows under them.
    for place, line in lines_backwards(text, may_be_header):
        if _RULE.fullmatch(line) or _UNITS.fullmatch(line):
            continue
        if _is_row(cells := _cells(line)) or plain_numeral(cells[0]):
            continue
        rows, end = _rows_below(text, place)
        if not rows:
            bare.add(tuple(cells))
        elif (names := _header(line, len(rows[0])) or _printed_frame(line, rows)) and is_wanted(
            names
        ):
            if tuple(cells) in bare:
                return Columns(
                    names, np.empty((len(names), 0)), len(text), "its last table is empty"
                )
            is_title = len(names) == 1 and not (re.fullmatch(r"\w+", names[0]) and place < 3)
            if is_title and not is_named:  # The number under it might be anything.
                return None
            table = _as_columns(names, _pages(text, line, rows, place), place)
            is_broken = _goes_on(text[end : end + 2**12], rows[-1])
            return replace(table, fault="other text interrupts its table") if is_broken else table
        elif (names := _header(line, len(cells))) and is_wanted(names) and is_named:
            return _as_columns(names, rows, place)
    return None


def read_bare_table(text: str) -> Columns | None:
    """Return a text that is rows of numbers and nothing else, with the columns y0, y1 and so on."""
    rows, end = _rows_below(text := f"\n{text}", 0)
    if not (rows and plain_numeral(rows[0][0])) or text[end:].strip():
        return None
    return _as_columns([f"y{j}" for j in range(len(rows[0]))], rows, 0)


def _holds_only_numbers(text: str) -> bool:
    words = re.finditer(r"^[ \t]*+[#%].*|([^\s;]+)", text, re.MULTILINE)
    return all(not word[1] or is_numeral(word[1]) or _is_row(_cells(word[1])) for word in words)


def read_table_file(path: Path, text: str, wanted: Sequence[str]) -> Columns | None:
    """Return a file in any of the forms that files of runs may have, if it is a table."""
    from .._tables.cells import parse_column
    from .._tables.reading import read_table

    with suppress(ValueError):
        table = read_table(path, [], None, None)
        names = table.names or [""] * len(table.columns)
        kept = [j for j, name in enumerate(names) if j in table.numeric or name in wanted]
        values = np.array([parse_column(table.columns[j], table.decimal)[0] for j in kept])
        is_bare = len(kept) == len(names) and ("\0" in text or _holds_only_numbers(text))
        if values.size and (table.names or is_bare):
            titles = [names[j] or f"y{k}" for k, j in enumerate(kept)]
            return Columns(titles, values, has_bare_first=bool(table.names) and not names[kept[0]])
    return None
