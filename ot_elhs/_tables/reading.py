"""Read a file into a table of text cells. Arrow splits the ordinary lines, and Python the rest."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .._runtime.types import Flags, Integers
from .._runtime.warning import note
from . import decoding, parquet, workbooks
from .arrays import positions, texts, to_numpy
from .cells import thousands_mark, ungrouped
from .dialects import (
    BLANKS,
    COMMENT,
    Row,
    filled_width,
    find_decimal_mark,
    find_separator,
    is_comment,
    split_lines,
)
from .layout import Layout
from .numerals import SPACES
from .writing import as_spreadsheet_text

_HEAD = 300  # The number of rows from which the layout is learnt.


@dataclass
class Table:
    """A file's runs as text. `names` is None if the file has no header.

    `numeric` lists the columns of numbers, and `worded` those of known levels that are words.
    """

    path: Path
    names: list[str] | None
    is_header_commented: bool
    decimal: str
    numeric: list[int]
    columns: list[pa.Array]
    lines: Integers
    worded: Sequence[int] = ()

    def cell(self, row: int, column: int) -> str:
        """Return one cell."""
        return self.columns[column][row].as_py()

    def place(self, row: int, column: int) -> str:
        """Say where a cell is, for a message."""
        name = f" ({self.names[column]})" if self.names and self.names[column] else ""
        return f"{self.path}, line {self.lines[row]}, column {column + 1}{name}"


class _Text:
    """The lines of a text file. `reached` is the number of the last one handed out."""

    def __init__(self, text: str, path: Path, wanted: Sequence[str]) -> None:
        self.names = tuple(name.splitlines()[0] for name in wanted if COMMENT.match(name))
        self.path, self.reached = path, 0
        self.lines = pc.split_pattern(texts([text]), "\n").values
        content = (x for x in self._from(1) if x.strip(" \t,;") and not COMMENT.match(x))
        self.separator = find_separator(list(islice(content, _HEAD)), path)
        self.first = 2 if text[:5].lower().lstrip('"').startswith("sep=") else 1
        self._marks = {mark for mark in f'.,"{SPACES}' if mark in text}

    def may_group(self, decimal: str) -> bool:
        """Tell whether any cell can hold a thousands separator. Most large files have none."""
        return bool(self._marks - {decimal, '"', "" if '"' in self._marks else self.separator})

    def _from(self, number: int) -> Iterator[str]:
        for index in range(number - 1, len(self.lines)):
            self.reached = index + 1
            yield self.lines[index].as_py()

    def rows(self, number: int) -> Iterator[Row]:
        """Yield the rows from a line on."""
        try:
            yield from split_lines(self._from(number), self.separator, number, self.names)
        except ValueError as error:
            raise ValueError(f"{self.path}, {error}") from None

    def _split(self, width: int, header: int | None) -> tuple[pa.Array, Integers, Flags]:
        """Return all cells, where each line's start, and which lines are plainly runs."""
        if self.separator == BLANKS:
            parts = pc.utf8_split_whitespace(pc.utf8_trim_whitespace(self.lines))
        else:
            parts = pc.split_pattern(self.lines, self.separator)
        cells, starts = parts.values, to_numpy(parts.offsets)
        odd = np.diff(starts) != width
        odd |= to_numpy(pc.match_substring_regex(self.lines, r'^([\s"]*[#%/]|[^0-9]*$)'))
        if header is not None:
            odd |= to_numpy(pc.equal(self.lines, self.lines[header - 1]))
        if pc.any(pc.match_substring(self.lines, '"')).as_py():
            bare = pc.ascii_trim(cells, '"')
            quotes = to_numpy(pc.count_substring(cells, '"'))
            is_wrapped = to_numpy(pc.and_(pc.starts_with(cells, '"'), pc.ends_with(cells, '"')))
            tangled = np.flatnonzero(quotes != 2 * is_wrapped)
            cells, odd[np.searchsorted(starts, tangled, side="right") - 1] = bare, True
        return cells, starts[:-1], ~odd

    def body(
        self, first: int, width: int, header: int | None
    ) -> tuple[pa.Array, Integers, Integers, list[Row]]:
        """Return the cells, starts and line numbers of the plain runs, and then the other rows."""
        cells, starts, plain = self._split(width, header)
        self.reached, others = first - 1, []
        for number in (np.flatnonzero(~plain) + 1).tolist():
            if number > self.reached:  # A quoted cell may run over several lines.
                others.append(next(self.rows(number)))
                plain[number : self.reached] = False
        plain[: first - 1] = False
        return cells, starts[plain], np.flatnonzero(plain) + 1, others


def _take_head(rows: Iterable[Row]) -> list[Row]:
    head, counted = [], 0
    for row in rows:
        if filled_width(row[1]):
            head.append(row)
            counted += not is_comment(row[1])
            if counted == _HEAD:
                break
    return head


def _runs_among(rows: Iterable[Row], width: int, header: Row | None, path: Path) -> Iterator[Row]:
    for line, cells in rows:
        # A header comes again where files were joined.
        if is_comment(cells) or not filled_width(cells) or (header and cells == header[1]):
            continue
        if len(cells) < width or filled_width(cells) > width:
            raise ValueError(
                f"{path}, line {line}, column {min(len(cells), width) + 1}: the row has "
                f"{len(cells)} cells, but the table has {width} columns. Complete the row "
                "(NA marks a missing value), remove it, or start it with #."
            )
        yield line, cells[:width]


def read_table(
    path: Path,
    wanted: Sequence[str],
    encoding: str | None,
    sheet: str | None,
    levels: Sequence[str] = (),
    data: bytes | None = None,
) -> Table:
    """Read any kind of file. The `wanted` names help to spot the header, and `levels` the runs."""
    data, text = decoding.read_bytes(path) if data is None else data, None
    if parquet.is_parquet(data):
        titles, columns, numeric = parquet.read_columns(data, path)
        # Its names are as they are, unless it was made from our CSV and kept an apostrophe.
        escaped = {as_spreadsheet_text(name): name for name in wanted if name not in titles}
        titles = [title if title in wanted else escaped.get(title, title) for title in titles]
        return Table(path, titles, False, ".", numeric, columns, 1 + np.arange(len(columns[0])))
    if workbooks.is_workbook(data):
        others = list(enumerate(workbooks.workbook_rows(data, path, sheet), 1))
        separator, head = "\t", _take_head(others)
    else:
        text = _Text(decoding.decode(data, path, encoding), path, wanted)
        separator, head = text.separator, _take_head(text.rows(text.first))
    del data
    layout = Layout(head, separator, wanted, path, levels)
    if layout.start == len(head):
        raise ValueError(f"{path}: no row of numbers was found below line {head[-1][0]}.")
    width = max(layout.width, filled_width(layout.names or []))
    first, header = head[layout.start][0], layout.header
    if layout.units:
        note(f"note: {path}, line {layout.units[0]} is taken as units, and skipped.")
    if text is None:
        cells, others = texts([]), others[first - 1 :]
        starts: Integers = np.arange(0)
        lines = starts
    else:
        cells, starts, lines, others = text.body(first, width, header and header[0])
    others = [row for row in others if not layout.units or row[1] != layout.units[1]]
    others = list(_runs_among(others, width, header, path))
    starts = np.r_[starts, len(cells) + width * np.arange(len(others))]
    cells = pa.chunked_array([cells, texts([c for _, row in others for c in row])])
    lines = np.r_[lines, np.array([line for line, _ in others], int)]
    order = np.argsort(lines, kind="stable")
    cells = cells.combine_chunks() if others else cells.chunk(0)
    columns = [cells.take(positions(starts[order] + column)) for column in range(width)]
    names = layout.names and (layout.names + [""] * width)[:width]
    decimal = find_decimal_mark(layout.runs, separator, path)
    numeric = [j for j in layout.numeric if j not in layout.worded]
    if text is None or text.may_group(decimal):
        columns = [ungrouped(c, decimal) if j in numeric else c for j, c in enumerate(columns)]
    for j in numeric if text is not None else ():
        if mark := thousands_mark(columns[j]):
            columns[j] = pc.replace_substring(columns[j], mark, "")
            name = names[j] if names else f"column {j + 1}"
            note(f"note: {path}: {name} is read as whole numbers, with {mark!r} for thousands.")
    return Table(
        path, names, layout.commented, decimal, numeric, columns, lines[order], layout.worded
    )
