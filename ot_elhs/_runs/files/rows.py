"""Which rows of a table are finished runs."""

from collections.abc import Sequence
from typing import TypeGuard

import numpy as np
import pyarrow.compute as pc

from ..._runtime.spelling import fold, listed
from ..._runtime.types import Flags, Integers, Marks
from ..._runtime.warning import remark
from ..._spaces.validation.names import find_matches
from ..._tables.arrays import texts, to_numpy
from ..._tables.cells import parse_column
from ..._tables.numerals import MISSING
from ..._tables.reading import Table
from ..marks import AIMED, no_marks
from .journals import JournalColumns

AIMED_COLUMN = "aimed"
_STATISTICS = (
    "total|totals|sum|mean|average|avg|median|std|std_dev|stdev|stddev|sd|standard_deviation|"
    "var|variance|count"
)
_EXTREMES = "min|max|minimum|maximum"  # Among the runs, these may well name some.


def name_lines(table: Table, rows: Integers) -> str:
    """Name the lines of some rows, in ranges."""
    lines = np.sort(table.lines[rows])
    starts = np.flatnonzero(np.diff(lines, prepend=-1) > 1)
    ends = np.r_[starts[1:], len(lines)] - 1
    spans = [
        f"{a}-{b}" if b > a else f"{a}" for a, b in zip(lines[starts], lines[ends], strict=True)
    ]
    return f"{table.path}, {'lines' if len(lines) > 1 else 'line'} {listed(spans, 100)}"


def refuse_summaries(table: Table, inputs: Sequence[int]) -> None:
    """Refuse a row of statistics. A word that several rows have is a level, and not a label."""
    for column in range(0 if is_journal(table) else len(table.columns)):
        if column in inputs or (column and column in table.numeric):
            continue
        words = f"{_STATISTICS}|{_EXTREMES}".replace("_", "[ _.]+")
        found = pc.match_substring_regex(
            table.columns[column], rf"^\s*({words})\s*[:.]?\s*$", ignore_case=True
        )
        rows = np.flatnonzero(to_numpy(found)).tolist()
        labels = [fold(table.cell(row, column)).rstrip(":.") for row in rows[:50]]
        for row, label in zip(rows, labels, strict=False):
            is_last = row >= len(table.lines) - len(rows)
            is_first = row < len(rows) > 1
            if labels.count(label) == 1 and (
                is_first or is_last or label not in _EXTREMES.split("|")
            ):
                raise ValueError(
                    f"{table.place(row, column)}: {table.cell(row, column).strip()!r} is not a "
                    "run. Remove the rows of statistics, or start them with #."
                )


def find_all(table: Table, names: Sequence[str]) -> list[int | None]:
    """Return the column of each name. An output may be named as one of a journal's own columns."""
    labels, columns = table.names or [], list[int | None]()
    for name, found in zip(names, find_matches(labels, names), strict=True):
        if len(found) > 1 and is_journal(table):
            found = [j for j in found if j in table.recorded] or found[:1]
        if len(found) > 1:
            numbers = " and ".join(str(j + 1) for j in found)
            raise ValueError(f"{table.path}: columns {numbers} are all named {name}. Rename some.")
        columns.append(found[0] if found else None)
    return columns


def find_column(table: Table, name: str) -> int | None:
    """Return the column of one name."""
    return find_all(table, [name])[0]


def _is_missing(table: Table, column: int) -> Flags:
    cells = table.columns[column]
    if column in table.numeric:
        return np.isnan(parse_column(cells, table.decimal)[0])
    return to_numpy(pc.is_in(pc.utf8_lower(pc.utf8_trim_whitespace(cells)), texts(sorted(MISSING))))


def count_filled(table: Table) -> Integers:
    """Count the cells of each row that hold a value."""
    return np.sum([~_is_missing(table, column) for column in range(len(table.columns))], axis=0)


def drop(table: Table, rows: Integers, unwanted: Flags, reason: str) -> Integers:
    """Return the rows without the unwanted ones, and tell the user which those were."""
    if unwanted.any():
        count = np.count_nonzero(unwanted)
        remark(f"{name_lines(table, rows[unwanted])}: {count} dropped {reason}.", is_warning=True)
    return rows[~unwanted]


def is_journal(table: Table) -> TypeGuard[JournalColumns]:
    """Tell whether a study has written a table."""
    return isinstance(table, JournalColumns)


def failed_in_journal(table: Table) -> Flags | None:
    """Tell which runs of a journal crashed; None for any other file."""
    return np.array([entry.has_failed for entry in table.entries]) if is_journal(table) else None


def marks_of_rows(table: Table, taken: Sequence[str]) -> Marks:
    """Return the mark of each row that was aimed at an event, and an empty one for any other.

    A journal has them in its status and its record, and any other file in the column of ``aim``.
    """
    marks = no_marks(len(table.lines))
    if is_journal(table):
        witnesses = table.study.record.witnesses
        for row, entry in enumerate(table.entries):
            if entry.status.startswith(AIMED_COLUMN):
                marks[row] = witnesses.get(entry.number, AIMED)
    elif (
        AIMED_COLUMN not in map(fold, taken)
        and (column := find_column(table, AIMED_COLUMN)) is not None
    ):
        cells = pc.utf8_lower(pc.utf8_trim_whitespace(table.columns[column]))
        unaimed = texts(sorted({*MISSING, "no", "false", "0", "0.0"}))
        rows = np.flatnonzero(~to_numpy(pc.is_in(cells, unaimed)))
        marks[rows] = [cells[row].as_py() for row in rows.tolist()]
    return marks


def finished_rows(
    table: Table, inputs: Sequence[int], require: Sequence[str], *, keeps_failed: bool
) -> Integers:
    """Return the rows that did not crash, as far as the file and `require` tell."""
    rows: Integers = np.arange(len(table.lines))
    if is_journal(table) and keeps_failed:  # Its lines are in the order in which the runs ended.
        rows = np.argsort([entry.number for entry in table.entries], kind="stable")
    names = table.names or []
    if not keeps_failed and (failed := failed_in_journal(table)) is not None:
        rows = drop(table, rows, failed, "as crashed runs")
    for name in require:
        column = find_column(table, name)
        missing = np.ones(len(rows), bool) if column is None else _is_missing(table, column)[rows]
        rows = drop(table, rows, missing, f"for a missing {name}")
    for column in table.numeric if names and not (require or keeps_failed) else ():
        if (
            column not in inputs
            and names[column]
            and (lost := _is_missing(table, column)[rows]).any()
        ):
            remark(
                f"{name_lines(table, rows[lost])}: {names[column]} is missing. These rows "
                f"count as runs; if they crashed, give --require {names[column]!r}."
            )
    return rows
