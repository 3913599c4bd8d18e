"""From tables to runs: what their cells are worth, and from which lines they come."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..._declarations.inputs import Input
from ..._declarations.levels import parse_levels
from ..._declarations.spaces import free_space
from ..._designs.runs import Runs
from ..._runtime.spelling import fold, listed
from ..._runtime.threads import map_threads
from ..._runtime.types import Flags, Floats, Integers, Marks
from ..._runtime.warning import remark
from ..._spaces.diagnostics.repeats import find_repeats, first_equal
from ..._spaces.space import RowError, Space
from ..._spaces.validation.checks import check_design_size
from ..._tables.arrays import positions
from ..._tables.cells import infer_resolution, parse_column
from ..._tables.numerals import is_missing, is_numeral
from ..._tables.reading import Table
from ..._tables.workbooks import UNSTORED, UNSTORED_FAULT
from ..marks import AIMED
from ..run_set import crashed_runs
from .copies import copied_plans, fullest_copies, redone
from .input_columns import find_columns, other_columns, undeclared_inputs
from .joining import join
from .journals import read_runs_table
from .options import FileOptions
from .output_cells import expand_patterns
from .rows import (
    count_filled,
    drop,
    find_all,
    finished_rows,
    is_journal,
    marks_of_rows,
    name_lines,
    refuse_summaries,
)

# Of an output: what a solver that adds up in another order may change. It must also be less than
# the root of this beside the output's spread.
_JITTER = 1e-6


@dataclass
class RunFile:
    """The runs of one file: the rows of its table that count, and the columns of their inputs."""

    table: Table
    columns: list[int]
    rows: Integers


def _refuse_cell(table: Table, row: int, column: int, declared: Input) -> ValueError:
    cell = table.cell(row, column).strip()
    if cell == UNSTORED:
        fault = UNSTORED_FAULT
    elif is_missing(cell):
        fault = "the input is missing. Fill it in, or leave such rows out with --drop-missing"
    elif declared.labels:
        fault = f"{cell[:40]!r} is none of the levels {listed([*declared.labels.values()], 50)}"
    elif not any(map(str.isdigit, cell)) and column not in table.numeric:
        fault = f"{cell[:40]!r} is not a finite number. For a category, declare NAME=choice a, b, c"
    elif is_numeral(cell) and ("," if table.decimal == "." else ".") in cell:
        fault = f"{cell!r} is ambiguous, as the file's decimal mark is {table.decimal!r}. Use that"
    else:
        fault = f"{cell[:40]!r} is not a finite number. Write plain digits, with no unit"
    return ValueError(f"{table.place(row, column)}: {fault}.")


def _read_batch(
    table: Table,
    inputs: list[Input],
    drop_missing: bool,
    require: Sequence[str],
    keeps_failed: bool,
) -> tuple[RunFile, Floats, Floats]:
    """Return a file's runs, their points, and the rounding of each value."""
    columns = find_columns(table, [each.name for each in inputs])
    refuse_summaries(table, columns)
    rows = finished_rows(table, columns, require, keeps_failed=keeps_failed)

    def parse(variable: int) -> tuple[Floats, Any]:
        cells, declared = table.columns[columns[variable]], inputs[variable]
        if declared.labels:
            return parse_levels(cells, declared, table.decimal), None
        return parse_column(cells, table.decimal)

    parsed = map_threads(parse, range(len(inputs)))
    lost = np.array([np.isnan(values[rows]) for values, _ in parsed])
    for position, variable in np.argwhere(lost.T).tolist():
        if not (drop_missing and is_missing(table.cell(rows[position], columns[variable]))):
            raise _refuse_cell(table, int(rows[position]), columns[variable], inputs[variable])
    rows = drop(table, rows, np.asarray(lost.any(axis=0)), "for a missing input")
    if not np.array_equal(rows, np.arange(len(table.lines))):
        parsed = [
            (values[rows], None if text is None else text.take(positions(rows)))
            for values, text in parsed
        ]
    steps = map_threads(
        lambda pair: 0 * pair[0] if pair[1] is None else infer_resolution(*pair), parsed
    )
    points = np.array([values for values, _ in parsed])
    return RunFile(table, columns, rows), points, np.array(steps)


def _read_tables(
    paths: Sequence[Path], names: Sequence[str], options: FileOptions, levels: Sequence[str]
) -> list[Table]:
    for done, path in enumerate(paths):
        if any(path.samefile(earlier) for earlier in paths[:done]):
            raise ValueError(f"{path} is given twice, which would count its runs twice.")
    return [read_runs_table(path, names, options.encoding, options.sheet, levels) for path in paths]


class RunFiles:
    """Several files as one sample. `outputs` has a row for each of the `names`; NaN is none."""

    aimed = ""

    def __init__(
        self, options: FileOptions, inputs: list[Input], space: Space | None = None
    ) -> None:
        self.is_declared, names = bool(inputs), [each.name for each in inputs]
        tables = _read_tables(
            options.files, names, options, [w for each in inputs for w in each.words]
        )
        apart = _read_tables(options.outputs, options.of, options, [])
        asked = other_columns((apart or tables)[0], names) if options.reads_all else options.of
        self.series = expand_patterns(asked, apart or tables, names)
        outputs = list(dict.fromkeys(name for columns in self.series.values() for name in columns))
        required = expand_patterns(options.require, tables, names) if not apart else {}
        require = [
            n for columns in required.values() for n in columns if fold(n) not in map(fold, outputs)
        ]
        inputs = inputs or undeclared_inputs(tables[0], [*require, *outputs])
        read = [
            _read_batch(t, inputs, options.drop_missing, require, bool(outputs)) for t in tables
        ]
        self.inputs, self.each = inputs, [file for file, _, _ in read]
        self.results = join(tables, apart, [each.name for each in inputs], outputs)
        pairs = zip(self.each, self.results, strict=True)
        found = [cells.read(file.rows, outputs, options.failed_value) for file, cells in pairs]
        self.outputs = np.hstack([np.empty((len(outputs), 0)), *found])
        marks = (marks_of_rows(file.table, [*names, *outputs])[file.rows] for file in self.each)
        self.marks: Marks = np.concatenate([np.empty(0, object), *marks])
        points = np.hstack([np.empty((len(inputs), 0)), *(part for _, part, _ in read)])
        steps = np.hstack([points[:, :0], *(part for _, _, part in read)])
        check_design_size(points.shape[1], len(inputs))
        if options.resolution is not None:
            steps[[not each.labels for each in inputs]] = options.resolution
        space, self.names = space or free_space(inputs), outputs
        self.is_one_journal = [*map(is_journal, tables)] == [True]
        if self.is_one_journal and options.resolution is None:
            # It holds the very values that were run, but a given one may be rounded out of range.
            steps *= np.isnan(space.intervals(points).lower)
        self.runs = Runs(space, points, steps if steps.any() else None, options.replicates)
        if outputs and not apart and any(map(is_journal, tables)):
            self._heed_journals()

    def _heed_journals(self) -> None:
        """A journal says which runs crashed, and which could not be read for a later output."""
        entries = [
            file.table.entries[row] if is_journal(file.table) else None
            for file in self.each
            for row in file.rows.tolist()
        ]
        has_failed = np.array([bool(entry and entry.has_failed) for entry in entries], bool)
        if len(filled := np.flatnonzero(has_failed & ~self.is_crashed)):
            told = (
                "the status is failed, so these count as crashed. If their outputs hold, write ok"
            )
            remark(f"{self.name_lines(filled)}: {told}.", is_warning=True)
        self.outputs[:, has_failed] = np.nan
        is_unread = np.zeros(len(entries), bool)
        for file, flags in zip(self.each, self.by_file(is_unread), strict=True):
            if is_journal(table := file.table):
                unread = table.study.record.unread(
                    [(table.names or [])[j] for j in find_all(table, self.names) if j is not None]
                )
                flags[:] = [table.entries[row].number in unread for row in file.rows.tolist()]
        reason = "as they had no log when that output was first read"
        self.keep(~(is_unread & self.is_crashed), reason)

    def count_once(self, replicates: bool) -> None:
        """Leave out the copies of a point, and the points that are yet to be run."""
        if not (self.is_one_journal and self.names):  # A study counts every run that it has made.
            self._drop_repeats(self.names, replicates)
        if self.names:
            self._drop_plans()

    def locate(self, remedy: str, is_exempt: Flags | None = None) -> None:
        """Refuse a value that is out of range, by its file and line."""
        try:
            self.runs.locate(is_exempt=is_exempt)
        except RowError as error:
            raise self.reword(error, remedy) from None

    def split(self, rows: Integers) -> Iterator[tuple[RunFile, Integers]]:
        """Yield each file with its rows among some of the runs, which are in increasing order."""
        offset = 0
        for file in self.each:
            inside = rows[(rows >= offset) & (rows < offset + len(file.rows))] - offset
            offset += len(file.rows)
            yield file, file.rows[inside]

    def by_file(self, values: Any) -> list[Any]:
        """Cut what has an entry for each run, along its last axis, into a part for each file."""
        ends = np.cumsum([len(file.rows) for file in self.each])
        return np.split(values, ends, axis=-1)[:-1]

    def set_aimed_apart(self) -> None:
        """Leave out the runs that were aimed at an event, and keep a sentence on them."""
        if count := np.count_nonzero(is_aimed := self.marks.astype(bool)):
            self.aimed = (
                f"{self.name_lines(np.flatnonzero(is_aimed))}: {count} aimed at an event. They "
                "count for its probability, but not as a sample, as for a mean."
            )
        self.keep(~is_aimed, None)

    def name_lines(self, rows: Integers) -> str:
        """Say where some of the runs are."""
        return "; ".join(
            name_lines(file.table, lines) for file, lines in self.split(rows) if len(lines)
        )

    def keep(self, wanted: Flags, reason: str | None) -> None:
        """Leave out the other runs and, given a reason, say which they were."""
        if wanted.all():
            return
        for file, flags in zip(self.each, self.by_file(wanted), strict=True):
            file.rows = drop(file.table, file.rows, ~flags, reason) if reason else file.rows[flags]
        self.runs, self.outputs = self.runs.take(np.flatnonzero(wanted)), self.outputs[:, wanted]
        self.marks = self.marks[wanted]

    @property
    def is_crashed(self) -> Flags:
        """Which runs lack an output that is asked for."""
        return crashed_runs(self.outputs)

    def _owners(self) -> Integers:
        return np.repeat(np.arange(len(self.each)), [len(file.rows) for file in self.each])

    def _filled(self) -> Integers:
        return np.concatenate([count_filled(file.table)[file.rows] for file in self.each])

    def _share_marks(self, first: Integers) -> None:
        """Give all the copies of a point one mark: a solver may have left out that of the plan.

        A point that has results under two marks was run before, and is no witness.
        """
        own, has_results = self.marks.copy(), ~np.isnan(self.outputs).all(axis=0)
        for row in np.flatnonzero(own):
            is_copy = first == first[row]
            is_repeat = len({*own[is_copy & has_results]}) > 1
            self.marks[is_copy] = AIMED if is_repeat else min({*own[is_copy]} - {""})

    def _drop_repeats(self, names: Sequence[str], replicates: bool) -> None:
        """Of the copies of a point keep the fullest row, which is the one with the results."""
        runs, is_crashed = self.runs, self.is_crashed
        if (first := find_repeats(runs.space, runs.points, runs.resolution)) is not None:
            wanted, best = fullest_copies(first, self._filled(), is_crashed)
            self._share_marks(first)
            if replicates:
                wanted |= ~is_crashed
            elif names:
                self._refuse_conflicts(best, names)
        elif len(self.each) > 1:  # Points repeat by chance, so whole files are compared.
            first, owners = first_equal(runs.points), self._owners()
            wanted = ~copied_plans(first, owners, self._filled) & ~redone(first, owners, is_crashed)
        else:
            return
        self.keep(wanted, "as repeats of other rows, so that each point counts once")

    def _refuse_conflicts(self, best: Integers, names: Sequence[str]) -> None:
        gaps = np.abs(self.outputs - self.outputs[:, best])
        if not (gaps > 0).any():
            return
        pairs = zip(self.each, self.results, strict=True)
        steps = np.hstack([cells.steps(file.rows, names) for file, cells in pairs])
        spreads, sizes = np.nanstd(self.outputs, axis=1, keepdims=True), np.abs(self.outputs)
        jitter = np.minimum(_JITTER * np.maximum(sizes, spreads), _JITTER**0.5 * spreads)
        allowed = 0.501 * np.maximum(steps, steps[:, best]) + 1e-12 * sizes + jitter
        for row, column in np.argwhere((gaps > allowed).T)[:1]:
            rows = np.sort([row, best[row]])
            one, other = self.outputs[column, rows].tolist()
            raise ValueError(
                f"{self.name_lines(rows)}: the same point has the {names[column]} {one} and "
                f"{other}. Remove the wrong rows, or give --replicates if the model is random."
            )

    def _drop_plans(self) -> None:
        """A file that has no result at all lists points that are yet to be run."""
        owners, is_crashed = self._owners(), self.is_crashed
        are_journals = np.array([is_journal(file.table) for file in self.each])
        has_results = np.bincount(owners, ~is_crashed, len(self.each)) > 0
        self.keep((has_results | are_journals)[owners], "as not yet run")

    def reword(self, error: RowError, remedy: str) -> ValueError:
        """Return a fault at one value, with the file's line and column."""
        file, (row,) = next(pair for pair in self.split(np.array([error.row])) if len(pair[1]))
        place = file.table.place(int(row), file.columns[error.variable])
        advice = (
            f"Check the declaration {error.name}={self.inputs[error.variable].spec}"
            if self.is_declared
            else "With no declaration, numeric columns are taken as 0..1: use --input NAME=SPEC"
        )
        return ValueError(f"{place}: {error.fault}. {advice}{remedy}.")
