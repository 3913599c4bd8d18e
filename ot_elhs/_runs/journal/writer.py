"""Write a journal and its copy, and notice another hand between two writes."""

import io
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from ..._runtime.files import appending, replacing
from ..._runtime.warning import warn
from ..._tables.writing import as_spreadsheet_text, csv_lines, from_spreadsheet_text
from .checking import is_unchanged
from .files import COPY, back_up, beside
from .record import spans
from .table import LEADING, PARQUET, JournalTable, as_journal, find_cells, header_of

Rows = Mapping[int, list[str]]  # The cells of each run's line, by its number.


def as_csv(rows: Iterable[Sequence[str]]) -> bytes:
    """Return rows as a study writes them."""
    return "".join(csv_lines(rows)).encode(errors="replace")


def _encoded(rows: list[list[str]], kind: str, sheet: str | None) -> bytes:
    if not kind:
        return as_csv(rows)
    from ..._tables.parquet import write_columns
    from ..._tables.workbooks import write_sheet

    write = write_columns if kind == PARQUET else partial(write_sheet, name=sheet)
    write([[*map(from_spreadsheet_text, row)] for row in rows], sink := io.BytesIO())
    return sink.getvalue()


def _stamp(path: Path) -> tuple[int, ...]:
    with suppress(FileNotFoundError):
        status = path.stat()
        return status.st_ino, status.st_size, status.st_mtime_ns
    return ()


class Writer:
    """The journal has the user's own columns too, and the copy what was `measured` before an edit.

    `kind` is that of a `JournalTable`. `columns` are the names of the inputs and the outputs.
    """

    def __init__(self, path: Path, encoding: str | None, sheet: str | None) -> None:
        self.path, self.encoding, self.sheet, self.kind = path, encoding, sheet, ""
        self.measured: dict[int, dict[str, str]] = {}
        self._own_names: list[str] = []
        self._own: dict[int, list[str]] = {}
        self._stamps: dict[Path, tuple[int, ...]] = {}
        self._is_writing = False  # It stays so if a write fails, or is interrupted.

    def note_state(self) -> None:
        """Note how both files stand, before they are read."""
        self._stamps = {path: _stamp(path) for path in (self.path, beside(self.path, COPY))}

    def is_touched(self) -> bool:
        """Tell whether either file may not be as the last whole write left it."""
        return self._is_writing or any(_stamp(path) != own for path, own in self._stamps.items())

    def take_own(self, table: JournalTable) -> None:
        """Keep the user's columns."""
        self._own_names, self._own = table.own, {entry.number: entry.own for entry in table.entries}

    def take_edits(self, columns: Sequence[str], inputs: Sequence[str], rows: Rows) -> None:
        """Keep what another hand has written, and say if the journal no longer has the `rows`."""
        if self._is_writing:
            return
        table = None
        with suppress(OSError, ValueError):
            cells = find_cells(self.path.read_bytes(), self.path, self.encoding, self.sheet)
            table = cells and as_journal(cells, self.path, columns, inputs)
        same = set()
        for entry in table.entries if table else ():
            now, true = [entry.status, *entry.cells], rows.get(entry.number, [])[2:-2]
            if len(now) == len(true) and all(map(is_unchanged, now, true)):
                same.add(entry.number)
        if table and (table.own or len(same) == len(rows)):
            self.take_own(table)
        is_edited = not table or table.needs_backup or len(same) < len(table.entries)
        if is_edited or len(same) < len(rows):
            kept = is_edited and self.path.is_file() and back_up(self.path, self.path)
            lost = spans(rows.keys() - same)
            warn(
                f"{self.path} was replaced or edited while the study ran. It is written again"
                + (f", with runs {lost} as they were measured." if lost else ".")
                + (f" The edited file is now {kept}." if kept else "")
            )

    def _replace(self, path: Path, data: bytes) -> None:
        with replacing(path) as draft:
            draft.write_bytes(data)
            stamp = _stamp(draft)
        self._stamps[path] = stamp

    def write_copy(self, columns: Sequence[str], rows: Rows) -> None:
        """Replace the copy whole."""
        lines = [header_of(columns)]
        for number, row in rows.items():
            lines.append(line := [*row])
            for name, cell in self.measured.get(number, {}).items():
                if name in columns:
                    line[len(LEADING) + columns.index(name)] = cell
        self._replace(beside(self.path, COPY), as_csv(lines))

    def write(self, columns: Sequence[str], rows: Rows) -> None:
        """Replace both files whole."""
        own = [as_spreadsheet_text(f"my {x}" if x in columns else x) for x in self._own_names]
        lines = [row + self._own.get(number, [""] * len(own)) for number, row in rows.items()]
        self._is_writing = True
        try:
            data = _encoded([header_of(columns) + own, *lines], self.kind, self.sheet)
            self._replace(self.path, data)
        finally:  # A spreadsheet on Windows keeps others from writing a file that it has open.
            self.write_copy(columns, rows)
        self._is_writing = False

    def append(self, row: list[str]) -> None:
        """Add a line to both files, which are text."""
        self._is_writing = True
        try:
            self._append(self.path, [*row, *[""] * len(self._own_names)], is_synced=True)
        finally:
            self._append(beside(self.path, COPY), row, is_synced=False)
        self._is_writing = False

    def _append(self, path: Path, row: list[str], *, is_synced: bool) -> None:
        line, stamp = as_csv([row]), self._stamps.get(path, ())
        status = appending(path, line, is_synced=is_synced)
        # A file that was replaced in this very moment has not grown by just this line.
        if stamp and (status.st_ino, status.st_size) == (stamp[0], stamp[1] + len(line)):
            self._stamps[path] = status.st_ino, status.st_size, status.st_mtime_ns
