"""A journal among the files of runs, as a table whose columns are in a known order."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..._runtime.warning import remark, warn_of
from ..._tables.arrays import texts
from ..._tables.decoding import read_bytes
from ..._tables.numerals import is_missing, is_numeral
from ..._tables.reading import Table, read_table
from ..journal.files import COPY, beside
from ..journal.reading import StudyFiles, read_study
from ..journal.table import LEADING, TRAILING, Entry


@dataclass(kw_only=True)
class JournalColumns(Table):
    """The study's own columns, with the `recorded` inputs and outputs, and then the user's."""

    study: StudyFiles
    recorded: range

    @property
    def entries(self) -> list[Entry]:
        """The run of each row."""
        return self.study.table.entries


def _as_columns(study: StudyFiles) -> JournalColumns:
    table = study.table
    if not table.entries:
        raise ValueError(f"{table.path} has no run yet.")
    rows = (
        [str(e.number), str(e.batch), e.status, *e.cells, e.check, e.message, *e.own]
        for e in table.entries
    )
    cells = [*zip(*rows, strict=True)]
    recorded = range(len(LEADING), len(LEADING) + len(table.names))
    filled = {j: next((cell for cell in cells[j] if not is_missing(cell)), "0") for j in recorded}
    return JournalColumns(
        table.path,
        [*LEADING, *table.names, *TRAILING, *table.own],
        False,
        ".",
        [j for j in recorded if is_numeral(filled[j])],
        [*map(texts, cells)],
        np.array([entry.line for entry in table.entries]),
        study=study,
        recorded=recorded,
    )


def read_runs_table(
    path: Path,
    wanted: Sequence[str],
    encoding: str | None,
    sheet: str | None,
    levels: Sequence[str] = (),
) -> Table:
    """Read a file of runs, which may be a journal."""
    # A study under way may write between two readings, so a journal is read after its copy.
    data = None if beside(path, COPY).exists() else read_bytes(path)
    if (study := read_study(path, wanted, encoding, sheet, data)) is None:
        return read_table(path, wanted, encoding, sheet, levels, data)
    warn_of(study.findings.for_readers())
    if study.lacks_record and study.copy is None:
        remark(study.describe_lack())
    return _as_columns(study)
