"""From tables to runs: which columns are the inputs, and what their cells are worth."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .._designs.design import Runs
from .._runtime.threads import map_threads
from .._runtime.types import Floats, Integers
from .._spaces.checks import check_design_size
from .._spaces.space import RowError, Space, default_names
from .._tables.arrays import positions
from .._tables.columns import infer_resolution, parse_column
from .._tables.layout import are_labels, fold
from .._tables.numerals import is_missing, is_numeral
from .._tables.reading import Table, read_table
from .._tables.sources import note
from .inputs import Input, unit_input

_LABEL_NAMES = re.compile(r"|unnamed:_\d+|id|index|name|(eval|run|row|case|sample)(_?id)?")
_NUMBERED_NAME = re.compile(r"(?:v|x|var|col|column|data|marginal)?[_.]?(\d+)")
_SUMMARY_ROWS = {"total", "totals", "sum", "mean", "average"}


def _is_label(table: Table, column: int) -> bool:
    cells = table.columns[column][:1000].to_pylist()
    if table.names is not None and _LABEL_NAMES.fullmatch(fold(table.names[column])):
        return bool(table.names[column]) or are_labels(cells)
    return len(cells) > 2 and are_labels(cells)


def _unlabelled_columns(table: Table, count: int | None = None) -> list[int]:
    """Return the numeric columns other than row labels, or all of them if `count` are needed."""
    if table.names is None and len(table.numeric) == count:
        return table.numeric
    return [column for column in table.numeric if not _is_label(table, column)]


def _has_placeholder_names(table: Table, columns: list[int]) -> bool:
    """Tell whether the columns have no names of their own: none, a comment, or V1, V2..."""
    if table.names is None or table.is_header_commented:
        return True
    found = [_NUMBERED_NAME.fullmatch(fold(table.names[column])) for column in columns]
    numbers = [int(match[1]) for match in found if match]
    return len(numbers) == len(columns) and numbers == sorted(numbers)


def find_columns(table: Table, names: list[str]) -> list[int]:
    """Return the column of each input: by name, or by position where the file names none."""
    header = table.names or []
    matches = [
        [j for j, own in enumerate(header) if own == name]
        or [j for j, own in enumerate(header) if fold(own) == fold(name) and own not in names]
        for name in names
    ]
    for name, columns in zip(names, matches, strict=True):
        if len(columns) > 1:
            numbers = " and ".join(str(column + 1) for column in columns)
            raise ValueError(f"{table.path}: columns {numbers} are all named {name}. Rename some.")
    if all(matches) and len({columns[0] for columns in matches}) == len(names):
        return [columns[0] for columns in matches]
    columns = _unlabelled_columns(table, len(names))
    if not any(matches) and len(columns) == len(names) and _has_placeholder_names(table, columns):
        if names != default_names(len(names)):
            note(f"note: {table.path} does not name the inputs; its columns are taken in order.")
        return columns
    if table.names is None:
        raise ValueError(
            f"{table.path}: there is no header, and {len(columns)} numeric columns for "
            f"{len(names)} inputs. Add a line that names the columns."
        )
    lacking = [name for name, columns in zip(names, matches, strict=True) if not columns]
    raise ValueError(
        f"{table.path}: no column of its own is named {', '.join(lacking or names)}. "
        f"The columns are {', '.join(filter(None, header))}."
    )


def _undeclared_inputs(table: Table) -> list[Input]:
    columns = _unlabelled_columns(table)
    if not columns:
        raise ValueError(f"{table.path}: no column looks like an input. Declare them with --input.")
    if table.names is None:
        return [unit_input(name) for name in default_names(len(columns))]
    for column in columns:
        if not table.names[column]:
            raise ValueError(f"{table.path}: column {column + 1} has numbers but no name.")
    return [unit_input(table.names[column]) for column in columns]


@dataclass
class Batch:
    """The runs of one file: the rows of its table that count, and their inputs."""

    table: Table
    columns: list[int]
    rows: Integers
    points: Floats
    resolution: Floats


def _refuse_cell(table: Table, row: int, column: int) -> ValueError:
    cell = table.cell(row, column).strip()
    if is_missing(cell):
        fault = "the input is missing. Fill it in, or leave such rows out with --drop-missing"
    elif is_numeral(cell) and ("," if table.decimal == "." else ".") in cell:
        fault = f"{cell!r} is ambiguous, as the file's decimal mark is {table.decimal!r}. Use that"
    else:
        fault = (
            f"{cell[:40]!r} is not a finite number. Write plain digits, with no unit or grouping"
        )
    return ValueError(f"{table.place(row, column)}: {fault}.")


def _read_batch(table: Table, names: list[str], drop_missing: bool) -> Batch:
    columns = find_columns(table, names)
    if len(table.lines) and fold(label := table.cell(-1, 0)).rstrip(":") in _SUMMARY_ROWS:
        raise ValueError(f"{table.place(-1, 0)}: {label!r} is not a run. Remove the row.")
    parsed = map_threads(lambda j: parse_column(table.columns[j], table.decimal), columns)
    points = np.array([values for values, _ in parsed])
    for row, variable in np.argwhere(np.isnan(points).T).tolist():
        if not (drop_missing and is_missing(table.cell(row, columns[variable]))):
            raise _refuse_cell(table, row, columns[variable])
    rows = np.flatnonzero(~np.isnan(points).any(axis=0))
    if dropped := len(table.lines) - len(rows):
        note(f"note: {table.path}: rows dropped for a missing input: {dropped}.")
        parsed = [(values[rows], text.take(positions(rows))) for values, text in parsed]
        points = points[:, rows]
    steps = map_threads(lambda pair: infer_resolution(*pair), parsed)
    return Batch(table, columns, rows, points, np.array(steps))


class Batches:
    """Several files as one sample."""

    def __init__(
        self,
        paths: list[Path],
        inputs: list[Input],
        *,
        encoding: str | None = None,
        sheet: str | None = None,
        drop_missing: bool = False,
        resolution: float | None = None,
    ) -> None:
        self.is_declared = bool(inputs)
        self.batches: list[Batch] = []
        for done, path in enumerate(paths):
            if any(path.samefile(earlier) for earlier in paths[:done]):
                raise ValueError(f"{path} is given twice, which would count its runs twice.")
            table = read_table(path, [declared.name for declared in inputs], encoding, sheet)
            inputs = inputs or _undeclared_inputs(table)
            self.batches.append(_read_batch(table, [each.name for each in inputs], drop_missing))
        self.inputs = inputs
        space = Space.independent([each.mapping for each in inputs], [each.name for each in inputs])
        points = np.hstack([np.empty((len(inputs), 0)), *(batch.points for batch in self.batches)])
        check_design_size(points.shape[1], len(inputs))
        if resolution is None and paths:
            steps = np.hstack([batch.resolution for batch in self.batches])
        else:
            steps = np.full(points.shape, resolution or 0.0)
        self.runs = Runs(space, points, steps if steps.any() else None)

    def reword(self, error: RowError, remedy: str) -> ValueError:
        """Return a fault at one value, with the file's line and column."""
        row = error.row
        for batch in self.batches:
            if row < len(batch.rows):
                break
            row -= len(batch.rows)
        place = batch.table.place(int(batch.rows[row]), batch.columns[error.variable])
        advice = (
            f"Check the declaration {error.name}={self.inputs[error.variable].spec}"
            if self.is_declared
            else "With no declaration, numeric columns are taken as 0..1: use --input NAME=SPEC"
        )
        return ValueError(f"{place}: {error.fault}. {advice}{remedy}.")
