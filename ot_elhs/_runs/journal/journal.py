"""The owner of a study's files. It replaces no measured value without keeping a backup.

The journal is a plain CSV with one line for each finished run. People open it and save it, so each
line also goes to a copy, from which `reading` puts back what they lose.
"""

import json
import math
import os
import secrets
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ..._runtime.files import replacing
from ..._runtime.warning import warn, warn_of
from ..._spaces.space import Space
from ..._spaces.validation.fields import Form
from .checking import is_same_point
from .files import COPY, MODEL, PLAN, RECORD, SHAPE, SUSPECTS, back_up, beside
from .lines import Lines
from .reading import StudyFiles, read_own, read_study
from .record import Record
from .run import Run
from .table import LEADING, TRAILING, JournalTable, header_of
from .writer import Writer, as_csv

_BY_HAND = "it has no result in the journal"


def _is_within(old: Run, new: Run | None) -> bool:
    """Tell whether a run still has every value that it had, under whatever name."""
    if old.status != "ok" or old is new:
        return True
    values = {value for value in old.outputs if not math.isnan(value)}
    return new is not None and values <= {*new.outputs}


class Journal:
    """Reads and extends the files. One process at a time may use them.

    After `open`, it has the finished `runs` by number, those `planned`, and the `record`. No copy
    vouches for the runs that are `unchecked`, and a record that `was_stale` may not know them all.
    """

    def __init__(self, path: Path, space: Space) -> None:
        self.path, self.space, self._lines = path, space, Lines(space)
        if taken := {name.lower() for name in space.names} & {*LEADING, *TRAILING}:
            raise ValueError(f"The journal has its own column {min(taken)!r}. Rename that input.")
        # These two are for a journal that a spreadsheet has saved.
        self.encoding: str | None = None
        self.sheet: str | None = None
        self._forget()

    def _forget(self) -> None:
        self.output_names: list[str] = []
        self.runs: dict[int, Run] = {}
        self.planned: list[Run] = []
        self.record, self.was_stale = Record(self.path), False
        self.unchecked: set[int] = set()
        self.old_names: dict[str, str] = {}  # What each column was called when it was written.
        self._writer = Writer(self.path, self.encoding, self.sheet)

    def _take(self, files: StudyFiles | None) -> StudyFiles:
        if files is None:
            raise self._lines.refusal(self.path)
        self.record, self.was_stale = files.record, files.is_stale
        self.output_names, runs = self._lines.runs_of(files.table, self.record.witnesses)
        runs = [
            run
            if run.status == "ok"
            else replace(run, status="failed", message=run.message or _BY_HAND)
            for run in runs
        ]
        self.runs = {run.number: run for run in runs}
        self._writer.kind, self._writer.measured = files.table.kind, files.findings.measured
        copied = files.copy.entries if files.copy else []
        self.unchecked = self.runs.keys() - {entry.number for entry in copied}
        self._writer.take_own(files.table)
        return files

    def read(self, files: StudyFiles | None = None) -> list[Run]:
        """Return the finished runs, and change nothing. A last line may be half written."""
        self._take(files or read_study(self.path, self.space.names))
        return [*self.runs.values()]

    def _is_empty(self) -> bool:
        """Tell whether there is no file, or only the start of a header and no run to put back."""
        if not self.path.exists():
            return True
        with self.path.open("rb") as source:
            data, start = source.read(2**24), as_csv([header_of(self.space.names)[:-2]])[:-1]
        is_cut = b"\n" not in data and b"\r" not in data
        is_cut &= start.startswith(data) or data.startswith(start)
        return is_cut and not self._copy_has_runs()

    def _copy_has_runs(self) -> bool:
        with suppress(OSError, ValueError):
            return bool((copy := read_own(beside(self.path, COPY))) and copy.entries)
        return False

    def _start(self) -> None:
        """What lies beside no journal is left from a study that the user has deleted."""
        if self._copy_has_runs():
            back_up(beside(self.path, COPY), self.path)
        for ending in (COPY, PLAN, SHAPE, SUSPECTS, RECORD, MODEL):
            beside(self.path, ending).unlink(missing_ok=True)
        self.record.update(id=secrets.token_hex(8), planned=0)
        self._write()

    def _read_plan(self) -> list[Run]:
        if not (path := beside(self.path, PLAN)).exists():
            return []
        if (table := read_own(path)) is None:
            raise ValueError(f"{path} is damaged. Remove it.")
        planned = self._lines.runs_of(table, self.record.witnesses)[1]
        made = [(self.runs[run.number], run) for run in planned if run.number in self.runs]
        if not all(is_same_point(done.point, run.point) for done, run in made):
            raise ValueError(f"{path} belongs to another journal. Remove it.")
        done = {*self.runs, *self.record.data.get("removed", ())}
        return [run for run in planned if run.number not in done]

    def open(self, *, has_folders: bool = False) -> None:
        """Take up the study, mend its files and say what was amiss; or start one.

        A study that `has_folders` can check its runs later, and has always had a record.
        """
        self._forget()
        if self._is_empty():
            return self._start()
        self._writer.note_state()
        files = self._take(read_study(self.path, self.space.names, self.encoding, self.sheet))
        self.planned = [r for r in self._read_plan() if r.number not in files.findings.removed]
        warn_of(files.findings.warnings)
        has_record = has_folders or any(run.is_aimed for run in self.runs.values())
        if has_record and files.lacks_record and files.copy is None:
            warn(files.describe_lack())
        if not os.access(self.path.parent, os.W_OK):  # A finished study can still be read.
            self.record.journal = None
            return None
        self._note_findings(files, has_folders)
        return self._mend(files)

    def _note_findings(self, files: StudyFiles, has_folders: bool) -> None:
        """Put in the record, or in a backup, what the copy is about to forget."""
        table, copy, found = files.table, files.copy, files.findings
        if (
            found.is_foreign
            or (copy is None and beside(self.path, COPY).exists())
            or self._would_lose(copy, table)
        ):
            back_up(beside(self.path, COPY), self.path)
        good = {entry.number for entry in copy.entries if not entry.has_failed} if copy else set()
        if marked := good & {run.number for run in self.runs.values() if run.status != "ok"}:
            self.record.update(marked=sorted({*self.record.data.get("marked", ())} | marked))
        if copy and len(copy.names) == len(table.names):
            self.old_names = dict(zip(table.names, copy.names, strict=True))
        if self.was_stale:
            self.record.data.pop("folders", None)
        if found.removed:
            self.record.update(
                removed=sorted({*self.record.data.get("removed", ())} | found.removed)
            )
        if has_folders:  # The copy is about to hold these, and yet cannot vouch for them.
            self.unchecked |= self.runs.keys() & {*self.record.data.get("unchecked", ())}
            self.record.update(unchecked=sorted(self.unchecked))
        self._note_runs([*self.runs.values(), *self.planned])

    def _mend(self, files: StudyFiles) -> None:
        """Write the journal and its copy again, unless lines can be added to them as they are."""
        table, copy, found = files.table, files.copy, files.findings
        is_plain = table.is_plain and table.names == self._columns()
        crashed = (
            entry.cells[self.space.dimension :] for entry in table.entries if entry.has_failed
        )
        is_plain &= not (has_rejected := any(map(any, crashed)))
        if not is_plain and (table.needs_backup or table.kind or has_rejected):
            backup = back_up(self.path, self.path)
            if table.kind:
                warn(
                    f"{self.path} will hold only its runs and your columns. {backup} has the rest."
                )
        if not (is_plain or (table.kind and not found.warnings)):
            self._write()
        elif copy is None or copy.entries is not table.entries:
            self._writer.write_copy(self._columns(), self._rows())

    def _would_lose(self, copy: JournalTable | None, table: JournalTable) -> bool:
        """Tell whether the copy has a measured value that it would not get again."""
        if copy is None or copy.entries is table.entries:
            return False
        kept = {
            entry.number: {*entry.cells, *self._writer.measured.get(entry.number, {}).values(), ""}
            for entry in table.entries
            if not entry.has_failed
        }
        good = (entry for entry in copy.entries if not entry.has_failed)
        return any(
            not {*entry.cells, *entry.own} <= kept.get(entry.number, set()) for entry in good
        )

    def _columns(self) -> list[str]:
        return [*self.space.names, *self.output_names]

    def _note_runs(self, runs: Sequence[Run]) -> None:
        """Tell the record how far the study has come, so that an older one is known as stale."""
        data = self.record.data
        count = max([data.get("planned", 0), *(run.number + 1 for run in runs)])
        first = None if self.was_stale else data.get("first")
        if runs and (first is None or first[0] in data.get("removed", ())):
            first = [runs[0].number, self._lines.rows(runs[:1], 0)[0][-2]]
        self.record.update(planned=count, first=first, columns=self._columns())

    def _rows(self) -> dict[int, list[str]]:
        rows = self._lines.rows([*self.runs.values()], len(self.output_names))
        return dict(zip(self.runs, rows, strict=True))

    def _write(self) -> None:
        self._note_runs([*self.runs.values()])
        self._writer.write(self._columns(), self._rows())

    def _take_edits(self) -> bool:
        """Tell whether the journal must be written again, and keep what another has written."""
        if is_touched := self._writer.is_touched():
            self._writer.take_edits(self._columns(), self.space.names, self._rows())
        return is_touched

    def close(self) -> None:
        """Look at the journal once more, since no further run will."""
        if self._take_edits():
            self._write()

    def plan(self, runs: Sequence[Run]) -> None:
        """Record the runs that are still to be made, before any of them is."""
        self._note_runs(runs)
        with replacing(beside(self.path, PLAN)) as draft:
            draft.write_bytes(as_csv([header_of(self.space.names), *self._lines.rows(runs, 0)]))

    def close_batch(self) -> None:
        """Forget a plan that is carried out."""
        beside(self.path, PLAN).unlink(missing_ok=True)

    def write_form(self, form: Form | None) -> None:
        """Record the shape of the outputs."""
        if form is None:
            return beside(self.path, SHAPE).unlink(missing_ok=True)
        with replacing(beside(self.path, SHAPE)) as draft:
            draft.write_text(json.dumps(vars(form)))

    def rewrite(self, runs: Sequence[Run], output_names: Sequence[str]) -> Path | None:
        """Replace the journal whole. Return its backup, if a value is changed or given up."""
        self._take_edits()
        new, names = {run.number: run for run in runs}, list(output_names)
        changed = [
            number for number, old in self.runs.items() if not _is_within(old, new.get(number))
        ]
        backup = None
        if changed:
            self._write()
            if self._writer.measured.keys() & changed:
                back_up(beside(self.path, COPY), self.path)
            backup = back_up(self.path, self.path)
        for number in changed:
            self._writer.measured.pop(number, None)
        self.runs, self.output_names = new, names
        self._write()
        return backup

    def append(self, run: Run) -> None:
        """Put one finished run on disk."""
        is_edited, self.runs[run.number] = self._take_edits(), run
        if is_edited or self._writer.kind:
            return self._write()
        (row,) = self._lines.rows([run], len(self.output_names))
        if run.number >= self.record.data.get("planned", 0):
            self._note_runs([run])
        self._writer.append(row)
