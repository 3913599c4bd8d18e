"""A journal as rows of text in one order and one notation, however a spreadsheet has saved it."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ..._runtime.spelling import fold
from ..._tables import decoding
from ..._tables.dialects import Row, is_comment, split_lines
from ..._tables.numerals import GROUPED, SPACES, is_missing, is_numeral, plain_numeral, read_cell
from ..._tables.writing import as_spreadsheet_text, from_spreadsheet_text

LEADING, TRAILING = ["run", "batch", "status"], ["check", "message"]
AIMED_STATUS = "aimed "  # It stands before the status of an aimed run.
WORKBOOK, PARQUET = "workbook", "parquet"
_MAGIC = {b"PK\x03\x04": WORKBOOK, b"PAR1": PARQUET}
_HEADER = re.compile(r"(?im)^(?=.*\brun\b)(?=.*\bbatch\b)(?=.*\bstatus\b).*")
_HEAD = 2**16  # Bytes in which the header starts.


@dataclass
class Entry:
    """One run as text. It has a cell for each of the table's `names`, and for each `own` column."""

    line: int
    number: int
    batch: int
    status: str
    cells: list[str]
    check: str
    message: str
    own: list[str]

    @property
    def has_failed(self) -> bool:
        """Whether the run counts as crashed."""
        return self.status.endswith("failed")


@dataclass
class JournalTable:
    """`names` are those of the inputs and outputs, and `own` those of the user's columns.

    `struck` has the runs whose lines start with #. A table that `is_plain` is written as a study
    writes it, and one that `needs_backup` would lose something if it were. `kind` is
    empty for text.
    """

    path: Path
    names: list[str]
    own: list[str] = field(default_factory=list)
    entries: list[Entry] = field(default_factory=list)
    struck: set[int] = field(default_factory=set)
    is_plain: bool = False
    needs_backup: bool = False
    kind: str = ""


@dataclass
class Cells:
    """A file's header, and the rows under it. A kill may have cut the last, if that `is_open`."""

    header: list[str]
    rows: list[Row]
    kind: str = ""
    is_open: bool = False
    has_more: bool = False  # It has a title, or letters that may have been misread.
    is_plain: bool = False


def _text_cells(data: bytes, path: Path, encoding: str | None) -> Cells | None:
    if not _HEADER.search(
        data[:_HEAD].replace(b"\0", b"").decode("ascii", "ignore").replace("\r", "\n")
    ):
        return None
    if not decoding.marked_encoding(data):  # A power cut leaves zeros, and a kill half a letter.
        data = re.sub(rb"[\0\x80-\xff]++\Z", b"", data) if data[-1] not in range(1, 128) else data
    # A study writes UTF-8, whatever the encoding of the other files.
    is_legacy = not decoding.marked_encoding(data) and data.decode(errors="ignore").encode() != data
    text = decoding.decode(data, path, encoding if is_legacy else None)
    lines = text.split("\n")
    for place, line in enumerate(lines[:100]):
        for separator in ",;\t|" if _HEADER.match(line) else "":
            rows = _rows(lines[place:], separator, place + 1, path)
            _, header = next(rows, (0, []))
            if {*LEADING} <= {*map(fold, header)}:
                body = [*rows]
                is_plain = separator == "," and not place and text.encode() == data
                is_open = bool(lines[-1]) and (body[-1][0] if body else place + 1) == len(lines)
                return Cells(header, body, "", is_open, place > 0 or is_legacy, is_plain)
    return None


def _rows(lines: list[str], separator: str, start: int, path: Path) -> Iterator[Row]:
    last = lines[-1] + '"' * (lines[-1].count('"') % 2)  # A kill may have cut a message short.
    try:
        yield from split_lines([*lines[:-1], last] if last else lines[:-1], separator, start)
    except ValueError as error:
        raise ValueError(f"{path}, {error}") from None


def find_cells(data: bytes, path: Path, encoding: str | None, sheet: str | None) -> Cells | None:
    """Return the cells of a file that has a journal's first columns."""
    if not (kind := next((_MAGIC[start] for start in _MAGIC if data.startswith(start)), "")):
        return _text_cells(data, path, encoding)
    from ..._tables import parquet, workbooks

    if kind == WORKBOOK:
        grid = (
            workbooks.workbook_rows(data, path, sheet) if workbooks.has_word(data, "batch") else []
        )
    else:
        names, columns, _ = parquet.read_columns(data, path)
        if not {*LEADING} <= {*map(fold, names)}:
            return None
        grid = [names, *map(list, zip(*(column.to_pylist() for column in columns), strict=True))]
    for place, header in enumerate(grid[:100]):
        if {*LEADING} <= {*map(fold, header)}:
            return Cells(header, [*enumerate(grid[place + 1 :], place + 2)], kind)
    return None


def header_of(columns: Sequence[str]) -> list[str]:
    """Return the header that a study writes over some inputs and outputs."""
    return [*LEADING, *map(as_spreadsheet_text, columns), *TRAILING]


def match_names(wanted: Sequence[str], names: Sequence[str]) -> list[int | None]:
    """Return the place of each wanted name among others, if it has one. No place is given twice."""
    found: list[int | None] = [None] * len(wanted)
    free = dict(enumerate(names))
    for spell in (str, fold):
        places: dict[str, list[int]] = {}
        for place, name in free.items():
            places.setdefault(spell(name), []).append(place)
        for index, name in enumerate(wanted):
            if found[index] is None and places.get(spell(name)):
                found[index] = place = places[spell(name)].pop(0)
                del free[place]
    return found


def _fixed_columns(header: Sequence[str]) -> list[int | None]:
    """Return the places of a journal's own columns. An output may be named as one of them."""
    folded = [*map(fold, header)]
    pairs = [j for j in range(len(folded)) if folded[j : j + 2] == TRAILING]
    last = [max((j for j, x in enumerate(folded) if x == n), default=None) for n in TRAILING]
    return [*map(folded.index, LEADING), *([pairs[-1], pairs[-1] + 1] if pairs else last)]


def _notation(rows: Sequence[Row], check: int | None) -> Callable[[str], str]:
    """Return what rewrites a number with a decimal point, and with no mark for thousands."""
    cells = [c for _, row in rows[:100] for c in (row if check is None else row[check : check + 1])]
    marks = [m for cell in cells for m in ".," if m in cell and plain_numeral(cell, m)]
    decimal = max(".,", key=marks.count)
    grouped, others = re.compile(GROUPED[decimal]), f"[{',' if decimal == '.' else '.'}{SPACES}]"

    def plain(cell: str) -> str:
        bare = re.sub(others, "", cell) if grouped.match(cell) else cell
        return plain_numeral(bare, decimal) or cell.strip()

    return plain


def _recorded_columns(
    cells: Cells, fixed: list[int | None], known: Sequence[str], inputs: Sequence[str]
) -> list[int]:
    """Return the places of the inputs and outputs, in the order of those that are `known`."""
    header, (_, _, status, check, message) = cells.header, fixed
    free = [j for j in range(len(header)) if j not in fixed]
    inner = [j for j in free if (status or 0) < j < (len(header) if check is None else check)]
    titles = [from_spreadsheet_text(header[j]) for j in free]
    found = [None if k is None else free[k] for k in match_names(known or inputs, titles)]
    if known:
        return [j for j in found if j is not None]
    whole = [
        row
        for _, row in cells.rows
        if len(row) == len(header) and fold(row[status or 0]).endswith("ok")
        if message is None or not row[message]
    ]

    def is_output(column: int) -> bool:
        numerals = sum(is_numeral(row[column]) for row in whole)
        is_full = not any(is_missing(row[column]) for row in whole)
        return bool(header[column]) and is_full and (2 * numerals >= len(whole) or not inputs)

    taken, others = {*found}, [j for j in inner if j not in found]
    taken |= {*filter(is_output, others)} or {*others[:1]}
    return [j for j in free if j in taken]


def _whole_number(cell: str) -> int | None:
    number = read_cell(cell)
    return int(number) if number.is_integer() else None


def _status(cell: str, has_values: bool) -> str:
    word = fold(cell)
    told = [status for status in ("failed", "planned", "ok") if word.endswith(status)]
    status = told[0] if told else "ok" if has_values else "planned"
    return AIMED_STATUS + status if word.startswith(AIMED_STATUS.strip()) else status


def as_journal(
    cells: Cells, path: Path, known: Sequence[str], inputs: Sequence[str]
) -> JournalTable | None:
    """Return the runs. `known` has the columns that the study wrote, if anything tells them."""
    header, fixed = cells.header, _fixed_columns(cells.header)
    if None in fixed and not known:
        return None
    run, batch, status, check, message = fixed
    recorded = _recorded_columns(cells, fixed, known, inputs)
    own = sorted({*range(len(header))} - {*fixed, *recorded})
    own = [j for j in own if header[j] or any(row[j : j + 1] > [""] for _, row in cells.rows)]
    titles = [[from_spreadsheet_text(header[j]) for j in part] for part in (recorded, own)]
    table = JournalTable(path, titles[0], titles[1], needs_backup=cells.has_more, kind=cells.kind)
    is_in_order = [*fixed[:3], *recorded, *fixed[3:], *own] == [*range(len(header))]
    table.is_plain = cells.is_plain and is_in_order and not cells.is_open
    plain, needed = _notation(cells.rows, check), max([*recorded, check or 0]) + 1
    last = max((_whole_number("".join(row[run:][:1])) or 0 for _, row in cells.rows), default=0)
    seen = set()
    for line, row in cells.rows:
        is_last = cells.is_open and line == cells.rows[-1][0]
        if is_last and len(row) < min(needed + 1, len(header)):
            break
        if is_comment(row) or row == header or not any(map(str.strip, row)):
            cell = row[run or 0] if len(row) >= needed else ""
            table.struck |= {*map(int, re.findall(r"^\W*(\d+)\W*$", cell))}
            table.needs_backup, table.is_plain = table.needs_backup or is_comment(row), False
            continue
        # Some programs leave out the empty cells at a line's end.
        is_short = len(row) < len(header) and not (
            len(row) >= needed and is_numeral(row[needed - 1]) and not is_numeral(row[status or 0])
        )
        if is_short or any(row[len(header) :]):
            raise ValueError(
                f"{path}, line {line} is damaged: its cells do not match the header. Mend it, or "
                "start it with #."
            )
        table.is_plain &= len(row) == len(header)
        row = [*row[: len(header)], *[""] * (len(header) - len(row)), ""]
        values = [row[j] for j in recorded]
        if not (table.is_plain and _are_bare(values)):
            values, before = [*map(plain, values)], values
            table.is_plain &= values == before
        words = [row[-1 if j is None else j] for j in (run, batch, status, check, message)]
        number, mark = _whole_number(plain(words[0])), plain(words[3])
        if number is None and not any(map(is_numeral, values)):  # Units, or a user's note.
            table.needs_backup, table.is_plain = True, False
            continue
        state = _status(words[2], not any(map(is_missing, values)))
        if number is None and not is_missing(words[0]):
            raise ValueError(
                f"{path}, line {line} is damaged: {words[0][:40]!r} is not a run. Remove the line, "
                "or start it with #."
            )
        if number is None:  # It was added by hand, and counts as given.
            number, table.is_plain = (last := last + 1), False
        if (key := (number, state, *values)) in seen:
            table.is_plain = False
            continue
        seen.add(key)
        theirs = [plain(row[j]) if "," in row[j] else row[j] for j in own]
        text, turn = from_spreadsheet_text(words[4]), _whole_number(plain(words[1])) or 0
        table.entries.append(Entry(line, number, turn, state, values, mark, text, theirs))
    return table


def _are_bare(cells: Sequence[str]) -> bool:
    """Tell at once that no cell needs rewriting, since a series may have thousands."""
    return not re.search(r"[^-+.\de]", "".join(cells))
