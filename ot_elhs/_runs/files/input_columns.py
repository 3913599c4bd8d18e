"""Which columns of a table are the inputs."""

import re
from collections.abc import Sequence

from ..._declarations.inputs import Input, unit_input
from ..._runtime.spelling import fold
from ..._runtime.warning import remark
from ..._spaces.space import default_names
from ..._spaces.validation.names import are_placeholders
from ..._tables.layout import are_labels
from ..._tables.reading import Table
from .rows import AIMED_COLUMN, find_all, is_journal

_LABEL_NAMES = re.compile(r"|unnamed:_\d+|id|index|name|(eval|run|row|case|sample)(_?id)?")


def is_label(table: Table, column: int) -> bool:
    """Tell whether a column names the rows, by its header or by its cells."""
    cells = table.columns[column][:1000].to_pylist()
    if table.names is not None and _LABEL_NAMES.fullmatch(fold(table.names[column])):
        return bool(table.names[column]) or are_labels(cells)
    return len(cells) > 2 and are_labels(cells)


def _unlabelled_columns(table: Table, count: int | None = None) -> list[int]:
    """Return the numeric columns other than row labels, or all of them if `count` are needed."""
    if table.names is None and len(every := sorted([*table.numeric, *table.worded])) == count:
        return every
    return sorted([*table.worded, *(j for j in table.numeric if not is_label(table, j))])


def _has_placeholder_names(table: Table, columns: list[int]) -> bool:
    """Tell whether the columns have no names of their own: none, a comment, or V1, V2..."""
    if table.names is None or table.is_header_commented:
        return True
    return are_placeholders([table.names[column] for column in columns])


def find_columns(table: Table, names: list[str]) -> list[int]:
    """Return the column of each input: by name, or by position where the file names none."""
    header = table.names or []
    matches = find_all(table, names)
    if len(found := [*dict.fromkeys(j for j in matches if j is not None)]) == len(names):
        return found
    columns = _unlabelled_columns(table, len(names))
    if not found and len(columns) == len(names) and _has_placeholder_names(table, columns):
        if names != default_names(len(names)):
            told = f"{table.path} does not name the inputs; its columns are taken in order."
            remark(told, is_warning=True)
        return columns
    if table.names is None:
        raise ValueError(
            f"{table.path}: there is no header, and {len(columns)} numeric columns for "
            f"{len(names)} inputs. Add a line that names the columns."
        )
    lacking = [name for name, column in zip(names, matches, strict=True) if column is None]
    raise ValueError(
        f"{table.path}: no column of its own is named {', '.join(lacking or names)}. "
        f"The columns are {', '.join(filter(None, header))}."
    )


def other_columns(table: Table, inputs: Sequence[str]) -> list[str]:
    """Return the columns that may be outputs: numbers other than inputs, labels and marks."""
    names, taken = table.names or [], {*map(fold, inputs), AIMED_COLUMN}
    columns = table.recorded if is_journal(table) else table.numeric
    found = [names[j] for j in columns if names and fold(names[j]) not in taken]
    return [name for name in found if is_journal(table) or not _LABEL_NAMES.fullmatch(fold(name))]


def undeclared_inputs(table: Table, outputs: Sequence[str]) -> list[Input]:
    """Take as inputs the columns of numbers that are neither labels nor `outputs`."""
    taken, names = set(map(fold, outputs)), table.names
    columns = [j for j in _unlabelled_columns(table) if not names or fold(names[j]) not in taken]
    if is_journal(table):
        columns = [j for j in columns if j in table.recorded]
    if not columns:
        raise ValueError(f"{table.path}: no column looks like an input. Declare them with --input.")
    if table.names is None:
        return [unit_input(name) for name in default_names(len(columns))]
    for column in columns:
        if not table.names[column]:
            raise ValueError(f"{table.path}: column {column + 1} has numbers but no name.")
    return [unit_input(table.names[column]) for column in columns]
