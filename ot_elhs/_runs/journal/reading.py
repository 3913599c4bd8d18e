"""The one reader of a journal, for a study that resumes and for every question put to its runs."""

import math
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from ..._tables.decoding import read_bytes
from ..._tables.writing import from_spreadsheet_text
from .checking import Findings, compare
from .files import COPY, MODEL, RECORD, beside
from .record import Record, spans
from .table import Cells, JournalTable, as_journal, find_cells, match_names


@dataclass
class StudyFiles:
    """A journal as it should be, its `copy` if that is of use, and what is amiss in them.

    A record that `is_stale` does not know all the runs, and may be missing altogether.
    """

    table: JournalTable
    copy: JournalTable | None
    record: Record
    findings: Findings
    is_stale: bool

    @property
    def lacks_record(self) -> bool:
        """Whether the runs have none. Nor had those of the first releases."""
        path = self.table.path
        return bool(self.table.entries) and not any(
            beside(path, ending).exists() for ending in (RECORD, MODEL)
        )

    def describe_lack(self) -> str:
        """Say what a missing record means."""
        return (
            f"{beside(self.table.path, RECORD)} is missing, so nothing tells how the runs of "
            f"{self.table.path} were drawn and read, which were witnesses, or whether the model "
            "changed. Copy a study with all its files."
        )


def describe_dispute(journal: Path, numbers: Collection[int], record: Record) -> str:
    """Say that some runs' folders gave other results than the journal, when they were last read."""
    return (
        f"{journal} no longer agrees with the folders of runs {spans(numbers)}, and its own values "
        "are used. Read them with another pattern, or start their lines with # to leave them out. "
        f"{record.data.get('dispute', '')}"
    )


def read_own(path: Path, data: bytes | None = None) -> JournalTable | None:
    """Return a file that only a study writes, in which every column is an input or an output."""
    cells = find_cells(read_bytes(path) if data is None else data, path, None, None)
    if cells is None:
        return None
    is_plain = cells.header[-2:] == ["check", "message"]
    return as_journal(
        cells, path, [*map(from_spreadsheet_text, cells.header[3:-2])] if is_plain else (), ()
    )


def _is_stale(record: Record, table: JournalTable, copy: JournalTable | None) -> bool:
    if "planned" not in record.data:  # It is from a release that kept no copy.
        return copy is not None and bool(copy.entries)
    entries = (copy or table).entries + [entry for entry in table.entries if entry.batch]
    number, check = record.data.get("first") or (None, "")
    return (
        any(entry.number >= record.data["planned"] for entry in entries)
        or (copy is not None and len(copy.names) > len(record.data.get("columns", copy.names)))
        or any(e.number == number and e.check[:4] != check[:4] for e in entries if e.check[8:])
    )


def _as_written(
    cells: Cells, path: Path, copy: JournalTable | None, record: Record, inputs: Sequence[str]
) -> JournalTable | None:
    """Tell the study's columns from the user's by the other files, unless those are behind."""
    known, noted = copy.names if copy else [], record.data.get("columns", [])
    table = as_journal(cells, path, max(known, noted, key=len), inputs)
    copied = {entry.number for entry in copy.entries} if copy else set()
    numbers = {entry.number for entry in table.entries if entry.batch} - copied if table else set()
    if max(numbers, default=-1) >= record.data.get("planned", math.inf) or (
        table and table.own and None in match_names([*inputs, *noted * (not copy)], table.names)
    ):
        return as_journal(cells, path, (), inputs) or table
    return table


def read_study(
    path: Path,
    inputs: Sequence[str] = (),
    encoding: str | None = None,
    sheet: str | None = None,
    data: bytes | None = None,
) -> StudyFiles | None:
    """Return a journal with its other files, or None if the file is none. Nothing is written."""
    copy, written = None, b""
    # The copy is written after the journal, so if it is read first it never seems to be ahead.
    with suppress(OSError, ValueError):
        copy = read_own(source := beside(path, COPY), written := read_bytes(source))
    data = read_bytes(path) if data is None else data
    is_copied = copy is not None and data == written and not copy.own
    cells = None if is_copied else find_cells(data, path, encoding, sheet)
    is_cut = written.startswith(data) and b"\n" not in data
    if not (is_copied or cells or (copy and copy.entries and is_cut)):
        return None
    record, findings = Record.read(path), Findings()
    if is_copied and copy:
        table: JournalTable | None = replace(copy, path=path)
    elif cells is None or (copy and is_cut):
        table = JournalTable(path, [])
    else:
        table = _as_written(cells, path, copy, record, inputs)
    if table and copy and not is_copied and (findings := compare(table, copy, record)).is_foreign:
        findings.warnings.append(f"{copy.path} is that of another study, and is not used.")
        copy = None
    if table is None:
        return None
    is_stale = findings.is_foreign or _is_stale(record, table, copy)
    if cells and findings.is_foreign:
        table = as_journal(cells, path, (), inputs) or table
    found = StudyFiles(table, copy, record, findings, is_stale)
    if disputed := {*record.data.get("disputed", ())} & {
        e.number for e in table.entries if not e.has_failed
    }:
        findings.dispute = describe_dispute(path, disputed, record)
    if found.lacks_record:
        found.is_stale = True
        findings.warnings += [found.describe_lack()] if copy else []
    elif is_stale:
        findings.warnings.append(
            f"The record {beside(path, RECORD)} is older than {path}, or is that of another "
            "study. What it says of the inputs, the question and the model may not hold for all "
            "the runs. Put the right one in its place, if you have it."
        )
    return found
