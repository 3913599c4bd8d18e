"""Compare a journal with its copy, and put back what a spreadsheet or an editor has lost.

What only a tool does is undone: rounding, sorting one column, or saving an older state. Any other
change may be meant, so it stands, and is told of.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal

from ..._runtime.spelling import fold, listed
from ..._tables.numerals import is_missing, plain_numeral, read_cell
from ..._tables.writing import from_spreadsheet_text
from .record import Record, spans
from .table import Entry, JournalTable, match_names
from .versions import differences

MISREAD = 1e-3  # A journal that was saved again with fewer digits leaves its checks within this.
SPREADSHEET = 1e-13  # The share by which 15 digits, or a careless parser, may change a number.
_FEWEST_DIGITS = 1e-4  # The same for a spreadsheet's narrow column, as in 1.23457E-05.
_DATE = re.compile(r"\d\d?[-. ]+[^\W\d]{3,4}|[^\W\d]{3}[- ]\d\d|\d{1,4}([-/.])\d\d?\1\d{1,4}")


@dataclass
class Findings:
    """`measured` has, by run and by name, the true cells of those that an edit has replaced.

    The runs of the copy that are `removed` stay out of the journal.
    """

    warnings: list[str] = field(default_factory=list)
    measured: dict[int, dict[str, str]] = field(default_factory=dict)
    removed: set[int] = field(default_factory=set)
    is_foreign: bool = False
    dispute: str = ""

    def for_readers(self) -> list[str]:
        """Return the warnings for one who cannot look at the folders again."""
        return self.warnings + [self.dispute] * bool(self.dispute)


def _is_rounded(cell: str, true: float) -> bool:
    if not (numeral := plain_numeral(cell)):
        return False
    if not math.isfinite(value := float(numeral)):
        return False
    last = int(Decimal(repr(value)).normalize().as_tuple().exponent)
    step = 10.0 ** (last if "e" in numeral.lower() and value else min(last, 0))
    return abs(value - true) <= 0.5001 * step + SPREADSHEET * abs(true)


def is_same_point(saved: Sequence[float | str], true: Sequence[float | str]) -> bool:
    """Tell whether some inputs are others, to the digits that a spreadsheet has kept."""

    def is_same(cell: str, other: str) -> bool:
        is_near = math.isclose(read_cell(cell), read_cell(other), rel_tol=_FEWEST_DIGITS)
        return cell == other or (is_near and _is_rounded(cell, read_cell(other)))

    return len(saved) == len(true) and all(map(is_same, map(str, saved), map(str, true)))


def _key(cell: str) -> str:
    """Return what is left of a cell whichever spreadsheet has saved it."""
    if is_missing(cell):
        return ""
    return fold(from_spreadsheet_text(cell))


def is_unchanged(cell: str, true: str) -> bool:
    """Tell whether a cell is another as a spreadsheet writes it."""
    if cell == true or math.isclose(read_cell(cell), read_cell(true), rel_tol=SPREADSHEET):
        return True
    return not plain_numeral(cell) and _key(cell) == _key(true)


def _is_foreign(pairs: Sequence[tuple[Entry, Entry]]) -> bool:
    """Tell whether most runs agree neither in their check nor in their first input."""
    off = [
        abs(read_cell(one.check) - read_cell(true.check)) > 5 * MISREAD
        and not _may_be(one.check, true.check)
        and not is_same_point(one.cells[:1], true.cells[:1])
        for one, true in pairs
    ]
    return 2 * sum(off) > len(off)


def _renumber(table: JournalTable, copy: JournalTable) -> bool:
    """Give each run its own number again, where its check and its first input tell another."""

    def key(entry: Entry) -> tuple[str, ...]:
        cells = entry.check, *entry.cells[:1]
        return tuple(f"{read_cell(x):.7e}" if plain_numeral(x) else _key(x) for x in cells)

    owners: dict[tuple[str, ...], list[int]] = {}
    for entry in copy.entries:
        owners.setdefault(key(entry), []).append(entry.number)
    moved = [(e, own[0]) for e in table.entries if len(own := owners.get(key(e), [])) == 1]
    if len({number for _, number in moved}) < len(moved):  # A point has been run once more.
        return False
    moved = [(entry, number) for entry, number in moved if entry.number != number]
    for entry, number in moved:
        entry.number, table.is_plain = number, False
    return bool(moved)


def _may_be(cell: str, true: str) -> bool:
    return is_unchanged(cell, true) or _is_rounded(cell, read_cell(true))


def _align(table: JournalTable, copy: JournalTable, pairs: list[tuple[Entry, Entry]]) -> list[str]:
    """Give the table a column for each of the copy's. Return the names of those that it lacked.

    One of the user's that holds the same values has only been renamed.
    """
    if len(table.names) >= len(copy.names):
        return []
    held, names, lacking = len(table.names), [*table.names, *table.own], []
    places, good = match_names(copy.names, table.names), [p for p in pairs if not p[1].has_failed]
    for column in (j for j, place in enumerate(places) if place is None):
        free = (k for k in range(len(table.own)) if held + k not in places and good)
        alike = (k for k in free if all(_may_be(e.own[k], t.cells[column]) for e, t in good))
        places[column] = next((held + k for k in alike), None)
        lacking += [copy.names[column]] * (places[column] is None)
    own = [place for place in range(held, len(names)) if place not in places]
    for entry in table.entries:
        cells = [*entry.cells, *entry.own]
        entry.cells = ["" if place is None else cells[place] for place in places]
        entry.own = [cells[place] for place in own]
    table.names = [x if j is None else names[j] for x, j in zip(copy.names, places, strict=True)]
    table.own, table.is_plain = [names[place] for place in own], False
    return lacking


def _fault_of(now: list[str], then: list[str]) -> str:
    """Name what a tool has done to some cells of one column, if it has done all of it."""
    if all(map(_may_be, now, then)):
        return "rounded"
    if all(_DATE.fullmatch(x) or _may_be(x, true) for x, true in zip(now, then, strict=True)):
        return "turned into dates"
    one, other = (
        sorted(cells, key=lambda x: (0, read_cell(x), "") if plain_numeral(x) else (1, 0, _key(x)))
        for cells in (now, then)
    )
    return "sorted alone" if all(map(_may_be, one, other)) else ""


def _compare_cells(
    table: JournalTable, copy: JournalTable, pairs: list[tuple[Entry, Entry]], found: Findings
) -> None:
    lacking = _align(table, copy, pairs)
    pairs = [(one, true) for one, true in pairs if one.cells != true.cells]
    mended: dict[str, dict[str, None]] = {}
    for column, name in enumerate(table.names if pairs else ()):
        changed = [(e, t) for e, t in pairs if not is_unchanged(e.cells[column], t.cells[column])]
        now, then = ([pair[side].cells[column] for pair in changed] for side in (0, 1))
        fault = "missing" if name in lacking else _fault_of(now, then)
        edited = set()
        for (entry, _), cell, true in zip(changed, now, then, strict=True):
            if fault or _is_rounded(cell, read_cell(true)):
                mended.setdefault(fault or "rounded", {})[name] = None
            else:
                edited.add(entry.number)
                if not (is_missing(true) or entry.has_failed):
                    found.measured.setdefault(entry.number, {})[name] = true
        for entry, exact in pairs:
            if entry.number not in edited and entry.cells[column] != exact.cells[column]:
                entry.cells[column], table.is_plain = exact.cells[column], False
    for fault, names in mended.items():
        table.needs_backup = True
        found.warnings.append(
            f"In {table.path}, the cells of {listed([*names])} are {fault}, and no longer agree "
            f"with the runs. The true values are taken from {copy.path}."
        )
    for entry in (entry for entry in table.entries if entry.number in found.measured):
        entry.check = ""  # The edit may be of an input.
    if found.measured:
        entry = next(entry for entry in table.entries if entry.number in found.measured)
        name, true = next(iter(found.measured[entry.number].items()))
        cell = entry.cells[table.names.index(name)] or "nothing"
        found.warnings.append(
            f"{table.path} no longer agrees with what was measured in runs "
            f"{spans(found.measured)}: line {entry.line} has {cell} for {name}, which was {true}. "
            f"The journal's values are used. If they are wrong, put {copy.path} in its place; if "
            "they are right, copy the journal over that file."
        )


def _lost(table: JournalTable, copy: JournalTable, record: Record) -> tuple[list[Entry], set[int]]:
    """Return the runs that were written after the journal's last, and those that were removed.

    The manual asks for the runs of an earlier model to be removed, so nothing is said of those.
    """
    held = {entry.number for entry in table.entries} | table.struck
    if not (missing := {entry.number for entry in copy.entries} - held):
        return [], set()
    places = [place for place, entry in enumerate(copy.entries) if entry.number in held]
    is_emptied = not places and len(table.names) == len(copy.names)
    later = [] if is_emptied else copy.entries[max(places, default=-1) + 1 :]
    versions = record.versions_of(entry.number for entry in copy.entries if entry.batch)
    kept = [*{id(version): version for n, version in versions.items() if n in held}.values()]
    present = record.data.get("version") or {}
    old = {n for n in missing & versions.keys() if differences(versions[n], present)}
    old = {n for n in old if all(differences(versions[n], version) for version in kept)}
    old -= {entry.number for entry in later}
    return later, set() if is_emptied else missing - old - {entry.number for entry in later}


def compare(table: JournalTable, copy: JournalTable, record: Record) -> Findings:
    """Mend a journal in memory, and say what was wrong with it."""
    true, found = {entry.number: entry for entry in copy.entries}, Findings()
    if _renumber(table, copy):
        found.warnings.append(f"The runs of {table.path} are given their own numbers again.")
    first = {entry.number: entry for entry in reversed(table.entries)}  # Journals may be joined.
    pairs = [(first[number], entry) for number, entry in true.items() if number in first]
    if _is_foreign(pairs):
        return Findings(is_foreign=True)
    for entry, exact in pairs:
        if entry.check != exact.check:
            entry.check, table.is_plain = exact.check, False
    later, removed = _lost(table, copy, record)
    found.removed = (true.keys() | table.struck) - {e.number for e in [*table.entries, *later]}
    # A crash that was tried again with success is a crash once more in an older state.
    redone = [
        (entry, exact)
        for entry, exact in pairs
        if entry.has_failed and entry.message and not exact.has_failed
        if entry.cells[-1:] == [""] or len(entry.cells) < len(exact.cells)
    ]
    # And a run that was rejected later is good once more, and has no message.
    redone += [
        (e, t) for e, t in pairs if t.has_failed and t.message and not (e.has_failed or e.message)
    ]
    stale = {entry.number for entry, _ in redone}
    table.needs_backup |= bool(redone)
    if len(table.names) <= len(copy.names):
        _compare_cells(table, copy, [p for p in pairs if p[0].number not in stale], found)
    for entry, exact in redone if len(table.names) == len(copy.names) else ():
        entry.status, entry.cells, entry.message = exact.status, [*exact.cells], exact.message
    if len(table.names) == len(copy.names) and (later or redone):
        blank = [""] * len(table.own)
        table.entries += [replace(entry, own=blank) for entry in later]
        table.is_plain = False
        found.warnings.append(
            f"{table.path} has lost the outcomes of runs "
            f"{spans([*stale, *(entry.number for entry in later)])}, as when an editor saves an "
            f"older state of it. They are taken from {copy.path}. To leave a run out, start its "
            "line with #."
        )
    if revived := [one.number for one, exact in pairs if exact.has_failed and not one.has_failed]:
        found.warnings.append(
            f"Runs {spans(revived)} crashed, but {table.path} has results for them, which are used."
        )
    if removed:
        found.warnings.append(
            f"Runs {spans(removed)} were made, but {table.path} has no line for them, so they are "
            f"left out. {copy.path} has them."
        )
    return found
